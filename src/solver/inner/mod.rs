//! The inner solve: z*(x) = argmin g(z, x), for one x after another.
//!
//! Newton's method comes first. If g has kinks along the axes, those coordinates are fixed (see [`Pins`]) and Newton's
//! method goes on with the rest. At any other, *oblique* kink, Shor's r-algorithm takes over until z has left it.

mod slice;

pub use slice::Slice;

use super::numerics::bfgs::Progress;
use super::numerics::newton::{Ending, Newton};
use super::numerics::shor::Shor;
use super::numerics::{Function, Model, Pins, Point, Stencil, typical_sizes};
use super::values::{Interruptible, Noise, Values};
use crate::oracle::{Level, Limits, outliers};
use crate::solver::parameters::*;
use crate::vector::{difference, largest_ratio};
use serde::{Deserialize, Serialize};

/// Why there is no z*(x).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Obstacle {
    /// The values fail at z, or where g leads.
    NotFinite,
    /// g appears to be unbounded below.
    Unbounded,
    /// The solver has not converged, although g may have a minimum.
    Stuck,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Precision {
    /// The error is a small fraction of how far z had to move, which is enough for a step of x.
    Loose,
    /// As far as the errors of g allow.
    Full,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inner {
    /// z, and g there.
    pub at: Point,
    pub model: Model,
    /// The last stencil, if the solve ended at a smooth minimum. Only there does the implicit function theorem apply.
    pub stencil: Option<Box<Stencil>>,
    /// The coordinates that lie on kinks along their axes.
    pins: Pins,
    /// Whether z lies on an oblique kink, and whether it ever has.
    pub is_at_kink: bool,
    has_met_oblique_kink: bool,
    /// Whether the next solve is [stuck](Obstacle::Stuck) at an oblique kink, in place of going on by Shor's algorithm.
    #[serde(skip)]
    pub needs_smoothness: bool,
    /// How far each coordinate may still be from the minimum.
    pub errors: Vec<f64>,
    /// The error of the last solve's starting point as a fraction of x's move, at most 1.
    miss: f64,
    /// See [`Newton::minimise`].
    phase: bool,
}

/// What one solve is to do.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub x: &'a [f64],
    pub noise: Noise,
    pub precision: Precision,
    /// How far x has moved since the last solve, as a fraction of its extents.
    pub moved: f64,
    /// Whether z has been extrapolated to the new x by dz*/dx.
    pub is_predicted: bool,
}

impl<'a> Request<'a> {
    /// A request with no previous x to start warm from.
    pub fn first(x: &'a [f64], noise: Noise) -> Self {
        Self { x, noise, precision: Precision::Full, moved: 0.0, is_predicted: false }
    }
}

impl Inner {
    /// `start` is the problem's starting z, which suggests the coordinates' sizes. The first solve begins at `from`.
    pub fn new(start: &[f64], from: &[f64], limits: &Limits) -> Self {
        let mut model = Model::new(typical_sizes(start, limits));
        model.note_move(&difference(from, start), limits);
        let at = Point { position: from.to_vec(), value: f64::NAN };
        Self {
            at,
            model,
            stencil: None,
            pins: Pins::default(),
            is_at_kink: false,
            has_met_oblique_kink: false,
            needs_smoothness: false,
            errors: vec![0.0; start.len()],
            miss: 1.0,
            phase: false,
        }
    }

    pub fn z(&self) -> &[f64] {
        &self.at.position
    }

    /// About how many points a first solve takes if g is smooth.
    pub fn usual_points(p: usize) -> u64 {
        let iterations = if Model::is_dense_for(p) { 4 + p / 4 } else { 12 };
        (iterations * (2 * p + 2)) as u64
    }

    /// The error of g at z.
    pub fn value_error(&self, noise: Noise) -> f64 {
        STALLED_ERRORS * self.model.error(noise, &self.at)
    }

