//! Finds z*(x) afresh, and with it Ψ(x). Where several z minimise g, the one that is best for f counts.
//!
//! The constraints are ignored for as long as none is broken, so that an idle one changes nothing.

mod constrained;
mod estimate;
mod other_minima;
mod worst;

pub use other_minima::InnerSearch;

use crate::error::{Error, Result};
use crate::oracle::{Control, Failure, Iterates, Level, Oracle, Shape};
use crate::problems::own::measured_samples;
use crate::problems::{Instance, Scope};
use crate::solver::constrained::ConstraintStatus;
use crate::solver::reduced::{self, Points};
use crate::solver::{
    self, Averaging, Inner, Interruptible, Interruption, Noise, Noises, Request, Values, roughness, typical_sizes,
};
use crate::vector::{difference, norm, pairwise};
use serde::{Deserialize, Serialize};

/// A thorough solve takes as many samples of g as make it cost about this much, and at least so many.
const THOROUGH_EVALS: u64 = 50_000;
const LEAST_THOROUGH_SAMPLES: u64 = 256;
/// Where calls are short, it takes so few that they would cover this many solves.
const SOLVES_IN_ROOM: u64 = 8;
/// It gives up after this many evaluations or, if each is large, this many numbers. But it may
/// always take as many evaluations as the run did.
const MOST_EVALS: u64 = 300_000;
const MOST_ENTRIES: u64 = 1_000_000_000;
/// A curve on samples is estimated, from so many of them, if a solve would take more evaluations than that.
const CURVE_SAMPLES: u64 = 64;
const DEAREST_CURVE_SOLVE: u64 = 2000;
/// A thorough solve is estimated too unless it has all samples of g or so many for each coordinate of z, and the calls would
/// cover that many such solves.
const SAMPLES_FOR_COORDINATE: u64 = 50;
const EXACT_SOLVES_IN_ROOM: u64 = 4;
/// The estimate takes half the run's evaluations, but at least so many, as far as the calls allow.
const LEAST_ESTIMATING_EVALS: u64 = 20_000;
/// How often a value with unseeded noise is asked for.
const COPIES: u64 = 16;
/// Other minima of g are looked for up to this p, while a solve takes at most so many evaluations.
const LARGEST_SEARCHED: usize = 12;
const DEAREST_SEARCHED: u64 = 2000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    pub z: Vec<f64>,
    /// Ψ, or NaN if there is an obstacle.
    pub value: f64,
    /// Its error, if it is only an estimate from samples.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value_error: Option<f64>,
    pub obstacle: Option<Obstacle>,
    /// Whether this lies in another basin of g than the run's own z.
    pub is_elsewhere: bool,
    /// The minimum that is nearest to the run's z, if g is as low there and f is higher.
    pub tie: Option<Tie>,
    /// Whether g is as low at other z, at which f differs.
    #[serde(default)]
    pub is_tied: bool,
    /// Whether g is as low at the z from which the solve began, where ties called for that test.
    #[serde(skip)]
    pub is_given_optimal: bool,
    /// The z of g's next lowest minima, where the constraints or a tie called for a search.
    #[serde(default)]
    pub other_minima: Vec<Vec<f64>>,
    /// How far z may be from the minimum.
    #[serde(rename = "z_doubt")]
    pub z_error_bound: f64,
    pub evals: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Obstacle {
    NotFinite(Option<Failure>),
    NoMinimum,
    Stuck,
    TooCostly,
    Crashed(String),
    /// No z meets the inner constraints.
    Infeasible,
    /// z*(x) breaks an outer constraint.
    RuledOut,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tie {
    pub z: Vec<f64>,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Best {
    pub value: f64,
    pub evals: u64,
    /// z*(x), and not the run's own z.
    pub z: Vec<f64>,
    pub x: Vec<f64>,
}

pub struct Solving<'a> {
    problem: &'a dyn Instance,
    averaging: Averaging,
    most_evals: u64,
    scope: Scope,
    search: InnerSearch,
    /// The evaluations for an estimate, where that takes the place of a solve.
    estimating_evals: Option<u64>,
    pub control: Control,
}

/// Where one descent of g ended.
struct Descent {
    inner: Inner,
    g: f64,
    error: f64,
    z_error_bound: f64,
    obstacle: Option<solver::Obstacle>,
}

impl Best {
    pub fn iterates(&self) -> Iterates {
        Iterates::new(self.z.clone(), self.x.clone())
    }
}

impl Obstacle {
    /// Only a cancellation is passed on.
    pub fn of(interruption: Interruption) -> Result<Self> {
        match Interruption::unless_unaffordable::<()>(Err(interruption)) {
            Ok(_) => Ok(Self::TooCostly),
            Err(Error::Stopped) => Err(Error::Stopped),
            Err(error) => Ok(Self::Crashed(error.to_string())),
        }
    }
}

impl Solution {
    pub fn at(&self, x: &[f64]) -> Iterates {
        Iterates::new(self.z.clone(), x.into())
    }

    pub fn unknown(at: &Iterates) -> Self {
        Self {
            z: at.z.clone(),
            value: f64::NAN,
            value_error: None,
            obstacle: None,
            is_elsewhere: false,
            tie: None,
            is_tied: false,
            is_given_optimal: false,
            other_minima: Vec::new(),
            z_error_bound: 0.0,
            evals: 0,
        }
    }

    pub fn has_crashed(&self) -> bool {
        matches!(self.obstacle, Some(Obstacle::Crashed(_)))
    }

    pub fn was_too_costly(&self) -> bool {
        self.obstacle == Some(Obstacle::TooCostly)
    }
}

/// The points in a solve that goes smoothly.
fn usual_points(p: usize) -> u64 {
    8 + Inner::usual_points(p)
}

/// g needs several samples for each coordinate to have one minimum.
fn least_samples(shape: &Shape) -> Averaging {
    let inner = measured_samples(shape.inner_samples, Scope::Live).end.max(shape.inner_samples.min(4 * shape.p as u64));
    Averaging { inner, outer: measured_samples(shape.outer_samples, Scope::Live).end, first: 0 }
}

/// Of a solve that goes smoothly, on the fewest samples.
pub fn usual_calls(shape: &Shape) -> u64 {
    let averaging = least_samples(shape);
    averaging.inner * usual_points(shape.p) + averaging.outer
}

/// Whether solves over the samples would leave a curve of Ψ with next to no points.
pub fn has_estimated_curve(problem: &dyn Instance) -> bool {
    let shape = problem.shape();
    shape.inner_samples > 1
        && usual_calls(&shape) > DEAREST_CURVE_SOLVE
        && problem.constraints().is_empty()
        && !problem.inner_level().has_solver()
}

impl<'a> Solving<'a> {
    pub fn live(problem: &'a dyn Instance, most_evals: u64, control: &Control) -> Self {
        Self {
            problem,
            averaging: least_samples(&problem.shape()),
            most_evals,
            scope: Scope::Live,
            search: InnerSearch::Nowhere,
            estimating_evals: None,
            control: control.measuring(),
        }
    }

    pub fn thorough(problem: &'a dyn Instance, run_evals: u64, search: InnerSearch, control: &Control) -> Self {
        let shape = problem.shape();
        let most_evals = MOST_EVALS.min(MOST_ENTRIES / (shape.p + shape.d) as u64).max(run_evals);
        let most_evals = if control.is_limited() { most_evals.max(control.room()) } else { most_evals };
        let live = Self::live(problem, most_evals, control);
        let (points, room) = (usual_points(shape.p), control.room() / SOLVES_IN_ROOM);
        let affordable = (THOROUGH_EVALS / points).max(LEAST_THOROUGH_SAMPLES).min(room / points);
        let averaging = Averaging {
            inner: shape.inner_samples.min(affordable).max(live.averaging.inner),
            outer: measured_samples(shape.outer_samples, Scope::Full).end.min(room).max(live.averaging.outer),
            first: 0,
        };
        let is_small = averaging.inner * usual_points(shape.p) <= DEAREST_SEARCHED && shape.p <= LARGEST_SEARCHED;
        let search = if is_small { search } else { InnerSearch::Nowhere };
        let exact = Self { averaging, scope: Scope::Full, search, ..live };

        let has_enough = averaging.inner >= shape.inner_samples.min(SAMPLES_FOR_COORDINATE * shape.p as u64);
        let is_affordable = exact.cost_by_g() <= most_evals.min(control.room() / EXACT_SOLVES_IN_ROOM);
        let evals = LEAST_ESTIMATING_EVALS.max(run_evals / 2);
        Self {
            estimating_evals: (has_estimated_curve(problem) && !(has_enough && is_affordable)).then_some(evals),
            ..exact
        }
    }

    /// For a part of the work, which may take no more than this many evaluations in each solve.
    pub fn with_calls(&self, calls: u64) -> Self {
        Self { most_evals: self.most_evals.min(calls), control: self.control.clone(), ..*self }
    }

    /// With estimates so short that the calls which are left cover this many of them.
    #[must_use]
    pub fn for_estimates(self, count: u64) -> Self {
        let most = self.control.room().saturating_sub(super::NOISE_CALLS) / count;
        Self { estimating_evals: self.estimating_evals.map(|evals| evals.min(most)), ..self }
    }

    /// Ψ for a curve that [is estimated](has_estimated_curve), with the evaluations that it took. NaN if they are too many.
    pub fn estimate(&self, at: &Iterates) -> Result<(f64, u64)> {
        let oracle = Oracle::new(self.problem, &self.control);
        let is_affordable = estimate::cost(&oracle.shape, CURVE_SAMPLES) <= self.most_evals;
        let estimate = is_affordable.then(|| super::unless_crashed(estimate::along_v(&oracle, at, CURVE_SAMPLES)));
        Ok((estimate.transpose()?.flatten().map_or(f64::NAN, |estimate| estimate.value), oracle.count()))
    }

    pub fn usual_cost(&self) -> u64 {
        match self.problem.inner_level().has_solver() {
            true => reduced::point_cost(&self.problem.shape(), &self.problem.constraints().outer),
            false => self.cost_by_g(),
        }
    }

    fn cost_by_g(&self) -> u64 {
        self.averaging.inner * usual_points(self.problem.shape().p) + self.averaging.outer
    }

    /// `None` if Ψ has no value there after all.
    pub fn measured_again(&self, best: &Best) -> Result<Option<Best>> {
        let Solution { value, z, .. } = self.solve(&best.iterates())?;
        Ok(value.is_finite().then(|| Best { value, z, ..best.clone() }))
    }

    /// For other work at the same point, on the same samples.
    pub fn with_values<T>(
        &self,
        x: &[f64],
        work: impl FnOnce(&Values) -> Interruptible<T>,
    ) -> Result<std::result::Result<T, Obstacle>> {
        let bounds = self.problem.bounds().pinned(x);
        let oracle = Oracle::new(self.problem, &self.control).within(&bounds);
        let outcome = work(&Values::new(&oracle, self.averaging, self.most_evals)?);
        outcome.map_or_else(|interruption| Obstacle::of(interruption).map(Err), |found| Ok(Ok(found)))
    }

    /// A program that crashes here has not failed the run, which never asked for these points.
    pub fn solve(&self, at: &Iterates) -> Result<Solution> {
        self.solved(at, if self.problem.inner_level().has_solver() { Self::ask_solver } else { Self::find })
    }

    /// By our own solver, even if the user has one.
    pub fn solve_by_g(&self, at: &Iterates) -> Result<Solution> {
        self.solved(at, Self::find)
    }

    fn ask_solver(&self, oracle: &Oracle, at: &Iterates, solution: &mut Solution) -> Interruptible<Option<Obstacle>> {
        let mut points = Points::of(oracle);
        let z = reduced::solve(oracle, std::slice::from_ref(&at.x), &mut points)?.remove(0);
        if !points.get(0).is_valid() {
            return Ok(Some(Obstacle::NotFinite(oracle.take_failures().last)));
        }
        solution.z = z;
        let is_doubtful = points.violations(points.get(0).constraints).any(|violation| violation > 0.0);
        let is_broken = |status: &ConstraintStatus| status.is_broken && status.level == Level::Outer;
        if is_doubtful && reduced::statuses(oracle, &solution.at(&at.x))?.iter().any(is_broken) {
            return Ok(Some(Obstacle::RuledOut));
        }
        solution.value = points.get(0).value;
        Ok(None)
    }

    fn solved(
        &self,
        at: &Iterates,
        find: fn(&Self, &Oracle, &Iterates, &mut Solution) -> Interruptible<Option<Obstacle>>,
    ) -> Result<Solution> {
        let bounds = self.problem.bounds().pinned(&at.x);
        let oracle = Oracle::new(self.problem, &self.control).within(&bounds);
        let mut solution = Solution::unknown(at);
        match find(self, &oracle, at, &mut solution) {
            Ok(obstacle) => solution.obstacle = obstacle,
            Err(interruption) => solution.obstacle = Some(Obstacle::of(interruption)?),
        }
        Ok(Solution { evals: oracle.count(), ..solution })
    }

    /// At the start, which is where a run that blew up can still be measured, and at the end if that is sound.
    pub fn noises(&self, start: &Iterates, end: Option<&Iterates>) -> Result<Noises> {
        // The certificate measures the roughness of Ψ itself.
        if self.problem.inner_level().has_solver() {
            return Ok(Noises::default());
        }
        let bounds = self.problem.bounds().pinned(&end.unwrap_or(start).x);
        let oracle = Oracle::new(self.problem, &self.control).within(&bounds);
        let values = Values::new(&oracle, Averaging::SINGLE, u64::MAX)?;
        let measure = || -> Interruptible<Noises> {
            let at_start = Noises::measure(&values, &start.z, &start.x)?;
            let Some(end) = end.filter(|_| !at_start.matter()) else { return Ok(at_start) };
            let at_end = Noises::measure(&values, &end.z, &end.x)?.rounded_or_unseeded();
            let inner = self.or_rough(&values, Level::Inner, end, at_end.inner)?;
            Ok(Noises { inner, outer: self.or_rough(&values, Level::Outer, end, at_end.outer)? })
        };
        Ok(Interruption::unless_unaffordable(measure())?.unwrap_or_default())
    }

    fn or_rough(&self, values: &Values, level: Level, at: &Iterates, noise: Noise) -> Interruptible<Noise> {
        if noise.matters() {
            return Ok(noise);
        }
        let start = self.problem.start();
        let sizes = |start: &[f64], at: &[f64], limits| {
            pairwise(&typical_sizes(start, limits), &difference(at, start), |size, travelled| size.max(travelled.abs()))
        };
        let sizes = [sizes(&start.z, &at.z, &values.bounds().z), sizes(&start.x, &at.x, &values.bounds().x)];
        Ok(roughness(values, level, at, [&sizes[0], &sizes[1]])?.unwrap_or(noise))
    }

    fn find(&self, oracle: &Oracle, at: &Iterates, solution: &mut Solution) -> Interruptible<Option<Obstacle>> {
        if let Some(evals) = self.estimating_evals {
            return Ok(estimate::by_single_loop(oracle, at, evals, solution)?);
        }
        if self.cost_by_g() > self.most_evals.min(self.control.room().saturating_mul(super::OPTIMISM)) {
            return Ok(Some(Obstacle::TooCostly));
        }
        let values_by = |averaging| Values::new(oracle, averaging, self.most_evals.saturating_sub(oracle.count()));
        let mut values = values_by(self.averaging)?;
        let mut noise = Noise::measure(&values, Level::Inner, &at.z, &at.x)?;
        if noise.is_unseeded() && self.scope == Scope::Full && self.averaging.inner < COPIES {
            values = values_by(Averaging { inner: COPIES, outer: self.averaging.outer.max(COPIES), first: 0 })?;
            noise = Noise::measure(&values, Level::Inner, &at.z, &at.x)?;
        }
        if self.scope == Scope::Full && self.averaging.inner == 1 {
            noise = self.or_rough(&values, Level::Inner, at, noise)?;
        }
        let relaxed = self.descend_if_feasible(&values, &at.z, &at.x, noise)?;
        let minima = relaxed.map(|nearest| self.other_minima(&values, at, nearest, noise)).transpose()?.flatten();
        let obstacle = match minima {
            Some(minima) if !minima.is_tied => {
                solution.is_elsewhere = minima.is_elsewhere;
                self.adopt(&values, minima.lowest, &at.x, solution)?
            }
            tied => self.under_constraints(&values, at, noise, tied.and_then(|minima| minima.better_tie), solution)?,
        };
        if obstacle.is_some() {
            solution.value = f64::NAN;
        }
        Ok(obstacle.map(|obstacle| match obstacle {
            Obstacle::NotFinite(_) => Obstacle::NotFinite(oracle.take_failures().last),
            other => other,
        }))
    }

    /// Makes the end of a descent the solution.
    fn adopt(
        &self,
        values: &Values,
        descent: Descent,
        x: &[f64],
        solution: &mut Solution,
    ) -> Interruptible<Option<Obstacle>> {
        if let Some(obstacle) = descent.obstacle {
            return Ok(Some(match obstacle {
                solver::Obstacle::Unbounded => Obstacle::NoMinimum,
                solver::Obstacle::Stuck => Obstacle::Stuck,
                solver::Obstacle::NotFinite => Obstacle::NotFinite(None),
            }));
        }
        (solution.z, solution.z_error_bound) = (descent.inner.at.position, descent.z_error_bound);
        solution.value = values.at(Level::Outer, &solution.z, x)?;
        if !solution.value.is_finite() {
            return Ok(Some(Obstacle::NotFinite(None)));
        }
        Ok(self.is_ruled_out(values, &solution.at(x))?.then_some(Obstacle::RuledOut))
    }

    /// `None` if it would break an inner constraint.
    fn descend_if_feasible(
        &self,
        values: &Values,
        from: &[f64],
        x: &[f64],
        noise: Noise,
    ) -> Interruptible<Option<Descent>> {
        let Some(descent) = values.while_feasible(&[Level::Inner], || self.descend(values, from, x, noise))? else {
            return Ok(None);
        };
        Ok(values.meets(Level::Inner, descent.inner.z(), x)?.then_some(descent))
    }

    fn descend(&self, values: &Values, from: &[f64], x: &[f64], noise: Noise) -> Interruptible<Descent> {
        let mut inner = Inner::new(&self.problem.start().z, from, &values.bounds().z);
        let obstacle = inner.solve(values, Request::first(x, noise))?.err();
        let is_compared = self.search != InnerSearch::Nowhere && obstacle.is_none();
        let g = if is_compared { values.at(Level::Inner, inner.z(), x)? } else { f64::NAN };
        Ok(Descent { error: inner.value_error(noise), z_error_bound: norm(&inner.errors), inner, g, obstacle })
    }
}
