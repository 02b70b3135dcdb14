//! The parameters of sequential quadratic programming, and of the search from many starts.
//!
//! Lengths are in the coordinates' sizes. A function's *magnitude* is how much it changes over one size, and tolerances on
//! values are fractions of that. So no parameter depends on the user's units.

// Sizes

/// The differences that measure the sizes are long, since a quadratic function is fitted by them for good.
pub const SIZING_DIFFERENCE: f64 = 0.03;
/// Sizes are measured again until none changes by this factor, within which the trust region adapts.
pub const SIZE_SETTLED_FACTOR: f64 = 30.0;
/// Each round can correct a size by orders of magnitude.
pub const MAX_SIZING_ROUNDS: usize = 5;
/// A slope over a curvature is tiny where the start merely lies near a minimum. So a length counts for nothing under
/// this fraction of the size that the other coordinates suggest.
pub const MIN_RELATIVE_LENGTH: f64 = 2e-3;
/// A bound or a constraint is loose, and sets no size, if it is this many times further away than the lengths that f
/// and g show.
pub const LOOSE_LIMIT_FACTOR: f64 = 100.0;
/// A coordinate that has hardly travelled gets this fraction of the size that the others suggest.
pub const MIN_TRAVEL_FRACTION: f64 = 0.3;
/// Such a size grows by no more than this in one round, since it rests on an extrapolation.
pub const MAX_SIZE_GROWTH: f64 = 100.0;
/// An objective that changes by less than this fraction of its value would be fitted to rounding errors.
pub const MIN_RELATIVE_CHANGE: f64 = 1e-5;

// The quadratic models

/// The fourth root of the machine precision suits second differences.
pub const MODEL_DIFFERENCE: f64 = 1e-4;
/// A function counts as quadratic while its model predicts it within this fraction of its magnitude.
pub const EXACT_MODEL_TOLERANCE: f64 = 1e-8;
/// A point this near a bound is put on it, since an interior-point method never quite gets there.
pub const BOUND_TOLERANCE: f64 = 1e-10;
/// The error of a value, as a fraction of the terms that it is made of: a few operations' worth.
pub const ROUNDING_ERROR: f64 = 4.0 * f64::EPSILON;
/// A probe that fails is taken once more. If that fails too, the sizes are too long or the point is useless.
pub const MODEL_TRIES: usize = 2;
/// A trust region comes to rest much nearer to a kink than this.
pub const KINK_DIFFERENCE: f64 = 4e-3;
/// One random direction may run nearly along a kink, but seldom two.
pub const KINK_DIRECTIONS: u64 = 2;
/// A smaller jump of the slope, as a fraction of the magnitude, hardly disturbs the models.
pub const MIN_SLOPE_JUMP: f64 = 1e-3;
/// The kinks of a constraint count only this near to its boundary.
pub const NEARLY_ACTIVE_DISTANCE: f64 = 0.05;
/// A penalty is exact if its weight is above the multiplier, which is about the ratio of the two magnitudes.
pub const EXACT_PENALTY_FACTOR: f64 = 30.0;

// The quadratic programs

/// The programs are scaled so that their numbers are of order one.
pub const QP_TOLERANCE: f64 = 1e-11;
/// What still passes where the interior-point method can get no further.
pub const QP_REDUCED_TOLERANCE: f64 = 1e-6;
/// A constraint is met if it is broken by less than this, which the programs can resolve.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-9;
/// This much curvature is added, so that a step does not wander where nothing is to be gained.
pub const REGULARISATION: f64 = 1e-6;
/// A multiplier or a curvature under this fraction of the objective's magnitude is within the models' error.
pub const NEGLIGIBLE_FRACTION: f64 = 1e-6;
/// A smaller multiplier or slack is zero to the programs' accuracy.
pub const COMPLEMENTARITY_TOLERANCE: f64 = 1e-7;
/// Branch and bound ends after this many programs, since any piece that leads down will do.
pub const MAX_BRANCHES: usize = 12;
/// With this many more for each inner inequality.
pub const MAX_BRANCHES_PER_CONSTRAINT: usize = 5;

// The trust region

/// A step is taken if it gives this fraction of the predicted decrease.
pub const ACCEPTANCE_RATIO: f64 = 0.05;
/// The radius grows if it gives this fraction.
pub const EXPANSION_RATIO: f64 = 0.6;
/// Below this, a step's decrease is lost in the models' error.
pub const MIN_RADIUS: f64 = 1e-8;
/// After a step the radius is at most this many times its length, so that the programs stay accurate.
pub const MAX_RADIUS_OVER_STEP: f64 = 10.0;
/// A step may break the constraints by this fraction of its length, since the merit function may be unbounded further
/// out.
pub const MAX_VIOLATION_OVER_STEP: f64 = 0.05;
/// The radii at which negative curvature is tried: one that leaves a saddle quickly, and one at which the model surely
/// holds.
pub const NEGATIVE_CURVATURE_RADII: [f64; 2] = [0.2, 0.01];

