use super::plan::{Filter, Layer, Mixing, Operation, Plan, Pooling, RECTIFIED, UNLIMITED, Window};
use super::*;
use crate::classifier::ImageShape;
use crate::random::Seed;
use crate::vector::largest_magnitude;
use rand::RngExt;

fn numbers(seed: Seed, count: usize, size: f64) -> Vec<f32> {
    seed.gaussian(count).into_iter().map(|value| (size * value) as f32).collect()
}

fn filter(seed: Seed, window: Window, mixing: Mixing, inputs: usize, outputs: usize) -> Operation {
    let depth = window.taps() * if mixing == Mixing::Depthwise { 1 } else { inputs };
    let weights = numbers(seed, outputs * depth, (2.0 / depth as f64).sqrt());
    Operation::Convolve(Filter { window, mixing, weights, bias: numbers(seed.named("bias"), outputs, 0.2) })
}

/// A layer on the latest value, if it fits.
fn random_layer(plan: &Plan, seed: Seed) -> Option<Layer> {
    let mut random = seed.stream();
    let (input, shape) = (plan.layers.len(), plan.shape(plan.layers.len()));
    let size = [0; 2].map(|_| random.random_range(1..=5));
    let [stride, dilation] = [0; 2].map(|_| [0; 2].map(|_| 1 + usize::from(random.random_bool(0.25))));
    let any = Window { size, stride, dilation, pads: [0, 1, 0, 1].map(|axis| random.random_range(0..size[axis])) };
    let same = Window { pads: [1; 4], ..Window::plain([3, 3]) };
    let width = random.random_range(1..=40);
    let (window, mixing, channels) = match random.random_range(0..12) {
        0 | 1 => (any, Mixing::Full, width),
        2 | 3 => (same, Mixing::Full, shape.channels),
        4 => (Window::plain([3, 3]), Mixing::Full, width),
        5 => (any, Mixing::Depthwise, shape.channels),
        6..=8 => (Window::POINT, Mixing::Depthwise, shape.channels),
        9 => {
            return Some(Layer::new(
                Operation::Pool(Window::HALVING, Pooling::Largest),
                vec![input],
                Window::HALVING.output(shape, shape.channels)?,
            ));
        }
        10 => {
            let window = Window { dilation: [1, 1], ..any };
            let pooling =
                if random.random() { Pooling::Largest } else { Pooling::Mean { counts_pads: random.random() } };
            return Some(Layer::new(
                Operation::Pool(window, pooling),
                vec![input],
                window.output(shape, shape.channels)?,
            ));
        }
        _ => {
            let whole =
                ImageShape { rows: shape.rows + 1, columns: shape.columns + 2, channels: 2 * shape.channels + 1 };
            return Some(Layer::new(
                Operation::Assemble(vec![[1, 0, 0], [0, 2, shape.channels]]),
                vec![input; 2],
                whole,
            ));
        }
    };
    let output = window.output(shape, channels)?;
    Some(Layer {
        residual: (0..=input).find(|&value| plan.shape(value) == output && random.random()),
        limits: [UNLIMITED, UNLIMITED, RECTIFIED, [-0.5, 2.0]][random.random_range(0..4)],
        ..Layer::new(filter(seed, window, mixing, shape.channels, channels), vec![input], output)
    })
}

fn random_plan(seed: Seed) -> Plan {
    let mut random = seed.stream();
    let [rows, columns] = [0; 2].map(|_| random.random_range(5..=28));
    let mut plan = Plan::new(ImageShape { rows, columns, channels: if random.random() { 1 } else { 3 } });
    for place in 0..7 {
        random_layer(&plan, seed.child(place)).map(|layer| plan.push(layer));
    }
    let (last, shape) = (plan.layers.len(), plan.shape(plan.layers.len()));
    let dense = filter(seed, Window::whole(shape), Mixing::Dense, shape.channels, 7);
    plan.push(Layer::new(dense, vec![last], ImageShape { rows: 1, columns: 1, channels: 7 }));
    plan
}

