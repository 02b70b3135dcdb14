//! Brings each node into a form that the runtime computes as the ONNX specification says, or refuses it by name.

use super::fields::{attribute, element, node, tensor};
use super::node::Node;
use super::wire::Message;
use crate::error::{Error, Result, bad_input, require};
use std::collections::HashMap;

/// What is known of the whole model.
pub struct Context {
    pub opset: i64,
    /// The sides of the stored tensors.
    pub weights: HashMap<String, Vec<i64>>,
}

fn named(name: &str, kind: i64) -> Message<'static> {
    Message::default().with(attribute::NAME, name).with_wholes(attribute::KIND, &[kind])
}

pub fn list_attribute(name: &str, values: &[i64]) -> Message<'static> {
    named(name, attribute::KIND_INTS).with_wholes(attribute::INTS, values)
}

pub fn whole_attribute(name: &str, value: i64) -> Message<'static> {
    named(name, attribute::KIND_INT).with_wholes(attribute::INT, &[value])
}

/// A node, and those that are written in its place.
struct Rewriting<'a> {
    message: &'a Message<'a>,
    node: Node<'a>,
    /// The output that the last new node must have.
    output: String,
    written: Vec<Message<'a>>,
}

pub fn rewritten<'a>(message: &'a Message<'a>, context: &Context) -> Result<Vec<Message<'a>>> {
    let node = Node::parse(message)?;
    // A linear classifier gives its labels first.
    let output = node.outputs.get(usize::from(node.operator == "LinearClassifier")).cloned().unwrap_or_default();
    let mut rewriting = Rewriting { message, node, output, written: Vec::new() };
    rewriting.refuse_misread()?;
    let completed = rewriting.completed(context)?;
    match rewriting.replace(&completed, context) {
        Some(last) => {
            let identity = Message::default().with(node::OPERATOR, "Identity").with(node::INPUT, last);
            rewriting.written.push(identity.with(node::OUTPUT, &*rewriting.output));
        }
        None => rewriting.written = vec![completed],
    }
    // The runtime's errors give a node's name, and not its operator.
    let name = format!("{} for {}", rewriting.node.operator, rewriting.output);
    Ok(rewriting.written.into_iter().map(|node| node.without(node::NAME).with(node::NAME, &*name)).collect())
}

impl<'a> Rewriting<'a> {
    fn refusal(&self, what: &str) -> Error {
        bad_input!(
            "its {} has {what}, which cannot be run here. A program can serve any model; see `command` in `zoba keys`",
            self.node.operator
        )
    }

    /// The runtime would take these, and compute something else.
    fn refuse_misread(&self) -> Result<()> {
        let fault = match &*self.node.operator {
            "Resize" | "Upsample" if self.node.word("mode") == "cubic" => "mode = cubic",
            "ConvTranspose" if self.node.word("auto_pad") == "SAME_LOWER" => "auto_pad = SAME_LOWER",
            _ => return Ok(()),
        };
        Err(self.refusal(fault))
    }

    /// Adds a node, and returns the name of its output.
    fn add(
        &mut self,
        operator: &str,
        inputs: &[&str],
        attributes: impl IntoIterator<Item = Message<'static>>,
    ) -> String {
        let node =
            attributes.into_iter().fold(Message::default(), |node, attribute| node.with(node::ATTRIBUTE, attribute));
        self.add_like(node, operator, inputs)
    }

    /// The new node has the attributes and the further outputs of `node`.
    fn add_like(&mut self, node: Message<'a>, operator: &str, inputs: &[&str]) -> String {
        let output = format!("{} zoba {}", self.output, self.written.len());
        let outputs = [output.clone()].into_iter().chain(node.texts(node::OUTPUT).into_iter().skip(1));
        let node = [node::OPERATOR, node::INPUT, node::OUTPUT].into_iter().fold(node, Message::without);
        let node =
            inputs.iter().fold(node.with(node::OPERATOR, operator), |node, &input| node.with(node::INPUT, input));
        self.written.push(outputs.fold(node, |node, output| node.with(node::OUTPUT, output)));
        output
    }

    fn whole_numbers(&mut self, numbers: &[i64]) -> String {
        self.constant(&[numbers.len() as i64], element::LONG, bytemuck::cast_slice(numbers))
    }

    fn cast(&mut self, input: &str, kind: i64) -> String {
        self.add("Cast", &[input], [whole_attribute("to", kind)])
    }

