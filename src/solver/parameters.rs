//! The parameters of the minimiser: Newton's method for z, BFGS for x, and the parts that they share.
//!
//! An *extent* is a coordinate's typical size, and an *error* the absolute error of one value. Every length here is a
//! fraction of an extent, and every small value a multiple of the error, so that no parameter depends on the user's units.

/// A parameter that is one number where the values are exact, and another where they are noisy.
#[derive(Clone, Copy)]
pub struct ByNoise {
    pub exact: f64,
    pub noisy: f64,
}

impl ByNoise {
    pub fn given(self, is_noisy: bool) -> f64 {
        if is_noisy { self.noisy } else { self.exact }
    }
}

// Noise

/// The spacings of the line on which noise is measured. A longer one is tried while the values are all the same.
pub const NOISE_SPACINGS: [f64; 4] = [1e-8, 1e-5, 1e-3, 3e-2];
/// Beyond this spacing, third differences may be the function's own.
pub const MAX_NOISE_SPACING: f64 = 1e-3;
/// The fewest that give two third differences.
pub const NOISE_FIRST_POINTS: usize = 5;
/// Once there is noise, more points tell its size better.
pub const NOISE_ALL_POINTS: usize = 13;
/// Noise is compared with the function's change over this many extents.
pub const NOISE_REFERENCE_STEP: f64 = 3e-2;
/// Under this fraction of that change, it comes from cancellation in 64 bits.
pub const HARMLESS_NOISE: f64 = 1e-8;
/// A point is asked this many times more, since rounded noise may repeat once by chance.
pub const NOISE_REPEATS: usize = 2;
/// An unrounded value at an arbitrary point has more digits than this.
pub const MAX_ROUNDED_DIGITS: u32 = 11;
/// On each line of a scan for small jumps. They give thirteen fourth differences.
pub const ROUGHNESS_POINTS: usize = 17;
/// The first line's spacing. The whole line then fits on the wider side of any box.
pub const ROUGHNESS_SPACING: f64 = 0.02;
/// Kinks gather at a minimum, so the line starts this many spacings away.
pub const ROUGHNESS_OFFSET: f64 = 2.3;
/// The five points of the largest difference are the whole of the next line.
pub const ROUGHNESS_ZOOM: f64 = 4.0;
/// By then a kink's differences are thousands of times smaller.
pub const ROUGHNESS_MAX_LINES: usize = 7;
/// A jump keeps this fraction of its difference over two zooms, where a kink keeps a sixteenth.
pub const JUMP_PERSISTENCE: f64 = 0.4;
/// A jump above this fraction of the first line's range is part of the problem, and no error.
pub const MAX_JUMP: f64 = 0.1;
/// One under this fraction is the rounding of 64-bit arithmetic.
pub const HARMLESS_JUMP: f64 = 1e-8;

// Finite differences

/// A probe whose values fail is tried this often, which covers the edge of a domain and two shortenings.
pub const STENCIL_TRIES: usize = 4;
/// A second difference has four times the error of one value, and is believed from twice that.
pub const SIGNIFICANT_ERRORS: f64 = 8.0;
/// Where both probes fail, the next are this many times shorter. A power of two rounds nothing.
pub const FAILED_PROBE_REDUCTION: f64 = 32.0;
/// No probe is longer than this fraction of an extent, so that two fit between any bounds.
pub const MAX_PROBE: f64 = 0.25;
/// Nor is one shorter than this fraction of the coordinate's magnitude, which leaves five digits of the probe itself.
pub const MIN_RELATIVE_PROBE: f64 = 2e-11;
/// A coordinate that is nearly zero counts with this fraction of its extent.
pub const MIN_MAGNITUDE: f64 = 1e-4;
/// Below this, the cube of an error would underflow. It stands in for the error of an exact zero.
pub const MIN_ERROR: f64 = 1e-90;
/// Most functions are nearer to a quadratic than the bound on truncation says, so with noise a probe may be longer than
/// the optimal one.
pub const PROBE_INCREASE_FACTOR: ByNoise = ByNoise { exact: 1.0, noisy: 10.0 };
/// A probe raises the function by at least this many errors, so that a curvature has a few digits.
pub const MIN_PROBE_INCREASE: ByNoise = ByNoise { exact: 1e4, noisy: 100.0 };

// The first fit of a function

