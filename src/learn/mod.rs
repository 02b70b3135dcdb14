//! What the Learn view shows, from the real methods and the probes that they really evaluated.

pub mod cloud;
mod feasible;
pub mod framing;
pub mod glossary;
pub mod landscape;
pub mod lesson;
pub mod math;
pub mod microscope;
pub mod paths;
pub mod plane;
pub mod prose;
pub mod slope;
mod surface;
pub mod system;
#[cfg(test)]
mod tests;
pub mod theory;
pub mod thumbnail;
pub mod truth;
pub mod workers;