    fn constant(&mut self, sides: &[i64], kind: i64, bytes: &[u8]) -> String {
        let value = Message::default().with_wholes(tensor::SIDES, sides).with_wholes(tensor::ELEMENT, &[kind]);
        self.add(
            "Constant",
            &[],
            [named("value", attribute::KIND_TENSOR).with(attribute::TENSOR, value.with(tensor::BYTES, bytes))],
        )
    }

    /// `operator(input, numbers)`.
    fn with_numbers(&mut self, operator: &str, input: &str, numbers: &[f32]) -> String {
        let sides = [numbers.len() as i64];
        let constant =
            self.constant(&sides[..usize::from(numbers.len() != 1)], element::FLOAT, bytemuck::cast_slice(numbers));
        self.add(operator, &[input, &constant], [])
    }

    fn shaped_like(&mut self, input: &str, model: &str) -> String {
        let shape = self.add("Shape", &[model], []);
        self.add("Reshape", &[input, &shape], [])
    }

    /// Writes other nodes for one that the runtime lacks or misreads, and returns the name of their result.
    fn replace(&mut self, completed: &Message<'a>, context: &Context) -> Option<String> {
        let x = &self.node.inputs.first()?.clone();
        Some(match &*self.node.operator.clone() {
            // It does nothing outside training.
            "Dropout" | "ZipMap" => x.clone(),
            // Until then it took all later axes together.
            operator @ ("Softmax" | "LogSoftmax") if context.opset < 13 => {
                let flat = self.add("Flatten", &[x], [whole_attribute("axis", self.node.whole("axis", 1))]);
                let squashed = self.add(operator, &[&flat], [whole_attribute("axis", 1)]);
                self.shaped_like(&squashed, x)
            }
            "Selu" => {
                let unscaled = self.exponential(x, 1.0, self.node.real("alpha", 1.673_263_2));
                self.with_numbers("Mul", &unscaled, &[self.node.real("gamma", 1.050_701)])
            }
            "Celu" => self.exponential(x, self.node.real("alpha", 1.0), self.node.real("alpha", 1.0)),
            "Mish" => {
                let soft = self.add("Softplus", &[x], []);
                let gate = self.add("Tanh", &[&soft], []);
                self.add("Mul", &[x, &gate], [])
            }
            // The runtime's overflows above 88.
            "Softplus" => {
                let (size, above) = (self.add("Abs", &[x], []), self.add("Relu", &[x], []));
                let negative = self.add("Neg", &[&size], []);
                let rest = self.add("Softplus", &[&negative], []);
                self.add("Add", &[&above, &rest], [])
            }
            // The runtime casts to whole numbers, so that 0.5 is false and 2 stays 2.
            "Cast" if self.node.whole("to", 0) == element::BOOL => {
                let floats = self.cast(x, element::FLOAT);
                let is_zero = self.with_numbers("Equal", &floats, &[0.0]);
                self.add("Not", &[&is_zero], [])
            }
            "ThresholdedRelu" => {
                let is_above = self.with_numbers("Greater", x, &[self.node.real("alpha", 1.0)]);
                self.with_numbers_after("Where", &[&is_above, x], 0.0)
            }
            // The runtime gives 1 for 0.
            "Sign" => {
                let [above, below] = ["Greater", "Less"].map(|comparison| {
                    let floats = self.cast(x, element::FLOAT);
                    let holds = self.with_numbers(comparison, &floats, &[0.0]);
                    self.cast(&holds, element::FLOAT)
                });
                self.add("Sub", &[&above, &below], [])
            }
            "ArgMax" | "ArgMin" if self.node.whole("select_last_index", 0) == 0 => self.first_of_ties(completed, x),
            "ConvInteger" => self.convolution_in_floats(completed, context)?,
            "DynamicQuantizeLinear" => self.divided_into_bytes(completed, x)?,
            "LRN" => self.local_response(x),
            "Scaler" => {
                let centred = self.with_numbers("Sub", x, &self.node.reals("offset"));
                self.with_numbers("Mul", &centred, &self.node.reals("scale"))
            }
            "Normalizer" => {
                let power = ["L1", "L2"].iter().position(|norm| *norm == self.node.word("norm"))? as i64 + 1;
                self.add("LpNormalization", &[x], [whole_attribute("p", power), whole_attribute("axis", 1)])
            }
            "LinearClassifier" => self.linear(x)?,
            _ => return None,
        })
    }