/// The first probe for exact values, as a fraction of a length: about the cube root of the machine precision.
pub const FIRST_PROBE: f64 = 1e-5;
/// Each stencil can correct a length a hundredfold, so this many cover any choice of units.
pub const FIT_TRIES: usize = 6;
/// A probe is taken again if it proves this many times longer than the optimal one.
pub const REFIT_IF_LONGER: f64 = 30.0;
/// Likewise if it proves this many times shorter, and its second difference is near the error.
pub const REFIT_IF_SHORTER: f64 = 3.0;
/// A value that calls for a length under this fraction of the extent is as good as zero, and says nothing of the
/// length.
pub const MIN_LENGTH: f64 = 1e-5;
/// The length is then cut by this factor at a time, until the curvature stays the same.
pub const LENGTH_REDUCTION: f64 = 1e-2;
/// Two curvatures that agree within this fraction show that the function is quadratic over both probes.
pub const SAME_CURVATURE_TOLERANCE: f64 = 1e-6;

// The approximation of the Hessian

/// Up to this dimension a whole Hessian costs no more than eight gradients.
pub const MAX_DENSE_DIMENSION: usize = 32;
/// The longest step, in extents, that a small curvature may call for.
pub const MAX_NEWTON_STEP: f64 = 100.0;
/// A larger one would leave the Hessian's factor impossible to invert.
pub const MAX_CONDITION_NUMBER: f64 = 1e18;
/// More pairs hardly save a step, and each costs two vectors.
pub const LBFGS_MEMORY: usize = 30;
/// Bounds the numbers in all pairs of a very long vector, since checkpoints copy them.
pub const LBFGS_MAX_ENTRIES: usize = 60_000;
/// Even such a vector keeps this many pairs.
pub const LBFGS_MIN_MEMORY: usize = 10;

// The line search

/// c₁. It is larger than is usual, so that a long step does not end on a far plateau.
pub const ARMIJO_CONSTANT: f64 = 0.05;
/// c₂, the usual value for a quasi-Newton method.
pub const GOLDSTEIN_CONSTANT: f64 = 0.9;
/// A step that is too short by c₂ cannot overshoot a parabola when it is made this much longer.
pub const STEP_EXPANSION: f64 = 4.0;
/// One search takes a step of at most this many extents. The extents then grow with it.
pub const MAX_LINE_SEARCH_STEP: f64 = 1e4;
/// A step length below this suggests a kink, since a quasi-Newton step is seldom so wrong.
pub const TRUNCATED_STEP_LENGTH: f64 = 0.03;
/// More would only creep up to a kink.
pub const MAX_BISECTIONS: usize = 6;
/// Enough to go from the longest step to one that is lost in rounding.
pub const MAX_LINE_SEARCH_TRIALS: usize = 50;

// Newton's method

/// Only a function like e⁻ˣ, or L-BFGS on a stiff one, needs so many.
pub const MAX_NEWTON_ITERATIONS: usize = 300;
/// A Hessian that is right within this factor still makes the error fall several times in each step.
pub const HESSIAN_REUSE_FACTOR: f64 = 1.2;
/// A Hessian with which a step is longer than this fraction of the last is measured anew.
pub const MAX_CONTRACTION: f64 = 0.1;
/// The tolerance is a fraction of the distance travelled, but of no more than this many extents.
pub const MAX_REFERENCE_DISTANCE: f64 = 0.3;
/// The truncation error of a central difference moves a minimum by at most this fraction of the probe.
pub const MAX_TRUNCATION: ByNoise = ByNoise { exact: 1e-2, noisy: 0.3 };
/// Successive stencils differ in length by this factor. A kink's second difference then cannot agree with the last.
pub const PROBE_ALTERNATION: f64 = 2.0;
/// After this many steps that a quadratic model got badly wrong, the function is not smooth.
pub const MAX_MODEL_FAILURES: u32 = 3;
/// A minimum that is still degenerate at this fraction of the extents has no Hessian worth measuring.
pub const MIN_NEWTON_STEP: f64 = 1e-9;
/// After this many first extents the start is lost in rounding, and the function is taken to have no minimum.
pub const UNBOUNDED_DISTANCE: f64 = 1e15;
/// A probe that shows no change is made this much longer at a time, so that few reach a quarter of an extent.
pub const FLAT_PROBE_GROWTH: f64 = 5.0;

// BFGS

