use super::fields::{attribute, entry, graph, model, node, opset, tensor};
use super::rewrite::{list_attribute, whole_attribute};
use super::wire::Message;
use super::*;
use crate::classifier::{classify_all, prediction};
use crate::error::Error;
use crate::random::Seed;
use crate::testing::on_threads;

/// A small model, put together field by field.
pub struct Builder {
    graph: Message<'static>,
    /// The name of the latest value.
    last: String,
    opset: i64,
}

impl Builder {
    /// A side of 0 is free.
    pub fn new(sides: &[usize]) -> Self {
        let sides = sides.iter().map(|&side| (side > 0).then_some(side)).collect();
        let input = Port { name: "x".into(), element: Some(element::FLOAT), sides };
        Self { graph: Message::default().with(graph::INPUT, input.encode()), last: input.name, opset: 13 }
    }

    /// `stored` is the second input: its sides, its type and its bytes.
    fn node(mut self, operator: &str, stored: Option<(&[i64], i64, &[u8])>, attributes: Vec<Message<'static>>) -> Self {
        let output = format!("{}+", self.last);
        let mut node = Message::default().with(node::OPERATOR, operator).with(node::INPUT, &*self.last);
        if let Some((sides, kind, bytes)) = stored {
            let name = format!("{output} weights");
            let weights = Message::default().with_wholes(tensor::SIDES, sides).with_wholes(tensor::ELEMENT, &[kind]);
            self.graph =
                self.graph.with(graph::INITIALIZER, weights.with(tensor::NAME, &*name).with(tensor::BYTES, bytes));
            node = node.with(node::INPUT, name);
        }
        for attribute in attributes {
            node = node.with(node::ATTRIBUTE, attribute);
        }
        Self { graph: self.graph.with(graph::NODE, node.with(node::OUTPUT, &*output)), last: output, ..self }
    }

    pub fn then(self, operator: &str) -> Self {
        self.node(operator, None, Vec::new())
    }

    pub fn weighted(self, operator: &str, sides: &[i64], weights: &[f32]) -> Self {
        self.node(operator, Some((sides, element::FLOAT, bytemuck::cast_slice(weights))), Vec::new())
    }

    pub fn reshaped(self, sides: &[i64]) -> Self {
        self.node("Reshape", Some((&[sides.len() as i64], element::LONG, bytemuck::cast_slice(sides))), Vec::new())
    }

    /// Adds an earlier value to the latest.
    fn plus(self, earlier: &str) -> Self {
        let output = format!("{}+", self.last);
        let node =
            Message::default().with(node::OPERATOR, "Add").with(node::INPUT, earlier).with(node::INPUT, &*self.last);
        Self { graph: self.graph.with(graph::NODE, node.with(node::OUTPUT, &*output)), last: output, ..self }
    }

    /// Makes the latest value an output.
    fn shown(self) -> Self {
        let output = Port { name: self.last.clone(), element: Some(element::FLOAT), sides: Vec::new() };
        Self { graph: self.graph.with(graph::OUTPUT, output.encode()), ..self }
    }

    pub fn bytes(self) -> Vec<u8> {
        let operators = Message::default().with_wholes(opset::VERSION, &[self.opset]);
        let model = Message::default().with_wholes(1, &[8]).with(model::GRAPH, self.shown().graph);
        model.with(model::OPSET, operators).encode()
    }
}

const SHAPE: ImageShape = ImageShape { rows: 5, columns: 4, channels: 3 };
const CLASSES: usize = 7;

fn random(seed: u64, count: usize) -> Vec<f32> {
    Seed::new(seed).gaussian(count).into_iter().map(|value| value as f32).collect()
}

fn word(name: &str, text: &str) -> Message<'static> {
    Message::default().with(attribute::NAME, name).with_wholes(attribute::KIND, &[3]).with(attribute::TEXT, text)
}

