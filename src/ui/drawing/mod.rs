//! Plots and images on the screen, for every view.

pub mod application;
pub mod chart;
pub mod export;
mod hover;
mod legend;
mod look;
pub mod pen;
pub mod pictures;
pub mod terrain;
