//! The optimisation methods. Each has a file, and a line in `catalogue.rs`.
//!
//! A step is a pure function of the state, the settings, the seed and the step's number.

mod algorithm;
mod blowup;
mod calibration;
mod catalogue;
mod choices;
mod definition;
mod estimate;
mod extensions;
pub mod knobs;
pub mod memory;
pub mod own;
mod penalty;
mod schedule;
mod setbacks;
mod settings;
mod single_loop;
mod state;
mod step;
mod stepper;
#[cfg(test)]
mod tests;

mod auto;
mod hf_zoba;
mod opt_zmdsba;
mod penalty_zoba;
mod plus;
mod zmdsba;
mod zo_adam;
mod zoba;

pub use algorithm::{Difference, Explanation, Origin};
pub use blowup::Blowup;
pub use catalogue::{BuiltIn, Method};
pub use hf_zoba::H_HAT_DECAY;
pub use knobs::Key;
pub use penalty::Penalty;
pub use schedule::Decaying;
pub use settings::Settings;
pub use state::State;
pub use stepper::Stepper;
