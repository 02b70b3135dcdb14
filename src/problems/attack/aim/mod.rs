//! What an attack tries to achieve, whatever its basis.

mod bounded;
mod least;

pub use bounded::Bounded;
pub use least::LeastDistortion;

use super::loss::Loss;
use super::{Attack, Target};
use crate::error::Result;
use crate::oracle::Control;
use crate::problems::{Goal, Metric, References, Scope, Share, Spec, Statement};

/// The class that an image must leave to count as fooled.
#[derive(Clone, Copy, PartialEq)]
pub enum Original {
    Label,
    /// The class that the clean image is given. So every clean image must be read.
    Prediction,
}

/// What x and z are, in words.
pub struct Variables {
    pub at_length: [&'static str; 2],
    pub in_brief: [&'static str; 2],
}

pub trait Aim: Sync {
    fn statement(&self, spec: &Spec, variables: &Variables) -> Statement;

    /// Later releases add to the end.
    fn metrics(&self, spec: &Spec) -> Vec<Metric>;

    fn goal(&self, spec: &Spec) -> Goal;

    fn loss(&self, spec: &Spec, target: &Target, z0: &[f64]) -> Loss;

    fn original(&self) -> Original;

    /// Whether g has every other image and f the rest, so that x is chosen for what carries over.
    fn splits_images(&self) -> bool {
        false
    }

    /// Whether the price of the distortion is steered to reach the wanted accuracy.
    fn is_steered(&self, _spec: &Spec) -> bool {
        false
    }

    /// Whether one setting of the knobs suits models with logits of any scale.
    fn suits_any_model(&self, spec: &Spec) -> bool;

    /// Whether it makes the most of a bound ε. If so, it needs one, and its results stand beside references.
    fn fills_bound(&self) -> bool {
        false
    }

    /// What a run with these metrics has achieved, in a sentence.
    fn story(&self, attack: &Attack, metrics: &[f64]) -> Option<String>;

    /// Why these metrics are no success, although the model suits the images.
    fn doubt(&self, _attack: &Attack, _metrics: &[f64]) -> Option<String> {
        None
    }

    /// See [`Instance::references`](crate::problems::Instance::references).
    fn references(
        &self,
        _attack: &Attack,
        _budget: u64,
        _scope: Scope,
        _control: &Control,
    ) -> Result<Option<References>> {
        Ok(None)
    }

    /// What a run has achieved, in the terms of those.
    fn success(&self, _attack: &Attack, _metrics: &[f64], _scope: Scope) -> Option<Share> {
        None
    }
}