    fn with_numbers_after(&mut self, operator: &str, inputs: &[&str], number: f32) -> String {
        let constant = self.constant(&[], element::FLOAT, &number.to_le_bytes());
        self.add(operator, &[inputs, &[&constant]].concat(), [])
    }

    /// `max(x, 0) + height · (exp(min(x, 0) / width) − 1)`.
    fn exponential(&mut self, x: &str, width: f32, height: f32) -> String {
        let below = self.with_numbers("Min", x, &[0.0]);
        let scaled = self.with_numbers("Div", &below, &[width]);
        let curved = self.add("Elu", &[&scaled], []);
        let (curved, above) = (self.with_numbers("Mul", &curved, &[height]), self.add("Relu", &[x], []));
        self.add("Add", &[&above, &curved], [])
    }

    /// The mean square over neighbouring channels is a pooling, once the channels are an image's rows.
    fn local_response(&mut self, x: &str) -> String {
        let size = self.node.whole("size", 1);
        let squares = self.add("Mul", &[x, x], []);
        let sides = self.whole_numbers(&[0, 0, 1, -1]);
        let flat = self.add("Reshape", &[&squares, &sides], []);
        let swap = || [list_attribute("perm", &[0, 2, 1, 3])];
        let rows = self.add("Transpose", &[&flat], swap());
        let window =
            [("kernel_shape", &[size, 1][..]), ("strides", &[1, 1]), ("pads", &[(size - 1) / 2, 0, size / 2, 0])];
        let window = window.map(|(name, values)| list_attribute(name, values));
        let means =
            self.add("AveragePool", &[&rows], window.into_iter().chain([whole_attribute("count_include_pad", 1)]));
        let means = self.add("Transpose", &[&means], swap());
        let mut divisor = self.shaped_like(&means, x);
        for (operator, name, default) in [("Mul", "alpha", 1e-4), ("Add", "bias", 1.0), ("Pow", "beta", 0.75)] {
            divisor = self.with_numbers(operator, &divisor, &[self.node.real(name, default)]);
        }
        self.add("Div", &[x, &divisor], [])
    }

    /// The runtime takes the last, so it is given the axis backwards.
    fn first_of_ties(&mut self, node: &Message<'a>, x: &str) -> String {
        let [back, end, axis] =
            [-1, i32::MIN.into(), self.node.whole("axis", 0)].map(|number| self.whole_numbers(&[number]));
        let backwards = self.add("Slice", &[x, &back, &end, &axis, &back], []);
        let place = self.add_like(node.clone(), &self.node.operator.clone(), &[&backwards]);
        let sides = self.add("Shape", &[x], []);
        let len = self.add("Gather", &[&sides, &axis], []);
        let last = self.add("Add", &[&len, &back], []);
        let first = self.add("Sub", &[&last, &place], []);
        self.shaped_like(&first, &place)
    }

    /// The runtime pads with 0, and not with the byte that stands for 0.
    fn convolution_in_floats(&mut self, node: &Message<'a>, context: &Context) -> Option<String> {
        let inputs = self.node.inputs.clone();
        let mut per_channel = vec![1; context.weights.get(inputs.get(1)?).map_or(4, Vec::len).max(1)];
        per_channel[0] = -1;
        let [images, weights] = [0, 1].map(|place| {
            let floats = self.cast(&inputs[place], element::FLOAT);
            let Some(zero) = inputs.get(place + 2).filter(|name| !name.is_empty()) else { return floats };
            let (zero, sides) = (self.cast(zero, element::FLOAT), self.whole_numbers(&per_channel));
            let zero = self.add("Reshape", &[&zero, &sides], []);
            self.add("Sub", &[&floats, &zero], [])
        });
        let sums = self.add_like(node.clone(), "Conv", &[&images, &weights]);
        Some(self.cast(&sums, element::INT))
    }

    /// The runtime multiplies by the scale's inverse, and so rounds some halves the other way.
    fn divided_into_bytes(&mut self, node: &Message<'a>, x: &str) -> Option<String> {
        let [_, scale, zero] = node.texts(node::OUTPUT).try_into().ok()?;
        self.add_like(node.clone(), "DynamicQuantizeLinear", &[x]);
        let sides = self.add("Shape", &[x], []);
        let scales = self.add("Expand", &[&scale, &sides], []);
        let (steps, zero) = (self.add("Div", &[x, &scales], []), self.cast(&zero, element::FLOAT));
        let steps = self.add("Round", &[&steps], []);
        let mut bytes = self.add("Add", &[&steps, &zero], []);
        for (operator, limit) in [("Max", 0.0), ("Min", 255.0)] {
            bytes = self.with_numbers(operator, &bytes, &[limit]);
        }
        Some(self.cast(&bytes, element::BYTE))
    }

