//! Plots and images on the screen, for every view.

pub mod application;
pub mod chart;
pub mod export;
mod legend;
mod look;
mod pen;
pub mod pictures;