/// A probe is this fraction of the last step, so that it keeps to one side of a kink.
pub const BFGS_PROBE: f64 = 1e-3;
/// But it changes the function by at least this many errors.
pub const BFGS_MIN_PROBE_INCREASE: f64 = 10.0;
/// A step within the tolerance costs no gradient, so it is still taken unless it is only this fraction of the
/// tolerance.
pub const NEGLIGIBLE_STEP: f64 = 1e-2;
/// After this many steps that gain no more than the error, the gradient is only noise.
pub const MAX_IDLE_STEPS: u32 = 3;

// Shor's r-algorithm

/// α. Shor advises 2 to 4, and at 4 a curved kink can stop the method.
pub const SPACE_DILATION: f64 = 2.8;
/// A line search with more trials than this lengthens the step, faster and faster.
pub const SHOR_USUAL_TRIALS: i32 = 3;
/// The factor for that. More eager growth makes the method cycle.
pub const SHOR_STEP_GROWTH: f64 = 1.2;
/// The factor after a line search whose first trial is already higher.
pub const SHOR_STEP_REDUCTION: f64 = 0.85;
/// A line search ends at this many extents, which then grow with it.
pub const SHOR_MAX_STEP: f64 = 1e3;
/// A probe is this fraction of a step, so that it keeps to one side of the kinks.
pub const SHOR_PROBE: f64 = 1e-4;
/// But it changes the function by at least this many errors.
pub const SHOR_MIN_PROBE_CHANGE: f64 = 10.0;
/// A probe of a larger fraction would often straddle a kink.
pub const SHOR_MAX_PROBE: f64 = 0.05;
/// So the method ends when a step gains only this many errors.
pub const SHOR_MIN_DECREASE: f64 = 100.0;
/// Progress is judged after this many steps for each coordinate, in which it should gain a digit.
pub const SHOR_PERIOD: usize = 6;
/// It is too slow if a period still gains this fraction of what the one before did.
pub const SHOR_SLOW_RATE: f64 = 0.1;
/// The metric is then reset, with a step of this many times the distance covered in that period.
pub const SHOR_RESET_FACTOR: f64 = 300.0;
/// The method is blocked when a step of this fraction of the extents still has no value.
pub const SHOR_MIN_STEP: f64 = 1e-10;

// Kinks along the axes

/// The search for a kink starts with a bracket of this fraction of the extent.
pub const FIRST_BRACKET: f64 = 0.02;
/// Two lines cross very near a kink, so the bracket can narrow this many times in each round.
pub const BRACKET_REDUCTION: f64 = 30.0;
/// Enough to double a bracket out to any kink, and to narrow it down to rounding.
pub const MAX_BRACKET_ROUNDS: usize = 40;
/// A kink is tested by probes of at least this fraction of the extent.
pub const KINK_PROBE: f64 = 1e-9;
/// They change the function by this many errors, so that their sum can be compared to three digits.
pub const KINK_PROBE_INCREASE: f64 = 1e5;
/// Over separable kinks, the increases of single probes add up to that of all together within this fraction.
pub const SEPARABILITY_TOLERANCE: f64 = 1e-3;

// The inner solve

/// The set of kinks is changed at most this often in one solve, in case it cycles.
pub const MAX_ACTIVE_SET_CHANGES: usize = 12;
/// Beyond this p, the r-algorithm's dense metric and its many steps cost more than any budget.
pub const MAX_SHOR_DIMENSION: usize = 100;
/// The r-algorithm gains a digit in a few steps for each coordinate, so this is several times what it needs.
pub const SHOR_STEPS_PER_COORDINATE: usize = 150;
/// Its first step, in extents, where nothing tells how far the minimum is.
pub const INNER_FIRST_STEP: f64 = 3e-2;
/// After a good prediction the first step is shorter, down to this.
pub const INNER_MIN_FIRST_STEP: f64 = 1e-6;
/// It ends when a step is this fraction of x's move, so that differences of z*(x) keep five digits.
pub const KINKED_RELATIVE_TOLERANCE: f64 = 1e-5;
/// That step is at most this many extents, since Ψ inherits z's error to first order.
pub const KINKED_MAX_TOLERANCE: f64 = 1e-9;
/// And at least this many, which is near rounding.
pub const KINKED_MIN_TOLERANCE: f64 = 1e-13;
/// A slope that would change g by this fraction of its size over the extents is still that of a kink.
pub const KINKED_SLOPE: f64 = 1e-3;
/// A descent that stalls leaves g about this many errors above its minimum.
pub const STALLED_ERRORS: f64 = 100.0;
/// So much of a predicted move counts as distance travelled, of which a solve's tolerance is a fraction.
pub const PREDICTED_FRACTION: f64 = 0.1;
/// A Hessian of g with a larger one may be singular, so g is tested for a tie.
pub const SINGULAR_CONDITION_NUMBER: f64 = 1e8;
/// That test solves again from this many extents away. A mere quartic minimum comes back to within a fifth of that.
pub const TIE_OFFSET: f64 = 0.1;
/// g must rise there by less than this fraction of what it does in its stiffest direction.
pub const TIE_INCREASE: f64 = 1e-5;
/// A tie matters if f differs by more than this many errors, which leaves room for the error of z.
pub const TIE_SIGNIFICANCE: f64 = 1e6;

