//! Every speed and memory figure in `docs/speed.md`. Run it with `benches/run`.

mod attack;
mod classifier;
mod diagnosis;
mod frames;
mod quadratic;

use std::path::Path;
use std::process::Command;
use std::time::Instant;
use zoba::bench::{Control, Experiment, Session};

const SECTIONS: [(&str, fn()); 14] = [
    ("classifier", classifier::forward),
    ("onnx", classifier::onnx),
    ("rounding", classifier::rounding),
    ("training", classifier::training),
    ("attack", attack::shares),
    ("photographs", attack::photographs),
    ("quadratic", quadratic::speed),
    ("tuning", quadratic::tuning),
    ("diagnosis", diagnosis::spoiled_runs),
    ("checkpoints", checkpoints),
    ("scaling", quadratic::scaling),
    ("overhead", quadratic::overhead),
    ("processes", quadratic::processes),
    ("frames", frames::frames),
];
/// We and a peer take turns this many times, so that both meet the same machine.
const TURNS: usize = 3;
const CHILD: &str = "--child";

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [flag, text] = &arguments[..]
        && flag == CHILD
    {
        return child(text);
    }
    for (name, section) in
        SECTIONS.into_iter().filter(|(name, _)| arguments.is_empty() || arguments.iter().any(|chosen| chosen == name))
    {
        println!("\n== {name}");
        section();
    }
}

fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let began = Instant::now();
    std::hint::black_box(work());
    began.elapsed().as_secs_f64()
}

/// The time of one call, from the fastest of five stretches. The work runs inside the thread pool,
/// as it does in the program.
fn best_seconds<T>(calls: u32, mut work: impl FnMut() -> T + Send) -> f64 {
    let stretch = |_| seconds(|| (0..calls).for_each(|_| drop(std::hint::black_box(work())))) / f64::from(calls);
    rayon::scope(|_| (0..5).map(stretch).fold(f64::INFINITY, f64::min))
}

/// What one save of a preset costs, beside the least time between two.
fn checkpoints() {
    use zoba::bench::{USUAL_INTERVAL, Writer, presets, workspace};
    let folder = tempfile::tempdir().unwrap();
    for name in ["quadratic-100", "attack"] {
        let mut session =
            Session::new(presets::find(presets::PRESETS, name).unwrap().experiment(&["budget=10000".into()]).unwrap());
        let tasks = session.prepare(&Control::default()).unwrap();
        session.advance(&tasks, u64::MAX, &Control::default()).unwrap();
        let save = best_seconds(1, || workspace::save(&session, &folder.path().join("w.zoba"), Writer::Alone).unwrap());
        println!("{name}: {:.1} ms, {:.2}% of the interval", 1e3 * save, 100.0 * save / USUAL_INTERVAL.as_secs_f64());
    }
}

fn python() -> String {
    std::env::var("ZOBA_PYTHON").unwrap_or("python3".into())
}

fn figures(command: &mut Command) -> Vec<f64> {
    let output = command.output().expect("the program starts");
    assert!(
        output.status.success(),
        "use benches/run, which installs the peers\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).split_whitespace().map(|figure| figure.parse().expect("a number")).collect()
}

/// Each side's best rates over the turns.
fn against(peer: &[&str], mut ours: impl FnMut() -> Vec<f64>) -> [Vec<f64>; 2] {
    let turns = (0..TURNS).map(|_| [ours(), figures(Command::new(python()).arg("benches/peers.py").args(peer))]);
    let best = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a.max(*b)).collect();
    turns.reduce(|a, b| [best(&a[0], &b[0]), best(&a[1], &b[1])]).expect("at least one turn")
}

fn experiment(text: &str) -> Experiment {
    Experiment::parse(text, Path::new("."), &[]).expect("a valid experiment")
}

/// Runs an experiment in a process of its own, with the window's checkpoints and live metrics.
/// Returns the seconds in all, those in the methods, and the peak memory in MB (on Linux).
fn in_own_process(experiment: &Experiment) -> [f64; 3] {
    let figures =
        figures(Command::new(std::env::current_exe().expect("a path")).args([CHILD, &experiment.to_toml(None)]));
    [figures[0], figures[1], figures[2]]
}

fn child(text: &str) {
    let mut session = Session::new(experiment(text));
    let control = Control::default();
    let tasks = session.prepare(&control).expect("the problem builds");
    let wall = seconds(|| rayon::scope(|_| session.advance(&tasks, u64::MAX, &control).expect("the runs end")));
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
    println!(
        "{wall} {} {}",
        session.runs.iter().map(|run| run.trajectories[0].seconds).sum::<f64>(),
        peak.unwrap_or(f64::NAN) / 1024.0
    );
}
