use super::fields::{graph, model, node, tensor};
use super::graph::list_attribute;
use super::wire::Message;
use super::*;
use crate::classifier::{classify_all, prediction};
use crate::random::Seed;
use crate::testing::on_threads;

/// A small model, put together field by field.
pub struct Builder {
    graph: Message<'static>,
    /// The name of the latest value.
    last: String,
}

impl Builder {
    /// A side of 0 is free.
    pub fn new(sides: &[usize]) -> Self {
        let sides = sides.iter().map(|&side| (side > 0).then_some(side)).collect();
        let input = Port { name: "x".into(), element: Some(element::FLOAT), sides };
        Self { graph: Message::default().with(graph::INPUT, input.encode()), last: input.name }
    }

    /// `stored` is the second input: its sides, its type and its bytes.
    fn node(mut self, operator: &str, stored: Option<(&[i64], i64, &[u8])>, attributes: &[(&str, &[i64])]) -> Self {
        let output = format!("{}+", self.last);
        let mut node = Message::default().with(node::OPERATOR, operator).with(node::INPUT, &*self.last);
        if let Some((sides, kind, bytes)) = stored {
            let name = format!("{output} weights");
            let weights = Message::default().with_wholes(tensor::SIDES, sides).with_wholes(2, &[kind]);
            self.graph = self.graph.with(graph::INITIALIZER, weights.with(tensor::NAME, &*name).with(9, bytes));
            node = node.with(node::INPUT, name);
        }
        for (name, values) in attributes {
            node = node.with(node::ATTRIBUTE, list_attribute(name, values));
        }
        Self { graph: self.graph.with(graph::NODE, node.with(node::OUTPUT, &*output)), last: output }
    }

    pub fn then(self, operator: &str) -> Self {
        self.node(operator, None, &[])
    }

    pub fn weighted(self, operator: &str, sides: &[i64], weights: &[f32]) -> Self {
        self.node(operator, Some((sides, element::FLOAT, bytemuck::cast_slice(weights))), &[])
    }

    pub fn reshaped(self, sides: &[i64]) -> Self {
        self.node("Reshape", Some((&[sides.len() as i64], 7, bytemuck::cast_slice(sides))), &[])
    }

    pub fn bytes(self) -> Vec<u8> {
        let output = Port { name: self.last, element: Some(element::FLOAT), sides: Vec::new() };
        let operators = Message::default().with_wholes(2, &[13]);
        let graph = self.graph.with(graph::OUTPUT, output.encode());
        Message::default().with_wholes(1, &[8]).with(model::GRAPH, graph).with(8, operators).encode()
    }
}

const SHAPE: ImageShape = ImageShape { rows: 5, columns: 4, channels: 3 };
const CLASSES: usize = 7;

fn random(seed: u64, count: usize) -> Vec<f32> {
    Seed::new(seed).gaussian(count).into_iter().map(|value| value as f32).collect()
}

fn open(bytes: &[u8], shape: ImageShape, layout: Layout) -> Result<Onnx> {
    let network = Network::parse(bytes, Path::new("m.onnx"))?;
    assert_eq!(network.wanted().nearest(shape), shape);
    network.classifier(shape, layout)
}

fn logits(model: &Onnx, images: &[f32]) -> Vec<f32> {
    classify_all(model, images, &Cancel::default()).unwrap()
}

