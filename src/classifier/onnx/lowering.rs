//! Turns an ordinary convolutional network into a plan for our kernels. Anything else gives `None`.

use super::constant::{Constant, axis};
use super::fields::{element, graph, model, tensor, value};
use super::node::Node;
use super::view::{self, CHANNELS_FIRST, CHANNELS_LAST, View};
use super::wire::Message;
use crate::classifier::kernels::plan::{Filter, Layer, Mixing, Operation, Plan, Pooling, RECTIFIED, UNLIMITED, Window};
use crate::classifier::{ImageShape, Layout};
use std::collections::HashMap;

/// Of one image in one layer, and of a window's padding.
const MOST_VALUES: usize = 1 << 26;
const MOST_PADDING: usize = 64;

struct Lowering<'a> {
    plan: Plan,
    constants: HashMap<String, Constant>,
    views: HashMap<String, View>,
    files: &'a [Vec<u8>],
}

/// `bytes` is a trimmed model, and `sides` are its input's with the batch. `files` hold its external weights.
pub fn plan(bytes: &[u8], files: &[Vec<u8>], shape: ImageShape, sides: Vec<usize>, layout: Layout) -> Option<Plan> {
    let model = Message::parse(bytes).ok()?;
    let graph = model.message(model::GRAPH).ok()?;
    let port = |number| Some(graph.message(number).ok()?.text(value::NAME));
    let order = if layout == Layout::ChannelsFirst { CHANNELS_FIRST } else { CHANNELS_LAST };
    let views = HashMap::from([(port(graph::INPUT)?, View { value: 0, shape, order, sides })]);
    let stored = graph.messages(graph::INITIALIZER).ok()?;
    let constants =
        stored.iter().filter_map(|stored| Some((stored.text(tensor::NAME), Constant::parse(stored, files)?)));
    let mut lowering = Lowering { plan: Plan::new(shape), constants: constants.collect(), views, files };
    for message in graph.messages(graph::NODE).ok()? {
        let node = Node::parse(&message).ok()?;
        let name = node.outputs.first()?.clone();
        match lowering.constant(&node) {
            Some(constant) => drop(lowering.constants.insert(name, constant)),
            None => {
                let view = lowering.view(&node)?;
                lowering.views.insert(name, view);
            }
        }
    }
    let logits = lowering.views.get(&port(graph::OUTPUT)?)?;
    let is_last = logits.value > 0 && logits.value == lowering.plan.layers.len();
    (is_last && logits.shape.pixels() == 1).then(|| lowering.plan.fused())
}

fn is_reshaping(node: &Node) -> bool {
    matches!(&*node.operator, "Identity" | "Reshape" | "Flatten" | "Squeeze" | "Unsqueeze")
}

