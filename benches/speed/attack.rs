//! Where an attack's time and memory go.

use super::{in_own_process, seconds};
use parking_lot::Mutex;
use zoba::bench::*;

/// After each batch, classifies as many images alone, and keeps the time that this took.
struct Echo<'a> {
    problem: &'a dyn Objectives,
    model: &'a dyn Classifier,
    f_reads_images: bool,
    images: &'a [f32],
    seconds: Mutex<f64>,
}

impl Echo<'_> {
    fn echo(&self, batch: &Batch) {
        let count = batch.probes.iter().filter(|probe| self.f_reads_images || probe.level == Level::Inner).count();
        let images = &self.images[..count * self.model.signature().shape.values()];
        *self.seconds.lock() += seconds(|| classify_all(self.model, images, &Cancel::default()).unwrap());
    }
}

impl Objectives for Echo<'_> {
    fn shape(&self) -> Shape {
        self.problem.shape()
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<(), zoba::Error> {
        self.problem.evaluate(batch, values, control).inspect(|()| self.echo(batch))
    }
}

fn preset(name: &str, overrides: &[&str]) -> Experiment {
    let overrides: Vec<String> = overrides.iter().map(|&assignment| assignment.into()).collect();
    presets::find(presets::PRESETS, name).unwrap().experiment(&overrides).unwrap()
}

/// Each run's time in the classifier, in per cent.
fn classifier_shares(experiment: &Experiment, evals: u64) -> String {
    let task = Task::all(&experiment.setup).unwrap().remove(0);
    let control = Control::default();
    let target = task.problem.perturbed().unwrap();
    let images = data::scaled(&target.data().pixels);
    let model = Model::open(attack::keys::source(&experiment.setup.problem)).unwrap();
    let model = model.classifier(target.shape(), Layout::ChannelsFirst, &control.cancel).unwrap();
    let mut shares = Vec::new();
    for run in &experiment.runs {
        let echo = Echo {
            problem: &*task.problem,
            model: &*model,
            f_reads_images: matches!(experiment.setup.problem.text("basis"), Some("waves" | "strokes")),
            images: &images,
            seconds: Mutex::new(0.0),
        };
        let oracle = Oracle::new(&echo, &control);
        let mut state = (*task.start).clone();
        let stepper = Stepper::new(&run.plan.initial);
        let both = seconds(|| {
            rayon::scope(|_| {
                while state.evals < evals {
                    stepper.step(&oracle, task.seed, &mut state).unwrap();
                }
            });
        });
        let classifier = *echo.seconds.lock();
        shares.push(format!("{} {:.0}", run.name, 100.0 * classifier / (both - classifier)));
    }
    shares.join(", ")
}

/// From the click until the first run has fooled nine images in ten, with all runs keeping up.
fn seconds_to_fool(experiment: Experiment) -> f64 {
    let control = Control::default();
    seconds(|| {
        let mut session = Session::new(experiment);
        let tasks = session.prepare(&control).unwrap();
        let mut clock = 0;
        while session.runs[0].metric(attack::ACCURACY) > 0.1 {
            clock += 250;
            rayon::scope(|_| session.advance(&tasks, clock, &control).unwrap());
        }
    })
}

pub fn shares() {
    let cases: [(&str, &[&str]); 3] =
        [("attack-pixels", &[]), ("attack-pixels", &["problem.learn=matrix", "run.gamma=1e-9"]), ("attack", &[])];
    for (name, overrides) in cases {
        println!(
            "{name} {overrides:?}, % of the time in the classifier: {}",
            classifier_shares(&preset(name, overrides), 6_000)
        );
    }
    let mut experiment = preset("attack-pixels", &[]);
    println!("the gallery is fooled after {:.1} s", seconds_to_fool(experiment.clone()));

    let images = data::scaled(&data::Dataset::mnist_test().pixels);
    let alone = || seconds(|| rayon::scope(|_| Cnn::student().logits(&images))) * experiment.setup.budget as f64 / 1e4;
    let before = alone();
    let [wall, methods, _] = in_own_process(&Experiment { runs: experiment.runs[..1].to_vec(), ..experiment.clone() });
    println!(
        "the first run takes {wall:.1} s, {:.2} times its images alone; live metrics add {:.0}%",
        wall / f64::midpoint(before, alone()),
        100.0 * (wall / methods - 1.0)
    );
    let zoba = &mut experiment.runs.iter_mut().find(|run| run.name == "zoba").unwrap().plan.initial;
    *zoba = zoba.with(knobs::B, 100.0).with(knobs::L, 100.0);
    println!("the whole preset, with ZOBA at b = ℓ = 100, peaks at {:.0} MB", in_own_process(&experiment)[2]);
}

/// The first run of the experiment that `ZOBA_PHOTOGRAPHS` names, as `examples/photographs` writes it.
pub fn photographs() {
    let Some(path) = std::env::var_os("ZOBA_PHOTOGRAPHS").map(std::path::PathBuf::from) else {
        return println!("Set ZOBA_PHOTOGRAPHS to an experiment file.");
    };
    let text = std::fs::read_to_string(&path).unwrap();
    let parsed = |overrides: &[String]| Experiment::parse(&text, path.parent().unwrap(), overrides).unwrap();
    // The race for a start grows with the budget, so the wait is timed at the file's own.
    let whole = parsed(&[]);
    let began = std::time::Instant::now();
    std::thread::scope(|scope| {
        let building = scope.spawn(|| Task::all(&whole.setup).unwrap());
        while whole.setup.leader.get().is_none() && !building.is_finished() {
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        println!("the first δ is there after {:.1} s", began.elapsed().as_secs_f64());
    });
    println!("the runs begin after {:.1} s", began.elapsed().as_secs_f64());
    let mut experiment = parsed(&["budget=500".into()]);
    experiment.runs.truncate(1);
    println!("% of the time in the classifier: {}", classifier_shares(&experiment, 1000));
    println!("a run peaks at {:.0} MB", in_own_process(&experiment)[2]);
}
