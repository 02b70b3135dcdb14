//! Descents of Ψ from the given start, and from others: until one ends feasibly, or until nothing lower turns up.
//!
//! It is a value that advances one stage at a time, so that it can be stored between two.

use super::follower::{Context, InnerSolution, SolveError, Task};
use super::leader::{Descent, OuterPoint};
use super::models::{F, INNER, OUTER, ScaledModels};
use crate::oracle::{Iterates, Level};
use crate::random::Seed;
use crate::solver::constrained::parameters::*;
use crate::solver::numerics::restart;
use crate::solver::values::{Interruptible, Values};
use crate::vector::pairwise;
use rand::RngExt;
use serde::{Deserialize, Serialize};

/// Where a descent begins.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Anywhere,
    /// Where f is lower along each axis of x from the lowest minimum.
    AlongAxes,
    /// Where f is least if g is ignored: the high-point relaxation.
    HighPoint,
    NearLowest,
    /// A little way off the lowest minimum, in case that is a saddle or lies on a plateau.
    Beside,
}

/// The starts after the given one are of these kinds in turn.
const STARTS: [Start; 6] =
    [Start::Anywhere, Start::Anywhere, Start::AlongAxes, Start::HighPoint, Start::Anywhere, Start::NearLowest];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Minimum {
    pub z: Vec<f64>,
    pub x: Vec<f64>,
    pub value: f64,
}

/// What a search has to show.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Found {
    pub starts: u64,
    /// The distinct ends of its descents, the lowest first. Nothing has yet shown them to be minima.
    pub minima: Vec<Minimum>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Multistart {
    pub is_global: bool,
    /// As two halves, since TOML has no room for 64 bits.
    seed: [u32; 2],
    /// Where the first descent begins, and whether it has.
    from: Iterates,
    has_begun: bool,
    models: Option<ScaledModels>,
    descent: Option<Descent>,
    /// Of the present descent: whether it has come to rest, and how often it has been checked.
    awaits_check: bool,
    checks: u32,
    /// The start that last found a lower minimum.
    fruitful_start: u64,
    pub found: Found,
}

impl Found {
    pub fn replace_lowest(&mut self, better: &Minimum) {
        self.minima.splice(..self.minima.len().min(1), [better.clone()]);
    }
}

impl Minimum {
    pub fn iterates(&self) -> Iterates {
        Iterates::new(self.z.clone(), self.x.clone())
    }

    fn at(outer_point: &OuterPoint, p: usize) -> Self {
        let (z, x) = outer_point.point.position.split_at(p);
        Self { z: z.into(), x: x.into(), value: outer_point.point.objective }
    }
}

impl Multistart {
    pub fn new(from: &Iterates, is_global: bool, seed: Seed) -> Self {
        Self {
            is_global,
            seed: [(seed.bits() >> 32) as u32, seed.bits() as u32],
            from: from.clone(),
            has_begun: false,
            models: None,
            descent: None,
            awaits_check: false,
            checks: 0,
            fruitful_start: 0,
            found: Found::default(),
        }
    }

    /// From another point, with all that was found forgotten.
    pub fn begin_again(&mut self, from: &Iterates) {
        *self = Self { seed: self.seed, ..Self::new(from, self.is_global, Seed::new(0)) };
    }

    /// From a point that has proved better than its lowest minimum. A global search keeps the others.
    pub fn resume(&mut self, better: &Minimum) {
        let (mut found, fruitful_start) = (std::mem::take(&mut self.found), self.fruitful_start);
        self.begin_again(&better.iterates());
        if self.is_global {
            found.replace_lowest(better);
            (self.found, self.fruitful_start) = (found, fruitful_start);
        }
    }

