//! A knob as a user declares it, and the slider that follows from that.

use crate::error::{Checked, require};
use crate::methods::knobs::{B, GAMMA, Group, H, Key, Knob, L, LAMBDA, RHO, Range, Role, Search};
use crate::text;

/// A knob of one of these names gets our symbol and range, unless it has a range of its own.
const FAMILIAR: [Key; 6] = [RHO, GAMMA, H, B, L, LAMBDA];
/// They mean something else in a run's table.
const RESERVED: [&str; 12] = [
    "name",
    "method",
    "colour",
    "color",
    "change",
    "step",
    "calibrate",
    "gamma_lock",
    "budget",
    "seed",
    "repeats",
    "run",
];
/// Without a range, a slider reaches this many times further than the default, on each side.
const REACH: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KnobKind {
    Real,
    Count,
    Switch,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DeclaredKnob {
    pub name: String,
    pub kind: KnobKind,
    pub default: f64,
    /// The ends of its slider, and of auto-tune's search.
    pub range: Option<[f64; 2]>,
    pub help: String,
}

impl DeclaredKnob {
    pub fn new(name: &str, kind: KnobKind, default: f64) -> Self {
        Self { name: name.into(), kind, default, range: None, help: String::new() }
    }

    fn shape(&self) -> (Range, Option<Search>) {
        let within = |search: Option<Search>, ends: [f64; 2]| {
            search.map(|search| Search { decades: ends.map(f64::log10), ..search })
        };
        let (real, count) = (Search::real(Role::Balance), Search::count(Role::Sampling));
        match (self.kind, self.range) {
            (KnobKind::Switch, _) => (Range::Switch, None),
            (KnobKind::Count, None) => (Range::Count(REACH.max(10.0 * self.default)), count),
            (KnobKind::Count, Some([low, high])) => (Range::Count(high), within(count, [low.max(1.0), high])),
            (KnobKind::Real, Some([0.0, high])) => (Range::UpTo(high), within(real, [1e-3 * high, high])),
            (KnobKind::Real, Some(ends)) => (Range::Positive(ends[0], ends[1]), within(real, ends)),
            (KnobKind::Real, None) if self.default == 0.0 => (Range::PositiveOrZero(1e-4, 1.0), real),
            (KnobKind::Real, None) => (Range::PositiveOrZero(self.default / REACH, self.default * REACH), real),
        }
    }

    pub(super) fn key(&self) -> Checked<Key> {
        let name = &self.name;
        require!(
            name.starts_with(|letter: char| letter.is_ascii_alphabetic())
                && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_'),
            ["knobs"],
            "a knob's name may have only the letters a to z, digits and _, not {name:?}"
        );
        require!(
            RESERVED.iter().all(|reserved| text::folded(reserved) != text::folded(name)),
            ["knobs"],
            "a knob cannot be called `{name}`, which is a key of every run"
        );
        require!(
            self.range.is_none_or(|[low, high]| 0.0 <= low && low < high && high.is_finite()),
            ["knobs"],
            "the range of `{name}` must rise, from zero or more"
        );
        let is_like = |key: &Key| key.name == name && self.kind != KnobKind::Switch;
        let familiar = FAMILIAR.into_iter().find(is_like);
        let key = match familiar.filter(|key| self.range.is_none() && key.check(self.default).is_ok()) {
            Some(key) if self.help.is_empty() && (!key.is_count() || self.kind == KnobKind::Count) => key,
            _ => {
                let (name, (range, search)): (&str, _) = (name.clone().leak(), self.shape());
                let (symbol, help) = (familiar.map_or(name, |key| key.symbol), self.help.clone().leak());
                let default = self.default;
                Box::leak(Box::new(Knob { name, symbol, words: "", help, group: Group::Main, range, default, search }))
            }
        };
        key.check(self.default).map(|()| key)
    }
}
