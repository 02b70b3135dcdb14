//! Small tools for every other module. The crate's root passes them on, so they are used as `crate::text` and so on.

pub mod cancel;
pub mod error;
pub mod limits;
pub mod random;
pub mod sense;
pub mod text;
pub mod typed;
pub mod vector;