    pub fn has_ended(&self) -> bool {
        let patience = FRUITLESS_STARTS + FRUITLESS_STARTS_PER_COORDINATE * self.from.x.len() as u64;
        let is_content = match self.is_global {
            true => self.found.starts >= 2 * self.fruitful_start + patience,
            false if self.found.minima.is_empty() => self.found.starts >= MAX_INFEASIBLE_STARTS,
            // Where Ψ has no minimum, every restart is lower than the last.
            false => {
                self.found.starts >= (self.fruitful_start + RESTART_OFFSETS.len() as u64).min(2 * MAX_INFEASIBLE_STARTS)
            }
        };
        self.has_begun && self.descent.is_none() && is_content
    }

    /// The best point of the present descent.
    pub fn present(&self) -> Option<Iterates> {
        let descent = self.descent.as_ref()?;
        Some(Iterates::split(&descent.lowest.as_ref().unwrap_or(&descent.at).point.position, self.from.z.len()))
    }

    /// Does some work with its fits, which are made the first time. `start` is the problem's own.
    pub fn with_context<T>(
        &mut self,
        values: &Values,
        start: &Iterates,
        work: impl FnOnce(&mut Self, &mut Context) -> Interruptible<T>,
    ) -> Interruptible<T> {
        let mut models = self.models.take().map_or_else(|| ScaledModels::survey(values, start, &self.from), Ok)?;
        let result = work(self, &mut Context { values, models: &mut models });
        self.models = Some(models);
        result
    }

    fn seed(&self) -> Seed {
        Seed::new(u64::from(self.seed[0]) << 32 | u64::from(self.seed[1])).child(self.found.starts)
    }

    /// Takes one stage. If that ends a descent below all earlier ones, it returns the end, for the caller to refine and
    /// [record](Self::record). Its value is infinite if g could not be solved there. If it is interrupted it must not go on: keep a copy for that.
    pub fn advance(&mut self, context: &mut Context) -> Interruptible<Option<Minimum>> {
        match self.descent.take() {
            None => return self.begin(context),
            Some(descent) if self.awaits_check => return self.check(context, descent),
            Some(mut descent) => {
                self.awaits_check = descent.advance(context)?;
                self.descent = Some(descent);
            }
        }
        Ok(None)
    }

    fn starting_point(&self, context: &mut Context, kind: Start) -> Interruptible<Vec<f64>> {
        let (seed, len) = (self.seed(), context.len());
        Ok(match (kind, self.found.minima.first()) {
            (Start::AlongAxes, Some(lowest)) => {
                let (mut position, mut value) = (lowest.iterates().joined(), lowest.value);
                for axis in context.models.p..len {
                    context.scan(Level::Outer, &mut position, &mut value, axis, seed.child(axis as u64))?;
                }
                if value < lowest.value - resolution(context) {
                    position
                } else {
                    context.scattered(&position, len, seed)
                }
            }
            (Start::NearLowest, Some(lowest)) => {
                // A hop of 0.03 to 2 sizes, along some of the axes.
                let mut random = seed.named("kind").stream();
                let (reach, chance) = (10_f64.powf(random.random_range(-1.5..0.3)), random.random_range(0.2..1.0));
                let entry = |draw: f64| if random.random_bool(chance) { reach * draw } else { 0.0 };
                context
                    .moved(&lowest.iterates().joined(), &seed.gaussian(len).into_iter().map(entry).collect::<Vec<_>>())
            }
            (Start::Beside, Some(lowest)) => {
                let number = self.found.starts - self.fruitful_start;
                let (direction, offset) =
                    (restart::direction(number, lowest.x.len()), RESTART_OFFSETS[number as usize % 2]);
                let step = vec![0.0; lowest.z.len()].into_iter().chain(direction.iter().map(|entry| offset * entry));
                context.moved(&lowest.iterates().joined(), &step.collect::<Vec<_>>())
            }
            _ => context.scattered(&context.models.start, len, seed),
        })
    }

