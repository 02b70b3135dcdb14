//! One draw of a problem: its data and its start.

use super::attack::Target;
use super::metric::{GAP, Z_ERROR};
use super::{Metric, References, Share};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::figure::{Figure, Scale};
use crate::oracle::{Control, Iterates, Objectives};
use crate::vector::{distance, norm};
use std::sync::Arc;
use toml::Value;

pub trait Instance: Objectives {
    fn start(&self) -> Iterates;

    /// The evaluations that chose the start. Each run begins with them spent.
    fn start_cost(&self) -> u64 {
        0
    }

    /// In the order of the kind's metrics.
    fn measure(&self, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>>;

    /// The evaluations between live measurements that keep measuring a small part of a run.
    fn measuring_interval(&self) -> u64;

    /// The most calls that a measurement takes.
    fn measuring_cost(&self, _scope: Scope) -> u64 {
        0
    }

    /// Whether a program or a user's model answers. Then measuring and checking may add only half of the budget.
    fn is_rationed(&self) -> bool {
        false
    }

    /// Before saved work goes on: whether its program now gives other answers than those in its record.
    fn has_changed(&self, _cancel: &Cancel) -> Result<bool> {
        Ok(false)
    }

    /// The calls that building it took, besides one pass over its clean samples.
    fn setup_calls(&self) -> u64 {
        0
    }

    /// Whether much happens within the first of those intervals.
    fn starts_fast(&self) -> bool {
        false
    }

    /// What the user should read before any result.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }

    /// What a figure of it must name, to be understood by itself.
    fn caption(&self) -> Option<String> {
        None
    }

    /// Why a finished run with these metrics should not be taken for a success.
    fn doubt(&self, _metrics: &[f64]) -> Option<String> {
        None
    }

    fn has_references(&self) -> bool {
        false
    }

    /// What chance achieves with this many evaluations, if it has references. They are scored as a measurement of this
    /// scope is, or on fewer samples if the control leaves too few calls.
    fn references(&self, _budget: u64, _scope: Scope, _control: &Control) -> Result<Option<References>> {
        Ok(None)
    }

    /// What a run with these metrics has achieved, in the terms of the references.
    fn success(&self, _metrics: &[f64], _scope: Scope) -> Option<Share> {
        None
    }

    /// What a measurement covers, such as "96 fixed images", where the user should be told.
    fn coverage(&self, _scope: Scope) -> Option<String> {
        None
    }

    fn truth(&self, _x: &[f64]) -> Option<Truth> {
        None
    }

    /// The best x, if it is known.
    fn solution(&self) -> Option<Vec<f64>> {
        None
    }

    /// What a run with these metrics has achieved, as one short sentence in the problem's own terms. It must be quick.
    fn story(&self, _at: &Iterates, _metrics: &[f64]) -> Option<String> {
        None
    }

    /// What a run's folder holds.
    fn exports(&self, at: &Iterates) -> Vec<Export> {
        vec![Export::vector("z", &at.z), Export::vector("v", &at.v), Export::vector("x", &at.x)]
    }

    /// For a kind that [shows pictures](super::Shows::Pictures), the main one first. `progress` is the share of
    /// the budget that is spent, for things that move.
    fn pictures(&self, _at: &Iterates, _progress: f64) -> Vec<Figure> {
        Vec::new()
    }

    /// How the pictures can be touched, if they can.
    fn invitation(&self) -> Option<&'static str> {
        None
    }

    /// If the user can try x by hand.
    fn handle(&self) -> Option<Handle> {
        None
    }

    /// The key that the pointer changes in one of the pictures, and its new value.
    fn touch(&self, _at: &Iterates, _touch: Touch) -> Option<(&'static str, Value)> {
        None
    }

    /// For a kind that [shows a perturbation](super::Shows::Perturbation): what it is applied to.
    fn perturbed(&self) -> Option<&Arc<Target>> {
        None
    }
}

/// A key that holds the start of a single x.
#[derive(Clone, Copy)]
pub struct Handle {
    pub key: &'static str,
    pub range: [f64; 2],
    /// Such as "λ = 0.3".
    pub describe: fn(f64) -> String,
}

/// Places are in the picture's own units.
#[derive(Clone, Copy)]
pub struct Touch {
    pub picture: usize,
    /// Where the button was pressed.
    pub from: [f64; 2],
    pub at: [f64; 2],
    pub is_drag: bool,
}

/// How many of the samples a measurement covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// A fixed subset, if all would be slow.
    Live,
    Full,
    /// No more than this many, where calls are short.
    Few(u64),
}

impl Scope {
    /// For a problem that has these counts for [`Self::Live`] and [`Self::Full`].
    pub fn samples(self, [live, full]: [u64; 2]) -> u64 {
        match self {
            Self::Live => live,
            Self::Full => full,
            Self::Few(count) => count.min(full),
        }
    }
}

/// An array that is saved as `NAME.npy`.
pub struct Export {
    pub name: &'static str,
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Export {
    pub fn vector(name: &'static str, values: &[f64]) -> Self {
        Self { name, shape: vec![values.len()], values: values.to_vec() }
    }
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
    /// For problems with a known solution, in the order of [`Self::errors`].
    pub(super) const METRICS: [Metric; 4] = [
        GAP,
        Metric::new(
            "hypergradient",
            "Hypergradient",
            Scale::Log,
            "The true slope of the value function at x. It is zero at a solution.",
        )
        .glossed("‖∇Ψ(x)‖")
        .unplotted(),
        Z_ERROR,
        Metric::new(
            "v_error",
            "Error of v",
            Scale::Log,
            "How far the run's v is from the one that would make its estimate of the hypergradient right.",
        )
        .glossed("‖v − v*(x)‖"),
    ];
    /// The gap's place among them.
    pub(super) const GAP: usize = 0;

    pub(super) fn errors(&self, at: &Iterates, start_value: f64, least_value: f64) -> Vec<f64> {
        let gap = (self.value - least_value) / (start_value - least_value);
        vec![gap, norm(&self.hypergradient), distance(&at.z, &self.z), distance(&at.v, &self.v)]
    }
}
