//! Problems with active constraints or ties in g, and the search for the lowest minimum. Our extension.
//!
//! Both levels are solved by sequential quadratic programming in a trust region, on quadratics that are fitted to
//! values. Where several z minimise g, the one that is best for f counts. Each part uses only those before it:
//!
//! - [`program`]: one convex quadratic program.
//! - [`quadratic`], [`terrain`]: the fits, and the sizes in which all lengths are measured.
//! - [`stationarity`], [`subproblem`]: the best step that the fits promise.
//! - [`region`]: the trust region, which tries such steps.
//! - [`follower`], [`rivals`]: a minimum of g, and the search for its other minima.
//! - [`kinks`]: the test of whether quadratics can fit at all.
//! - [`leader`]: the descent of Ψ.
//! - [`response`]: z*(x) and the constraints at one x, for whoever judges an answer.
//! - [`search`]: descents from one start or from many.

mod follower;
mod kinks;
mod leader;
mod parameters;
mod program;
mod quadratic;
mod region;
mod response;
mod rivals;
mod search;
mod stationarity;
mod subproblem;
mod terrain;

pub use follower::{Ground, Trouble};
pub use leader::{Descent, Position};
pub use parameters::LOOSE_LIMIT_FACTOR;
pub use response::{Response, Standing};
pub use search::{Found, Minimum, Search};
pub use terrain::{F, G, INNER, Limits, OUTER, PARTS, Part, Terrain, fitting_points, sizing_points};
