//! Our extensions, as parts that a method is composed with. Each does nothing until its knob is set.

mod control_variate;
mod descent;
mod fade;
mod lazy;

pub use control_variate::ControlVariate;
pub use descent::{Descent, DescentMemory, Radius};
pub use fade::Fade;
pub use lazy::Lazy;
