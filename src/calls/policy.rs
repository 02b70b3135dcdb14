//! Who may call how often. All of it follows from an experiment's budget, its cap, and what one call costs.

/// Under a cap below this, even what an attack's runs depend on is measured on few images.
const LOW_CAP: u64 = 10_000;
/// Without a cap, measurements and checks add at most this part of the budget to a program's calls.
const EXTRA_PART: u64 = 2;
/// Checks that change no number of a run get this part of the budget, or that part of a cap.
const CHECKS_PART: u64 = 8;
const CAPPED_CHECKS_PART: u64 = 16;
/// The most of a run's calls that goes into choosing its start.
const START_FRACTION: f64 = 0.3;

/// What answers a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Price {
    /// A formula or a small built-in problem.
    Negligible,
    /// A function of the user's in this process, which may be of any speed.
    Unknown,
    /// A classifier, or a large built-in problem.
    High,
    /// Another program.
    Program,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Policy {
    pub price: Price,
    pub budget: u64,
    /// `max_calls`, for all runs and repeats together.
    pub cap: Option<u64>,
    pub repeats: usize,
}

impl Policy {
    pub const UNLIMITED: Self = Self { price: Price::Negligible, budget: u64::MAX, cap: None, repeats: 1 };

    /// What one run may ask of a program or a user's model besides its steps, where there is no cap.
    pub fn extra_calls(self) -> u64 {
        self.budget / EXTRA_PART
    }

    /// The most that so many whole runs ask of them then, apart from passes over a model's images.
    pub fn calls_of_runs(self, runs: u64) -> u64 {
        runs.saturating_mul(self.budget.saturating_add(self.extra_calls()))
    }

    /// For checks that change no number of a run, such as the search for a model's scaling.
    pub fn checking_calls(self) -> u64 {
        self.cap.map_or(self.budget / CHECKS_PART, |cap| cap / CAPPED_CHECKS_PART)
    }

    /// For choosing the start of one repeat.
    pub fn starting_calls(self) -> u64 {
        (START_FRACTION * self.budget.min(self.cap.map_or(u64::MAX, |cap| cap / self.repeats as u64)) as f64) as u64
    }

    pub fn has_low_cap(self) -> bool {
        self.cap.is_some_and(|cap| cap < LOW_CAP)
    }

    /// Whether the user minds each call, so that nothing but the runs may make one unasked.
    pub fn minds_calls(self) -> bool {
        self.price == Price::Program || self.price == Price::Unknown && self.cap.is_some()
    }

    /// Whether a whole run may be started unasked, as for a preview.
    pub fn allows_previews(self) -> bool {
        matches!(self.price, Price::Negligible | Price::Unknown) && !self.minds_calls()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cap_makes_a_users_function_costly_but_not_a_formula() {
        let capped = |price| Policy { price, budget: 1000, cap: Some(3200), repeats: 4 };
        assert!(capped(Price::Negligible).allows_previews() && capped(Price::Unknown).minds_calls());
        assert!(Policy { cap: None, ..capped(Price::Unknown) }.allows_previews());
        assert_eq!([capped(Price::High).starting_calls(), capped(Price::High).checking_calls()], [240, 200]);
        assert_eq!(capped(Price::Program).calls_of_runs(2), 3000);
    }
}