// The descents

/// A descent of g ends at this fraction of its magnitude, and two minima are as low within ten times that.
pub const INNER_TOLERANCE: f64 = 1e-8;
/// A smooth g takes a few steps, so one that takes this many has a kink.
pub const MAX_INNER_STEPS: usize = 80;
/// A function that still falls this far from the start is taken to have no minimum.
pub const UNBOUNDED_DISTANCE: f64 = 1e7;
/// A descent of Ψ ends at this fraction of f's magnitude.
pub const OUTER_TOLERANCE: f64 = 1e-9;
/// Ends a descent that zigzags along a kink.
pub const MAX_OUTER_STEPS: u32 = 150;
/// So does a lack of progress over this many steps, as where g is too flat to be solved exactly.
pub const STALL_STEPS: u32 = 8;
/// Together they must gain this fraction of f's magnitude.
pub const STALL_DECREASE: f64 = 1e-5;
/// At rest, x is moved this far each way along each axis, for what the models cannot see.
pub const POLL_STEP: f64 = 0.01;

// Other minima of g

/// Two descents into one minimum end nearer than this.
pub const SAME_MINIMUM_DISTANCE: f64 = 1e-3;
/// A single minimum that is merely flat does not reach so far.
pub const DISTINCT_MINIMUM_DISTANCE: f64 = 0.05;
/// Where a coordinate has no bounds, random starts lie within one of these distances, since its size is only a guess.
pub const SAMPLING_RADII: [f64; 4] = [1.0, 3.0, 0.3, 10.0];
/// As fractions of a coordinate's value. They find a slope that sizes which are far too short would hide.
pub const UNSCALED_STEPS: [f64; 4] = [-1e-2, -1e-4, 1e-4, 1e-2];
/// A descent that ends on a kink takes hundreds of steps, so few can be afforded.
pub const STARTS_AT_KINK: u64 = 2;
/// A scan along one axis resolves about a dozen minima.
pub const SCAN_POINTS: usize = 41;
/// The lowest of them are refined by a parabola.
pub const SCAN_MINIMA: usize = 3;
/// A separable g needs one sweep over the axes, and others gain little after three.
pub const MAX_SCAN_SWEEPS: usize = 3;
/// An answer breaks a constraint beyond this distance from its boundary. It is active within ten times that.
pub const ANSWER_FEASIBILITY_TOLERANCE: f64 = 1e-5;
/// Ψ has a value while z*(x) is this near to meeting the outer constraints, which allows for z's error.
pub const RULED_OUT_VIOLATION: f64 = 1e-3;
/// An answer's z is optimal if g is within this fraction of its magnitude, and of its value, above the least.
pub const ANSWER_OPTIMALITY_TOLERANCE: f64 = 1e-4;
/// The descents of g for a verdict. They are more than the solver's, so that it can catch the solver out.
pub const THOROUGH_INNER_STARTS: u64 = 32;
/// A continuum of minima would give a new one for each start.
pub const MAX_TIED_MINIMA: usize = 8;
/// Each other minimum of g that a descent of Ψ tracks costs one more inner solve in every step.
pub const MAX_TRACKED_MINIMA: usize = 3;

// The starts

/// A long first step lets the models choose among distant pieces of z*(x).
pub const FIRST_RADIUS: f64 = 2.0;
/// A local search gives up on feasibility after this many starts.
pub const MAX_INFEASIBLE_STARTS: u64 = 12;
/// It ends after restarts from opposite sides of its minimum, this far away: one for a saddle, and one for a plateau.
pub const RESTART_OFFSETS: [f64; 2] = [0.05, 0.5];
/// A global search ends after this many starts without a lower minimum, and twice as many as it took to find its
/// lowest.
pub const FRUITLESS_STARTS: u64 = 40;
/// With this many more for each coordinate of x.
pub const FRUITLESS_STARTS_PER_COORDINATE: u64 = 10;
/// The descents of g that check the end of a descent of Ψ. A new lowest end gets three times as many.
pub const INNER_STARTS: u64 = 8;
/// One descent of Ψ goes on along another minimum of g at most this often, in case they alternate.
pub const MAX_BRANCH_CHANGES: u32 = 6;
/// The verdict checks each of them, so the list is short.
pub const MAX_LISTED_MINIMA: usize = 10;
/// Two ends that are nearer than this are one minimum, which one of the descents has not quite reached.
pub const TWIN_DISTANCE: f64 = 0.03;
/// Up to this distance, two equally low ends with no ridge between them count as one, so that a valley does not fill the list.
pub const VALLEY_DISTANCE: f64 = 0.3;
