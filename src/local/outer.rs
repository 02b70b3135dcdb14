//! Minimises Ψ(x) by L-BFGS on hypergradients, each of which costs O(p + d) values.
//!
//! For each x that is tried, z is solved and f read. If Ψ fell, v and the hypergradient follow, and
//! give the next x. The work is cut into [`Phase`]s so that no step costs much more than a gradient.

use super::compass::{Bearing, Compass};
use super::curvature::{Pairs, positive_diagonal};
use super::differences::{Differences, Slice, typical_sizes};
use super::line_search::{self, LineSearch, REACH};
use super::response::{self, LinearSolve};
use super::{Inner, InnerProgress, Means, Noise, Noises};
use crate::error::Result;
use crate::oracle::{Bounds, Iterates, Level, Limits};
use crate::vector::{difference, distance, dot, largest_ratio, norm, pairwise, plus_scaled};
use serde::{Deserialize, Serialize};

/// x has converged when the next step is this share of the way from the start.
const TOLERANCE: f64 = 1e-5;
/// When errors stop it sooner, this much still counts as converged.
const LOOSE_TOLERANCE: f64 = 1e-3;
/// Iterations in a row that gain nothing, after which it gives up.
const PATIENCE: u32 = 4;
/// Beyond this p·d, Ψ's curvatures are guessed and not measured.
const LARGEST_MEASURED: usize = 2500;
/// The most coordinates that are tested one by one for lying on a maximum.
const MOST_TESTED: usize = 10;
const SLOW_APPROACH: u32 = 10;
/// The most coordinates, and the most times, for which a kink is looked into.
const MOST_COMPASSED: usize = 50;
const MOST_COMPASS_ROUNDS: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Outcome {
    /// At a local minimum, to about this distance.
    Converged { distance: f64 },
    /// The errors of f and g hide any further gain. x may be about this far from a minimum.
    Stalled { distance: f64 },
    /// No step lowers Ψ, although its slope is not zero.
    Kink,
    /// f or g fails where Ψ leads, or at the start.
    NotFinite,
    /// g has no minimum that can be found where Ψ leads, or at the start.
    InnerUnsolved,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    InnerNoise,
    OuterNoise,
    SolveZ(Trial),
    BeginV,
    SolveV(LinearSolve),
    Hypergradient,
    /// Ψ's curvature along this coordinate.
    Curvature(usize),
    Done(Outcome),
}

/// Why z is being solved for some x.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Trial {
    Start,
    Step(LineSearch),
    /// Looks for a lower Ψ beside a point of zero slope. The last of these x's is the present one.
    Escape(Vec<Vec<f64>>),
    /// Looks all round a point that the slopes cannot leave.
    Compass(Compass),
    /// Goes to an x that is known to be lower.
    Jump(Vec<f64>),
}

/// What is known at the best x so far.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Known {
    has_value: bool,
    value: f64,
    /// The error of that value.
    doubt: f64,
    slopes: Vec<f64>,
    slope_errors: Vec<f64>,
    /// Where the slopes were taken, which lags behind until the hypergradient is in.
    slopes_at: Vec<f64>,
    is_z_at_kink: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solver {
    /// The best x so far, with its z and v.
    pub at: Iterates,
    pub noises: Noises,
    /// The problem's start, from which progress is judged.
    origin: Vec<f64>,
    typical: Vec<f64>,
    phase: Phase,
    known: Known,
    inner: Inner,
    f_in_z: Differences,
    f_in_x: Differences,
    g_in_x: Differences,
    pairs: Pairs,
    curvatures: Vec<f64>,
    curvatures_at: Vec<f64>,
    /// Lengthens steps while Ψ does not curve up.
    boldness: f64,
    idle_iterations: u32,
    steps_taken: u32,
    /// Whether it looks round every coordinate before it calls a point a minimum.
    is_sceptical: bool,
    has_tested_for_maximum: bool,
    /// The coordinates that stay on a kink while the rest move.
    on_kink: Vec<bool>,
    compass_rounds: u32,
    /// What it would have ended with, had it not gone back to measure the noise again.
    put_off: Option<(Outcome, Noises)>,
}

