//! The top of the window: the menus, play and pause, the help, and the offer of saved work.

pub mod autosave;
pub mod help;
pub mod menu;
pub mod new_problem;
pub mod statement;
pub mod transport;
pub mod welcome;
