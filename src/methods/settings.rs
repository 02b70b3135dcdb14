//! A method with a value for each of its knobs, as files and the window see them.

use super::Method;
use super::knobs::{self, B, B1, B2, CALIBRATE, GAMMA, GAMMA_LOCK, Group, Key, L, L1, L2, RHO, links};
use crate::error::{Checked, mistake, require};
use crate::{limits, text};

/// A fixed room keeps settings cheap to copy, which a sweep does for every cell.
const MOST_KNOBS: usize = 32;

#[derive(Clone, Copy)]
pub struct Settings {
    pub method: Method,
    /// In the order of [`Method::knobs`].
    values: [f64; MOST_KNOBS],
    /// A bit for each of them that was set, which calibration then leaves alone.
    given: u32,
}

impl PartialEq for Settings {
    fn eq(&self, other: &Self) -> bool {
        self.method == other.method
            && if self.calibrates() { self.entries().eq(other.entries()) } else { self.values == other.values }
    }
}

impl std::fmt::Debug for Settings {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} {:?}", self.method.name(), self.entries().collect::<Vec<_>>())
    }
}

impl Settings {
    pub fn new(method: Method) -> Self {
        let mut settings = Self { method, values: [0.0; MOST_KNOBS], given: 0 };
        for (place, key) in method.knobs().enumerate() {
            settings.values[place] = key.default;
        }
        Self { given: 0, ..settings.with_all(method.about().defaults) }
    }

    /// With nothing to set: calibrated, if the method has knobs.
    pub fn automatic(method: Method) -> Self {
        Self::new(method).with(CALIBRATE, 1.0)
    }

    /// Whether the knobs that are not given come from measurements.
    pub fn calibrates(&self) -> bool {
        self.is_on(CALIBRATE) || self.method.abilities().measures_knobs
    }

    pub fn is_chosen(&self, key: Key) -> bool {
        self.calibrates() && !self.is_given(key)
    }

    /// Whether the run finds its own steps and difference lengths, so that no advice on them applies.
    pub fn is_automatic(&self) -> bool {
        self.calibrates() || self.needs_smooth_values()
    }

    /// Of the memory and the steps of a run with these settings.
    pub fn memory_version(&self) -> u32 {
        (self.method.definition().version)(self)
    }

    /// Whether the run measures the problem along its coordinates, which needs smooth values.
    pub fn needs_smooth_values(&self) -> bool {
        self.is_on(CALIBRATE) || self.method.abilities().needs_smooth_values
    }

    pub fn is_given(&self, key: Key) -> bool {
        match self.levels_of(key) {
            Some(levels) => levels.into_iter().all(|level| self.is_given(level)),
            None => self.place(key).is_some_and(|place| self.given & 1 << place != 0),
        }
    }

    /// Like [`Self::with`], but the knob stays calibration's to choose, and a level that was given stays.
    #[must_use]
    pub(super) fn with_chosen(self, key: Key, value: f64) -> Self {
        match self.levels_of(key) {
            Some(levels) => levels.into_iter().fold(self, |settings, level| settings.with_chosen(level, value)),
            None if self.is_given(key) => self,
            None => Self { given: self.given, ..self.with(key, value) },
        }
    }

    /// With the present value of each knob as if it had been given.
    #[must_use]
    pub fn by_hand(self) -> Self {
        let given = if self.method.abilities().measures_knobs { u32::MAX } else { self.given };
        Self { given, ..self }.with(CALIBRATE, 0.0)
    }

    /// With one knob as it is in other settings of the same method, where it may be left to calibration.
    #[must_use]
    pub fn with_that_of(mut self, key: Key, other: &Self) -> Self {
        if let Some([inner, outer]) = self.levels_of(key) {
            return self.with_that_of(inner, other).with_that_of(outer, other);
        }
        let bit = self.place(key).map_or(0, |place| 1 << place);
        self = self.with(key, other.get(key));
        Self { given: self.given & !bit | other.given & bit, ..self }
    }

    fn place(&self, key: Key) -> Option<usize> {
        self.method.knobs().position(|own| own == key)
    }

    /// The knobs of a user's method are tied to no others, whatever their names.
    fn has_links(&self) -> bool {
        !matches!(self.method, Method::Added(_))
    }

    /// The two levels that a shorthand sets, if this method has them.
    pub fn levels_of(&self, key: Key) -> Option<[Key; 2]> {
        links::levels_of(key).filter(|levels| self.has_links() && self.method.takes(levels[0]))
    }

    /// A shorthand reads as its inner level, and a knob that the method lacks as its default.
    pub fn get(&self, key: Key) -> f64 {
        let key = self.levels_of(key).map_or(key, |[inner, _]| inner);
        self.place(key).map_or(key.default, |place| self.values[place])
    }

    pub fn is_on(&self, key: Key) -> bool {
        self.get(key) != 0.0
    }

