//! `auto` and `global` where the user's solver gives z*(x), or x has whole numbers.
//!
//! The [`Lattice`] names starts. From each, a descent with the whole coordinates held still gives an *end*. With the user's
//! solver that descent is a trust region on Ψ, and without one it is our usual solver.

use super::rounds::Rounds;
use crate::error::Result;
use crate::oracle::{Bounds, Iterates, Level, Oracle};
use crate::random::Seed;
use crate::solver::constrained::{Found, Minimum, Multistart};
use crate::solver::reduced::{self, Coverage, Lattice, MOST_SAMPLES, Point, Points, Precision, TrustRegion};
use crate::solver::{Averaging, Means, Noises, Obstacle, Outcome, Solver};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Descent {
    /// With the user's solver: the points that are to be solved for next. Without a trust region, each is an end.
    Solves {
        trust_region: Option<Box<TrustRegion>>,
        asked: Vec<Vec<f64>>,
    },
    Own(Box<Rounds>),
}

/// How our own solver begins at each point of the lattice.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OwnSolver {
    pub batch: u64,
    pub noises: Noises,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reduced {
    start: Iterates,
    own: Option<OwnSolver>,
    is_global: bool,
    /// The evaluations for one value of Ψ once z is known, with those of the user's solver.
    point_cost: u64,
    /// All that the user's solver has been asked for.
    points: Points,
    ends: Points,
    lattice: Lattice,
    /// Starts that are still to be taken, the last first.
    waiting: Vec<Vec<f64>>,
    descent: Option<Descent>,
    /// The end that the present descent refines, and those that need no refining.
    refines: Option<usize>,
    refined: Vec<usize>,
    /// A better point that the verdict has found.
    resumption: Option<Iterates>,
    /// Of the run's present point: the index among the points, or with our own solver among the ends.
    best: Option<usize>,
    pub found: Option<Found>,
    pub outcome: Option<Outcome>,
}

impl Reduced {
    /// `own` is `None` if the user has a solver.
    pub fn new(oracle: &Oracle, start: &Iterates, own: Option<OwnSolver>, is_global: bool, seed: Seed) -> Self {
        // Our own solver deals with the constraints, and leaves one number: how far its end is from meeting them.
        let points = if own.is_some() { Points::new(start.x.len(), vec![false]) } else { Points::of(oracle) };
        let mut reduced = Self {
            start: start.clone(),
            own,
            is_global,
            point_cost: reduced::point_cost(&oracle.shape, &oracle.constraints.outer),
            ends: points.clone(),
            points,
            lattice: Lattice::new(&start.x, oracle.bounds, !oracle.constraints.is_empty(), is_global),
            waiting: Vec::new(),
            descent: None,
            refines: None,
            refined: Vec::new(),
            resumption: None,
            best: None,
            found: is_global.then(Found::default),
            outcome: None,
        };
        reduced.begin(oracle, start, false, seed);
        reduced
    }

    pub fn bytes(&self) -> usize {
        self.points.bytes() + self.ends.bytes()
    }

    fn ranked(&self) -> &Points {
        if self.own.is_some() { &self.ends } else { &self.points }
    }

    /// Whether the run stands at a point for which z has been solved.
    pub fn has_point(&self) -> bool {
        self.best.is_some()
    }

    /// Ψ at the run's point, once that is feasible.
    pub fn value(&self) -> Option<f64> {
        let best = self.best.filter(|&best| self.ranked().ranking().violation(best) == 0.0)?;
        Some(self.ranked().get(best).value)
    }

    /// The points of the user's solver that had no value, and all of them.
    pub fn failures(&self) -> [usize; 2] {
        [self.points.iter().filter(|point| !point.is_valid()).count(), self.points.len()]
    }

    pub fn coverage(&self, x: &[f64], bounds: &Bounds) -> Coverage {
        self.lattice.coverage(x, &self.ends, bounds)
    }

    pub fn cost(&self) -> u64 {
        match &self.descent {
            Some(Descent::Solves { asked, .. }) => asked.len() as u64 * self.point_cost,
            Some(Descent::Own(rounds)) => rounds.cost() + self.point_cost + 1,
            None => self.point_cost,
        }
    }

    pub fn resume(&mut self, better: &Minimum) {
        (self.resumption, self.outcome) = (Some(better.iterates()), None);
    }

    /// Moves `at` to the best point. Changes nothing if it fails.
    pub fn step(&mut self, oracle: &Oracle, at: &mut Iterates, seed: Seed) -> Result<()> {
        let (mut next, mut moved) = (self.clone(), at.clone());
        if let Some(better) = next.resumption.take() {
            next.begin(oracle, &better, true, seed);
        }
        // Our own solver's first step costs more than was set aside before it began.
        if self.descent.is_some() || self.own.is_none() {
            next.advance(oracle, &mut moved)?;
        }
        if next.descent.is_none() {
            next.choose(oracle, &moved, seed);
        }
        (*self, *at) = (next, moved);
        Ok(())
    }

