//! Cuts an ONNX graph down to the way from its images to its logits.

use super::constant::Constant;
use super::fields::{attribute, element, entry, graph, model, node, opset, tensor, value};
use super::rewrite::{Context, rewritten};
use super::wire::Message;
use crate::error::{Result, bad_input, require};
use std::collections::{HashMap, HashSet};

/// At the end of a graph these keep the best class. Cutting them off saves logits that would underflow.
const SQUASHING: [&str; 3] = ["Softmax", "LogSoftmax", "Sigmoid"];
/// These may stand after one of those.
const PASSING: [&str; 8] =
    ["Identity", "LpNormalization", "Cast", "Reshape", "Squeeze", "Flatten", "QuantizeLinear", "DequantizeLinear"];
/// In the name of the output to prefer, the likeliest first.
const OUTPUT_WORDS: [&str; 4] = ["logit", "prob", "score", "softmax"];
/// In the name of one that is no score.
const FEATURE_WORDS: [&str; 5] = ["feat", "embed", "hidden", "pool", "attention"];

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
    /// Which output was taken, where there was a choice.
    pub note: Option<String>,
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

/// The runtime takes external weights only under such a name.
pub fn alias(place: usize) -> String {
    format!("weights-{place}.data")
}

/// The graph with each external file under its [`alias`], and the files' own names.
fn with_aliases<'a>(graph: &Message<'a>) -> Result<(Message<'a>, Vec<String>)> {
    let mut files: Vec<String> = Vec::new();
    let tensors = graph.messages(graph::INITIALIZER)?;
    if tensors.iter().all(|tensor| tensor.contents(tensor::EXTERNAL_DATA).count() == 0) {
        return Ok((graph.clone(), files));
    }
    let mut renamed = graph.clone().without(graph::INITIALIZER);
    for stored in &tensors {
        let mut tensor = stored.clone().without(tensor::EXTERNAL_DATA);
        for mut entry in stored.messages(tensor::EXTERNAL_DATA)? {
            if entry.text(entry::KEY) == "location" {
                let name = entry.text(entry::VALUE);
                let place = files.iter().position(|known| *known == name).unwrap_or(files.len());
                files.extend((place == files.len()).then_some(name));
                entry = entry.without(entry::VALUE).with(entry::VALUE, alias(place));
            }
            tensor = tensor.with(tensor::EXTERNAL_DATA, entry);
        }
        renamed = renamed.with(graph::INITIALIZER, tensor);
    }
    Ok((renamed, files))
}

pub fn external_files(bytes: &[u8]) -> Result<Vec<String>> {
    Ok(with_aliases(&Message::parse(bytes)?.message(model::GRAPH)?)?.1)
}

/// With `free_batch`, the input's first side is left open whatever the file says. `output` is the user's choice.
pub fn trim(bytes: &[u8], free_batch: bool, output: Option<&str>) -> Result<Trimmed> {
    let model = Message::parse(bytes)?;
    let (graph, external_files) = with_aliases(&model.message(model::GRAPH)?)?;
    let stated = in_order(graph.messages(graph::NODE)?);
    require!(!stated.is_empty(), "not an ONNX file: it has no graph");
    let tensors = graph.messages(graph::INITIALIZER)?;
    let weights: HashMap<_, _> =
        tensors.iter().map(|tensor| (tensor.text(tensor::NAME), tensor.wholes(tensor::SIDES))).collect();
    let opsets = model.messages(model::OPSET)?;
    let standard = opsets.iter().find(|set| matches!(&*set.text(opset::DOMAIN), "" | "ai.onnx"));
    let context = Context { opset: standard.and_then(|set| set.whole(opset::VERSION)).unwrap_or(i64::MAX), weights };

    let (scores, note) = choose_output(&ports(&graph, graph::OUTPUT)?, &stated, output)?;
    let nodes = needed_for(&scores, &stated)?.0.into_iter().map(|node| rewritten(node, &context));
    let nodes = nodes.collect::<Result<Vec<_>>>()?.concat();
    let (logits, ends_in_logits) = find_logits(scores, &nodes);
    let (kept, used) = needed_for(&logits, &nodes)?;
    let mut inputs = ports(&graph, graph::INPUT)?;
    // Older exports list their weights among the inputs.
    inputs.retain(|input| !context.weights.contains_key(&input.name) && used.contains(&input.name));
    let names: Vec<&str> = inputs.iter().map(|input| input.name.as_str()).collect();
    require!(inputs.len() == 1, "it has {} inputs {names:?}, but a classifier has one, the images", inputs.len());
    let mut input = inputs.remove(0);
    if let Some(batch) = input.sides.first_mut().filter(|_| free_batch) {
        *batch = None;
    }

    // The stated shapes of inner values repeat the batch's size, and are often stale.
    let replaced = [graph::NODE, graph::INPUT, graph::OUTPUT, graph::VALUE_INFO];
    let mut trimmed = replaced.into_iter().fold(graph.clone(), Message::without);
    for node in kept {
        trimmed = trimmed.with(graph::NODE, node.encode());
    }
    let output = Port { name: logits, element: Some(element::FLOAT), sides: Vec::new() };
    trimmed = trimmed.with(graph::INPUT, input.encode()).with(graph::OUTPUT, output.encode());
    let bytes = model.clone().without(model::GRAPH).with(model::GRAPH, trimmed).encode();
    Ok(Trimmed { bytes, input, ends_in_logits, external_files, note })
}

