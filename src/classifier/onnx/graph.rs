//! Cuts an ONNX graph down to the way from its images to its logits, and writes out the defaults
//! that the format allows to be missing and the runtime does not.

use super::fields::{attribute, element, entry, graph, model, node, tensor, value};
use super::wire::Message;
use crate::error::{Result, bad_input, require};
use std::collections::{HashMap, HashSet};

/// At the end of a graph these keep the best class. Cutting them off saves logits that would underflow.
const SQUASHING: [&str; 3] = ["Softmax", "LogSoftmax", "Sigmoid"];
/// These may stand after one of those.
const PASSING: [&str; 8] =
    ["Identity", "ZipMap", "Cast", "Reshape", "Squeeze", "Flatten", "QuantizeLinear", "DequantizeLinear"];
/// In the name of the output to prefer, the likeliest first.
const OUTPUT_WORDS: [&str; 5] = ["logit", "prob", "score", "softmax", "out"];

/// A graph's input or output.
pub struct Port {
    pub name: String,
    /// `None` if it is no tensor.
    pub element: Option<i64>,
    /// Empty if not stated, and `None` for a side that is free.
    pub sides: Vec<Option<usize>>,
}

pub struct Trimmed {
    /// The model's file, anew.
    pub bytes: Vec<u8>,
    pub input: Port,
    pub ends_in_logits: bool,
    /// Files beside the model that hold its weights.
    pub external_files: Vec<String>,
}

impl Port {
    fn parse(message: &Message) -> Result<Self> {
        let kind = message.message(value::TYPE)?;
        let tensor = kind.message(value::TENSOR)?;
        let shape = tensor.message(value::SHAPE)?;
        let side = |side: &Message| side.whole(value::LENGTH).filter(|&len| len > 0).map(|len| len as usize);
        let sides = shape.messages(value::SIDE)?.iter().map(side).collect();
        Ok(Self { name: message.text(value::NAME), element: tensor.whole(value::ELEMENT), sides })
    }

    pub fn encode(&self) -> Message<'static> {
        let mut shape = Message::default();
        for (place, side) in self.sides.iter().enumerate() {
            let side = match side {
                Some(len) => Message::default().with_wholes(value::LENGTH, &[*len as i64]),
                None => Message::default().with(value::SYMBOL, format!("side{place}")),
            };
            shape = shape.with(value::SIDE, side);
        }
        let mut tensor = Message::default().with_wholes(value::ELEMENT, self.element.as_slice());
        if !self.sides.is_empty() {
            tensor = tensor.with(value::SHAPE, shape);
        }
        Message::default()
            .with(value::NAME, &*self.name)
            .with(value::TYPE, Message::default().with(value::TENSOR, tensor))
    }
}

fn ports(graph: &Message, number: u64) -> Result<Vec<Port>> {
    graph.messages(number)?.iter().map(Port::parse).collect()
}

/// With `free_batch`, the input's first side is left open whatever the file says.
pub fn trim(bytes: &[u8], free_batch: bool) -> Result<Trimmed> {
    let model = Message::parse(bytes)?;
    let graph = model.message(model::GRAPH)?;
    let nodes = graph.messages(graph::NODE)?;
    require!(!nodes.is_empty(), "not an ONNX file: it has no graph");
    let mut weights = HashMap::new();
    let mut external_files = Vec::new();
    for tensor in graph.messages(graph::INITIALIZER)? {
        weights.insert(tensor.text(tensor::NAME), tensor.wholes(tensor::SIDES));
        let entries = tensor.messages(tensor::EXTERNAL_DATA)?;
        let locations = entries.iter().filter(|entry| entry.text(entry::KEY) == "location");
        external_files.extend(locations.map(|entry| entry.text(entry::VALUE)));
    }
    external_files.sort();
    external_files.dedup();

    let (logits, ends_in_logits) = find_logits(&ports(&graph, graph::OUTPUT)?, &nodes)?;
    let (kept, used) = needed_for(&logits, &nodes)?;
    let mut inputs = ports(&graph, graph::INPUT)?;
    // Older exports list their weights among the inputs.
    inputs.retain(|input| !weights.contains_key(&input.name) && used.contains(&input.name));
    let names: Vec<&str> = inputs.iter().map(|input| input.name.as_str()).collect();
    require!(inputs.len() == 1, "it has {} inputs {names:?}, but a classifier has one, the images", inputs.len());
    let mut input = inputs.remove(0);
    if let Some(batch) = input.sides.first_mut().filter(|_| free_batch) {
        *batch = None;
    }

    // The stated shapes of inner values repeat the batch's size, and are often stale.
    let rewritten = [graph::NODE, graph::INPUT, graph::OUTPUT, graph::VALUE_INFO];
    let mut trimmed = rewritten.into_iter().fold(graph.clone(), Message::without);
    for node in kept {
        trimmed = trimmed.with(graph::NODE, completed(node, &weights)?);
    }
    let output = Port { name: logits, element: Some(element::FLOAT), sides: Vec::new() };
    trimmed = trimmed.with(graph::INPUT, input.encode()).with(graph::OUTPUT, output.encode());
    let bytes = model.clone().without(model::GRAPH).with(model::GRAPH, trimmed).encode();
    Ok(Trimmed { bytes, input, ends_in_logits, external_files })
}

