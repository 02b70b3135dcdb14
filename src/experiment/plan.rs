//! A run's settings over time: the log from which it can be replayed.

use crate::methods::Settings;

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub initial: Settings,
    /// From each step on, in rising order and all after step 0.
    pub changes: Vec<(u64, Settings)>,
}

impl Plan {
    pub fn new(initial: Settings) -> Self {
        Self { initial, changes: Vec::new() }
    }

    /// The settings of the step with this number, counted from 0.
    pub fn at(&self, step: u64) -> &Settings {
        match self.changes.partition_point(|change| change.0 <= step) {
            0 => &self.initial,
            count => &self.changes[count - 1].1,
        }
    }

    /// The new settings, if they change at this very step.
    pub fn change_at(&self, step: u64) -> Option<&Settings> {
        let place = self.changes.binary_search_by_key(&step, |change| change.0).ok()?;
        Some(&self.changes[place].1)
    }

    /// Replaces all that was planned from this step on.
    pub fn change(&mut self, step: u64, settings: Settings) {
        self.changes.truncate(self.changes.partition_point(|change| change.0 < step));
        if step == 0 {
            self.initial = settings;
        } else if *self.at(step) != settings {
            self.changes.push((step, settings));
        }
    }

    /// Each change with the settings before it.
    pub fn transitions(&self) -> impl Iterator<Item = (u64, &Settings, &Settings)> {
        self.changes.iter().map(|(step, settings)| (*step, self.at(step - 1), settings))
    }
}
