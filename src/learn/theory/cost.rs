//! Part (III) of the paper's corollaries: how the evaluations that a run needs grow with the dimension.

use super::{Repeat, TestCase, exponent, slope_of};
use crate::cancel::Cancel;
use crate::engine::Task;
use crate::error::{Result, require};
use crate::experiment::Setup;
use crate::figure::{Axis, Figure, Point, Series, Style, palette};
use crate::methods::knobs::{GAMMA, RHO};
use crate::methods::{Method, Settings};
use crate::random::Seed;
use crate::vector::median;
use rayon::prelude::*;

const DIMENSIONS: [i64; 6] = [2, 3, 5, 7, 10, 14];
/// A run has arrived once ‖∇Ψ‖² is this share of what it was at the start.
const ACCURACY: f64 = 0.05;
const REPEATS: usize = 5;
/// A run is given up once its steps γ add up to this, or after so many evaluations.
const LONGEST_TIME: f64 = 40.0;
const MOST_EVALS: u64 = 1_000_000;
/// Each trial of the step sizes has this share of the last one's.
const SHORTENING: f64 = 0.6;
const MOST_TRIALS: usize = 16;

pub struct Cost {
    method: Method,
    /// Evaluations against p = d, as far as runs arrived.
    evaluations: Vec<Point>,
}

/// Infinite if the run diverges, or does not arrive within `limit`.
fn evals_to_arrive(task: &Task, settings: &Settings, limit: f64, cancel: &Cancel) -> Result<f64> {
    let mut run = Repeat::new(task, settings, 0, cancel);
    let (wanted, most_steps) = (ACCURACY * run.squared_gradient_at(0)?, LONGEST_TIME / settings.get(GAMMA));
    while (run.state.evals as f64) < limit && (run.state.steps as f64) < most_steps {
        match run.squared_gradient_at(run.state.steps + run.state.steps / 5 + 1)? {
            slope if slope <= wanted => return Ok(run.state.evals as f64),
            f64::INFINITY => break,
            _ => {}
        }
    }
    Ok(f64::INFINITY)
}

/// Shortens both step sizes until that no longer helps. Returns the best settings, and their median over the tasks.
fn tuned(tasks: &[Task], mut settings: Settings, cancel: &Cancel) -> Result<Option<(Settings, f64)>> {
    let mut best: Option<(Settings, f64)> = None;
    for _ in 0..MOST_TRIALS {
        let limit = best.map_or(MOST_EVALS as f64, |best| best.1);
        let each = tasks.par_iter().map(|task| evals_to_arrive(task, &settings, limit, cancel));
        match median(each.collect::<Result<Vec<_>>>()?) {
            evals if evals < limit => best = Some((settings, evals)),
            _ if best.is_some() => break,
            _ => {}
        }
        settings = settings.with(RHO, SHORTENING * settings.get(RHO)).with(GAMMA, SHORTENING * settings.get(GAMMA));
    }
    Ok(best)
}

impl Cost {
    pub fn measure(case: &TestCase) -> Result<Self> {
        let TestCase { setup, mut settings, cancel, .. } = *case;
        require!(
            setup.problem.value("p").is_some() && setup.problem.value("d").is_some(),
            "This figure needs a built-in problem whose sizes can be set, such as `logcosh`."
        );
        require!(settings.get(GAMMA) > 0.0, "With γ = 0 the run never moves x.");
        let mut evaluations = Vec::new();
        for size in DIMENSIONS {
            let resized = Setup { problem: setup.problem.clone().with("p", size)?.with("d", size)?, ..setup.clone() };
            let tasks = Task::drawn_from(&resized, Seed::new(setup.seed), REPEATS, cancel)?;
            // More dimensions never allow longer steps, so each search begins where the last one ended.
            let Some((best, evals)) = tuned(&tasks, settings, cancel)? else { break };
            settings = best;
            evaluations.push([size as f64, evals]);
        }
        require!(evaluations.len() > 1, "With these knobs the runs do not arrive, even in few dimensions.");
        Ok(Self { method: settings.method, evaluations })
    }

    pub fn exponent(&self) -> f64 {
        exponent(&self.evaluations)
    }

    pub(super) fn figure(&self) -> Figure {
        let (law, power) = if self.method == Method::Zoba { ("p(d + p)²", 3) } else { ("d + p", 1) };
        let [first_size, first_cost] = self.evaluations[0];
        let bound = self.evaluations.iter().map(|&[size, _]| [size, first_cost * (size / first_size).powi(power)]);
        let name = format!("{}, {}", self.method.about().label, slope_of(&self.evaluations));
        Figure::new("Evaluations to arrive", Axis::log("Dimension p = d"), Axis::log("Evaluations"))
            .with([
                Series::new(name, palette::BLUE, Style::Bold, self.evaluations.clone()),
                Series::new("", palette::BLUE, Style::Dots(3.5), self.evaluations.clone()),
                Series::new(format!("the bound {law} through the first point, slope {power}"), palette::INK, Style::DASHED, bound),
            ])
            .noting(format!(
                "The median of {REPEATS} problems, until ‖∇Ψ‖² is {}% of its start, with step sizes tuned for each dimension",
                100.0 * ACCURACY
            ))
            .noting("The bound's constant is hidden, so it is drawn through the first point")
    }
}
