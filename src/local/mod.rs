//! Local knowledge of a problem from differences of its values. Our extension.
//!
//! Each part uses only those before it:
//!
//! - [`values`]: f and g within an allowance, and their errors.
//! - [`numerics`]: differences, Newton's method, BFGS and the line search, for any one function.
//! - [`inner`]: z*(x), the minimum of g.
//! - [`psi`]: Ψ with its slope and their errors.
//! - [`neighbourhood`]: ways down that a slope of zero hides.
//! - [`minimiser`]: the solver behind `auto`.
//! - [`certifier`]: the evidence that a point is a local minimum.
//! - [`survey`]: what calibration measures.
//! - [`constrained`]: the solver and the examiner for constraints, and the search from many starts.

pub mod certifier;
pub mod constrained;
mod inner;
mod minimiser;
mod neighbourhood;
mod numerics;
mod psi;
mod survey;
mod values;

pub use inner::{Inner, Obstacle, Precision, Request};
pub use minimiser::{Escape, Minimiser, Outcome, points_to_move};
pub use numerics::typical_sizes;
pub use psi::hypergradient;
pub use survey::{Ground, Spread, Survey};
pub use values::{Asked, Averaging, Interruption, Journal, Means, Noise, Noises, Values, roughness};