/// The name of the scores, and whether they are known to be logits.
fn find_logits(outputs: &[Port], nodes: &[Message]) -> Result<(String, bool)> {
    let may_be_scores = |port: &&Port| port.element.is_none_or(|element| element::FLOATS.contains(&element));
    let rank = |port: &&Port| {
        OUTPUT_WORDS.iter().position(|word| port.name.to_lowercase().contains(word)).unwrap_or(OUTPUT_WORDS.len())
    };
    let output = outputs.iter().filter(may_be_scores).min_by_key(rank);
    let output =
        output.ok_or_else(|| bad_input!("it gives only whole numbers; export it with its scores as an output"))?;
    let mut name = output.name.clone();
    // Nodes come after those that they read from.
    for node in nodes.iter().rev() {
        let operator = node.text(node::OPERATOR);
        let Some(source) = node.texts(node::INPUT).into_iter().next() else { continue };
        if node.texts(node::OUTPUT).contains(&name) {
            if SQUASHING.contains(&&*operator) {
                return Ok((source, true));
            }
            if !PASSING.contains(&&*operator) {
                break;
            }
            name = source;
        }
    }
    Ok((output.name.clone(), false))
}

/// The nodes that a value depends on, and the names that they read.
fn needed_for<'a>(name: &str, nodes: &'a [Message<'a>]) -> Result<(Vec<&'a Message<'a>>, HashSet<String>)> {
    let mut used = HashSet::from([name.to_owned()]);
    let mut kept = Vec::new();
    // The body of a branch or a loop may read any earlier value.
    let mut keeps_all = false;
    for node in nodes.iter().rev() {
        if keeps_all || node.texts(node::OUTPUT).iter().any(|output| used.contains(output)) {
            keeps_all |= node
                .messages(node::ATTRIBUTE)?
                .iter()
                .any(|attribute| attribute.contents(attribute::GRAPH).count() > 0);
            used.extend(node.texts(node::INPUT));
            kept.push(node);
        }
    }
    kept.reverse();
    Ok((kept, used))
}

pub fn list_attribute(name: &str, values: &[i64]) -> Message<'static> {
    let named = Message::default().with(attribute::NAME, name);
    named.with_wholes(attribute::INTS, values).with_wholes(attribute::KIND, &[attribute::KIND_INTS])
}

/// `weights` has the sides of the stored tensors.
fn completed<'a>(node: &Message<'a>, weights: &HashMap<String, Vec<i64>>) -> Result<Message<'a>> {
    let attributes = node.messages(node::ATTRIBUTE)?;
    let given = |name: &str| attributes.iter().find(|attribute| attribute.text(attribute::NAME) == name);
    let inputs = node.texts(node::INPUT);
    let kernel = match given("kernel_shape") {
        Some(attribute) => Some(attribute.wholes(attribute::INTS)),
        None => inputs.get(1).and_then(|name| weights.get(name)?.get(2..)).map(<[i64]>::to_vec),
    };
    let ones = vec![1; kernel.as_ref().map_or(2, Vec::len)];
    let zeros = vec![0; 2 * ones.len()];
    let mut defaults = Vec::new();
    match &*node.text(node::OPERATOR) {
        "Conv" | "ConvInteger" => defaults.extend([("strides", &ones), ("dilations", &ones)]),
        "MaxPool" | "AveragePool" => defaults.push(("strides", &ones)),
        // It does nothing outside training.
        "Dropout" => {
            let passed = Message::default().with(node::OPERATOR, "Identity");
            let first = |number| node.contents(number).next().unwrap_or_default();
            return Ok(passed.with(node::INPUT, first(node::INPUT)).with(node::OUTPUT, first(node::OUTPUT)));
        }
        _ => {}
    }
    if !defaults.is_empty() {
        defaults.extend(kernel.as_ref().map(|kernel| ("kernel_shape", kernel)));
        defaults.extend(given("auto_pad").is_none().then_some(("pads", &zeros)));
    }
    defaults.retain(|(name, _)| given(name).is_none());
    let mut node = node.clone();
    if node.text(node::DOMAIN) == "ai.onnx" {
        node = node.without(node::DOMAIN);
    }
    Ok(defaults.into_iter().fold(node, |node, (name, values)| node.with(node::ATTRIBUTE, list_attribute(name, values))))
}