fn open(bytes: &[u8], shape: ImageShape, layout: Layout) -> Result<Onnx> {
    let network = Network::parse(bytes, Path::new("m.onnx"), None)?;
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
        // Negating twice keeps it in the runtime.
        let other =
            Builder::new(sides).then("Neg").then("Neg").reshaped(&[batch, 60]).weighted("MatMul", &[60, 7], &weights);
        let found = [file, other.bytes()].map(|file| logits(&open(&file, SHAPE, assumed).unwrap(), &images)).concat();
        for (image, found) in SHAPE.arranged(&images, layout).chunks(len).cycle().zip(found.chunks(CLASSES)) {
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
        .then("Neg")
        .then("Neg")
        .node("MaxPool", None, vec![list_attribute("kernel_shape", &[2, 2])])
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
        let model = Network::parse(bytes, Path::new("m.onnx"), None)
            .and_then(|network| network.classifier(shape, Layout::ChannelsLast));
        model.err().unwrap().to_string()
    };
    let whole = Builder::new(&[0, 3, 5, 4]).then("Flatten").bytes();
    let cases = [
        (refusal(&Builder::new(&[0, 60]).then("Shrink").bytes(), SHAPE), "Shrink operator not supported"),
        (refusal(&whole, ImageShape::grey(9, 9)), "its input is N × 3 × 5 × 4, but the images are 9 × 9"),
        (refusal(&whole[..whole.len() / 2], SHAPE), "cut short"),
        (
            refusal(&Builder::new(&[0, 60]).node("Resize", None, vec![word("mode", "cubic")]).bytes(), SHAPE),
            "Resize has mode = cubic",
        ),
        (refusal(&Builder::new(&[0, 60]).weighted("Gemm", &[60], &[0.0; 60]).bytes(), SHAPE), "Gemm for"),
        (refusal(b"", SHAPE), "no graph"),
        (refusal(&Builder::new(&[1 << 30, 60]).then("Relu").bytes(), SHAPE), "fixed batch"),
        (beside(Path::new("m.onnx"), "../secret").unwrap_err().to_string(), "outside its folder"),
    ];
    for (message, cause) in cases {
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn operators_that_the_runtime_lacks_or_misreads_follow_the_specification() {
    let image = [-2.0, 0.0, 3.0, 3.0];
    let check = |name: &str, file: Builder, expected: [f32; 4]| {
        // The product keeps a last softmax from being cut off.
        let file = file.then("Flatten").weighted("Mul", &[1], &[2.0]).bytes();
        let found = logits(&open(&file, ImageShape::grey(2, 2), Layout::ChannelsFirst).unwrap(), &image);
        assert!(
            found.len() == 4 && found.iter().zip(expected).all(|(a, b)| (a - 2.0 * b).abs() < 1e-4),
            "{name}: {found:?}"
        );
    };
    let input = || Builder::new(&[0, 1, 2, 2]);
    let each = |name: &str, of: fn(f32) -> f32| check(name, input().then(name), image.map(of));
    each("Selu", |x| 1.050_701 * if x > 0.0 { x } else { 1.673_263 * x.exp_m1() });
    each("Celu", |x| if x > 0.0 { x } else { x.exp_m1() });
    each("Mish", |x| x * x.exp().ln_1p().tanh());
    each("Sign", |x| if x == 0.0 { 0.0 } else { x.signum() });
    let local = input().node("LRN", None, vec![whole_attribute("size", 1)]);
    check("LRN", local, image.map(|x| x / (1.0 + 1e-4 * x * x).powf(0.75)));
    let total: f32 = image.iter().map(|x| x.exp()).sum();
    check("an old Softmax", Builder { opset: 11, ..input() }.then("Softmax"), image.map(|x| x.exp() / total));
    let ones = Some((&[1, 1, 2, 2][..], element::FLOAT, bytemuck::cast_slice(&[1.0_f32; 4])));
    check("SAME_LOWER", input().node("Conv", ones, vec![word("auto_pad", "SAME_LOWER")]), [-2.0, -2.0, 1.0, 4.0]);
}

#[test]
fn the_scores_are_told_from_the_features_that_they_come_from() {
    let features = Builder::new(&[0, 60]).weighted("MatMul", &[60, 5], &random(1, 300)).shown();
    let file = features.weighted("MatMul", &[5, 7], &random(2, 35)).bytes();
    let classes = |output| {
        let network = Network::parse(&file, Path::new("m.onnx"), output)?;
        Ok::<_, Error>((network.classifier(SHAPE, Layout::ChannelsLast)?.signature().classes, network.note.is_some()))
    };
    assert_eq!(
        [None, Some("0"), Some("x++")].map(|output| classes(output).unwrap()),
        [(7, true), (5, false), (7, false)]
    );
    assert!(classes(Some("logits")).unwrap_err().to_string().contains("only [\"x+\", \"x++\"]"));
}

#[test]
fn external_weights_may_have_any_name() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("weights.bin"), bytemuck::cast_slice(&[2.0_f32; 60])).unwrap();
    let mut weights = Message::default().with(tensor::NAME, "w").with_wholes(tensor::SIDES, &[60]);
    // The last field says that the data are external.
    weights = weights.with_wholes(tensor::ELEMENT, &[element::FLOAT]).with_wholes(14, &[1]);
    for (key, value) in [("location", "weights.bin"), ("offset", "0"), ("length", "240")] {
        weights =
            weights.with(tensor::EXTERNAL_DATA, Message::default().with(entry::KEY, key).with(entry::VALUE, value));
    }
    let product = Message::default().with(node::OPERATOR, "Mul").with(node::INPUT, "x").with(node::INPUT, "w");
    let start = Builder::new(&[0, 60]);
    let graph = start.graph.with(graph::INITIALIZER, weights).with(graph::NODE, product.with(node::OUTPUT, "y"));
    let file = Builder { graph, last: "y".into(), ..start }.bytes();
    let network = Network::parse(&file, &folder.path().join("m.onnx"), None).unwrap();
    assert_eq!(logits(&network.classifier(SHAPE, Layout::ChannelsLast).unwrap(), &[1.5; 60]), [3.0; 60]);
}

