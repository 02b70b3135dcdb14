//! The left side of the window: the runs, the selected run's knobs, and the problem.

mod diagnosis;
pub mod knobs;
pub mod problem;
pub mod runs;