#[test]
fn every_layout_and_batch_gives_the_logits_of_a_plain_product() {
    let len = SHAPE.values();
    let weights = random(1, len * CLASSES);
    let images = random(2, 11 * len);
    let first = Layout::ChannelsFirst;
    let last = Layout::ChannelsLast;
    // The input's sides, the batch that is built into the graph, its true layout, and the one to assume.
    let cases: [(&[usize], i64, _, _); 11] = [
        (&[0, 3, 5, 4], -1, first, last),
        (&[0, 5, 4, 3], -1, last, first),
        (&[1, 3, 5, 4], -1, first, last),
        (&[1, 3, 5, 4], 1, first, last),
        (&[4, 5, 4, 3], 4, last, first),
        (&[0, 3, 5, 4], 1, first, last),
        (&[0, 3, 0, 0], -1, first, last),
        (&[3, 5, 4], 1, first, last),
        (&[0, 60], -1, first, first),
        (&[1, 60, 1], 1, last, last),
        (&[], -1, last, last),
    ];
    for (sides, batch, layout, assumed) in cases {
        let file = Builder::new(sides).reshaped(&[batch, 60]).weighted("MatMul", &[60, 7], &weights).bytes();
        let found = logits(&open(&file, SHAPE, assumed).unwrap(), &images);
        for (image, found) in SHAPE.arranged(&images, layout).chunks(len).zip(found.chunks(CLASSES)) {
            for (class, found) in found.iter().enumerate() {
                let expected: f32 =
                    image.iter().zip(weights[class..].iter().step_by(CLASSES)).map(|(a, b)| a * b).sum();
                assert!((found - expected).abs() < 1e-3, "{sides:?}, {batch}: {found} against {expected}");
            }
        }
    }
}

#[test]
fn probabilities_that_underflow_still_give_their_logits() {
    let weights: Vec<f32> = random(1, 60 * CLASSES).iter().map(|weight| 500.0 * weight).collect();
    let plain = || Builder::new(&[0, 60]).weighted("MatMul", &[60, 7], &weights);
    let images = random(2, 5 * 60);
    let of = |builder: Builder| logits(&open(&builder.bytes(), SHAPE, Layout::ChannelsLast).unwrap(), &images);
    assert_eq!(of(plain().then("Softmax").then("Identity")), of(plain()));
    assert_eq!(of(plain().then("Dropout").then("LogSoftmax")), of(plain()));
}

#[test]
fn a_single_score_is_two_classes() {
    let file = Builder::new(&[0, 4]).weighted("MatMul", &[4, 1], &[1.0; 4]).then("Sigmoid").bytes();
    let model = open(&file, ImageShape::grey(2, 2), Layout::ChannelsLast).unwrap();
    let found = logits(&model, &[0.5, 0.5, 0.5, 0.5, -0.1, 0.0, 0.0, 0.0]);
    assert_eq!(found.chunks(2).map(prediction).collect::<Vec<_>>(), [1, 0]);
}

#[test]
fn defaults_that_a_file_leaves_out_are_supplied_and_threads_change_no_bit() {
    let file = Builder::new(&[0, 3, 5, 4])
        .weighted("Conv", &[2, 3, 2, 2], &[1.0; 24])
        .node("MaxPool", None, &[("kernel_shape", &[2, 2])])
        .then("Flatten")
        .weighted("MatMul", &[12, 7], &random(1, 12 * 7))
        .bytes();
    let model = open(&file, SHAPE, Layout::ChannelsLast).unwrap();
    let sum: f32 = random(1, 12 * 7).iter().step_by(7).sum();
    assert!((logits(&model, &[0.5; 60])[0] - 6.0 * sum).abs() < 1e-3);
    let images = random(2, 70 * 60);
    assert_eq!(on_threads(1, || logits(&model, &images)), on_threads(5, || logits(&model, &images)));
}

#[test]
fn what_cannot_be_run_is_named() {
    let refusal = |bytes: &[u8], shape| {
        let model = Network::parse(bytes, Path::new("m.onnx"))
            .and_then(|network| network.classifier(shape, Layout::ChannelsLast));
        model.err().unwrap().to_string()
    };
    let whole = Builder::new(&[0, 3, 5, 4]).then("Flatten").bytes();
    let cases = [
        (refusal(&Builder::new(&[0, 60]).then("Mish").bytes(), SHAPE), "Mish operator not supported"),
        (refusal(&whole, ImageShape::grey(9, 9)), "its input is N × 3 × 5 × 4, but the images are 9 × 9"),
        (refusal(&whole[..whole.len() / 2], SHAPE), "cut short"),
        (refusal(b"", SHAPE), "no graph"),
        (refusal(&Builder::new(&[1 << 30, 60]).then("Relu").bytes(), SHAPE), "fixed batch"),
        (beside(Path::new("m.onnx"), "../secret").unwrap_err().to_string(), "outside its folder"),
    ];
    for (message, cause) in cases {
        assert!(message.contains(cause), "{message}");
    }
}