    /// For values known to be valid. A knob that the method lacks is passed over.
    #[must_use]
    pub fn with(mut self, key: Key, value: f64) -> Self {
        if let Some([inner, outer]) = self.levels_of(key) {
            return self.with(inner, value).with(outer, value);
        }
        if key == GAMMA_LOCK && value == 0.0 {
            // γ stays where the lock has left it.
            return if self.is_on(GAMMA_LOCK) { self.with(GAMMA, self.get(GAMMA)) } else { self };
        }
        self.store(key, value);
        self.given |= self.place(key).map_or(0, |place| 1 << place);
        if key == GAMMA {
            self.store(GAMMA_LOCK, 0.0);
        } else if self.is_on(GAMMA_LOCK) {
            self.store(GAMMA, self.get(RHO) / self.get(GAMMA_LOCK));
        }
        self
    }

    #[must_use]
    pub fn with_all(self, values: &[(Key, f64)]) -> Self {
        values.iter().fold(self, |settings, &(key, value)| settings.with(key, value))
    }

    fn store(&mut self, key: Key, value: f64) {
        if let Some(place) = self.place(key) {
            self.values[place] = value;
        }
    }

    /// Sets several knobs at once, and checks the result.
    pub fn checked(self, values: &[(Key, f64)]) -> Checked<Self> {
        // In this order a shorthand comes before its levels, so that the finer keys win.
        let mut values = values.to_vec();
        values.sort_by_key(|(key, _)| knobs::rank(key));
        let own = |key: Key| self.method.knobs().find(|own| *own == key).unwrap_or(key);
        values.iter().try_for_each(|&(key, value)| own(key).check(value))?;
        let settings = self.with_all(&values);
        let larger = |inner, outer| settings.get(inner).max(settings.get(outer)) as u64;
        let directions = if self.method.abilities().measures_knobs {
            larger(B, B) * larger(L, L)
        } else {
            larger(B1, B2) * larger(L1, L2)
        };
        require!(
            directions <= limits::DIRECTIONS,
            ["b", "l"],
            "`b` × `l` is {}, above the limit of {} directions in a step",
            text::grouped(directions),
            text::grouped(limits::DIRECTIONS)
        );
        Ok(settings)
    }

    /// The method's knob of this name.
    pub fn key(&self, name: &str) -> Checked<Key> {
        if let Some(key) = self.method.knobs().find(|key| key.is_called(name)) {
            return Ok(key);
        }
        let names: Vec<&str> = self.method.knobs().map(|key| key.name).collect();
        Err(if names.is_empty() {
            mistake!([name], "{} has no knobs; leave out `{name}`", self.method.name())
        } else if Method::all_knobs().iter().any(|key| key.is_called(name)) {
            mistake!([name], "{} has no `{name}`; it takes {}", self.method.name(), names.join(", "))
        } else {
            mistake!([name], "unknown key `{name}`; {}", text::suggestion(name, names))
        })
    }

    /// False for a knob that another one speaks for, as `b` does for `b1` while both levels agree,
    /// and for one that is left to calibration.
    pub fn is_listed(&self, key: Key) -> bool {
        let agree = |[a, b]: [Key; 2]| self.get(a) == self.get(b) && self.is_chosen(a) == self.is_chosen(b);
        let levels_agree = |shorthand| self.levels_of(shorthand).is_none_or(agree);
        if !self.has_links() {
            true
        } else if key == CALIBRATE {
            self.calibrates()
        } else if self.is_chosen(key) {
            false
        } else if key == GAMMA || key == GAMMA_LOCK {
            (key == GAMMA_LOCK) == self.is_on(GAMMA_LOCK)
        } else {
            links::shorthand_for(key).map_or(levels_agree(key), |shorthand| !levels_agree(shorthand))
        }
    }

    /// The keys and values that a file needs to give these settings.
    pub fn entries(&self) -> impl Iterator<Item = (Key, f64)> {
        self.method.knobs().filter(|key| self.is_listed(key)).map(|key| (key, self.get(key)))
    }

    /// The entries without the schedules and extensions that are off.
    pub fn notable_entries(&self) -> impl Iterator<Item = (Key, f64)> {
        self.entries().filter(|&(key, value)| matches!(key.group, Group::Main | Group::More) || value != key.default)
    }

    /// The entries that turn `earlier` into these settings.
    pub fn changes_from(&self, earlier: &Self) -> Vec<(Key, f64)> {
        let earlier: Vec<_> = earlier.entries().collect();
        self.entries().filter(|entry| !earlier.contains(entry)).collect()
    }

    /// Such as "ρ 0.01, γ 1e-3, b 10".
    pub fn describe(entries: impl IntoIterator<Item = (Key, f64)>) -> String {
        let parts: Vec<_> =
            entries.into_iter().map(|(key, value)| format!("{} {}", key.symbol, key.show(value))).collect();
        parts.join(", ")
    }
}
