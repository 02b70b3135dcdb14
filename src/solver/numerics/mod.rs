//! Textbook parts for minimising one function in a box from its values. They know nothing of z and x.
//!
//! Every length here is a fraction of a coordinate's own size, and every small value a multiple of the function's own
//! error. So no tolerance depends on the units of the variables or of the values.
//!
//! A *probe* is a finite-difference step, and a *stencil* holds the values at two multiples of each probe. The *metric*
//! is the Hessian approximation H, in which a step s has the length √(sᵀHs). A coordinate's *extent* is its typical
//! size. A difference is *clear* if the error of the values cannot explain it. Citations of Nocedal and Wright are to
//! the second edition of Numerical Optimization.

mod basis;
pub mod bfgs;
pub mod differences;
mod function;
mod hessian;
pub mod line_search;
mod metric;
mod model;
pub mod newton;
mod pins;
pub mod restart;
pub mod shor;
mod stencil;

pub use basis::{Basis, Side};
pub use function::{Function, Lowest, Mover, Point};
pub use hessian::{Axis, Hessian};
pub use model::{Model, typical_sizes};
pub use pins::Pins;
pub use stencil::Stencil;

#[cfg(test)]
pub use function::Plain;
