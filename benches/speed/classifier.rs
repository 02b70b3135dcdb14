//! The classifier against ONNX Runtime and PyTorch, and what its rounding does.

use super::{against, best_seconds};
use candle_core::{DType, Device, Module, Tensor};
use zoba::bench::*;

fn images(count: usize) -> Vec<f32> {
    data::scaled(&data::Dataset::mnist_test().pixels[..count * PIXELS])
}

pub fn forward() {
    let model = Cnn::student();
    let tensor = |count| Tensor::from_vec(images(count), (count, PIXELS), &Device::Cpu).unwrap();
    let rate = |count: usize| {
        let batch = images(count);
        count as f64 / best_seconds(480 / count as u32, || model.logits(&batch))
    };
    let [ours, peer] = against(&["onnx"], || vec![[24, 96, 480].map(rate).into_iter().fold(0.0, f64::max), rate(1)]);
    for (index, name) in ["best batch size", "one image"].into_iter().enumerate() {
        println!(
            "{name}: {:.0} images/s, ONNX Runtime {:.0}, ratio {:.2}",
            ours[index],
            peer[index],
            ours[index] / peer[index]
        );
    }
    let batch = tensor(32);
    println!(
        "stock candle layers: {:.0} images/s",
        32.0 / best_seconds(2, || model.weights().stock_logits(&batch).unwrap())
    );
}

/// Each file in `ZOBA_ONNX`, which is a list like `PATH`, or else the bundled student as ONNX.
pub fn onnx() {
    let folder = tempfile::tempdir().unwrap();
    let files = std::env::var_os("ZOBA_ONNX").map(|list| std::env::split_paths(&list).collect()).unwrap_or_else(|| {
        let student = folder.path().join("student.onnx");
        super::figures(std::process::Command::new(super::python()).args(["benches/peers.py", "export"]).arg(&student));
        vec![student]
    });
    for file in files {
        let Model::Onnx(network) = Model::open(Source::File(&file, None)).unwrap() else { panic!("no ONNX file") };
        let shape = network.wanted().nearest(data::MNIST.shape);
        let model = network.classifier(shape, Layout::ChannelsFirst).unwrap();
        let place = if model.runs_in_our_kernels() { "our kernels" } else { "rten" };
        // From bytes to logits, as in `zoba classify --mean 0`, and as many as the peer takes.
        let model = Feed { mean: vec![0.0], ..Feed::default() }.before(std::sync::Arc::new(model)).unwrap();
        let (count, len) = (if shape.values() < 30_000 { 2048 } else { 24 }, shape.values());
        let bytes: Vec<u8> =
            Seed::new(0).gaussian(count * len).iter().map(|&noise| (128.0 + 60.0 * noise) as u8).collect();
        let inputs = |range: std::ops::Range<usize>| data::scaled(&bytes[range.start * len..range.end * len]);
        let rate = || vec![count as f64 / best_seconds(1, || classify_in_groups(&*model, count, inputs).unwrap())];
        let [ours, peer] = against(&["onnx", file.to_str().unwrap()], rate).map(|rates| rates[0]);
        let name = file.file_name().unwrap().display();
        println!("{name}, in {place}: {ours:.0} images/s, ONNX Runtime {peer:.0}, ratio {:.2}", ours / peer);
    }
}

/// Differences of the margin along Xw at the paper's start, against the same network in float64.
pub fn rounding() {
    const H: f64 = 1e-3;
    const COUNT: usize = 100;
    let model = Cnn::student();
    let setup = presets::find(presets::PRESETS, "attack-paper").unwrap().experiment(&[]).unwrap().setup;
    let task = Task::all(&setup).unwrap().remove(0);
    let target = task.problem.perturbed().unwrap();
    let start = &task.start.iterates;
    let mut pixels: Vec<f64> = Vec::new();
    for (number, &index) in (0..).zip(&target.images[..COUNT]) {
        for sign in [0.0, 1.0, -1.0] {
            let delta = target
                .basis
                .delta(&start.x, &plus_scaled(&start.z, sign * H, &Seed::new(number).gaussian(start.z.len())));
            pixels.extend(target.psi.of(delta).on(target.data().image(index)).pixels);
        }
    }
    let exact = Tensor::from_vec(pixels, (3 * COUNT, PIXELS), &Device::Cpu).unwrap();
    let single = exact.to_dtype(DType::F32).unwrap();
    let differences = |logits: Tensor| {
        let margin = |logits: &Vec<f64>| {
            logits[4] - (0..10).filter(|&class| class != 4).map(|class| logits[class]).fold(f64::MIN, f64::max)
        };
        let margins: Vec<f64> = logits.to_dtype(DType::F64).unwrap().to_vec2().unwrap().iter().map(margin).collect();
        margins
            .chunks(3)
            .map(|at| [at[0], (at[1] - at[2]) / (2.0 * H), (at[1] + at[2] - 2.0 * at[0]) / (2.0 * H * H)])
            .collect::<Vec<_>>()
    };
    let reference = differences(model.weights().stock_logits(&exact).unwrap());
    let size = |values: &mut dyn Iterator<Item = f64>| mean(values.map(|value| value * value)).sqrt();
    for (name, logits) in
        [("our kernels", model.forward(&single)), ("stock float32", model.weights().stock_logits(&single))]
    {
        let found = differences(logits.unwrap());
        let [value, slope, curvature] = [0, 1, 2].map(|part| {
            size(&mut found.iter().zip(&reference).map(|(found, exact)| found[part] - exact[part]))
                / size(&mut reference.iter().map(|exact| exact[part]))
        });
        println!(
            "{name}: relative error of the margin {value:.1e}, the slope {slope:.1e}, the curvature {curvature:.1e}"
        );
    }
}

pub fn training() {
    let mut sgd = train::Sgd::new(Weights::random(Seed::new(0)).unwrap()).unwrap();
    let batch = images(train::BATCH);
    let mut step = || sgd.step(batch.clone(), &[[0.1; 10]; train::BATCH], 100.0, Seed::new(0)).unwrap();
    let [ours, peer] = against(&["pytorch"], || vec![train::BATCH as f64 / best_seconds(8, &mut step)]);
    println!("{:.0} images/s, PyTorch {:.0}, ratio {:.2}", ours[0], peer[0], ours[0] / peer[0]);
}