impl Solver {
    /// `start` is the problem's own, which tells the variables' sizes. The search begins at `from`.
    pub fn new(start: &Iterates, from: &Iterates, bounds: &Bounds) -> Self {
        Self {
            at: Iterates::new(from.z.clone(), from.x.clone()),
            noises: Noises::default(),
            origin: start.x.clone(),
            typical: typical_sizes(&start.x, &bounds.x),
            phase: Phase::InnerNoise,
            known: Known::default(),
            inner: Inner::new(&start.z, &bounds.z),
            f_in_z: Differences::new(&start.z, &bounds.z),
            f_in_x: Differences::new(&start.x, &bounds.x),
            g_in_x: Differences::new(&start.x, &bounds.x),
            pairs: Pairs::default(),
            curvatures: Vec::new(),
            curvatures_at: Vec::new(),
            boldness: 1.0,
            idle_iterations: 0,
            steps_taken: 0,
            is_sceptical: false,
            has_tested_for_maximum: false,
            on_kink: vec![false; start.x.len()],
            compass_rounds: 0,
            put_off: None,
        }
    }

    /// Tells it how much Ψ varies, which it would not see if it began near a minimum.
    pub fn expect(&mut self, variation: f64) {
        self.f_in_z.expect(variation);
        self.f_in_x.expect(variation);
    }

    /// For a search that begins where another method has ended.
    #[must_use]
    pub fn sceptical(self) -> Self {
        Self { is_sceptical: true, ..self }
    }

    /// Saves measuring them.
    #[must_use]
    pub fn with_noises(mut self, noises: Noises) -> Self {
        self.noises = noises;
        self.phase = self.try_x(Trial::Start);
        self
    }

    /// ∇Ψ at the best x so far, once it has been taken there.
    pub fn hypergradient(&self) -> Option<&[f64]> {
        (self.known.slopes_at == self.at.x).then_some(&self.known.slopes)
    }

    /// Ψ at the best x so far, once there is one.
    pub fn value(&self) -> Option<f64> {
        self.known.has_value.then_some(self.known.value)
    }

    pub fn outcome(&self) -> Option<Outcome> {
        if let Phase::Done(outcome) = self.phase { Some(outcome) } else { None }
    }

    /// Goes on from here after the objectives have changed a little. What it knows of their curvature stays.
    pub fn begin_again(&mut self) {
        self.phase = Phase::InnerNoise;
        self.known = Known::default();
        self.idle_iterations = 0;
        self.put_off = None;
        self.on_kink.fill(false);
        self.compass_rounds = 0;
    }

    /// The most points in the next step.
    pub fn points(&self) -> u64 {
        let p = self.at.z.len();
        let d = self.at.x.len();
        match self.phase {
            Phase::InnerNoise | Phase::OuterNoise => Noise::POINTS,
            Phase::SolveZ(_) => Inner::points(p) + 1 + Differences::points(p),
            Phase::BeginV if self.inner.is_dense() => (p * p) as u64,
            Phase::BeginV | Phase::SolveV(_) => LinearSolve::points(p),
            Phase::Hypergradient => 2 * Differences::points(d) + 2 * d as u64 + 2,
            Phase::Curvature(_) => 2 * p as u64 + 3,
            Phase::Done(_) => 0,
        }
    }

    pub fn step(&mut self, means: &Means) -> Result<()> {
        self.phase = match self.phase.clone() {
            Phase::InnerNoise => {
                self.noises.inner = Noise::measure(means, Level::Inner, &self.at.z, &self.at.x)?;
                Phase::OuterNoise
            }
            Phase::OuterNoise => {
                self.noises.outer = Noise::measure(means, Level::Outer, &self.at.z, &self.at.x)?;
                self.after_noise()
            }
            Phase::SolveZ(trial) => self.solve_z(means, trial)?,
            Phase::BeginV => self.begin_v(means)?,
            Phase::SolveV(mut solve) => {
                let is_solved = solve.iterate(means, &mut self.inner, &mut self.at)?;
                if is_solved { Phase::Hypergradient } else { Phase::SolveV(solve) }
            }
            Phase::Hypergradient => self.take_hypergradient(means)?,
            Phase::Curvature(index) => self.measure_curvature(means, index)?,
            done @ Phase::Done(_) => done,
        };
        Ok(())
    }

    fn after_noise(&mut self) -> Phase {
        if let Some((outcome, before)) = self.put_off {
            let is_alike = |before: Noise, now: Noise, value: f64| {
                (1.0 / 4.0..=4.0).contains(&(now.at(value) / before.at(value))) || now == before
            };
            let g = self.inner.differences.value;
            if is_alike(before.inner, self.noises.inner, g)
                && is_alike(before.outer, self.noises.outer, self.known.value)
            {
                return Phase::Done(outcome);
            }
            self.known = Known::default();
            self.idle_iterations = 0;
        }
        self.try_x(Trial::Start)
    }

    fn try_x(&mut self, trial: Trial) -> Phase {
        self.inner.begin(&self.at.z);
        Phase::SolveZ(trial)
    }

