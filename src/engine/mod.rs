//! Runs and their history, rewinding, sweeps, tuning and the worker thread. Knows nothing of egui.

mod edit;
mod jobs;
mod latest;
mod session;
pub mod sweep;
#[cfg(test)]
mod tests;
mod trace;
mod track;
pub mod tune;
mod undo;
mod view;
mod worker;

pub use edit::Edit;
pub use latest::{Latest, Notify};
pub use session::{Run, RunId, Session};
pub use trace::{Row, Trace};
pub use track::{Course, Recording, Status, Track};
pub use view::{Pace, View};
pub use worker::Engine;
