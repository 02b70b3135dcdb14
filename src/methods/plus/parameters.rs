//! The parameters of HF-ZOBA+. `docs/results.md` says on which problems they were chosen, and reports on others.
//!
//! Time is counted in relaxation times: one is about the number of steps in which z and v catch up with a change of x.
//! A rate is the weight of the newest value in a moving average.

// Probes

/// The most coordinates of z, and of x, that a step probes by default. It keeps a batch's memory linear in p + d.
pub const DEFAULT_AXES: f64 = 256.0;
/// The first probes of z, before any curvature is known, as a fraction of its size: for exact values and for noisy ones.
pub const FIRST_LENGTH: f64 = 1e-3;
pub const FIRST_NOISY_LENGTH: f64 = 0.1;
/// A second difference is at least this many times the noise in one value.
pub const SIGNAL_TO_NOISE: f64 = 30.0;
/// Likewise for 64-bit rounding, which is so small that a wide margin costs nothing.
pub const SIGNAL_TO_ROUNDING: f64 = 1e7;
/// A forward difference of f is best at a few times the root of its relative noise.
pub const FORWARD_FACTOR: f64 = 3.0;
/// Probes are between these fractions of a coordinate's size.
pub const MIN_LENGTH: f64 = 1e-9;
pub const MAX_LENGTH: f64 = 0.25;
/// They are at most this fraction of the distance between two bounds, so that the centre can keep two lengths from each.
pub const MAX_LENGTH_IN_BOUNDS: f64 = 0.125;
/// Probes are as long as the recent steps, averaged at this rate. So they see the curvature that a step meets at a kink.
pub const STEP_RATE: f64 = 0.2;
/// While f has shown no slope in x, it is probed there only in the first few passes and in every so many after them.
pub const FIRST_CHECKS_OF_F: u64 = 4;
pub const CHECK_PERIOD: u64 = 8;

// Curvature

/// z waits for this many measurements of g's diagonal curvature, and for fewer where they do not scatter or cost much.
pub const FIRST_SWEEPS: f64 = 6.0;
pub const FEW_FIRST_SWEEPS: f64 = 2.0;
/// After that, one light step in so many measures it.
pub const SWEEP_PERIOD: u64 = 4;
/// The rate of the diagonal without samples.
pub const DIAGONAL_RATE: f64 = 0.5;
/// With samples, measurement n has the weight `FORGETTING / (n + DELAY)`, so the average is mostly of the last third.
pub const FORGETTING: f64 = 3.0;
pub const DELAY: f64 = 10.0;
/// Differences between the coordinates' curvatures are kept only as far as they exceed this many times their noise.
pub const SHRINKAGE: f64 = 2.0;
/// The rate of the curvature along the steps, without samples. With them it is 1/(L + 3), and at least the second.
pub const CURVATURE_RATE: f64 = 0.3;
pub const MIN_CURVATURE_RATE: f64 = 0.03;
/// The least curvature that is assumed along v, relative to the diagonal. It keeps the relaxation time finite.
pub const MIN_CURVATURE: f64 = 1e-4;

// The steps of z and v

/// Without samples, ρ is this fraction of the step that would have been exact along the last directions.
pub const RELAXATION: f64 = 0.6;
/// With samples, ρ = 1/(L + this), which is the best step for least squares with one Gaussian row in a sample.
pub const STEP_OFFSET: f64 = 2.0;
/// In noise, ρ falls as the root of time, from about this time on.
pub const FADE_TIME: f64 = 8.0;
/// v is rescaled by one pair of samples for this much of L. Fewer than two pairs would add more noise than they remove.
pub const CURVATURE_PER_LINE: f64 = 10.0;
/// That step along v is this many times ρ, and changes v's length by at most the second.
pub const RESCALING_STEP: f64 = 8.0;
pub const MAX_RESCALING: f64 = 0.5;
/// Estimates are remembered for each sample up to this many samples. With more, they would be stale when next needed.
pub const MAX_REMEMBERED_SAMPLES: u64 = 128;
/// They also have at most this many numbers in all.
pub const MAX_TABLE_ENTRIES: usize = 1 << 15;
/// The rate of the regression that weighs them.
pub const REGRESSION_RATE: f64 = 0.05;

/// A step has left the range in which g is roughly quadratic if it raises g's curvature and its slope both by this factor.
pub const EXPLOSION: f64 = 100.0;
/// It is then taken back, and the next is this many times shorter.
pub const BACKTRACKING: f64 = 4.0;

// The steps of x

/// A relaxation time has at least this many full steps, so that x's direction is always an average.
pub const MIN_RELAXATION_STEPS: f64 = 10.0;
/// Remembered estimates are this many passes over the samples old, on average.
pub const TABLE_AGE: f64 = 0.5;
/// The time shrinks with the share of the hypergradient that comes through z, down to this share, at that rate.
pub const MIN_INDIRECT_SHARE: f64 = 0.25;
pub const SHARE_RATE: f64 = 0.1;
/// x goes at half speed when the error of v is this fraction of v.
pub const TOLERATED_LAG: f64 = 0.7;
/// Directions are averaged over this time.
pub const AVERAGING_TIME: f64 = 0.5;
/// Their squares are averaged over this one.
pub const SQUARES_TIME: f64 = 1.3;
/// A coordinate whose squared slope is under this fraction of the mean moves more slowly than the rest.
pub const SLOPE_FLOOR: f64 = 0.01;
/// A slope counts for at most this many of its deviations.
pub const MAX_DEVIATIONS: f64 = 3.0;
/// Noisy steps are lengthened by at most the inverse of this.
pub const MIN_SIGNAL: f64 = 0.05;
/// x comes up to speed over this time.
pub const RAMP_TIME: f64 = 0.3;
/// Between bounds, a first step length is this many times the start's size, and no length is above that fraction of the width.
pub const BOUNDED_LENGTH: f64 = 4.0;
pub const MAX_STEP_IN_BOUNDS: f64 = 0.25;
/// The lengths are revised after this time plus that fraction of all the time so far, since a slow drift shows only then.
pub const WINDOW: f64 = 0.7;
pub const WINDOW_GROWTH: f64 = 0.05;
/// A length's logarithm then gains these multiples of the agreement between two moves, its own and that of all of x.
pub const OWN_AGREEMENT: f64 = 0.4;
pub const COMMON_AGREEMENT: f64 = 0.6;
/// It loses this much, so that lengths shrink where x only scatters.
pub const LENGTH_DECAY: f64 = 0.3;