    fn solve_z(&mut self, means: &Means, trial: Trial) -> Result<Phase> {
        let limits = &means.oracle.bounds.x;
        let x = match &trial {
            Trial::Start => self.at.x.clone(),
            Trial::Step(search) => search.trial(limits),
            Trial::Escape(places) => places[places.len() - 1].clone(),
            Trial::Compass(compass) => compass.trial(limits),
            Trial::Jump(x) => x.clone(),
        };
        let progress = self.inner.iterate(means, &x, self.noises.inner)?;
        if progress == InnerProgress::Going {
            return Ok(Phase::SolveZ(trial));
        }
        let value = if progress.has_answer() { means.at(Level::Outer, &self.inner.z, &x)? } else { f64::NAN };
        let obstacle = match progress {
            InnerProgress::NoMinimum => Outcome::InnerUnsolved,
            _ if !value.is_finite() => Outcome::NotFinite,
            _ => Outcome::Kink,
        };
        let doubt = self.known.doubt + self.doubt_of(value);
        match trial {
            Trial::Start | Trial::Jump(_) if !value.is_finite() => return Ok(Phase::Done(obstacle)),
            Trial::Start | Trial::Jump(_) => {}
            Trial::Compass(compass) => return Ok(self.take_bearing(compass, value - self.known.value, doubt, limits)),
            Trial::Step(mut search) => {
                if !search.accepts(value, doubt, limits) {
                    return Ok(self.after_refusal(search, obstacle, limits));
                }
                self.steps_taken += 1;
                let has_gained =
                    value < self.known.value - doubt && self.share_of_way(&search.step(limits)) > TOLERANCE;
                self.idle_iterations = if has_gained { 0 } else { self.idle_iterations + 1 };
            }
            Trial::Escape(_) if value.is_finite() && value < self.known.value - doubt => self.pairs.clear(),
            Trial::Escape(mut places) => {
                places.pop();
                return Ok(if places.is_empty() {
                    self.choose_step(limits)
                } else {
                    self.try_x(Trial::Escape(places))
                });
            }
        }
        self.at.x = x;
        self.at.z = self.inner.z.clone();
        self.f_in_z.measure(Slice::in_z(means, Level::Outer, &self.at.z, &self.at.x), value, self.noises.outer)?;
        self.known.has_value = true;
        self.known.value = value;
        self.known.doubt = self.doubt_of(value);
        self.known.is_z_at_kink = progress == InnerProgress::Stuck;
        Ok(Phase::BeginV)
    }

    /// The error of Ψ at the z just solved: f's own, and what z's error does to it.
    fn doubt_of(&self, value: f64) -> f64 {
        let from_z: f64 =
            self.f_in_z.slopes.iter().zip(&self.inner.errors).map(|(slope, error)| slope.abs() * error).sum();
        2.0 * self.noises.outer.at(value).max(self.f_in_z.error) + from_z
    }

    fn take_bearing(&mut self, mut compass: Compass, rise: f64, doubt: f64, limits: &Limits) -> Phase {
        match compass.observe(rise, doubt, limits) {
            Bearing::Going => self.try_x(Trial::Compass(compass)),
            Bearing::Lower(x, on_kink) => {
                self.on_kink = on_kink;
                self.pairs.clear();
                self.known.slopes.clear();
                self.idle_iterations = 0;
                self.try_x(Trial::Jump(x))
            }
            Bearing::Minimum => Phase::Done(Outcome::Converged { distance: compass.blur() }),
            Bearing::Edge => self.end_with(Outcome::NotFinite),
            Bearing::Unsure => self.end_with(Outcome::Kink),
        }
    }

    fn after_refusal(&mut self, search: LineSearch, obstacle: Outcome, limits: &Limits) -> Phase {
        if self.share_of_way(&search.step(limits)) > 0.1 * TOLERANCE {
            return self.try_x(Trial::Step(search));
        }
        if self.pairs.is_empty() || obstacle != Outcome::Kink {
            return self.give_up(obstacle, limits);
        }
        // The pairs may have misled it, so the plain slope gets a turn.
        self.pairs.clear();
        self.boldness = 1.0;
        let direction = self.direction(&self.pairs, limits);
        self.search_along(direction)
    }

    fn begin_v(&mut self, means: &Means) -> Result<Phase> {
        let held = self.inner.held(&means.oracle.bounds.z);
        if self.inner.is_dense() {
            self.inner.sharpen(means, &self.at.x)?;
            self.at.v = self.inner.divide_among(&self.f_in_z.slopes, &held).into_iter().map(|entry| -entry).collect();
            return Ok(Phase::Hypergradient);
        }
        self.at.v.iter_mut().zip(held).filter(|pair| pair.1).for_each(|pair| *pair.0 = 0.0);
        Ok(Phase::SolveV(LinearSolve::begin(means, &self.inner, &self.at, &self.f_in_z.slopes)?))
    }

