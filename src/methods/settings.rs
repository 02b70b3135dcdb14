//! A method with a value for each of its knobs.

use super::probing::Sampling;
use super::{Group, Key, Method, State};
use crate::error::{Result, bad_input, require};
use crate::{limits, text};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub method: Method,
    values: [f64; Key::ALL.len()],
}

/// The step sizes and difference lengths of one step, schedules applied.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rates {
    pub rho: f64,
    pub rho_v: f64,
    pub gamma: f64,
    pub h: f64,
    pub h_hat: f64,
}

/// What is left of a step size at the end of annealing.
const ANNEAL_FLOOR: f64 = 0.01;

impl Settings {
    pub fn new(method: Method) -> Self {
        let defaults = Self { method, values: std::array::from_fn(|index| Key::ALL[index].knob().default) };
        method.definition().defaults.iter().fold(defaults, |settings, &(key, value)| settings.with(key, value))
    }

    /// `b` and `l` read as those of the inner level, and γ as the lock makes it.
    pub fn get(&self, key: Key) -> f64 {
        match key {
            Key::B => self.get(Key::B1),
            Key::L => self.get(Key::L1),
            Key::Gamma if self.is_on(Key::Lock) => self.get(Key::Rho) / self.get(Key::Lock),
            _ => self.values[key as usize],
        }
    }

    pub fn count(&self, key: Key) -> u64 {
        self.get(key) as u64
    }

    pub fn is_on(&self, key: Key) -> bool {
        self.get(key) != 0.0
    }

    /// For values known to be valid. `b` and `l` set both levels, and setting γ opens the lock.
    #[must_use]
    pub fn with(mut self, key: Key, value: f64) -> Self {
        match key {
            Key::B => return self.with(Key::B1, value).with(Key::B2, value),
            Key::L => return self.with(Key::L1, value).with(Key::L2, value),
            Key::Gamma => self.values[Key::Lock as usize] = 0.0,
            Key::Lock => self.values[Key::Gamma as usize] = self.get(Key::Gamma),
            _ => {}
        }
        self.values[key as usize] = value;
        // One stored γ under a lock, so that settings which act alike compare equal.
        self.values[Key::Gamma as usize] = self.get(Key::Gamma);
        self
    }

    /// Sets several knobs at once, in the order of [`Key::ALL`], and checks the result.
    pub fn checked(self, values: &[(Key, f64)]) -> Result<Self> {
        let mut values = values.to_vec();
        values.sort_by_key(|&(key, _)| key as usize);
        let mut settings = self;
        for (key, value) in values {
            key.check(value)?;
            settings = settings.with(key, value);
        }
        let directions = settings.sampling().directions();
        require!(
            directions <= limits::DIRECTIONS,
            "`b` × `l` is {}, above the limit of {} directions in a step",
            text::grouped(directions),
            text::grouped(limits::DIRECTIONS)
        );
        Ok(settings)
    }

    /// The method's knob of this name.
    pub fn key(&self, name: &str) -> Result<Key> {
        let names = self.method.knobs().map(Key::name);
        let is_named = |key: &&Key| text::folded(key.name()) == text::folded(name) || key.symbol() == name;
        match Key::ALL.iter().find(is_named) {
            Some(&key) if self.method.takes(key) => Ok(key),
            Some(_) => Err(bad_input!(
                "{} has no `{name}`; it takes {}",
                self.method.name(),
                names.collect::<Vec<_>>().join(", ")
            )),
            None => Err(bad_input!("unknown key `{name}`; {}", text::suggestion(name, names))),
        }
    }

    /// Each knob once: `b` where both levels agree, else `b1` and `b2`; γ or its lock.
    pub fn entries(&self) -> impl Iterator<Item = (Key, f64)> {
        let same = |a, b| self.get(a) == self.get(b);
        let listed = move |key: &Key| match key {
            Key::B => same(Key::B1, Key::B2),
            Key::L => same(Key::L1, Key::L2),
            Key::B1 | Key::B2 => !same(Key::B1, Key::B2),
            Key::L1 | Key::L2 => !same(Key::L1, Key::L2),
            Key::Gamma => !self.is_on(Key::Lock),
            Key::Lock => self.is_on(Key::Lock),
            _ => true,
        };
        self.method.knobs().filter(listed).map(|key| (key, self.get(key)))
    }

    /// The entries without the schedules and extensions that are off.
    pub fn notable_entries(&self) -> impl Iterator<Item = (Key, f64)> {
        let idle = |&(key, value): &(Key, f64)| {
            matches!(key.knob().group, Group::Schedule | Group::Extension) && value == key.knob().default
        };
        self.entries().filter(move |entry| !idle(entry))
    }

    /// The entries that turn `earlier` into these settings.
    pub fn changes_from(&self, earlier: &Self) -> Vec<(Key, f64)> {
        self.entries().filter(|entry| !earlier.entries().any(|old| old == *entry)).collect()
    }

    /// Such as "ρ 0.01, γ 1e-3, b 10".
    pub fn describe(entries: impl IntoIterator<Item = (Key, f64)>) -> String {
        let parts: Vec<_> =
            entries.into_iter().map(|(key, value)| format!("{} {}", key.symbol(), key.show(value))).collect();
        parts.join(", ")
    }

    /// The evaluations in the step of this number.
    pub fn cost(&self, step: u64) -> u64 {
        (self.method.definition().cost)(self, step)
    }

    pub fn is_full_step(&self, step: u64) -> bool {
        step.is_multiple_of(self.count(Key::Lazy))
    }

    pub(super) fn sampling(&self) -> Sampling {
        let [b1, l1, b2, l2] = [Key::B1, Key::L1, Key::B2, Key::L2].map(|key| self.count(key));
        let [l1, l2] = if self.method.takes(Key::L) { [l1, l2] } else { [1, 1] };
        Sampling { b1, l1, b2, l2 }
    }

    pub fn rates(&self, state: &State) -> Rates {
        let decayed = |key, decay| match self.get(decay) {
            0.0 => self.get(key),
            exponent => self.get(key) * ((state.steps + 1) as f64).powf(-exponent),
        };
        let annealed = match self.get(Key::Anneal) {
            0.0 => 1.0,
            evals => (1.0 - state.evals as f64 / evals).max(ANNEAL_FLOOR),
        };
        Rates {
            rho: annealed * decayed(Key::Rho, Key::RhoDecay),
            rho_v: decayed(Key::RhoV, Key::RhoDecay),
            gamma: annealed * decayed(Key::Gamma, Key::GammaDecay),
            h: decayed(Key::H, Key::HDecay),
            h_hat: decayed(Key::HHat, Key::HHatDecay),
        }
    }

    /// Decaying schedules within the conditions of the paper's corollaries, part (II).
    #[must_use]
    pub fn with_decaying_schedules(self) -> Self {
        let h_decay = if self.method == Method::HfZoba { 0.6 } else { 1.05 };
        let exponents =
            [(Key::RhoDecay, 0.51), (Key::GammaDecay, 0.51), (Key::HDecay, h_decay), (Key::HHatDecay, 0.55)];
        let taken = exponents.into_iter().filter(|&(key, _)| self.method.takes(key));
        taken.fold(self, |settings, (key, value)| settings.with(key, value))
    }
}
