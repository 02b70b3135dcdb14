//! The paper's main results, each beside what real runs measure. A study takes about a second.

pub mod convergence;
pub mod cost;
pub mod edge;

use super::truth::{required_truth, truth};
use crate::cancel::Cancel;
use crate::engine::Task;
use crate::error::{Result, require};
use crate::experiment::Setup;
use crate::figure::{Figure, Point};
use crate::methods::{Method, Settings, State, Stepper};
use crate::oracle::{Control, Oracle};
use crate::random::Seed;
use crate::vector::{dot, mean};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Study {
    Neighbourhood,
    Rate,
    Edge,
    Cost,
}

impl Study {
    pub fn figures(self, setup: &Setup, settings: Settings, cancel: &Cancel) -> Result<Vec<Figure>> {
        let case = TestCase::new(setup, settings, cancel)?;
        Ok(match self {
            Self::Neighbourhood => convergence::neighbourhood_figures(&case)?,
            Self::Rate => vec![convergence::Rate::measure(&case)?.figure()],
            Self::Edge => vec![edge::Edge::measure(&case)?.figure()],
            Self::Cost => vec![cost::Cost::measure(&case)?.figure()],
        })
    }
}

/// One of the paper's methods, on a problem whose true hypergradient is known.
pub struct TestCase<'a> {
    setup: &'a Setup,
    settings: Settings,
    task: Task,
    cancel: &'a Cancel,
}

impl<'a> TestCase<'a> {
    pub fn new(setup: &'a Setup, settings: Settings, cancel: &'a Cancel) -> Result<Self> {
        require!(
            matches!(settings.method, Method::Zoba | Method::HfZoba),
            "The paper's theorems are about ZOBA and HF-ZOBA. Select such a run."
        );
        require!(setup.is_cheap(), "This figure makes many runs, so it needs formulas or a small built-in problem.");
        let task = Task::drawn_from(setup, Seed::new(setup.seed), 1, cancel)?.remove(0);
        required_truth(&*task.problem, &task.start.iterates.x)?;
        Ok(Self { setup, settings, task, cancel })
    }

    fn label(&self) -> &'static str {
        self.settings.method.about().label
    }
}

/// A run on the task's problem with random numbers of its own.
struct Repeat<'a> {
    task: &'a Task,
    stepper: Stepper,
    seed: Seed,
    state: State,
    control: Control,
}

impl<'a> Repeat<'a> {
    fn new(task: &'a Task, settings: &Settings, repeat: u64, cancel: &Cancel) -> Self {
        let (seed, state) = (task.seed.child(repeat), State::clone(&task.start));
        Self { task, stepper: Stepper::new(settings), seed, state, control: Control::serial(cancel) }
    }

    /// ‖∇Ψ(x)‖² after this many steps in all. It is infinite once the run has diverged.
    fn squared_gradient_at(&mut self, steps: u64) -> Result<f64> {
        let oracle = Oracle::new(&*self.task.problem, &self.control);
        let has_diverged = |state: &State| self.stepper.blowup(state, self.task.growth_bound).is_some();
        while self.state.steps < steps && !has_diverged(&self.state) {
            self.stepper.step(&oracle, self.seed, &mut self.state)?;
        }
        let found = (!has_diverged(&self.state)).then(|| truth(&*self.task.problem, &self.state.iterates.x)).flatten();
        Ok(found.map_or(f64::INFINITY, |truth| dot(&truth.hypergradient, &truth.hypergradient)))
    }

    /// The mean of ‖∇Ψ‖² at `count` even places in the second half of so many steps.
    fn final_level(&mut self, steps: u64, count: u64) -> Result<f64> {
        let places = (1..=count).map(|place| steps * (count + place) / (2 * count));
        Ok(mean(places.map(|place| self.squared_gradient_at(place)).collect::<Result<Vec<_>>>()?))
    }
}

/// The exponent of the power law that fits best. NaN if a value is not finite.
fn exponent(points: &[Point]) -> f64 {
    let [across, up] = [0, 1].map(|axis| {
        let centre = mean(points.iter().map(|point| point[axis].ln()));
        points.iter().map(|point| point[axis].ln() - centre).collect::<Vec<_>>()
    });
    dot(&across, &up) / dot(&across, &across)
}

/// For a legend, such as "slope −0.5".
fn slope_of(points: &[Point]) -> String {
    match exponent(points) {
        slope if slope.is_finite() => format!("slope {}", crate::text::hundredths(slope)),
        _ => "no slope".into(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_exponent_of_a_power_law_is_found() {
        let points = [2.0, 5.0, 40.0].map(|n: f64| [n, 7.0 * n.powf(-0.5)]);
        assert!((super::exponent(&points) + 0.5).abs() < 1e-12);
        assert!(super::exponent(&[[1.0, 1.0], [2.0, f64::INFINITY]]).is_nan());
    }
}