    /// Minimises g at the requested x, from the present z.
    pub fn solve(&mut self, values: &Values, request: Request) -> Interruptible<Result<(), Obstacle>> {
        let g = Slice::in_z(values, Level::Inner, request.x, request.noise);
        // Rounding can leave a warm start just beyond a bound.
        g.limits().clip(&mut self.at.position);
        let (start, ordinary) = (self.at.position.clone(), self.at.value.abs() + self.model.variation());
        self.stencil = None;
        self.miss = if request.is_predicted { self.miss } else { 1.0 };
        self.at.value = g.at(&start)?;
        if !self.at.value.is_finite() || outliers::is_placeholder(self.at.value, ordinary) {
            return Ok(Err(Obstacle::NotFinite));
        }
        let smooth = if self.is_at_kink { None } else { self.solve_with_pins(&g, request)? };
        let needs_smoothness = std::mem::take(&mut self.needs_smoothness);
        let outcome = match smooth {
            Some(outcome) => outcome,
            None if needs_smoothness => Err(Obstacle::Stuck),
            None => self.solve_kinked(&g, request)?,
        };
        // One lucky prediction does not make the next one good, so the fraction falls slowly.
        let missed = self.model.in_extents(&difference(self.z(), &start));
        self.miss = (3.0 * missed / request.moved).max(0.1 * self.miss).min(1.0);
        debug_assert!(outcome.is_err() || g.limits().holds(self.z()));
        Ok(outcome)
    }

    /// A distant z at which g is equally low. It is sought only along a null direction of g's Hessian.
    pub fn other_minimiser(&self, values: &Values, request: Request) -> Interruptible<Option<Vec<f64>>> {
        let Some(stencil) = self.stencil.as_ref().filter(|_| !request.noise.matters()) else { return Ok(None) };
        let length = |direction: usize| self.model.in_extents(&stencil.basis.probe(direction));
        let curvature = |direction: usize| stencil.second_differences[direction] / length(direction).powi(2);
        let largest = stencil.free().into_iter().map(curvature).fold(0.0, f64::max);
        let is_null = |&direction: &usize| {
            !stencil.is_clear(stencil.second_differences[direction])
                || curvature(direction) < largest / SINGULAR_CONDITION_NUMBER
        };
        let Some(null) = stencil.free().into_iter().find(is_null) else { return Ok(None) };
        let mut other = self.clone();
        stencil.basis.shift(null, TIE_OFFSET / length(null), &mut other.at.position);
        values.bounds().z.clip(&mut other.at.position);
        // A quartic minimum is singular too. One value tells it from a flat valley, where a solve would take hundreds.
        let increase = values.at(Level::Inner, other.z(), request.x)? - self.at.value;
        if increase > TIE_INCREASE * largest * TIE_OFFSET.powi(2) + self.value_error(request.noise) {
            return Ok(None);
        }
        let is_solved = other.solve(values, request)?.is_ok();
        let is_distant = self.model.in_extents(&difference(other.z(), self.z())) > TIE_OFFSET / 5.0;
        let is_as_low =
            other.at.value <= self.at.value + self.value_error(request.noise) + other.value_error(request.noise);
        Ok((is_solved && is_distant && is_as_low).then_some(other.at.position))
    }

    /// `None` if g has a kink that cannot be pinned.
    fn solve_with_pins(&mut self, g: &Slice, request: Request) -> Interruptible<Option<Result<(), Obstacle>>> {
        let (mut has_new_pins, mut has_swept_in_vain) = (false, false);
        for _ in 0..MAX_ACTIVE_SET_CHANGES {
            let limits = self.limits(g.limits());
            match self.newton(&Slice { limits: &limits, ..*g }, request)? {
                Some(Ok(())) if !self.pins.is_empty() => {
                    self.at.value = g.at(self.z())?;
                    if self.pins.review(g, &self.model, &mut self.at)? {
                        if has_new_pins && !self.pins.are_separable(g, &self.at)? {
                            break;
                        }
                        self.pins.note_errors(&mut self.errors);
                        return Ok(Some(Ok(())));
                    }
                }
                Some(outcome) => return Ok(Some(outcome)),
                None if self.has_met_oblique_kink || g.noise.matters() => break,
                None => {
                    // A sweep that pins nothing may still have moved z past the kinks that stopped Newton's method.
                    let has_pinned = self.pins.sweep(g, &self.model, &mut self.at)?;
                    if !has_pinned && std::mem::replace(&mut has_swept_in_vain, true) {
                        break;
                    }
                }
            }
            has_new_pins = true;
            self.model.forget();
        }
        (self.pins, self.stencil, self.has_met_oblique_kink) = (Pins::default(), None, true);
        Ok(None)
    }

    /// The bounds of z, with each pinned coordinate fixed.
    pub fn limits(&self, bounds: &Limits) -> Limits {
        self.pins.limits(bounds, self.z())
    }

