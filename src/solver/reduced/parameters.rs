//! The numbers of the search on Ψ, each with its reason. Lengths are in sizes.
//!
//! They were chosen on seeds 0 to 5 of `benches/followers.py`, and on smooth test functions of 2 to 20 variables. Halving or
//! doubling any one of those of the trust region changed the solves by less than a third.

/// A coordinate's size is the width of its bounds, unless that is more than this many times its start: such bounds only
/// stand for infinity.
pub const LOOSE_WIDTH: f64 = 1000.0;
/// It is then this many times the start, so that the first points lie about one start away.
pub const OPEN_SIZE: f64 = 5.0;

/// Long first steps see the overall shape, and step over small dips.
pub const FIRST_RADIUS: f64 = 0.2;
/// A descent that only ranks its basin against others ends at this resolution.
pub const COARSE_RESOLUTION: f64 = 0.02;
/// Any other ends at this fraction of its distance from the start, and at that resolution if it has not moved.
pub const FINE_RESOLUTION: f64 = 1e-5;
pub const LEAST_RESOLUTION: f64 = 1e-9;
/// It also ends when the values round it differ by less than this fraction of its decrease.
pub const NEGLIGIBLE_VARIATION: f64 = 1e-7;
/// And it ends when so many points for each coordinate have gained less than this fraction of it, as at a kink.
pub const FRUITLESS_POINTS: usize = 8;
pub const NEGLIGIBLE_GAIN: f64 = 1e-4;
/// The resolution falls by the first factor while the basin is still being found, and by the second once it is coarse.
pub const EARLY_REDUCTION: f64 = 0.25;
pub const LATE_REDUCTION: f64 = 0.1;
/// A step fails below the first ratio of actual to predicted decrease, and lets the radius grow above the second, as in
/// Powell's BOBYQA.
pub const POOR_RATIO: f64 = 0.1;
pub const GOOD_RATIO: f64 = 0.7;
/// A step under this fraction of the resolution would teach the model little.
pub const SHORT_STEP: f64 = 0.3;

/// A model takes the nearest points, this many for each coordinate and a few more. Further ones only cost time.
pub const POINTS_PER_COORDINATE: usize = 4;
pub const EXTRA_POINTS: usize = 6;
/// The third derivatives that a model may assume, as multiples of the second ones. The likeliest is taken.
pub const REMAINDER_SCALES: [f64; 3] = [0.1, 1.0, 10.0];
/// Keeps the matrices definite when two points nearly coincide.
pub const JITTER: f64 = 1e-9;

/// Points within this many radii count fully towards a well-poised set.
pub const NEAR_RADII: f64 = 2.0;
/// The set is poised if it reaches this many radii in every direction.
pub const LEAST_REACH: f64 = 0.2;
/// A point for the geometry is not asked for within this many radii of one that has failed.
pub const SAME_POINT: f64 = 0.35;
/// A poll must lie on its axis, since a jump may run along the axis just beside it.
pub const SAME_POLL: f64 = 0.02;
/// On a smooth Ψ the model's error falls at least with the square of the resolution. If more than this fraction of it is
/// left, Ψ has a kink, a jump or noise, and the axes are polled before the resolution falls again.
pub const ROUGH_ERROR_RATIO: f64 = 0.15;
/// Differences that keep this fraction of their size at two reductions in a row are noise.
pub const NOISE_RATIO: f64 = 0.5;

/// The price of breaking a constraint's model by one radius, where the objective varies by 1.
pub const ELASTIC_COST: f64 = 100.0;
/// A constraint that is this many radii away cannot be reached by the step.
pub const OUT_OF_REACH: f64 = 3.0;
/// Steps aim inside a constraint by its model's last error, but by no more than this many radii.
pub const MOST_MARGIN: f64 = 0.1;
/// The constraints' models are linearised this often, each time at the last step.
pub const LINEARISATIONS: usize = 3;
/// A constraint is met within this fraction of its change over the first points. That is far within the verdict's tolerance.
/// An equality cannot be aimed inside of, and gets more.
pub const INEQUALITY_TOLERANCE: f64 = 1e-9;
pub const EQUALITY_TOLERANCE: f64 = 1e-7;

/// A grid of whole numbers is searched in full up to this many points. `global` takes so many times more.
pub const SMALL_GRID: u64 = 500;
pub const GLOBAL_GRID_FACTOR: u64 = 4;
/// With continuous coordinates beside them, each of its points costs about this many values of Ψ.
pub const MIXED_POINT_COST: u64 = 16;
/// Moves in two coordinates at once count as neighbours if they cost no more values than this.
pub const MOST_PAIR_COST: u64 = 200;
/// Under constraints, moves that keep the sum count up to this many coordinates, since a budget blocks all others.
pub const MOST_EXCHANGED: usize = 20;
/// The rest of a small grid is asked for in batches of this size, which workers can share.
pub const GRID_BATCH: usize = 8;
/// `global` ends after twice the starts that it needed for its lowest minimum, these, and one for each coordinate.
pub const FRUITLESS_STARTS: u64 = 5;
/// Without a feasible point, any search gives up after this many starts.
pub const INFEASIBLE_STARTS: u64 = 8;

/// A failure may be one of chance, so a start or a poll is tried at this many places.
pub const TRIES: usize = 4;

/// The certifier polls at this fraction of the distance that x has travelled, well within the 1% that counts as near.
pub const POLL_FRACTION: f64 = 0.003;
/// It polls this far if x has not moved, and never further than that at first.
pub const RESTING_POLL: f64 = 1e-3;
pub const LONGEST_FIRST_POLL: f64 = 0.01;
/// A side on which Ψ is level is polled this many times further, until it is a plateau at that fraction of the distance.
pub const POLL_GROWTH: f64 = 3.3;
pub const PLATEAU_FRACTION: f64 = 0.1;
/// A plateau's edge is then sought with at most this many points: three reach across a size, and two bisect.
pub const PLATEAU_POINTS: usize = 5;
/// The roughness comes from this many points on a line, three more than a parabola can fit.
pub const LINE_POINTS: usize = 6;
/// A roughness above this fraction of the line's rise is measured on the other side too. If one side has less than this
/// fraction of the other's, the other has crossed a jump.
pub const SUSPECT_ROUGHNESS: f64 = 0.03;
/// Under this fraction of the line's rise it is no noise, since a smooth function leaves as much.
pub const NEGLIGIBLE_ROUGHNESS: f64 = 1e-3;
/// Two values differ if they are this many roughnesses apart. The run's own is the luckiest of many, hence so wide.
pub const ROUGHNESS_DEVIATIONS: f64 = 5.0;
/// A plateau is level within this fraction of the decrease. Under larger errors nothing can be told.
pub const PLATEAU_TOLERANCE: f64 = 1e-3;
/// Over twice the distance a parabola rises four times as much, and a kink twice.
pub const KINK_RATIO: f64 = 3.0;
/// In theory n + 1 slopes surround a stationary kink, and this many times as many are tried.
pub const SAMPLES_PER_COORDINATE: usize = 2;
/// Each is taken this many polls beside its direction, by differences that are short enough to stay on one side of the kink.
pub const SAMPLE_SCATTER: f64 = 0.3;
pub const SLOPE_STEP: f64 = 0.02;