#[test]
fn ordinary_networks_run_in_our_kernels_and_give_the_runtimes_logits() {
    const SHAPE: ImageShape = ImageShape { rows: 13, columns: 10, channels: 3 };
    let convolve = |builder: Builder, sides: [i64; 4], attributes| {
        let weights = random(sides[1] as u64, sides.iter().product::<i64>() as usize);
        builder.node("Conv", Some((&sides, element::FLOAT, bytemuck::cast_slice(&weights))), attributes)
    };
    let trunk = |input: Builder| {
        let strided = vec![word("auto_pad", "SAME_UPPER"), list_attribute("strides", &[2, 1])];
        let stem = convolve(input, [9, 3, 4, 2], strided).weighted("Add", &[9, 1, 1], &random(3, 9)).then("Relu");
        let skipped = stem.last.clone();
        let block = convolve(stem, [9, 9, 3, 3], vec![list_attribute("pads", &[1; 4])]).plus(&skipped).then("Relu");
        let window =
            [("kernel_shape", [3, 3]), ("strides", [2, 2])].map(|(name, values)| list_attribute(name, &values));
        let pooled = block.node("MaxPool", None, [&window[..], &[whole_attribute("ceil_mode", 1)]].concat());
        convolve(pooled, [9, 1, 2, 2], vec![whole_attribute("group", 9)])
    };
    let permuted = |builder: Builder, order| builder.node("Transpose", None, vec![list_attribute("perm", order)]);
    let dense =
        |builder: Builder, inputs: i64| builder.weighted("MatMul", &[inputs, 7], &random(4, 7 * inputs as usize));
    let models: [&dyn Fn() -> Builder; 3] = [
        &|| dense(trunk(Builder::new(&[1, 3, 13, 10])).reshaped(&[1, -1]), 72),
        &|| {
            dense(
                trunk(Builder::new(&[0, 3, 13, 10]).weighted("Div", &[3, 1, 1], &[2.0, 3.0, 4.0]))
                    .then("GlobalAveragePool")
                    .then("Flatten"),
                9,
            )
        },
        &|| {
            dense(
                permuted(trunk(permuted(Builder::new(&[0, 13, 10, 3]), &[0, 3, 1, 2])), &[0, 2, 3, 1]).then("Flatten"),
                72,
            )
        },
    ];
    let images = random(2, 30 * SHAPE.values());
    for (case, model) in models.iter().enumerate() {
        let [ours, other] = [model(), model().then("Neg").then("Neg")]
            .map(|file| open(&file.bytes(), SHAPE, Layout::ChannelsLast).unwrap());
        assert!(ours.runs_in_our_kernels() && !other.runs_in_our_kernels(), "case {case}");
        let (found, expected) = (on_threads(1, || logits(&ours, &images)), logits(&other, &images));
        let size = expected.iter().fold(0.0, |size: f32, logit| size.max(logit.abs()));
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-4 * size), "case {case}");
        assert_eq!(found, on_threads(5, || logits(&ours, &images)));
    }
}

#[test]
fn a_tile_a_cast_to_bool_and_a_large_softplus_follow_the_specification() {
    let of = |file: Builder, image: [f32; 4]| {
        logits(&open(&file.bytes(), ImageShape::grey(2, 2), Layout::ChannelsFirst).unwrap(), &image)
    };
    let longs = |file: Builder, operator: &str, numbers: &[i64]| {
        file.node(operator, Some((&[numbers.len() as i64], element::LONG, bytemuck::cast_slice(numbers))), Vec::new())
    };
    let input = || Builder::new(&[1, 4]);
    let tiled = longs(longs(input(), "Unsqueeze", &[1]), "Expand", &[1, 2, 4]).reshaped(&[1, 8]);
    assert_eq!(of(tiled, [1.0, 2.0, 3.0, 4.0]), [1.0, 2.0, 3.0, 4.0, 1.0, 2.0, 3.0, 4.0]);
    let cast = |file: Builder, to| file.node("Cast", None, vec![whole_attribute("to", to)]);
    let truths = cast(cast(input(), element::BOOL), element::FLOAT).weighted("Mul", &[1], &[2.0]);
    assert_eq!(of(truths, [0.0, 0.5, -3.0, 2.0]), [0.0, 2.0, 2.0, 2.0]);
    assert_eq!(of(input().then("Softplus"), [100.0, 500.0, -200.0, 90.0]), [100.0, 500.0, 0.0, 90.0]);
}

#[test]
fn nodes_may_come_in_any_order_and_a_weight_that_is_no_number_is_refused() {
    let file = |weights: &[f32]| {
        Builder::new(&[0, 4]).then("Neg").weighted("MatMul", &[4, 2], weights).then("Relu").then("Neg")
    };
    let opened = |file: Builder| open(&file.bytes(), ImageShape::grey(2, 2), Layout::ChannelsFirst);
    let mut reversed = file(&[-1.0; 8]);
    let nodes: Vec<Vec<u8>> = reversed.graph.contents(graph::NODE).map(Vec::from).collect();
    reversed.graph =
        nodes.into_iter().rfold(reversed.graph.without(graph::NODE), |graph, node| graph.with(graph::NODE, node));
    assert_eq!(logits(&opened(reversed).unwrap(), &[1.0; 4]), [-4.0; 2]);
    assert!(opened(file(&[f32::NAN; 8])).err().unwrap().to_string().contains("holds NaN"));
}
