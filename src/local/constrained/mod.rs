//! Problems with constraints, and the search for the lowest minimum. Our extension.
//!
//! Both levels are solved by sequential quadratic programming in a trust region, on quadratics that are fitted to
//! values. Where several z minimise g, the one that is best for f counts. Each part uses only those before it:
//!
//! - [`program`]: one convex quadratic program.
//! - [`quadratic`], [`terrain`]: the fits, and the sizes in which all lengths are measured.
//! - [`stationarity`], [`subproblem`]: the best step that the fits promise.
//! - [`region`]: the trust region, which tries such steps.
//! - [`follower`], [`rivals`]: a minimum of g, and the search for its other minima.
//! - [`leader`]: the descent of Ψ.
//! - [`search`]: descents from one start or from many.
//! - [`examiner`]: the evidence for a verdict.

mod examiner;
mod follower;
mod leader;
mod program;
mod quadratic;
mod region;
mod rivals;
mod search;
mod stationarity;
mod subproblem;
mod terrain;

pub use examiner::{Examiner, Response, Standing, Surroundings};
pub use follower::Trouble;
pub use search::Search;
pub use terrain::{Part, Terrain, fitting_points, sizing_points};
