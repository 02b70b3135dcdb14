//! Minimises Ψ as a function of x alone, where no hypergradient can be had: the user's own solver gives z*(x), or x is
//! made of whole numbers. Our extension.
//!
//! A value of Ψ is taken to be dear, so each is kept and serves every later model. Lengths are in *sizes*, one for each
//! coordinate. Each part uses only those before it:
//!
//! - [`points`]: the values that are known, and how one more is had.
//! - [`regression`]: quadratic models of them.
//! - [`frame`]: the points round one of them, with their models.
//! - [`step`]: the best step that the models promise.
//! - [`trust_region`]: a descent in the continuous coordinates.
//! - [`lattice`]: the whole coordinates, and the starts of further descents.
//! - [`certifier`]: the evidence that a point is a local minimum.

mod certifier;
mod frame;
mod lattice;
mod parameters;
mod points;
mod regression;
mod step;
#[cfg(test)]
mod tests;
mod trust_region;

pub use certifier::{Report, certify, statuses, usual_solves};
pub use lattice::{Coverage, Lattice, Moves};
pub use points::{MOST_SAMPLES, Point, Points, point_cost, solve};
pub use trust_region::{Precision, TrustRegion};