// The slope of Ψ

/// Beyond this p·d, the adjoint costs less than dz*/dx does, although it gives no start for the next solve.
pub const MAX_TANGENT_ENTRIES: usize = 150;
/// Bounds the memory. An x that is forgotten is solved again if it is needed.
pub const MAX_CACHED_SOLVES: usize = 64;
/// A predicted move of z by more extents is checked before it is used, since z*(x) may be near a fold.
pub const MAX_TRUSTED_PREDICTION: f64 = 4.0;
/// Probes of f in z are at least this fraction of the extents, so that they stand clear of f's error.
pub const MIN_OUTER_PROBE: ByNoise = ByNoise { exact: 1e-7, noisy: 0.1 };
/// x is moved this many extents to see whether g's kinks move with it. That is far longer than their probes.
pub const KINK_MOTION_SHIFT: f64 = 1e-4;
/// Conjugate gradients end at this fraction of the first residual, which a warm start has already made small.
pub const CG_RELATIVE_RESIDUAL: f64 = 1e-3;
/// Or at this fraction of ∇_z f, below which differences say nothing.
pub const CG_ABSOLUTE_RESIDUAL: f64 = 1e-6;
/// Each costs a gradient of g, so more would cost as much as the whole Hessian.
pub const MAX_CG_ITERATIONS: usize = 200;
/// A probe in x should move z* by about one of z's probes. It is taken again if it is this many times off.
pub const COUPLING_PROBE_MISMATCH: f64 = 10.0;
/// Each try can correct that probe by four orders of magnitude.
pub const COUPLING_TRIES: usize = 5;
/// A probe whose values fail, or are so large that z's part is lost in them, is shortened by this factor.
pub const COUPLING_PROBE_REDUCTION: f64 = 1e-2;
/// Where z* hardly responds, a probe in x is at most this fraction of its extent, unless z's own are longer.
pub const MAX_COUPLING_PROBE: f64 = 1e-4;
/// Central second differences have a small truncation error, so for them z's probes are this many times longer.
pub const CENTRAL_PROBE_FACTOR: f64 = 10.0;
/// That holds if the curvature stays the same within this factor.
pub const CENTRAL_PROBE_AGREEMENT: f64 = 1.01;
/// About the relative error of dz*/dx from a central Hessian.
pub const HESSIAN_SENSITIVITY_ERROR: f64 = 1e-5;
/// The same from differences of solves.
pub const SOLVES_SENSITIVITY_ERROR: f64 = 3e-3;

// The outer descent

/// BFGS ends when its step is this fraction of the distance travelled. That step is still taken, and adds digits.
pub const OUTER_TOLERANCE: f64 = 1e-4;
/// On a smooth function BFGS takes far fewer steps than this.
pub const MAX_SMOOTH_STEPS: usize = 25;
/// With this many more for each coordinate.
pub const MAX_SMOOTH_STEPS_PER_COORDINATE: usize = 8;
/// On a smooth function the line search also cuts fewer steps very short than this.
pub const MAX_TRUNCATED_STEPS: u32 = 3;
/// Up to this d, Ψ's whole Hessian costs less than a restart does.
pub const MAX_EXAMINED_DIMENSION: usize = 12;
/// It ends after this many restarts in a row that gain nothing. The second is from the opposite side.
pub const MAX_FRUITLESS_RESTARTS: u64 = 2;
/// Ends a run that would otherwise go round in circles.
pub const MAX_STATIONARY_POINTS: u64 = 100;
/// The formula for Ψ's slope is checked by a difference over this fraction of a restart's offset, which meets no kink.
pub const SLOPE_CHECK_STEP: f64 = 1e-2;
/// It is distrusted if it is off by more than this fraction, which truncation does not explain.
pub const SLOPE_CHECK_TOLERANCE: f64 = 0.03;
/// A coordinate is at the edge of the domain if there is no value this many extents ahead.
pub const DOMAIN_EDGE_STEP: f64 = 1e-3;
/// Roughness can show in one place and not in another, but a scan costs a few hundred values.
pub const MAX_ROUGHNESS_SCANS: u32 = 3;
/// The descent begins again only if the errors are this many times larger than was thought.
pub const ROUGHNESS_FACTOR: f64 = 5.0;