/// The definition of each layer, in float64.
fn plainly(plan: &Plan, image: &[f32]) -> Vec<f64> {
    let mut values: Vec<Vec<f64>> = vec![image.iter().copied().map(f64::from).collect()];
    for layer in &plan.layers {
        let shape = plan.shape(layer.inputs[0]);
        let read = |row: usize, column: usize, channel: usize| {
            let is_inside = row < shape.rows && column < shape.columns && channel < shape.channels;
            is_inside.then(|| values[layer.inputs[0]][shape.index(row, column, channel)])
        };
        let entry = |[row, column, channel]: [usize; 3]| {
            let under = |window: Window, channel: usize| {
                let at = move |axis: usize, place: usize, tap: usize| {
                    (place * window.stride[axis] + tap * window.dilation[axis]).wrapping_sub(window.pads[axis])
                };
                (0..window.taps()).map(move |tap| {
                    read(at(0, row, tap / window.size[1]), at(1, column, tap % window.size[1]), channel)
                })
            };
            match &layer.operation {
                Operation::Convolve(Filter { window, mixing, weights, bias }) => {
                    let inputs = if *mixing == Mixing::Depthwise { channel..channel + 1 } else { 0..shape.channels };
                    let pairs = inputs
                        .flat_map(|input| under(*window, input))
                        .zip(&weights[channel * weights.len() / bias.len()..]);
                    f64::from(bias[channel])
                        + pairs.map(|(value, &weight)| value.unwrap_or(0.0) * f64::from(weight)).sum::<f64>()
                }
                Operation::Pool(window, Pooling::Largest) => under(*window, channel).flatten().fold(f64::MIN, f64::max),
                Operation::Pool(window, Pooling::Mean { counts_pads }) => {
                    let count = under(*window, channel).filter(|value| *counts_pads || value.is_some()).count();
                    under(*window, channel).flatten().sum::<f64>() / count as f64
                }
                Operation::Assemble(corners) => {
                    let from = |corner: &[usize; 3]| {
                        read(
                            row.wrapping_sub(corner[0]),
                            column.wrapping_sub(corner[1]),
                            channel.wrapping_sub(corner[2]),
                        )
                    };
                    corners.iter().filter_map(from).sum()
                }
            }
        };
        let finished = |(at, place)| {
            let sum: f64 = entry(place) + layer.residual.map_or(0.0, |residual| values[residual][at]);
            sum.clamp(layer.limits[0].into(), layer.limits[1].into())
        };
        let output = layer.shape.places().enumerate().map(finished).collect();
        values.push(output);
    }
    values.pop().unwrap()
}

#[test]
fn random_networks_follow_their_definition_with_the_same_bits_in_any_batch() {
    const IMAGES: usize = 14;
    let mut absorbed = 0;
    for seed in (0..120).map(Seed::new) {
        let plan = random_plan(seed);
        let len = plan.image.values();
        let images = numbers(seed.named("images"), IMAGES * len, 1.0);
        let (expected, fused) = (plainly(&plan, &images[5 * len..][..len]), plan.clone().fused());
        absorbed += plan.layers.len() - fused.layers.len();
        let builds = Isa::available();
        // The emulated build is slow, so each build takes its share of the plans.
        let isa = builds[seed.index_below(builds.len() as u64) as usize];
        let network = Network::new(&fused, isa);
        let (mut together, mut alone) = ([0.0; IMAGES * 7], [0.0; 7]);
        network.run(&images, &mut together);
        network.run(&images[5 * len..][..len], &mut alone);
        assert_eq!(together[5 * 7..][..7], alone, "{seed:?} on {isa:?}");
        let is_close =
            |(&found, exact): (&f32, &f64)| (f64::from(found) - exact).abs() < 1e-4 * largest_magnitude(&expected);
        assert!(alone.iter().zip(&expected).all(is_close), "{seed:?} on {isa:?}: {alone:?} against {expected:?}");
    }
    assert!(absorbed > 20, "{absorbed}");
}