    /// scikit-learn's linear models.
    fn linear(&mut self, x: &str) -> Option<String> {
        let (coefficients, intercepts) = (self.node.reals("coefficients"), self.node.reals("intercepts"));
        let sides = [intercepts.len() as i64, coefficients.len().checked_div(intercepts.len())? as i64];
        let squashing = match &*self.node.word("post_transform") {
            "" | "NONE" => "Identity",
            "SOFTMAX" => "Softmax",
            "LOGISTIC" => "Sigmoid",
            _ => return None,
        };
        let matrix = self.constant(&sides, element::FLOAT, bytemuck::cast_slice(&coefficients));
        let product = self.add("Gemm", &[x, &matrix], [whole_attribute("transB", 1)]);
        let scores = self.with_numbers("Add", &product, &intercepts);
        Some(self.add(squashing, &[&scores], []))
    }

    /// With the defaults that the format allows to be missing and the runtime does not.
    fn completed(&self, context: &Context) -> Result<Message<'a>> {
        let mut node = self.message.clone();
        if node.text(node::DOMAIN) == "ai.onnx" {
            node = node.without(node::DOMAIN);
        }
        // The runtime takes the last axis.
        if matches!(&*self.node.operator, "QuantizeLinear" | "DequantizeLinear") && self.node.given("axis").is_none() {
            return Ok(node.with(node::ATTRIBUTE, whole_attribute("axis", 1)));
        }
        let is_convolution = matches!(&*self.node.operator, "Conv" | "ConvInteger");
        if !(is_convolution || matches!(&*self.node.operator, "MaxPool" | "AveragePool")) {
            return Ok(node);
        }
        let stored =
            || self.node.inputs.get(1).and_then(|name| context.weights.get(name)?.get(2..)).map(<[i64]>::to_vec);
        let kernel = self.node.wholes("kernel_shape").or_else(stored);
        let ones = vec![1; kernel.as_ref().map_or(2, Vec::len)];
        let [strides, dilations] = ["strides", "dilations"].map(|name| self.node.wholes(name).unwrap_or(ones.clone()));
        let pads = match &*self.node.word("auto_pad") {
            "SAME_LOWER" => Some(self.lower_pads(kernel.as_deref(), &strides, &dilations)?),
            "" | "NOTSET" => Some(self.node.wholes("pads").unwrap_or(vec![0; 2 * ones.len()])),
            _ => None,
        };
        let replaced = if pads.is_some() { &["auto_pad", "pads"][..] } else { &[] };
        let is_kept = |attribute: &&Message| !replaced.contains(&&*attribute.text(attribute::NAME));
        let defaults =
            [("strides", Some(strides)), ("dilations", is_convolution.then_some(dilations)), ("kernel_shape", kernel)];
        let missing = defaults.into_iter().filter(|(name, _)| self.node.given(name).is_none()).chain([("pads", pads)]);
        let added = missing.filter_map(|(name, values)| Some(list_attribute(name, &values?)));
        let all = self.node.attributes.iter().filter(is_kept).cloned().chain(added);
        Ok(all.fold(node.without(node::ATTRIBUTE), |node, attribute| node.with(node::ATTRIBUTE, attribute)))
    }

    /// The runtime takes `SAME_LOWER` for `SAME_UPPER`. Plain padding does instead, where that is the same for any size.
    fn lower_pads(&self, kernel: Option<&[i64]>, strides: &[i64], dilations: &[i64]) -> Result<Vec<i64>> {
        let refusal = || self.refusal("auto_pad = SAME_LOWER with such strides");
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for ((&side, &stride), &dilation) in kernel.ok_or_else(refusal)?.iter().zip(strides).zip(dilations) {
            require!([side, stride, dilation].iter().all(|number| (1..1 << 20).contains(number)), "{}", refusal());
            let most = (side - 1) * dilation;
            let [first, other] = [most, (most + 1 - stride).max(0)].map(|total| (total + 1) / 2);
            require!(first == other, "{}", refusal());
            before.push(first);
            after.push(most - first);
        }
        Ok([before, after].concat())
    }
}