/// Each node after those that it reads from, as the format asks and some converters neglect. A sorted graph stays as it is.
fn in_order(nodes: Vec<Message>) -> Vec<Message> {
    let outputs =
        |(place, node): (usize, &Message)| node.texts(node::OUTPUT).into_iter().map(move |name| (name, place));
    let writers: HashMap<String, usize> =
        nodes.iter().enumerate().flat_map(outputs).filter(|pair| !pair.0.is_empty()).collect();
    let (mut sorted, mut is_visited) = (Vec::new(), vec![false; nodes.len()]);
    // With each node goes whether its sources have been put on the stack.
    let mut stack: Vec<(usize, bool)> = (0..nodes.len()).rev().map(|place| (place, false)).collect();
    while let Some((place, is_ready)) = stack.pop() {
        if is_ready {
            sorted.push(nodes[place].clone());
        } else if !std::mem::replace(&mut is_visited[place], true) {
            stack.push((place, true));
            stack.extend(nodes[place].texts(node::INPUT).iter().filter_map(|name| Some((*writers.get(name)?, false))));
        }
    }
    sorted
}

/// The name of a stored weight that is no number. A ReLU after it would hide that in the logits.
pub fn damaged_weight(bytes: &[u8], files: &[Vec<u8>]) -> Result<Option<String>> {
    let model = Message::parse(bytes)?;
    let graph = model.message(model::GRAPH)?;
    // A single NaN may stand for "no value" in a mask.
    let is_damaged = |stored: &&Message| {
        Constant::parse(stored, files)
            .is_some_and(|weight| weight.values.len() > 1 && weight.values.iter().any(|value| value.is_nan()))
    };
    Ok(graph.messages(graph::INITIALIZER)?.iter().find(is_damaged).map(|stored| stored.text(tensor::NAME)))
}

/// The output that holds the scores, with a note if there was a choice.
fn choose_output(outputs: &[Port], nodes: &[Message], wanted: Option<&str>) -> Result<(String, Option<String>)> {
    let names: Vec<&str> = outputs.iter().map(|port| port.name.as_str()).collect();
    if let Some(wanted) = wanted {
        let found = names.iter().find(|name| **name == wanted).or_else(|| names.get(wanted.parse::<usize>().ok()?));
        let found = found.ok_or_else(|| bad_input!("it has no `output` {wanted:?}, only {names:?}"))?;
        return Ok(((*found).into(), None));
    }
    let floats: Vec<&Port> =
        outputs.iter().filter(|port| port.element.is_none_or(|element| element::FLOATS.contains(&element))).collect();
    let sources = floats.iter().map(|port| Ok(needed_for(&port.name, nodes)?.1)).collect::<Result<Vec<_>>>()?;
    let rank = |(place, port): &(usize, &&Port)| {
        let name = port.name.to_lowercase();
        let is_map = port.sides.iter().skip(1).filter(|side| side.is_some_and(|len| len > 1)).count() > 1;
        let is_read_by_another =
            sources.iter().enumerate().any(|(other, used)| other != *place && used.contains(&port.name));
        let word = OUTPUT_WORDS.iter().position(|word| name.contains(word)).unwrap_or(OUTPUT_WORDS.len());
        let width = port.sides.last().copied().flatten().unwrap_or(usize::MAX);
        (is_map, word, FEATURE_WORDS.iter().any(|word| name.contains(word)), is_read_by_another, width)
    };
    let (_, output) = floats
        .iter()
        .enumerate()
        .min_by_key(rank)
        .ok_or_else(|| bad_input!("it gives only whole numbers; export it with its scores as an output"))?;
    let note = (floats.len() > 1).then(|| {
        format!(
            "Of the model's outputs {names:?}, the scores are taken from {:?}. `output` chooses another.",
            output.name
        )
    });
    Ok((output.name.clone(), note))
}

/// The name of the logits behind the scores, and whether they are known to be logits.
fn find_logits(scores: String, nodes: &[Message]) -> (String, bool) {
    let mut name = scores.clone();
    // Nodes come after those that they read from.
    for node in nodes.iter().rev() {
        let operator = node.text(node::OPERATOR);
        let Some(source) = node.texts(node::INPUT).into_iter().next() else { continue };
        if node.texts(node::OUTPUT).contains(&name) {
            if SQUASHING.contains(&&*operator) {
                return (source, true);
            }
            if !PASSING.contains(&&*operator) {
                break;
            }
            name = source;
        }
    }
    (scores, false)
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