    /// Whether the pinned kinks stay where they are at this other x. If not, g's Hessian cannot tell how z* moves.
    pub fn pins_hold_at(&self, values: &Values, x: &[f64], noise: Noise) -> Interruptible<bool> {
        let g = Slice::in_z(values, Level::Inner, x, noise);
        Ok(self.pins.is_empty() || self.pins.loose(&g, &g.point(self.z().to_vec())?)?.is_empty())
    }

    fn solve_kinked(&mut self, g: &Slice, request: Request) -> Interruptible<Result<(), Obstacle>> {
        if self.z().len() > MAX_SHOR_DIMENSION {
            return Ok(Err(Obstacle::Stuck));
        }
        if let Err(obstacle) = self.follow_kinks(g, request.moved)? {
            return Ok(Err(obstacle));
        }
        // At a kink the slope does not shrink with the steps. If it has, z may have left the kink.
        let (_, active) = self.model.direction(self.z(), g.limits());
        let free = (0..active.len()).filter(|&index| !active[index]);
        let slope: f64 = free.map(|index| (self.model.gradient[index] * self.model.extents[index]).abs()).sum();
        if slope <= KINKED_SLOPE * self.at.value.abs().max(self.model.decrease) {
            let mut smooth = self.clone();
            if smooth.newton(g, request)? == Some(Ok(()))
                && smooth.at.value <= self.at.value + self.value_error(g.noise)
            {
                *self = smooth;
            }
        }
        Ok(Ok(()))
    }

    /// `None` if g is not smooth.
    fn newton(&mut self, g: &Slice, request: Request) -> Interruptible<Option<Result<(), Obstacle>>> {
        let tolerance = match request.precision {
            // A last Newton step squares the error, but an L-BFGS step does not.
            Precision::Loose if self.model.metric.is_dense() => 1e-2,
            Precision::Loose => 1e-4,
            Precision::Full => 1e-8,
        };
        let newton = Newton {
            function: g,
            model: &mut self.model,
            at: &mut self.at,
            tolerance,
            travelled: PREDICTED_FRACTION * request.moved.min(1.0),
            suspects_kink: self.is_at_kink,
        };
        Ok(match newton.minimise(&mut self.phase)? {
            Ending::Solved { stencil, error_bound } => {
                self.is_at_kink = false;
                self.stencil = Some(stencil);
                let (_, active) = self.model.direction(&self.at.position, g.limits());
                self.errors =
                    self.model.metric.free_scales(&active).into_iter().map(|scale| scale * error_bound).collect();
                Some(Ok(()))
            }
            Ending::NotSmooth => None,
            Ending::NotFinite => Some(Err(Obstacle::NotFinite)),
            Ending::Unbounded => Some(Err(Obstacle::Unbounded)),
        })
    }