    /// A fine descent ends as exactly as it can and, for `global` with our own solver, also looks for other minima of g.
    fn begin(&mut self, oracle: &Oracle, from: &Iterates, is_fine: bool, seed: Seed) {
        let bounds = oracle.bounds;
        let has_continuous = bounds.has_continuous_x(from.x.len());
        let is_only = bounds.integer.is_empty() && self.ends.len() == 0;
        if is_fine || is_only || if self.own.is_some() { !self.is_global } else { !has_continuous } {
            self.refined.push(self.refines.unwrap_or(self.ends.len()));
        }
        self.descent = Some(match self.own {
            Some(OwnSolver { batch, noises }) => {
                let search = Multistart::new(from, self.is_global && is_fine, seed);
                let solver = Solver::new(&self.start, from, (batch == 1).then_some(noises), search);
                Descent::Own(Rounds::new(oracle, &self.start, solver, batch, noises.is_unseeded()).into())
            }
            None => {
                let precision = if is_fine || is_only { Precision::Fine } else { Precision::Coarse };
                let descent = TrustRegion::new(&self.start.x, &from.x, bounds, self.points.len(), precision);
                let trust_region = has_continuous.then(|| if is_fine { descent.refining() } else { descent }.into());
                let others = if has_continuous { Vec::new() } else { std::mem::take(&mut self.waiting) };
                Descent::Solves { trust_region, asked: [vec![from.x.clone()], others].concat() }
            }
        });
    }

    /// Starts the next descent, or ends the run. `best` is the run's present point.
    fn choose(&mut self, oracle: &Oracle, best: &Iterates, seed: Seed) {
        if self.waiting.is_empty() {
            self.waiting = self.lattice.next(&self.ends, oracle.bounds, seed);
        }
        self.found.iter_mut().for_each(|found| found.starts = self.lattice.starts);
        let lowest = self.ends.ranking().best(0..self.ends.len()).filter(|&end| self.ends.get(end).is_valid());
        self.refines = lowest.filter(|end| self.waiting.is_empty() && !self.refined.contains(end));
        match (self.waiting.pop(), self.refines) {
            (Some(x), _) => self.begin(oracle, &Iterates::new(best.z.clone(), x), false, seed),
            (None, Some(end)) => {
                self.begin(oracle, &Iterates::new(best.z.clone(), self.ends.get(end).x.into()), true, seed)
            }
            (None, None) if lowest.is_some() => self.outcome = Some(Outcome::AtRest),
            (None, None) => self.outcome = Some(Outcome::Blocked(Obstacle::NotFinite)),
        }
    }

    fn advance(&mut self, oracle: &Oracle, at: &mut Iterates) -> Result<()> {
        match self.descent.take() {
            Some(Descent::Solves { trust_region, asked }) => {
                let first = self.points.len();
                for (index, z) in (first..).zip(reduced::solve(oracle, &asked, &mut self.points)?) {
                    self.offer(index, z, at);
                }
                let Some(mut trust_region) = trust_region else {
                    self.points.iter().skip(first).for_each(|point| self.ends.push(point));
                    self.refined.extend(first..self.ends.len());
                    return Ok(());
                };
                let asked = trust_region.ask(&self.points, oracle.bounds);
                if asked.is_empty() {
                    let end = self.points.ranking().best(trust_region.first..self.points.len()).unwrap_or(first);
                    add_end(&mut self.ends, self.refines.take(), self.points.get(end));
                } else {
                    self.descent = Some(Descent::Solves { trust_region: Some(trust_region), asked });
                }
            }
            Some(Descent::Own(mut rounds)) => {
                let mut end = rounds.solver.best.clone();
                let bounds = oracle.bounds.pinned(&end.x);
                oracle.with_bounds(&bounds, |oracle| rounds.step(oracle, &mut end))?;
                if rounds.outcome.is_none() {
                    self.descent = Some(Descent::Own(rounds));
                    return Ok(());
                }
                let (value, violation) = measure_end(oracle, &rounds, &end)?;
                let index = self.refines.unwrap_or(self.ends.len());
                add_end(&mut self.ends, self.refines.take(), Point { x: &end.x, value, constraints: &[-violation] });
                self.offer(index, end.z, at);
                // Refining may have shown that g is lower elsewhere, and Ψ higher than at another end.
                if let Some(lowest) =
                    self.ends.ranking().best(0..self.ends.len()).filter(|&lowest| Some(lowest) != self.best)
                {
                    self.refined.retain(|&end| end != lowest);
                }
            }
            None => {}
        }
        Ok(())
    }

    /// Moves the run to a new point if that is the best.
    fn offer(&mut self, index: usize, z: Vec<f64>, at: &mut Iterates) {
        let (ranking, point) = (self.ranked().ranking(), self.ranked().get(index));
        if point.is_valid() && self.best.is_none_or(|best| best == index || ranking.is_better(index, best)) {
            *at = Iterates::new(z, point.x.into());
            self.best = Some(index);
        }
    }
}

fn add_end(ends: &mut Points, replaced: Option<usize>, end: Point) {
    match replaced {
        Some(index) => ends.replace(index, end),
        None => ends.push(end),
    }
}

/// Ψ at the end of our own solver's descent, and by how much it breaks the constraints.
fn measure_end(oracle: &Oracle, rounds: &Rounds, end: &Iterates) -> Result<(f64, f64)> {
    if matches!(rounds.outcome, Some(Outcome::Blocked(Obstacle::Unbounded | Obstacle::Stuck))) {
        return Ok((f64::NAN, 0.0));
    }
    let means = Means::new(oracle, Averaging::of_at_most(MOST_SAMPLES, &oracle.shape), 0)?.without_second_tries();
    let value = means.at(Level::Outer, &end.z, &end.x)?;
    if rounds.solver.has_feasible_answer() {
        return Ok((value, 0.0));
    }
    let mut violation = 0.0;
    for level in [Level::Inner, Level::Outer] {
        let values = oracle.constraints.of(level).iter().zip(oracle.constrain(level, &end.z, &end.x)?);
        violation += values.map(|(constraint, value)| constraint.violation(value)).sum::<f64>();
    }
    // The point may meet them with a z that does not minimise g.
    Ok(if violation > 0.0 { (value, violation) } else { (f64::NAN, 0.0) })
}