fn sizes<const N: usize>(numbers: &[i64], most: usize) -> Option<[usize; N]> {
    let sizes = numbers.iter().map(|&number| usize::try_from(number).ok().filter(|&size| size <= most));
    sizes.collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn window(node: &Node, input: ImageShape) -> Option<Window> {
    let pair = |name| sizes(&node.wholes(name).unwrap_or(vec![1, 1]), MOST_VALUES).filter(|pair| !pair.contains(&0));
    let pads = sizes(&node.wholes("pads").unwrap_or(vec![0; 4]), MOST_PADDING)?;
    let mut window =
        Window { size: pair("kernel_shape")?, stride: pair("strides")?, dilation: pair("dilations")?, pads };
    if node.word("auto_pad") == "SAME_UPPER" {
        for (axis, len) in [input.rows, input.columns].into_iter().enumerate() {
            let total = ((len - 1) / window.stride[axis] * window.stride[axis] + window.span(axis)).saturating_sub(len);
            [window.pads[axis], window.pads[axis + 2]] = [total / 2, total.div_ceil(2)];
        }
    }
    window.pads.iter().all(|&pad| pad <= MOST_PADDING).then_some(window)
}

impl Lowering<'_> {
    fn given(&self, node: &Node, place: usize) -> Option<&Constant> {
        self.constants.get(node.input(place)?)
    }

    /// An input that may be left out, as `Some(None)`.
    fn optional(&self, node: &Node, place: usize) -> Option<Option<&Constant>> {
        node.input(place).map_or(Some(None), |name| self.constants.get(name).map(Some))
    }

    fn varying(&self, node: &Node, place: usize) -> Option<View> {
        self.views.get(node.input(place)?).cloned()
    }

    fn constant(&self, node: &Node) -> Option<Constant> {
        if node.operator == "Shape" {
            let sides = self.varying(node, 0)?.sides;
            let [start, end] =
                [("start", 0), ("end", i64::MAX)].map(|(name, default)| axis(node.whole(name, default), sides.len()));
            return Some(Constant::list(
                sides.get(start?..end.unwrap_or(sides.len()))?.iter().map(|&side| side as f32),
            ));
        }
        let inputs = (0..node.inputs.len()).map(|place| self.given(node, place)).collect::<Option<Vec<_>>>()?;
        if is_reshaping(node) {
            let sides = view::reshaped(node, &inputs.first()?.sides, inputs.get(1).map(|given| given.wholes()))?;
            return Some(Constant { sides, ..inputs[0].clone() });
        }
        Constant::of_node(node, &inputs, self.files)
    }

    fn view(&mut self, node: &Node) -> Option<View> {
        if matches!(&*node.operator, "Add" | "Sub" | "Mul" | "Div") {
            return self.arithmetic(node);
        }
        let x = self.varying(node, 0)?;
        match &*node.operator {
            _ if is_reshaping(node) => {
                let sides = view::reshaped(node, &x.sides, self.optional(node, 1)?.map(Constant::wholes))?;
                (sides.first() == x.sides.first()).then_some(View { sides, ..x })
            }
            "Cast" => (node.whole("to", 0) == element::FLOAT).then_some(x),
            "Transpose" => x.transposed(&node.wholes("perm")?),
            "Conv" => self.convolution(node, &x),
            "Gemm" | "MatMul" => self.dense(node, &x),
            "BatchNormalization" => self.normalisation(node, &x),
            "Relu" => self.limited(&x, None, RECTIFIED),
            "Clip" => {
                let limit = |place: usize, name| match self.optional(node, place + 1)? {
                    Some(given) => given.values.first().copied(),
                    None => Some(node.real(name, UNLIMITED[place])),
                };
                self.limited(&x, None, [limit(0, "min")?, limit(1, "max")?])
            }
            "MaxPool" | "AveragePool" => self.pooling(node, &x),
            "GlobalMaxPool" | "GlobalAveragePool" | "ReduceMean" | "ReduceMax" => self.global_pooling(node, &x),
            "Concat" => self.joined(node, &x),
            "Pad" => self.padded(node, &x),
            _ => None,
        }
    }

    /// As a batch of planes.
    fn add(&mut self, x: &View, layer: Layer) -> Option<View> {
        let shape @ ImageShape { rows, columns, channels } = layer.shape;
        rows.checked_mul(columns)?.checked_mul(channels).filter(|len| (1..=MOST_VALUES).contains(len))?;
        Some(View {
            value: self.plan.push(layer),
            shape,
            order: CHANNELS_FIRST,
            sides: vec![x.sides[0], channels, rows, columns],
        })
    }

    fn convolution(&mut self, node: &Node, x: &View) -> Option<View> {
        let weights = self.given(node, 1).filter(|_| x.has_axes(CHANNELS_FIRST))?;
        let window = window(node, x.shape)?;
        let [outputs, inputs, rows, columns] = weights.sides[..] else { return None };
        let mixing = match node.whole("group", 1) {
            1 if inputs == x.shape.channels => Mixing::Full,
            _ if inputs == 1 && outputs == x.shape.channels => Mixing::Depthwise,
            _ => return None,
        };
        let bias = self.optional(node, 2)?.map_or(vec![0.0; outputs], |bias| bias.values.to_vec());
        let shape =
            window.output(x.shape, outputs).filter(|_| window.size == [rows, columns] && bias.len() == outputs)?;
        let filter = Filter { window, mixing, weights: weights.values.to_vec(), bias };
        self.add(x, Layer::new(Operation::Convolve(filter), vec![x.value], shape))
    }

    /// It is a convolution whose window is its whole input.
    fn dense(&mut self, node: &Node, x: &View) -> Option<View> {
        let matrix = self.given(node, 1).filter(|_| node.whole("transA", 0) == 0)?;
        let matrix = if node.whole("transB", 0) == 0 { matrix.transposed()? } else { matrix.clone() };
        let [outputs, inputs] = matrix.sides[..] else { return None };
        if outputs == 0 || x.sides.len() < 2 || [x.shape.values(), x.sides[x.sides.len() - 1]] != [inputs; 2] {
            return None;
        }
        let ImageShape { rows, columns, .. } = x.shape;
        let places: Vec<usize> =
            x.places().map(|[row, column, channel]| (channel * rows + row) * columns + column).collect();
        let (mut weights, factor) = (vec![0.0; outputs * inputs], node.real("alpha", 1.0));
        for (weights, row) in weights.chunks_mut(inputs).zip(matrix.values.chunks(inputs)) {
            places.iter().zip(row).for_each(|(&place, weight)| weights[place] = factor * weight);
        }
        let shape = ImageShape { rows: 1, columns: 1, channels: outputs };
        let sides = [&x.sides[..x.sides.len() - 1], &[outputs]].concat();
        let result = View { value: self.plan.layers.len() + 1, shape, order: CHANNELS_FIRST, sides };
        let bias = self
            .optional(node, 2)?
            .map_or(Some(vec![0.0; outputs]), |bias| result.per_channel(&bias.sides, &bias.values))?;
        let bias = bias.iter().map(|bias| node.real("beta", 1.0) * bias).collect();
        let filter = Filter { window: Window::whole(x.shape), mixing: Mixing::Dense, weights, bias };
        self.add(x, Layer::new(Operation::Convolve(filter), vec![x.value], shape)).and(Some(result))
    }

    fn scaled(&mut self, x: &View, scaling: Filter, residual: Option<usize>, limits: [f32; 2]) -> Option<View> {
        let layer = Layer { residual, limits, ..Layer::new(Operation::Convolve(scaling), vec![x.value], x.shape) };
        Some(View { value: self.add(x, layer)?.value, ..x.clone() })
    }

    fn limited(&mut self, x: &View, residual: Option<usize>, limits: [f32; 2]) -> Option<View> {
        self.scaled(x, Filter::scaling(vec![1.0; x.shape.channels], vec![0.0; x.shape.channels]), residual, limits)
    }

    fn normalisation(&mut self, node: &Node, x: &View) -> Option<View> {
        let sides = [vec![*x.sides.get(1)?], vec![1; x.sides.len() - 2]].concat();
        let [scale, shift, mean, variance] =
            [1, 2, 3, 4].map(|place| x.per_channel(&sides, &self.given(node, place)?.values));
        let epsilon = node.real("epsilon", 1e-5);
        let factors: Vec<f32> =
            scale?.iter().zip(variance?).map(|(scale, variance)| scale / (variance + epsilon).sqrt()).collect();
        let shifts =
            shift?.iter().zip(mean?).zip(&factors).map(|((shift, mean), factor)| shift - mean * factor).collect();
        self.scaled(x, Filter::scaling(factors, shifts), None, UNLIMITED)
    }

    /// A residual sum, or a constant for each channel.
    fn arithmetic(&mut self, node: &Node) -> Option<View> {
        let (x, place) = match (self.varying(node, 0), self.varying(node, 1)) {
            (Some(a), Some(b)) => {
                let is_alike = (a.shape, &a.sides) == (b.shape, &b.sides) && a.places().eq(b.places());
                // The later one can take the sum in.
                let (earlier, later) = if a.value < b.value { (a, b) } else { (b, a) };
                return (is_alike && node.operator == "Add")
                    .then(|| self.limited(&later, Some(earlier.value), UNLIMITED))?;
            }
            (Some(x), None) => (x, 1),
            (None, x) => (x?, 0),
        };
        let given = self.given(node, place)?;
        let line = |number: f32| match (&*node.operator, place) {
            ("Add", _) => Some((1.0, number)),
            ("Mul", _) => Some((number, 0.0)),
            ("Sub", 1) => Some((1.0, -number)),
            ("Sub", _) => Some((-1.0, number)),
            (_, 1) => Some((1.0 / number, 0.0)),
            _ => None,
        };
        let (factors, shifts) =
            x.per_channel(&given.sides, &given.values)?.into_iter().map(line).collect::<Option<_>>()?;
        self.scaled(&x, Filter::scaling(factors, shifts), None, UNLIMITED)
    }

    fn pooling(&mut self, node: &Node, x: &View) -> Option<View> {
        let is_plain =
            |window: &Window| window.dilation == [1, 1] && (0..4).all(|side| window.pads[side] < window.size[side % 2]);
        let window = window(node, x.shape).filter(|window| is_plain(window) && x.has_axes(CHANNELS_FIRST))?;
        let mut reaching = window;
        if node.whole("ceil_mode", 0) != 0 {
            // A last window may reach beyond the padding, if it begins within the image.
            (0..2).for_each(|axis| {
                reaching.pads[axis + 2] = (window.pads[axis + 2] + window.stride[axis] - 1).min(window.size[axis] - 1)
            });
        }
        let mean = Pooling::Mean { counts_pads: node.whole("count_include_pad", 0) != 0 };
        let operation = Operation::Pool(window, if node.operator == "MaxPool" { Pooling::Largest } else { mean });
        self.add(x, Layer::new(operation, vec![x.value], reaching.output(x.shape, x.shape.channels)?))
    }

    fn global_pooling(&mut self, node: &Node, x: &View) -> Option<View> {
        let axes = self.optional(node, 1)?.map(Constant::wholes).or_else(|| node.wholes("axes"));
        let axes = if node.operator.starts_with("Global") { vec![2, 3] } else { axes? };
        let mut axes: Vec<usize> = axes.into_iter().map(|number| axis(number, 4)).collect::<Option<_>>()?;
        axes.sort_unstable();
        let order =
            [([2, 3], CHANNELS_FIRST), ([1, 2], CHANNELS_LAST)].into_iter().find(|known| known.0[..] == axes)?.1;
        let pooling =
            if node.operator.contains("Max") { Pooling::Largest } else { Pooling::Mean { counts_pads: false } };
        let shape = x.has_axes(order).then_some(ImageShape { rows: 1, columns: 1, ..x.shape })?;
        let pooled = self.add(x, Layer::new(Operation::Pool(Window::whole(x.shape), pooling), vec![x.value], shape))?;
        let sides = if node.whole("keepdims", 1) == 0 { vec![shape.channels] } else { pooled.lens(order).to_vec() };
        Some(View { sides: [&x.sides[..1], &sides].concat(), ..pooled })
    }

    /// Along the channels.
    fn joined(&mut self, node: &Node, x: &View) -> Option<View> {
        let (mut inputs, mut corners, mut channels) = (Vec::new(), Vec::new(), 0);
        for place in 0..node.inputs.len() {
            let part = self
                .varying(node, place)
                .filter(|part| part.has_axes(CHANNELS_FIRST) && x.sides.get(2..) == part.sides.get(2..))?;
            inputs.push(part.value);
            corners.push([0, 0, channels]);
            channels += part.shape.channels;
        }
        let layer = Layer::new(Operation::Assemble(corners), inputs, ImageShape { channels, ..x.shape });
        (axis(node.whole("axis", 0), 4)? == 1).then(|| self.add(x, layer))?
    }

    /// With zeros.
    fn padded(&mut self, node: &Node, x: &View) -> Option<View> {
        let pads = self.optional(node, 1)?.map(Constant::wholes).or_else(|| node.wholes("pads"))?;
        let filling =
            self.optional(node, 2)?.map_or(Some(node.real("value", 0.0)), |given| given.values.first().copied())?;
        let is_plain = filling == 0.0 && matches!(&*node.word("mode"), "" | "constant") && node.input(3).is_none();
        let pads: [usize; 8] = sizes(&pads, MOST_VALUES).filter(|pads| is_plain && pads[0] + pads[4] == 0)?;
        let (order, mut corner, mut lens) = (x.axes()?, [0; 3], x.lens(CHANNELS_LAST));
        for (place, axis) in order.into_iter().enumerate() {
            corner[axis] = pads[place + 1];
            lens[axis] += pads[place + 1] + pads[place + 5];
        }
        let shape = ImageShape { rows: lens[0], columns: lens[1], channels: lens[2] };
        let padded = self.add(x, Layer::new(Operation::Assemble(vec![corner]), vec![x.value], shape))?;
        Some(View { order, sides: [&x.sides[..1], &padded.lens(order)].concat(), ..padded })
    }
}
