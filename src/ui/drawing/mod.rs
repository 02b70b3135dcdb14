//! Plots and images on the screen, for every view.

pub mod application;
pub mod chart;
pub mod digits;
pub mod export;
pub mod film;
mod hover;
mod items;
mod legend;
mod look;
mod pen;
pub mod pictures;
pub mod plot;
pub mod spectrum;
pub mod strokes;
pub mod terrain;
