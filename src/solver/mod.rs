//! Local knowledge of a problem from differences of its values. Our extension.
//!
//! Each part uses only those before it:
//!
//! - [`values`]: f and g within an allowance, and their errors.
//! - [`numerics`]: differences, Newton's method, BFGS and the line search, for any one function.
//! - [`inner`]: z*(x), the minimum of g.
//! - [`psi`]: Ψ with its slope and their errors.
//! - [`neighbourhood`]: ways down that a slope of zero hides.
//! - [`minimiser`]: a local minimum of Ψ within bounds.
//! - [`constrained`]: the same under active constraints, and the search from many starts.
//! - [`driver`]: `auto` and `global`, which choose between those two.
//! - [`certifier`]: the evidence that a point is a local minimum.
//! - [`reduced`]: both of those again where only values of Ψ can be had.
//! - [`survey`]: what calibration measures.

pub mod certifier;
pub mod constrained;
mod driver;
mod inner;
mod minimiser;
mod neighbourhood;
mod numerics;
mod parameters;
mod psi;
pub mod reduced;
mod survey;
mod values;

pub use driver::Solver;
pub use inner::{Inner, Obstacle, Request};
pub use minimiser::{Escape, Outcome, points_to_move};
pub use numerics::typical_sizes;
pub use psi::hypergradient;
pub use survey::{Features, Spread, Survey, evened};
pub use values::{
    Averaging, Interruptible, Interruption, Journal, Means, Noise, Noises, ROUGHNESS_COST, Values, roughness,
};