    fn take_hypergradient(&mut self, means: &Means) -> Result<Phase> {
        let Iterates { z, x, .. } = &self.at;
        let noise = Noise { size: self.f_in_z.error, ..self.noises.outer };
        self.f_in_x.measure(Slice::in_x(means, Level::Outer, z, x), self.known.value, noise)?;
        let [cross, cross_errors] =
            response::cross_term(means, &self.inner, &mut self.g_in_x, &self.at, self.noises.inner)?;
        if !self.f_in_x.is_whole() || !self.g_in_x.is_whole() {
            return Ok(Phase::Done(Outcome::NotFinite));
        }
        let slopes = pairwise(&self.f_in_x.slopes, &cross, |direct, cross| direct + cross);
        let errors = pairwise(&self.f_in_x.slope_errors(), &cross_errors, f64::hypot);
        if !self.known.slopes.is_empty() {
            let moved = difference(x, &self.known.slopes_at);
            let has_learnt = self.pairs.learn(moved, difference(&slopes, &self.known.slopes), &errors);
            self.boldness = if has_learnt || self.idle_iterations > 0 { 1.0 } else { 3.0 * self.boldness };
        }
        self.known.slopes = slopes;
        self.known.slope_errors = errors;
        self.known.slopes_at = x.clone();

        let limits = &means.oracle.bounds.x;
        if z.len() * x.len() > LARGEST_MEASURED {
            self.curvatures = response::guessed_curvatures(&self.inner, &self.f_in_z, &self.f_in_x, &self.g_in_x);
        } else if self.curvatures.is_empty() || self.are_curvatures_stale(limits) {
            self.curvatures = vec![0.0; self.at.x.len()];
            self.curvatures_at = self.at.x.clone();
            return Ok(Phase::Curvature(0));
        }
        Ok(self.choose_step(limits))
    }

    /// Those from far away are good enough to travel by, but not to stop on.
    fn are_curvatures_stale(&self, limits: &Limits) -> bool {
        let is_near_end =
            self.idle_iterations > 0 || self.share_of_way(&self.direction(&self.pairs, limits)) <= LOOSE_TOLERANCE;
        let is_known_from_pairs = self.at.x.len() == 1 && !self.pairs.is_empty();
        is_near_end && !is_known_from_pairs && self.share_of_way(&difference(&self.at.x, &self.curvatures_at)) > 0.1
    }

    fn measure_curvature(&mut self, means: &Means, index: usize) -> Result<Phase> {
        self.curvatures[index] =
            response::along(means, &self.inner, &self.at, &self.f_in_x, index, self.sizes()[index])?.curvature;
        Ok(if index + 1 < self.at.x.len() {
            Phase::Curvature(index + 1)
        } else {
            self.choose_step(&means.oracle.bounds.x)
        })
    }

    fn sizes(&self) -> Vec<f64> {
        // f alone may call a coordinate small only because f is nearly zero so far.
        let by_magnitude = pairwise(&self.at.x, &self.typical, |at, typical| at.abs().max(typical));
        if self.g_in_x.sizes.is_empty() {
            by_magnitude
        } else {
            pairwise(&self.f_in_x.sizes, &self.g_in_x.sizes, f64::min)
        }
    }

    fn diagonal(&self) -> Vec<f64> {
        let diagonal = positive_diagonal(&self.curvatures, &self.known.slopes, &self.sizes(), REACH);
        self.f_in_x.at_least_hidden(diagonal, &self.curvatures)
    }

    fn direction(&self, pairs: &Pairs, limits: &Limits) -> Vec<f64> {
        let diagonal = self.diagonal();
        let slopes = &self.known.slopes;
        line_search::direction(&self.at.x, slopes, limits, |held| {
            pairs.divide(slopes, &diagonal, &self.with_kinks(held))
        })
    }

    /// A step's length beside the way from the start, both as a whole and in its worst coordinate.
    fn share_of_way(&self, step: &[f64]) -> f64 {
        let way = difference(&self.at.x, &self.origin);
        let lengths = pairwise(&way, &self.sizes(), |way, size| way.abs().clamp(0.1 * size, 100.0 * size));
        let worst = largest_ratio(step, &lengths);
        let diagonal = self.diagonal();
        let weighted =
            |vector: &[f64]| dot(&pairwise(vector, &diagonal, |entry, weight| entry * weight), vector).sqrt();
        // A start at the solution leaves no way to compare with, which the cap covers.
        worst.max((weighted(step) / weighted(&way)).min(100.0 * worst))
    }

