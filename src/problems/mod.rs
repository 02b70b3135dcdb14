//! The problems: a file or folder for each, with its keys, its metrics and, if known, its solution.

pub mod attack;
pub mod command;
pub mod custom;
pub mod formula;
mod logcosh;
mod quadratic;
mod spec;
#[cfg(test)]
mod tests;

pub use spec::{Form, Kind, Param, Spec, number, switch};

use crate::error::Result;
use crate::oracle::{Control, Objectives};
use crate::vector::{distance, norm};
use std::any::Any;

pub const KINDS: &[&Kind] =
    &[&quadratic::KIND, &attack::KIND, &logcosh::KIND, &formula::KIND, &command::KIND, &custom::KIND];

/// A number that says how a run is doing. Measuring it costs a method nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metric {
    pub name: &'static str,
    pub label: &'static str,
    pub scale: Scale,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
    /// From 0 to 1, shown in per cent.
    Share,
}

impl Metric {
    const fn new(name: &'static str, label: &'static str, scale: Scale) -> Self {
        Self { name, label, scale }
    }

    pub fn show(&self, value: f64) -> String {
        if self.scale == Scale::Share { crate::text::percent(value) } else { crate::text::short(value) }
    }
}

/// For problems with a known solution, in the order of [`Truth::errors`].
const TRUTH_METRICS: [Metric; 4] = [
    Metric::new("gap", "Normalised gap", Scale::Log),
    Metric::new("hypergradient", "‖∇Ψ(x)‖", Scale::Log),
    Metric::new("z_error", "‖z − z*(x)‖", Scale::Log),
    Metric::new("v_error", "‖v − v*(x)‖", Scale::Log),
];
const VALUE_METRICS: [Metric; 2] =
    [Metric::new("outer", "Outer objective", Scale::Linear), Metric::new("inner", "Inner objective", Scale::Linear)];

#[derive(Clone, Copy)]
pub struct Iterates<'a> {
    pub z: &'a [f64],
    pub v: &'a [f64],
    pub x: &'a [f64],
}

/// How many of the samples a measurement covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// A fixed subset, if all would be slow.
    Live,
    Full,
}

/// What is exactly so at one x.
#[derive(Clone, Debug)]
pub struct Truth {
    pub z: Vec<f64>,
    pub v: Vec<f64>,
    /// Ψ(x).
    pub value: f64,
    pub hypergradient: Vec<f64>,
}

impl Truth {
    fn errors(&self, at: Iterates, start_value: f64, least_value: f64) -> Vec<f64> {
        let gap = (self.value - least_value) / (start_value - least_value);
        vec![gap, norm(&self.hypergradient), distance(at.z, &self.z), distance(at.v, &self.v)]
    }
}

/// One draw of a problem: its data and its start.
pub trait Instance: Objectives + Any {
    /// z₀ and x₀.
    fn start(&self) -> (Vec<f64>, Vec<f64>);

    /// In the order of [`Spec::metrics`].
    fn measure(&self, at: Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>>;

    /// The evaluations between live measurements that keep measuring a small part of a run.
    fn measuring_interval(&self) -> u64;

    fn truth(&self, _x: &[f64]) -> Option<Truth> {
        None
    }
}
