//! What a kind of problem says of itself. Nothing outside its own files asks for its name.

use super::{BuildContext, Form, Goal, Instance, Metric, Spec};
use crate::error::{Checked, Result};
use crate::random::Seed;
use std::sync::Arc;

pub type Instances = Vec<Arc<dyn Instance>>;

pub struct Kind {
    pub name: &'static str,
    pub statement: fn(&Spec) -> Statement,
    /// Its keys. File checks, the window's form and the reference page come from these.
    pub params: &'static [Param],
    /// Other names for keys, each before the key that it stands for.
    pub aliases: &'static [(&'static str, &'static str)],
    pub prominence: fn(&Spec, &str) -> Prominence,
    pub metrics: fn(&Spec) -> Vec<Metric>,
    pub goal: fn(&Spec) -> Goal,
    pub cost: Cost,
    /// Whether its values have kinks or coarse rounding, so that h is worth tuning.
    pub is_rough: bool,
    /// Whether the user brings it, so that nothing is known of it. Its metrics are then [`OWN`](super::metric::OWN).
    pub is_own: bool,
    pub shows: Shows,
    /// The program that it would start, as the user is asked to allow it.
    pub program: fn(&Spec) -> Option<String>,
    /// How its keys were understood, line by line, where they could be meant in more than one way.
    pub reading: Option<fn(&Spec) -> Vec<String>>,
    /// Checks the keys against each other, and returns p and d unless they depend on what its files hold.
    pub dimensions: fn(&Spec) -> Checked<Option<[u64; 2]>>,
    /// One instance for each seed.
    pub build: fn(&Spec, &[Seed], &BuildContext) -> Result<Instances>,
}

/// What a problem is about, in words.
#[derive(PartialEq)]
pub struct Statement {
    /// A few plain words.
    pub title: String,
    /// One sentence.
    pub story: String,
    pub x: String,
    pub z: String,
    pub f: String,
    pub g: String,
    /// x, z, f and g again, each in a few words.
    pub briefly: [String; 4],
}

impl Statement {
    pub fn new(title: &str, story: &str, [x, z]: [&str; 2], [f, g]: [&str; 2]) -> Self {
        let briefly = ["the outer variable", "the inner variable", f, g].map(|words| crate::text::excerpt(words, 40));
        Self { title: title.into(), story: story.into(), x: x.into(), z: z.into(), f: f.into(), g: g.into(), briefly }
    }

    #[must_use]
    pub fn in_brief(self, [x, z]: [&str; 2], [f, g]: [&str; 2]) -> Self {
        Self { briefly: [x, z, f, g].map(String::from), ..self }
    }
}

pub struct Param {
    /// In files.
    pub key: &'static str,
    /// In the window.
    pub label: &'static str,
    pub form: Form,
    pub help: &'static str,
}

/// How much a key matters, given the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prominence {
    Usual,
    /// The window folds it away.
    Rare,
    /// It has no effect, so it is neither shown nor stored.
    Unused,
}

/// How long a whole run takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cost {
    /// Well under a second, so curves can follow a slider, and a map of runs can start unasked.
    Low,
    /// One run may be tried unasked, but not hundreds.
    Unknown,
    High,
}

/// What the window draws of it besides the curves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shows {
    Nothing,
    /// See [`Instance::pictures`].
    Pictures,
    /// See [`Instance::perturbed`].
    Perturbation,
}
