//! The figures of runs and of sweeps.

pub mod bars;
pub mod comparison;
pub mod curves;
pub mod headline;
pub mod profiles;
pub mod sweeps;
pub mod table;
pub mod trials;