    fn begin(&mut self, context: &mut Context) -> Interruptible<Option<Minimum>> {
        let (seed, starts) = (self.seed(), self.found.starts);
        let is_restart = !self.is_global && !self.found.minima.is_empty();
        let kind =
            self.has_begun.then(|| if is_restart { Start::Beside } else { STARTS[starts as usize % STARTS.len()] });
        let mut from = kind.map_or(Ok(self.from.joined()), |kind| self.starting_point(context, kind))?;
        let objective = (kind == Some(Start::HighPoint)).then_some(F);
        let task = Task { objective, constraints: &[INNER, OUTER], len: context.len() };
        if let Ok(feasible) = context.minimise(task, from.clone(), 1.0)? {
            from = feasible.point.position;
        }
        // A short first step keeps near the start, and a long one lets the fits choose among far pieces.
        let radius = if starts.is_multiple_of(2) && !is_restart { FIRST_RADIUS } else { 0.1 };
        (self.found.starts, self.has_begun, self.checks, self.awaits_check) = (starts + 1, true, 0, false);
        let inner_solution = match context.solve_inner_or_restore(from.clone(), 0.5)? {
            Ok(inner_solution) => inner_solution,
            // g may have a kink, with which the caller can cope.
            Err(SolveError::Stuck) if kind.is_none() => {
                let (z, x) = from.split_at(context.models.p);
                return Ok(Some(Minimum { z: z.into(), x: x.into(), value: f64::INFINITY }));
            }
            Err(_) => return Ok(None),
        };
        // Some begin on the lowest minimum of g and know its others, so that they stop at an edge and do not fall over it.
        let mut minima = vec![inner_solution];
        if self.is_global && starts % 3 == 1 {
            minima = context
                .minima(&minima[0].point.position.clone(), minima, INNER_STARTS / 2, seed.named("rivals"))?
                .unwrap_or_default();
        }
        if let Some((own, other_minima)) = minima.split_first() {
            let outer_point =
                context.outer_point(own.clone(), other_minima.iter().take(MAX_TRACKED_MINIMA).cloned().collect())?;
            self.descent = outer_point.map(|outer_point| Descent::new(outer_point, radius));
        }
        Ok(None)
    }

    /// A global search goes on if g is lower elsewhere, or as low with a lower f.
    fn check(&mut self, context: &mut Context, descent: Descent) -> Interruptible<Option<Minimum>> {
        (self.checks, self.awaits_check) = (self.checks + 1, false);
        let Some(end) = descent.lowest else { return self.change_over(context, descent.at).map(|()| None) };
        let is_known = self.found.minima.iter().any(|known| {
            context.models.distance(&known.iterates().joined(), &end.point.position) < SAME_MINIMUM_DISTANCE
                && known.value <= end.point.objective + resolution(context)
        });
        if is_known {
            return Ok(None);
        }
        let minimum = Minimum::at(&end, context.models.p);
        let is_lowest =
            self.found.minima.first().is_none_or(|lowest| minimum.value < lowest.value - resolution(context));
        if !self.is_global {
            return Ok(is_lowest.then_some(minimum));
        }
        let starts = if is_lowest { 3 * INNER_STARTS } else { INNER_STARTS };
        let known = [vec![end.inner_solution.clone()], end.other_minima.clone()].concat();
        let Some(minima) = context.minima(&end.point.position, known, starts, self.seed().child(self.checks.into()))?
        else {
            return Ok(None);
        };
        let least = minima.iter().map(|minimum| minimum.point.objective).fold(f64::INFINITY, f64::min);
        let as_low = least + context.tie_tolerance(least);
        if end.inner_solution.point.objective > as_low {
            let (own, other_minima): (Vec<InnerSolution>, Vec<InnerSolution>) =
                minima.into_iter().partition(|minimum| {
                    context.models.distance(&minimum.point.position, &end.point.position) < SAME_MINIMUM_DISTANCE
                });
            let own = own.into_iter().next().unwrap_or(end.inner_solution);
            return self.go_on(context, own, other_minima).map(|()| None);
        }
        if !is_lowest {
            self.record(context, minimum.clone())?;
        }
        for tied in minima.iter().filter(|minimum| minimum.point.objective <= as_low && **minimum != end.inner_solution)
        {
            let lower_than = end.point.objective - resolution(context);
            let is_better = |there: &OuterPoint| there.point.objective < lower_than;
            if context
                .outer_point(tied.clone(), Vec::new())?
                .filter(|_| self.descent.is_none())
                .as_ref()
                .is_some_and(is_better)
            {
                self.go_on(context, tied.clone(), minima.iter().filter(|other| *other != tied).cloned().collect())?;
            }
        }
        Ok(is_lowest.then_some(minimum))
    }

