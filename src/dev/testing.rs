//! What several modules' tests share.

#[path = "../../tests/support/mod.rs"]
pub mod support;

use crate::engine::Session;
use crate::experiment::Experiment;
use crate::oracle::{Control, Oracle};
use crate::problems::custom::from_fn;
use crate::problems::pointwise::Pointwise;
use crate::solver::{Averaging, Values};
use std::path::Path;
use std::time::{Duration, Instant};

pub fn experiment(text: &str) -> Experiment {
    Experiment::parse(text, Path::new("."), &[]).unwrap()
}

/// Every shown run, stepped as far as the clock allows.
pub fn advanced(mut session: Session, until: u64) -> Session {
    let tasks = session.prepare(&Control::default()).unwrap();
    session.advance(&tasks, until, &Control::default()).unwrap();
    session.clock = session.clock.max(until.min(session.setup.budget));
    session
}

pub fn finished(experiment: Experiment) -> Session {
    advanced(Session::new(experiment), u64::MAX)
}

/// The states of all runs and repeats, in a form in which NaN equals itself.
pub fn states(session: &Session) -> Vec<String> {
    session
        .shown()
        .flat_map(|run| &run.trajectories)
        .map(|trajectory| format!("{:?} {:?}", trajectory.status, trajectory.state))
        .collect()
}

/// The values of an f and a g of these dimensions p and d, without bounds.
pub fn with_values<T>(
    [p, d]: [usize; 2],
    f: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    g: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    work: impl FnOnce(&Values) -> T,
) -> T {
    let (problem, control) = (Pointwise::new(from_fn(vec![0.0; p], vec![0.0; d], f, g)).unwrap(), Control::default());
    let oracle = Oracle::new(&problem, &control);
    work(&Values::new(&oracle, Averaging::SINGLE, 10_000_000).unwrap())
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// The deadline only turns a deadlock into a failure; nothing is timed by it.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < Duration::from_secs(180), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}
