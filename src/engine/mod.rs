//! Runs and their history, rewinding, sweeps, tuning and the worker thread. Knows nothing of egui.

mod edit;
mod jobs;
mod latest;
mod session;
pub mod sweep;
#[cfg(test)]
mod tests;
mod trace;
mod trajectory;
pub mod tune;
mod undo;
mod view;
mod worker;

pub use edit::Edit;
pub use latest::{Latest, Notify};
pub use session::{Run, RunId, Session};
pub use trace::{Row, Trace};
pub use trajectory::{Recording, Status, Task, Trajectory};
pub use view::{Pace, View};
pub use worker::Engine;
