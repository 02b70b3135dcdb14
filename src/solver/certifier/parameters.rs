//! The parameters of the certifier.
//!
//! An *error* is the absolute error of one value of Ψ. Lengths are fractions of sizes that the certifier measures itself.

use crate::solver::parameters::ByNoise;

// The descent to a candidate

/// Beyond this dimension a whole Hessian costs more than restarts do.
pub const MAX_FITTED_DIMENSION: usize = 12;
/// Once x is known to be far from the candidate, this many more stages show how much there is to gain.
pub const STAGES_WHEN_DISTANT: u32 = 12;
/// The descent goes on at most this often from a probe that was lower. After that nothing is certified.
pub const MAX_POLLS: u32 = 3;
/// Those probes lie beyond a descent's own error, and well inside any basin.
pub const POLL_RADIUS: f64 = 3e-3;
/// Values show a plateau only if they are exact to this fraction of Ψ's size. A quartic minimum changes by more.
pub const PLATEAU_TOLERANCE: f64 = 1e-9;
/// At a saddle, no slope is steeper than this fraction of the mean slope down to the candidate.
pub const SADDLE_SLOPE: f64 = 0.02;
/// That slope is measured over this fraction of the distance, where negative curvature adds far less to it.
pub const SADDLE_STEP: f64 = 1e-3;
/// The step is longer if the mean slope would else change Ψ by fewer resolutions than this, since errors could hide it.
pub const SADDLE_RESOLUTIONS: f64 = 3.0;
/// Over more than this fraction, a slope cannot be told from negative curvature.
pub const MAX_SADDLE_STEP: f64 = 0.1;
/// A plateau is looked for down to this fraction of a minimum's radius.
pub const FINEST_PLATEAU: f64 = 1e-2;
/// Up to this dimension, cheap values allow a probe in every orthant.
pub const MAX_ORTHANT_DIMENSION: usize = 12;

// Taylor's test

/// The probes raise Ψ by this fraction of its variation, so they are about 1e-4 of its lengths.
pub const TAYLOR_INCREASE: f64 = 1e-8;
/// But they raise it by at least this many errors, so that a misfit can be told from them.
pub const TAYLOR_MIN_INCREASE: ByNoise = ByNoise { exact: 1e4, noisy: 300.0 };
/// The fit is taken again along its own axes until it is this round, so that a misfit in the stiffest direction cannot
/// hide the flattest.
pub const TAYLOR_CONDITION_NUMBER: f64 = 2.0;
/// A smooth function needs two.
pub const TAYLOR_MAX_FITS: usize = 4;
/// The quadratic's minimum must lie within this fraction of a probe, so that Ψ is higher all round the probes.
pub const TAYLOR_MAX_NEWTON_STEP: f64 = 0.2;
/// The fraction of an increase by which a prediction may miss. Noise calls for long probes, over which no function is
/// quite a quadratic.
pub const TAYLOR_TOLERANCE: ByNoise = ByNoise { exact: 0.02, noisy: 0.2 };
/// The checks lie this many probes away, in turn. A kink or a quartic fits at one of them at most.
pub const TAYLOR_RADII: [f64; 3] = [1.0, 0.5, 1.4];
/// Without noise, probes beyond this fraction of the extents show a flat direction. The inner solve's error grows along
/// it, and can pass for curvature.
pub const TAYLOR_MAX_RADIUS: f64 = 0.02;

// The restart test within bounds

/// The offsets may grow while Ψ rises over them by less than this fraction of its decrease.
pub const MAX_OFFSET_INCREASE: f64 = 0.1;
/// Or while they are within this fraction of the extents. Beyond both, the radius would say nothing.
pub const MAX_OFFSET: f64 = 0.2;
/// The factor for the offsets if a descent ends in another basin.
pub const OFFSET_REDUCTION: f64 = 0.1;
/// The factor if the errors stop it short.
pub const OFFSET_GROWTH: f64 = 5.0;
/// Ends that are equal only within more than this fraction of the values show our errors, and not a plateau.
pub const RESTART_PLATEAU_TOLERANCE: f64 = 1e-9;
/// Nor do ends that are nearer to the centre than this fraction of the extents, or of the distance travelled.
pub const MIN_PLATEAU_WIDTH: f64 = 3e-3;
/// A radius above this fraction of the distance travelled is worth a second test.
pub const MAX_RESTART_RADIUS: f64 = 0.02;
/// Cheap values allow this many such tests, and allow them at the start too, where nothing has been travelled.
pub const MAX_SHORTER_TESTS: u32 = 3;
/// The test begins again at most this often, with other offsets or from a lower centre.
pub const MAX_RESTART_ROUNDS: u64 = 6;
/// Where the errors stop a descent short, it need only come back within this fraction of the offsets.
pub const NOISE_LIMITED_RETURN: f64 = 0.2;
/// A flat direction passes that more often by chance, so there are then this many pairs of restarts.
pub const NOISE_LIMITED_PAIRS: u64 = 8;

// The restart test under active constraints

/// A restart begins this far away, well beyond a descent's own error.
pub const ACTIVE_OFFSET: f64 = 0.03;
/// If it ends in another basin, it begins again from this far.
pub const ACTIVE_SHORT_OFFSET: f64 = 0.003;
/// If it ends as low, it begins again from this far, which tells a plateau from a very flat minimum.
pub const ACTIVE_LONG_OFFSET: f64 = 0.3;
/// A restart has come back within this fraction of its offset. A flat direction keeps more of most random offsets.
pub const ACTIVE_RETURN: f64 = 0.1;
/// A restart's residual shows a direction only if it is longer than this, and so more than rounding.
pub const MIN_RESIDUAL: f64 = 1e-6;
/// z has jumped to another basin if it has moved this many times as far as x, and if an offset that is this many times
/// shorter still moves it half as far.
pub const JUMP_FACTOR: f64 = 10.0;
/// A descent may end this fraction of f's magnitude above its minimum.
pub const ACTIVE_RESOLUTION: f64 = 1e-7;
/// Along a plateau, Ψ changes by less than this fraction of f's magnitude over one size, which is the programs'
/// accuracy.
pub const ACTIVE_PLATEAU_SLOPE: f64 = 1e-10;
/// Descents may all stop short at the same point, by up to about the root of the resolution.
pub const ACTIVE_MIN_RADIUS: f64 = 3e-4;
/// With ties, z is fixed only as far as g can tell, which moves their common end about ten times further.
pub const TIED_MIN_RADIUS: f64 = 3e-3;
/// Over a shorter distance, a quartic minimum is as flat as that.
pub const ACTIVE_MIN_PLATEAU_WIDTH: f64 = 0.01;
/// Restarts from this far along a plateau look for a way down beyond it.
pub const PLATEAU_OFFSETS: [f64; 2] = [1.0, 3.0];
