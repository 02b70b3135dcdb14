//! The parameters of calibration's survey.
//!
//! Lengths are in the coordinates' sizes, so that no parameter depends on the user's units.

// What a survey may cost

/// The values that are averaged at each point, where there are samples or noise.
pub const SMALL_PROBLEM_SAMPLES: u64 = 8;
/// A problem with more than 24 variables gets fewer, since its curvatures are also averaged over the coordinates.
pub const LARGE_PROBLEM_SAMPLES: u64 = 4;
/// Coordinates are measured one by one while their count times those samples is at most this.
pub const MAX_COORDINATE_POINTS: u64 = 1000;
/// Likewise p·d, for following z along each x. Both keep a survey within a tenth of a usual budget.
pub const MAX_COUPLING_POINTS: u64 = 700;
/// Up to this p, a whole Hessian costs no more than three gradients.
pub const MAX_DENSE_DIMENSION: usize = 12;
/// Fewer than the solver allows itself, since a survey's cost is set aside beforehand.
pub const FIT_TRIES: usize = 4;

// Curvatures and units

/// Noise calls for a size of at least this fraction of a coordinate's magnitude, whatever the curvature.
pub const MIN_NOISY_SIZE: f64 = 0.1;
/// A coordinate over which the objective changes by less than this fraction of the most would get an absurd unit.
pub const MIN_RELATIVE_CURVATURE: f64 = 1e-8;
/// A slope counts as the curvature that would undo it within this many sizes.
pub const MAX_NEWTON_STEP: f64 = 3.0;
/// A curvature from a few samples may be this many times below the true one by chance.
pub const CHANCE_UNDERESTIMATE: f64 = 100.0;
/// Or this many times above it.
pub const CHANCE_OVERESTIMATE: f64 = 15.0;
/// Among more coordinates than this, some are small by chance, so a quantile stands for the least.
pub const MANY_COORDINATES: usize = 8;
/// The most by which the units of z and of x are moved against each other, in case the coupling was misjudged.
pub const MAX_BALANCING: f64 = 30.0;
/// A more negative eigenvalue, beside a diagonal of 1, is no error of measurement.
pub const NEGATIVE_EIGENVALUE: f64 = -1e-2;
/// This fraction of a measured curvature of Ψ always counts as coming through z, which lags behind x.
pub const MIN_LAGGING_MEASURED: f64 = 0.5;
/// The same where one sample's coupling stands for the mean one, which already overstates it.
pub const MIN_LAGGING_GUESSED: f64 = 0.05;
/// A run has blown up if g has grown this many times more than a move within reach explains.
pub const BLOW_UP_FACTOR: f64 = 30.0;
/// h is at least this fraction of a unit: the fourth root of the machine precision.
pub const MIN_DIFFERENCE: f64 = 1e-4;
/// And at most this fraction, beyond which the objectives are no longer nearly quadratic.
pub const MAX_DIFFERENCE: f64 = 0.3;
