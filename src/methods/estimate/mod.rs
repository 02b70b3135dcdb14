//! Finite differences along random directions, which the methods are made of.
//!
//! A method names the points at which it wants g and f around each direction (a [`stencil!`]), and
//! says how their values weigh that direction ([`Terms`]). [`Around::mean`] draws the directions,
//! has the points evaluated in batches, and takes the means.

mod directions;
mod inside;
mod mean;
mod probing;
mod sampling;
pub mod stencil;

pub use directions::direction;
pub use mean::{Curvatures, Estimates, NO_TERMS, Terms};
pub use probing::{Around, samples};
pub use sampling::Sampling;
pub(super) use stencil::stencil;
