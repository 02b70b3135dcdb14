//! Plots and images on the screen, for every view.

pub mod application;
pub mod chart;
pub mod digits;
pub mod export;
pub mod film;
mod hover;
mod legend;
mod look;
pub mod pen;
pub mod pictures;
pub mod spectrum;
pub mod terrain;