    /// Whether a z that another solver found is g's lowest minimum, as far as this search looks.
    pub fn confirms(&self, context: &mut Context, at: &Iterates) -> Interruptible<bool> {
        let Some(own) = context.as_inner_solution(at.joined())? else { return Ok(false) };
        let as_low = own.point.objective - context.tie_tolerance(own.point.objective);
        let minima = context.minima(&at.joined(), vec![own], 3 * INNER_STARTS, self.seed().named("confirmation"))?;
        Ok(minima.is_some_and(|minima| minima[0].point.objective >= as_low))
    }

    /// A descent that never reached a point where its branch is g's lowest goes on along the lowest of them.
    fn change_over(&mut self, context: &mut Context, mut at: OuterPoint) -> Interruptible<()> {
        at.other_minima.sort_by(|a, b| a.point.objective.total_cmp(&b.point.objective));
        match at
            .other_minima
            .first_mut()
            .filter(|other_minimum| other_minimum.point.objective < at.inner_solution.point.objective)
        {
            Some(lowest) => {
                std::mem::swap(lowest, &mut at.inner_solution);
                self.go_on(context, at.inner_solution, at.other_minima)
            }
            None => Ok(()),
        }
    }

    fn go_on(
        &mut self,
        context: &mut Context,
        own: InnerSolution,
        mut other_minima: Vec<InnerSolution>,
    ) -> Interruptible<()> {
        other_minima.truncate(MAX_TRACKED_MINIMA);
        if self.checks < MAX_BRANCH_CHANGES {
            self.descent = context.outer_point(own, other_minima)?.map(|outer_point| Descent::new(outer_point, 0.3));
        }
        Ok(())
    }

    /// Of ends that lie together or along one level valley, the lowest stands for all.
    pub fn record(&mut self, context: &mut Context, minimum: Minimum) -> Interruptible<()> {
        let (resolution, minima) = (resolution(context), &mut self.found.minima);
        if minima.first().is_none_or(|lowest| minimum.value < lowest.value - 10.0 * resolution) {
            self.fruitful_start = self.found.starts;
        }
        for index in (0..minima.len()).rev() {
            let (known, new) = (minima[index].iterates().joined(), minimum.iterates().joined());
            let (apart, higher) = (context.models.distance(&known, &new), minima[index].value.max(minimum.value));
            let is_as_low = (minima[index].value - minimum.value).abs() < resolution;
            let is_twin = apart < TWIN_DISTANCE
                || is_as_low
                    && apart < VALLEY_DISTANCE
                    && context.models.values(context.values, F, &pairwise(&known, &new, f64::midpoint))?[0]
                        < higher + resolution;
            if is_twin && minima[index].value <= minimum.value {
                return Ok(());
            } else if is_twin {
                minima.remove(index);
            }
        }
        minima.push(minimum);
        minima.sort_by(|a, b| a.value.total_cmp(&b.value));
        minima.truncate(MAX_LISTED_MINIMA);
        Ok(())
    }
}

/// The least difference between two values of Ψ that counts.
fn resolution(context: &Context) -> f64 {
    1e-6 * context.models.magnitudes(F).sum::<f64>() + 4.0 * context.models.noise(F)
}
