//! The size of each coordinate: the unit of the trust region, of the differences and of every tolerance.
//!
//! At a problem's start, sizes come from slopes over curvatures, and from the distances to nearby bounds and constraints.
//! Anywhere else they come from the distance that each coordinate has travelled. So the check of an answer does not
//! inherit the solver's sizes. Either way they follow the user's units, and ignore the origin and limits that are far away.

use super::{INNER, PARTS, ScaledModels};
use crate::oracle::Iterates;
use crate::solver::constrained::parameters::*;
use crate::solver::constrained::quadratic::{Quadratic, Stencil};
use crate::solver::numerics::typical_sizes;
use crate::solver::values::{Interruptible, Values};
use crate::vector::{pairwise, sorted};

/// The bounds and constraints whose distances count.
#[derive(Clone, Copy, PartialEq)]
pub enum LimitScope {
    Nearby,
    /// For the weights of the other methods' penalty, which stored runs depend on.
    All,
}

/// The most values that measuring takes, with second tries.
pub fn sizing_points(len: usize) -> u64 {
    (PARTS.len() * (2 + MAX_SIZING_ROUNDS * 8 * len)) as u64
}

/// With the differences along the axes of each part, in those sizes.
pub fn measure(
    values: &Values,
    start: &Iterates,
    about: &Iterates,
    limits: LimitScope,
) -> Interruptible<(ScaledModels, Vec<Stencil>)> {
    let bounds = values.bounds();
    let typical = [typical_sizes(&start.z, &bounds.z), typical_sizes(&start.x, &bounds.x)].concat();
    let centre = about.joined();
    let travelled = pairwise(&centre, &start.joined(), |end, start| (end - start).abs());
    let first_size =
        |travelled: f64, typical: f64| if travelled > MIN_RELATIVE_CHANGE * typical { travelled } else { typical };
    let first_sizes = pairwise(&travelled, &typical, first_size);
    let mut models = ScaledModels::new(about, first_sizes);
    let centres =
        PARTS.map(|part| models.values(values, part, &centre)).into_iter().collect::<Interruptible<Vec<_>>>()?;
    let mut stencils = Vec::new();
    for round in 1..=MAX_SIZING_ROUNDS {
        let along_axes =
            |(&part, at): (_, &Vec<f64>)| models.along_axes(values, part, &centre, at, centre.len(), SIZING_DIFFERENCE);
        stencils = PARTS.iter().zip(&centres).map(along_axes).collect::<Interruptible<Vec<_>>>()?;
        let lengths = Lengths {
            stencils: &stencils,
            room: (0..centre.len()).map(|axis| models.room(values, &centre, axis)).collect(),
            typical: pairwise(&typical, &models.sizes, |typical, size| typical / size),
            limits,
            are_sizes_measured: round > 1,
        };
        let factors = lengths.by_travel(&pairwise(&travelled, &models.sizes, |distance, size| distance / size));
        let factors = factors.unwrap_or_else(|| lengths.at_start());
        let is_last =
            round == MAX_SIZING_ROUNDS || factors.iter().all(|factor| factor.ln().abs() < SIZE_SETTLED_FACTOR.ln());
        models.sizes = pairwise(&models.sizes, &factors, |size, factor| size * factor);
        if is_last {
            stencils.iter_mut().for_each(|stencil| stencil.resize(&factors));
            break;
        }
    }
    assert!(models.sizes.iter().all(|size| *size > 0.0), "sizes must be positive: {:?}", models.sizes);
    Ok((models, stencils))
}

/// What one round of differences shows. All lengths are in that round's sizes.
struct Lengths<'a> {
    stencils: &'a [Stencil],
    /// The least and the greatest step that the bounds allow.
    room: Vec<[f64; 2]>,
    typical: Vec<f64>,
    limits: LimitScope,
    are_sizes_measured: bool,
}

/// The magnitudes that are neither rounding errors nor infinite, from the least.
fn usable(lengths: impl Iterator<Item = f64>) -> Vec<f64> {
    sorted(lengths.map(f64::abs).filter(|length| (1e-9..1e12).contains(length)))
}

