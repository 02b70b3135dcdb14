//! Where an attack's time and memory go.

use super::{in_own_process, seconds};
use parking_lot::Mutex;
use zoba::bench::*;

/// After each batch, classifies as many images alone, and keeps the time that this took.
struct Echo<'a> {
    problem: &'a dyn Objectives,
    images: Vec<f32>,
    seconds: Mutex<f64>,
}

impl Objectives for Echo<'_> {
    fn shape(&self) -> Shape {
        self.problem.shape()
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<(), zoba::Error> {
        self.problem.evaluate(batch, values, control)?;
        let count = batch.probes.iter().filter(|probe| probe.level == Level::Inner).count();
        *self.seconds.lock() += seconds(|| Cnn::student().logits(&self.images[..count * PIXELS]));
        Ok(())
    }
}

pub fn shares() {
    const EVALS: u64 = 10_000;
    let mut experiment = presets::find(presets::PRESETS, "attack").unwrap().experiment(&[]).unwrap();
    let task = Task::all(&experiment.setup).unwrap().remove(0);
    let control = Control::default();
    for run in &experiment.runs {
        let echo = Echo {
            problem: &*task.problem,
            images: data::scaled(&data::Dataset::mnist_test().pixels),
            seconds: Mutex::new(0.0),
        };
        let oracle = Oracle::new(&echo, &control);
        let mut state = (*task.start).clone();
        let stepper = Stepper::new(&run.plan.initial);
        let both = seconds(|| {
            rayon::scope(|_| {
                while state.evals < EVALS {
                    stepper.step(&oracle, task.seed, &mut state).unwrap();
                }
            });
        });
        let classifier = *echo.seconds.lock();
        println!("{}: {:.0}% of its time in the classifier", run.name, 100.0 * classifier / (both - classifier));
    }

    let [wall, methods, _] = in_own_process(&Experiment { runs: experiment.runs[..1].to_vec(), ..experiment.clone() });
    println!("the first run takes {methods:.1} s, and live metrics add {:.0}%", 100.0 * (wall / methods - 1.0));
    let zoba = &mut experiment.runs.iter_mut().find(|run| run.name == "zoba").unwrap().plan.initial;
    *zoba = zoba.with(knobs::B, 100.0).with(knobs::L, 100.0);
    println!("the whole preset, with ZOBA at b = ℓ = 100, peaks at {:.0} MB", in_own_process(&experiment)[2]);
}