    fn choose_step(&mut self, limits: &Limits) -> Phase {
        let mut direction = self.direction(&self.pairs, limits);
        let left = self.share_of_way(&direction);
        // Pairs from across a kink make any step look short, so the plain slope must agree.
        let is_level = self.share_of_way(&self.direction(&Pairs::default(), limits)) <= 10.0 * LOOSE_TOLERANCE;
        let is_idle = self.idle_iterations >= PATIENCE;
        if (left > TOLERANCE || !is_level) && !is_idle {
            crate::vector::scale(&mut direction, self.boldness);
            return self.search_along(direction);
        }
        if !std::mem::replace(&mut self.has_tested_for_maximum, true) {
            let places = self.places_beside(limits);
            if !places.is_empty() {
                return self.try_x(Trial::Escape(places));
            }
        }
        let blur = self.pairs.divide(&self.known.slope_errors, &self.diagonal(), &self.held(limits));
        let distance = norm(&direction).max(norm(&blur));
        let is_sharp = left.max(self.share_of_way(&blur)) <= LOOSE_TOLERANCE;
        if is_sharp && is_level && !self.known.is_z_at_kink && !self.on_kink.contains(&true) {
            Phase::Done(Outcome::Converged { distance })
        } else {
            self.give_up(if is_sharp { Outcome::Kink } else { Outcome::Stalled { distance } }, limits)
        }
    }

    fn search_along(&mut self, direction: Vec<f64>) -> Phase {
        let search = LineSearch::new(&self.at.x, self.known.value, &self.known.slopes, direction, &self.sizes());
        self.try_x(Trial::Step(search))
    }

    fn held(&self, limits: &Limits) -> Vec<bool> {
        self.with_kinks(&line_search::held_by_slope(&self.at.x, &self.known.slopes, limits))
    }

    fn with_kinks(&self, held: &[bool]) -> Vec<bool> {
        held.iter().zip(&self.on_kink).map(|(held, on_kink)| held | on_kink).collect()
    }

    /// A coordinate that never moved may have started on a maximum or a saddle, as zero often is. And
    /// a slow approach may be to a point where Ψ only pauses.
    fn places_beside(&self, limits: &Limits) -> Vec<Vec<f64>> {
        let sizes = self.sizes();
        let held = self.held(limits);
        let is_unmoved = |index: usize| (self.at.x[index] - self.origin[index]).abs() <= TOLERANCE * sizes[index];
        let doubtful: Vec<usize> =
            (0..sizes.len()).filter(|&index| !held[index] && (self.is_sceptical || is_unmoved(index))).collect();
        let groups = doubtful
            .chunks(doubtful.len().div_ceil(MOST_TESTED).max(1))
            .chain((doubtful.len() > 1).then_some(&doubtful[..]));
        let mut places = Vec::new();
        for group in groups {
            for share in [-0.1, 0.1] {
                let mut x = self.at.x.clone();
                group.iter().for_each(|&index| x[index] += share * sizes[index]);
                places.push(x);
            }
        }
        let slope = self.direction(&Pairs::default(), limits);
        if self.steps_taken >= SLOW_APPROACH && norm(&slope) > 0.0 {
            places.push(plus_scaled(&self.at.x, 0.1 / largest_ratio(&slope, &sizes), &slope));
        }
        places.iter_mut().for_each(|x| limits.clip(x));
        places.retain(|x| distance(x, &self.at.x) > 0.0);
        places
    }

    fn give_up(&mut self, outcome: Outcome, limits: &Limits) -> Phase {
        let is_noisy = self.noises.matter();

        let can_look_round = self.at.x.len() <= MOST_COMPASSED && self.compass_rounds < MOST_COMPASS_ROUNDS;
        match outcome {
            Outcome::Kink if is_noisy => {
                self.end_with(Outcome::Stalled { distance: norm(&self.direction(&Pairs::default(), limits)) })
            }
            // Without noise, only a kink makes the slopes disagree.
            Outcome::Kink | Outcome::Stalled { .. } if !is_noisy && can_look_round => {
                self.compass_rounds += 1;
                self.try_x(Trial::Compass(Compass::new(&self.at.x, &self.sizes())))
            }
            other => self.end_with(other),
        }
    }

    /// The first time, it measures the noise again, which may differ here.
    fn end_with(&mut self, outcome: Outcome) -> Phase {
        if self.put_off.is_some() || self.noises.is_unseeded() {
            return Phase::Done(outcome);
        }
        self.put_off = Some((outcome, self.noises));
        Phase::InnerNoise
    }
}