    fn follow_kinks(&mut self, g: &Slice, moved: f64) -> Interruptible<Result<(), Obstacle>> {
        let (origin, first_extents) = (self.at.position.clone(), self.model.extents.clone());
        let is_warm = self.is_at_kink && moved > 0.0;
        let fraction =
            if is_warm { (self.miss * moved).clamp(INNER_MIN_FIRST_STEP, INNER_FIRST_STEP) } else { INNER_FIRST_STEP };
        // The kinks have turned by about as much as x has moved, so the metric is widened accordingly.
        self.model.widen_metric(if is_warm { moved.clamp(KINKED_MAX_TOLERANCE, INNER_FIRST_STEP).sqrt() } else { 1.0 });
        self.is_at_kink = true;
        let mut shor = Shor::new(self.at.clone(), self.model.clone(), fraction);
        shor.step_aside(g)?;
        for _ in 0..(2 + origin.len()) * SHOR_STEPS_PER_COORDINATE {
            let progress =
                shor.iterate(g, (KINKED_RELATIVE_TOLERANCE * moved).clamp(KINKED_MIN_TOLERANCE, KINKED_MAX_TOLERANCE))?;
            if shor.lowest.value < self.at.value {
                self.at = shor.lowest.clone();
            }
            if largest_ratio(&difference(self.z(), &origin), &first_extents) > UNBOUNDED_DISTANCE {
                return Ok(Err(Obstacle::Unbounded));
            }
            if progress != Progress::Moved {
                self.errors = shor.step_lengths();
                self.model = shor.model;
                return Ok(if progress == Progress::Blocked { Err(Obstacle::NotFinite) } else { Ok(()) });
            }
        }
        Ok(Err(Obstacle::Stuck))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::oracle::{Control, Oracle};
    use crate::problems::custom::{bounded, from_fn};
    use crate::problems::pointwise::Pointwise;
    use crate::solver::Averaging;
    use crate::testing::with_values;
    use crate::vector::{distance, norm};

    /// Solves for each x in turn, and checks z and its stated error against the truth.
    fn follows(g: fn(&[f64], &[f64]) -> f64, truth: impl Fn(f64) -> Vec<f64>, xs: &[f64]) -> Inner {
        let p = truth(xs[0]).len();
        with_values(
            [p, 1],
            |_, _| 0.0,
            g,
            |values| {
                let mut inner = Inner::new(&vec![0.0; p], &vec![0.0; p], &values.bounds().z);
                for &x in xs {
                    assert_eq!(inner.solve(values, Request::first(&[x], Noise::default())).unwrap(), Ok(()));
                    let error = distance(inner.z(), &truth(x));
                    assert!(
                        error < 1e-5 && error <= 10.0 * norm(&inner.errors) + 1e-9,
                        "{error:e} at {x}: {:?}",
                        inner.errors
                    );
                }
                inner
            },
        )
    }

    #[test]
    fn a_start_just_beyond_a_bound_is_solved_within_it() {
        let free =
            from_fn(vec![0.0], vec![0.0], |_: &[f64], _: &[f64]| 0.0, |z: &[f64], x: &[f64]| (z[0] - x[0]).powi(2));
        let problem = Pointwise::new(bounded(free, vec![-1.0..=1.0], vec![-9.0..=9.0])).unwrap();
        let control = Control::default();
        let oracle = Oracle::new(&problem, &control);
        let values = Values::new(&oracle, Averaging::SINGLE, 1000).unwrap();
        let mut inner = Inner::new(&[0.0], &[1_f64.next_up()], &values.bounds().z);
        assert_eq!(inner.solve(&values, Request::first(&[2.0], Noise::default())).unwrap(), Ok(()));
        assert_eq!(inner.z(), [1.0]);
    }

    #[test]
    fn it_follows_a_lasso_onto_its_kink_and_off_it_again() {
        let lasso = |z: &[f64], x: &[f64]| {
            0.5 * (z[0] - 3.0).powi(2) + 0.5 * (z[1] + 1.0).powi(2) + x[0] * (z[0].abs() + z[1].abs())
        };
        let truth = |x: f64| vec![(3.0 - x).max(0.0), -(1.0 - x).max(0.0)];
        assert_eq!(follows(lasso, truth, &[0.5, 2.0, 4.0, 2.5]).pins.len(), 1);
        assert!(follows(lasso, truth, &[4.0, 0.5]).pins.is_empty());
    }

    #[test]
    fn it_follows_a_long_lasso_and_a_very_stiff_penalty() {
        let lasso =
            |z: &[f64], x: &[f64]| (0..150).map(|i| 0.5 * (z[i] - 0.02 * i as f64).powi(2) + x[0] * z[i].abs()).sum();
        follows(lasso, |x| (0..150).map(|i| (0.02 * f64::from(i) - x).max(0.0)).collect(), &[0.51, 1.51, 1.01]);
        let stiff = |z: &[f64], x: &[f64]| {
            (z[0] - x[0]).powi(2) + (z[1] - 2.0).powi(2) + 1e8 * (z[0] + z[1] - 1.0).max(0.0).powi(2)
        };
        follows(stiff, |x| vec![(x - 1.0) / 2.0, (3.0 - x) / 2.0], &[1.0, 2.0]);
    }

    #[test]
    fn it_follows_a_steep_curved_kink() {
        let disc = |z: &[f64], x: &[f64]| {
            (z[0] - x[0]).powi(2) + (z[1] - 1.0).powi(2) + 1e3 * (z[0] * z[0] + z[1] * z[1] - 4.0).max(0.0)
        };
        let truth = |x: f64| [x, 1.0].map(|entry| entry * (2.0 / x.hypot(1.0)).min(1.0)).to_vec();
        follows(disc, truth, &[0.0, 3.0, 1.8, 1.8001, -5.0, 1.0]);
    }
}
