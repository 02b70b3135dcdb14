//! Problems with active constraints or ties in g, and the search for the lowest minimum. Our extension.
//!
//! Both levels are solved by sequential quadratic programming in a trust region, on quadratics that are fitted to
//! values. Where several z minimise g, the one that is best for f counts. Each part uses only those before it:
//!
//! - [`program`]: one convex quadratic program.
//! - [`quadratic`], [`models`]: the fits, and the sizes in which all lengths are measured.
//! - [`linearised`], [`stationarity`], [`subproblem`]: the best step that the fits promise.
//! - [`region`]: the trust region, which tries such steps.
//! - [`follower`], [`other_minima`]: a minimum of g, and the search for its other minima.
//! - [`kinks`]: the test of whether quadratics can fit at all.
//! - [`leader`]: the descent of Ψ.
//! - [`response`]: z*(x) and the constraints at one x, for whoever judges an answer.
//! - [`multistart`]: descents from one start or from many.

mod follower;
mod kinks;
mod leader;
mod linearised;
mod models;
mod multistart;
mod other_minima;
mod parameters;
mod program;
mod quadratic;
mod region;
mod response;
mod stationarity;
mod subproblem;
#[cfg(test)]
mod tests;

pub use follower::{Context, SolveError};
pub use leader::{Descent, OuterPoint};
pub use models::{F, G, INNER, LimitScope, OUTER, PARTS, Part, ScaledModels, fitting_points, sizing_points};
pub use multistart::{Found, Minimum, Multistart};
pub use parameters::LOOSE_LIMIT_FACTOR;
pub use program::{Condition, QuadraticProgram};
pub use response::{ConstraintStatus, Response};