/// How much a function changes over a length along one axis.
fn change(fit: &Quadratic, axis: usize, length: f64) -> f64 {
    length * (fit.slope[axis].abs() + length * fit.second_derivative(axis, axis).abs())
}

/// The inverse of [`change`], within a factor of two.
fn length_for(fit: &Quadratic, axis: usize, change: f64) -> f64 {
    (change / fit.slope[axis].abs()).min((change / fit.second_derivative(axis, axis).abs()).sqrt())
}

impl Lengths<'_> {
    fn objectives(&self) -> impl Iterator<Item = &Quadratic> {
        self.stencils[..INNER.index()].iter().flat_map(|stencil| &stencil.fits)
    }

    fn constraints(&self) -> impl Iterator<Item = &Quadratic> {
        self.stencils[INNER.index()..].iter().flat_map(|stencil| &stencil.fits)
    }

    /// The objectives, and the constraints that are not loose.
    fn functions(&self) -> impl Iterator<Item = &Quadratic> {
        let is_loose =
            |fit: &Quadratic| self.limits == LimitScope::Nearby && fit.value > LOOSE_LIMIT_FACTOR * fit.magnitude();
        self.objectives()
            .chain(self.constraints().filter(move |fit| !is_loose(fit)))
            .filter(|fit| fit.value.is_finite())
    }

    fn leaves_domain(&self, axis: usize) -> bool {
        self.functions().any(|fit| !fit.slope[axis].is_finite())
    }

    fn distances_to_limits(&self, axis: usize) -> impl Iterator<Item = f64> {
        self.constraints().map(move |fit| fit.value / fit.slope[axis]).chain(self.room[axis])
    }

    /// The median. Of an even count, one may be absurd, so the axis's typical size decides between the middle two.
    fn middle(&self, axis: usize, lengths: impl Iterator<Item = f64>) -> Option<f64> {
        let lengths = usable(lengths);
        let upper = *lengths.get(lengths.len() / 2)?;
        Some(if self.limits == LimitScope::All {
            upper
        } else {
            self.typical[axis].clamp(lengths[(lengths.len() - 1) / 2], upper)
        })
    }

    /// The length over which an axis changes the functions as much as most axes do over their own lengths.
    fn like_others(&self, axis: usize, own: &[Option<f64>]) -> Option<f64> {
        let length = |fit: &Quadratic| {
            let changes = own.iter().enumerate().filter_map(|(other, length)| Some(change(fit, other, (*length)?)));
            let changes = sorted(changes.filter(|change| *change > 0.0));
            let usual = if self.limits == LimitScope::All { changes.last() } else { changes.get(changes.len() / 2) };
            length_for(fit, axis, usual.copied().unwrap_or(0.0))
        };
        let [below, above] = self.room[axis];
        let length = self.middle(axis, self.functions().map(length))?;
        Some(length.min(0.5 * (above - below))).filter(|length| *length > 0.0)
    }

    /// For each axis, the distance beyond which a limit is loose.
    fn horizons(&self) -> Vec<f64> {
        let axes = 0..self.room.len();
        if self.limits == LimitScope::All {
            return axes.map(|_| f64::INFINITY).collect();
        }
        let newton_step = |axis: usize| {
            self.middle(axis, self.objectives().map(|fit| fit.slope[axis] / fit.second_derivative(axis, axis)))
        };
        let nearest: Vec<Option<f64>> = axes
            .clone()
            .map(|axis| usable(self.distances_to_limits(axis).chain(newton_step(axis))).first().copied())
            .collect();
        // Along an axis on which f and g are linear, the nearest limit may be loose too. Only the other axes can tell.
        let by_others = |axis: usize| {
            let lengths = self.functions().flat_map(|fit| {
                let others = nearest.iter().enumerate().filter(|(other, _)| *other != axis);
                others.filter_map(|(other, length)| Some(length_for(fit, axis, change(fit, other, (*length)?))))
            });
            usable(lengths.chain(nearest[axis])).first().copied()
        };
        let horizon = |axis: usize| {
            let length = newton_step(axis).or_else(|| by_others(axis)).unwrap_or(f64::INFINITY);
            (LOOSE_LIMIT_FACTOR * length).max(self.typical[axis])
        };
        axes.map(horizon).collect()
    }

    /// By how much each size should grow, at the problem's start.
    fn at_start(&self) -> Vec<f64> {
        let own_length = |(axis, horizon): (usize, f64)| {
            if self.leaves_domain(axis) {
                return Some(0.5 / SIZE_SETTLED_FACTOR);
            }
            let distances = self.distances_to_limits(axis).filter(|distance| distance.abs() <= horizon);
            let newton_steps = self.functions().map(|fit| fit.slope[axis] / fit.second_derivative(axis, axis));
            // Over long differences a bounded function looks linear, and its steps would grow from round to round.
            let is_runaway = |step: &f64| {
                self.limits == LimitScope::Nearby && self.are_sizes_measured && step.abs() > SIZE_SETTLED_FACTOR
            };
            let newton_steps = newton_steps.filter(|step| !is_runaway(step));
            let is_telling = |length: &f64| !self.are_sizes_measured || length.abs() > MIN_RELATIVE_LENGTH;
            let length = self.middle(axis, distances.chain(newton_steps).filter(is_telling));
            let [below, above] = self.room[axis];
            let half_width = Some(0.5 * (above - below)).filter(|half| half.is_normal() && *half <= horizon);
            half_width.map(|half| half.min(SIZE_SETTLED_FACTOR * length.unwrap_or(half))).or(length)
        };
        let own: Vec<Option<f64>> = self.horizons().into_iter().enumerate().map(own_length).collect();
        let factor = |axis: usize| {
            let like_others = self.like_others(axis, &own);
            let is_telling = |own: &f64| {
                let ratio = own / like_others.unwrap_or(*own);
                self.leaves_domain(axis)
                    || ratio >= MIN_RELATIVE_LENGTH && (ratio <= LOOSE_LIMIT_FACTOR || self.limits == LimitScope::All)
            };
            own[axis].filter(is_telling).or(like_others).unwrap_or(1.0)
        };
        (0..own.len()).map(factor).collect()
    }

    /// The same by the distances travelled. `None` if they are too short to change an objective beyond its rounding.
    fn by_travel(&self, travelled: &[f64]) -> Option<Vec<f64>> {
        let changes: Vec<(&Quadratic, f64)> = self
            .functions()
            .map(|fit| {
                (fit, travelled.iter().enumerate().map(|(axis, &length)| change(fit, axis, length)).fold(0.0, f64::max))
            })
            .collect();
        let is_clear = |&&(fit, change): &&(&Quadratic, f64)| {
            change > MIN_RELATIVE_CHANGE * fit.value.abs() + fit.error / MIN_RELATIVE_CHANGE
        };
        let (objectives, constraints) = changes.split_at(self.objectives().filter(|fit| fit.value.is_finite()).count());
        objectives.iter().find(is_clear)?;
        let factor = |axis: usize| {
            if self.leaves_domain(axis) {
                return 0.5 / SIZE_SETTLED_FACTOR;
            }
            let like_others = |functions: &[(&Quadratic, f64)]| {
                // A function that hardly depends on the axis suggests any length at all.
                let lengths =
                    usable(functions.iter().filter(is_clear).map(|&(fit, change)| length_for(fit, axis, change)));
                let shortest = *lengths.first()?;
                Some(self.middle(axis, lengths.into_iter())?.min(SIZE_SETTLED_FACTOR * shortest))
            };
            let [below, above] = self.room[axis];
            let suggested =
                like_others(objectives).or_else(|| like_others(constraints)).map(|length| MIN_TRAVEL_FRACTION * length);
            // A coordinate that has hardly travelled changes no function beyond its rounding, and would look free.
            let least = if travelled[axis] > 0.0 { self.typical[axis].max(1.0) } else { self.typical[axis] };
            travelled[axis].max(suggested.unwrap_or(least).min(MAX_SIZE_GROWTH).min(if above > below {
                above - below
            } else {
                1.0
            }))
        };
        Some((0..travelled.len()).map(factor).collect())
    }
}
