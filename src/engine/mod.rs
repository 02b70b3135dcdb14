//! Runs and their history, rewinding, sweeps, tuning and the worker thread. Knows nothing of egui.

mod allowance;
pub mod bench;
mod colours;
pub mod comparison;
pub mod diagnosis;
mod edit;
mod halt;
mod jobs;
pub mod judge;
mod latest;
pub mod ledger;
pub mod map;
mod references;
mod run;
mod session;
mod spending;
pub mod sweep;
mod task;
#[cfg(test)]
mod tests;
mod trace;
mod trajectory;
pub mod tune;
mod undo;
mod view;
mod worker;

pub use allowance::Allowance;
pub use edit::Edit;
pub use halt::Halt;
pub use latest::{Latest, Notify};
pub use run::{Run, RunId};
pub use session::{LessonText, Session};
pub use task::Task;
pub use trace::{CLOCKS, Row, Trace};
pub use trajectory::{Ending, Recording, Status, Trajectory};
pub use view::{Pace, View};
pub use worker::{Engine, Onlooker};
