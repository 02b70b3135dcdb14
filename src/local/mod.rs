//! Local knowledge of a problem from differences along its coordinates. Our extension.
//!
//! One Newton-type solver serves three jobs: it is the `auto` method, it finds z*(x) when a run is
//! judged, and calibration measures with its parts. Each part advances in steps of bounded cost and
//! can be stored between them, so a run that uses it rewinds and resumes like any other.

mod compass;
mod curvature;
mod differences;
mod inner;
mod line_search;
mod means;
mod noise;
mod outer;
mod response;
mod scales;
mod spread;
mod survey;

pub use differences::typical_sizes;
pub use inner::{Inner, InnerProgress};
pub use means::{Averaging, Means};
pub use noise::{Noise, Noises};
pub use outer::{Outcome, Solver};
pub use spread::Spread;
pub use survey::{Ground, Survey};
