//! Textbook parts for minimising one function in a box from its values. They know nothing of z and x.
//!
//! Every length here is a fraction of a coordinate's own size, and every small value a multiple of the
//! function's own error. So no tolerance depends on the units of the variables or of the values.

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