// Restarts

/// A restart begins at most this many extents away, so that it stays in the same basin.
pub const RESTART_OFFSET: f64 = 0.03;
/// And no further than where the function has risen by this fraction of its decrease so far.
pub const RESTART_MAX_INCREASE: f64 = 0.1;
/// Or by this many errors, if that is more, so that the descent has digits to work with.
pub const RESTART_INCREASE_IN_ERRORS: f64 = 1e8;
/// A start near zero can understate an extent, so the offset grows until the increase is this fraction of the decrease.
pub const RESTART_MIN_INCREASE: f64 = 1e-4;
/// Each is by a factor of three, so this many cover five orders of magnitude.
pub const MAX_OFFSET_CHANGES: usize = 10;
/// This is several times what a descent takes at a kink.
pub const RESTART_STEPS_PER_COORDINATE: usize = 150;
/// Errors end a descent long before its step is this fraction of the lengths, unless both the value and the point are
/// zero.
pub const RESTART_TOLERANCE: f64 = 1e-11;
/// Two values are equal if they are within this many errors. A descent may end that far above its minimum.
pub const EQUAL_VALUE_ERRORS: f64 = 100.0;
/// Where the errors are next to nothing, this fraction of the increase at a restart's start takes their place.
pub const EQUAL_VALUE_FRACTION: f64 = 1e-9;
/// A ridge of this many times that tolerance between two ends shows them to lie in different basins.
pub const BARRIER_FACTOR: f64 = 100.0;
/// A restart that begins fewer errors above the centre says nothing.
pub const MIN_NOISE_LIMITED_INCREASE: f64 = 10.0;
/// One that begins more errors above it can come all the way back. Between the two, the errors stop it short.
pub const MAX_NOISE_LIMITED_INCREASE: f64 = 1e7;
/// The error may differ on the two sides of a kink, so the largest of the last few steps counts, fading by this factor.
pub const ERROR_DECAY: f64 = 0.8;

// Saddles and plateaus

/// The probes raise the function by this fraction of its variation, so they are about 3% of its lengths. An inflection
/// point shows there.
pub const NEIGHBOURHOOD_INCREASE: f64 = 1e-3;
/// But they raise it by at least this many errors.
pub const NEIGHBOURHOOD_MIN_INCREASE: f64 = 100.0;
/// A probe is lower or higher than the centre only by more than this many errors.
pub const DIFFERENT_VALUE_ERRORS: f64 = 4.0;
/// At a smooth minimum the curvature is within this factor of the metric's.
pub const BOWL_CURVATURE_FACTOR: f64 = 2.0;
/// Or else the quadratic predicts a fresh value within this fraction.
pub const BOWL_MODEL_TOLERANCE: f64 = 0.2;
/// And Newton's step is within this fraction of a probe.
pub const BOWL_MAX_NEWTON_STEP: f64 = 0.1;
/// A last Newton step under this fraction of a probe is not worth one more value.
pub const MIN_FINAL_STEP: f64 = 1e-7;
/// One over this fraction comes from terms of third order, and is not taken.
pub const MAX_FINAL_STEP: f64 = 2e-3;
/// The points along a plateau are this many times further each. A larger factor would step over narrow dips.
pub const RAY_GROWTH: f64 = 1.7;
/// They end at this many extents.
pub const MAX_RAY_LENGTH: f64 = 100.0;
/// Values also seem equal where a slow increase is lost in the error. So a plateau's edge is tested this many times
/// further out.
pub const EDGE_DISTANCE_FACTOR: f64 = 3.0;
/// There even a sixth power has changed by fewer errors than this, while beyond a true edge the change is abrupt.
pub const EDGE_CHANGE_ERRORS: f64 = 1e4;
/// They place a plateau's edge within a thousandth, since a dip may lie just beyond it.
pub const EDGE_BISECTIONS: usize = 10;
/// A long vector's plateau is searched along no more axes than this, to bound the cost.
pub const MAX_RAYS: usize = 12;
