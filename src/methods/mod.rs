//! The optimisation methods: a file for each, with one `step`, over shared estimators.
//!
//! A step is a pure function of the state, the settings, the seed and the step's number.

mod directions;
mod hf_zoba;
mod knobs;
mod opt_zmdsba;
mod penalty_zoba;
mod probing;
mod settings;
mod state;
mod stencil;
#[cfg(test)]
mod tests;
mod update;
mod zmdsba;
mod zo_adam;
mod zoba;

pub use knobs::{Group, Key, Kind};
pub use settings::{Rates, Settings};
pub use state::{Blowup, State};
pub use stencil::Estimates;

use crate::error::{Error, Result, bad_input};
use crate::oracle::Oracle;
use crate::random::Seed;
use crate::text;

/// An optimisation method. Parses from its name, in any case: `"hf-zoba".parse()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The paper's single-loop method, with Hessian estimates.
    Zoba,
    /// Its Hessian-free variant.
    HfZoba,
    /// A two-loop baseline with one sample for each estimate.
    Zdsba,
    /// ZDSBA with a batch in the outer step.
    Zmdsba,
    /// A two-loop baseline that penalises the inner problem in place of using Hessians.
    OptZmdsba,
    /// Our extension: the penalty method in a single loop.
    PenaltyZoba,
    /// A single-level baseline: Adam on g + λ·f over z, with x held still.
    ZoAdam,
}

/// What the rest of the program needs to know of a method.
struct Definition {
    name: &'static str,
    label: &'static str,
    baseline: bool,
    /// Its knobs, and the defaults that differ from the knobs' own.
    knobs: &'static [&'static [Key]],
    defaults: &'static [(Key, f64)],
    /// The evaluations in a step, by the step's number.
    cost: fn(&Settings, u64) -> u64,
    step: fn(&Step, &mut State) -> Result<()>,
}

/// What a step may read besides the state.
pub struct Step<'a> {
    oracle: &'a Oracle<'a>,
    settings: &'a Settings,
    rates: Rates,
    seed: Seed,
}

impl Method {
    pub(crate) const ALL: [Self; 7] =
        [Self::Zoba, Self::HfZoba, Self::Zdsba, Self::Zmdsba, Self::OptZmdsba, Self::PenaltyZoba, Self::ZoAdam];

    fn definition(self) -> &'static Definition {
        match self {
            Self::Zoba => &zoba::ZOBA,
            Self::HfZoba => &hf_zoba::HF_ZOBA,
            Self::Zdsba => &zmdsba::ZDSBA,
            Self::Zmdsba => &zmdsba::ZMDSBA,
            Self::OptZmdsba => &opt_zmdsba::OPT_ZMDSBA,
            Self::PenaltyZoba => &penalty_zoba::PENALTY_ZOBA,
            Self::ZoAdam => &zo_adam::ZO_ADAM,
        }
    }

    /// The name in experiment files, such as `hf-zoba`.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    pub(crate) fn label(self) -> &'static str {
        self.definition().label
    }

    pub(crate) fn is_baseline(self) -> bool {
        self.definition().baseline
    }

    pub(crate) fn knobs(self) -> impl Iterator<Item = Key> + Clone {
        Key::ALL.iter().copied().filter(move |&key| self.takes(key))
    }

    pub(crate) fn takes(self, key: Key) -> bool {
        self.definition().knobs.iter().any(|group| group.contains(&key))
    }
}

impl std::str::FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|method| text::folded(method.name()) == text::folded(name));
        found
            .ok_or_else(|| bad_input!("unknown method `{name}`; {}", text::suggestion(name, Self::ALL.map(Self::name))))
    }
}

impl<'a> Step<'a> {
    pub fn new(oracle: &'a Oracle<'a>, settings: &'a Settings, seed: Seed, state: &State) -> Self {
        Self { oracle, settings, rates: settings.rates(state), seed: seed.child(state.steps) }
    }

    /// Leaves the state as it was if the step fails or is cancelled.
    pub fn take(&self, state: &mut State) -> Result<()> {
        let before = self.oracle.count();
        (self.settings.method.definition().step)(self, state)?;
        state.steps += 1;
        state.evals += self.oracle.count() - before;
        Ok(())
    }

    /// D_z, D_v and D_x as this step of ZOBA or HF-ZOBA estimates them. `None` for the others.
    pub fn estimates(&self, state: &State) -> Option<Result<Estimates>> {
        match self.settings.method {
            Method::Zoba => Some(zoba::estimates(self, state)),
            Method::HfZoba => Some(hf_zoba::estimates(self, state)),
            _ => None,
        }
    }
}
