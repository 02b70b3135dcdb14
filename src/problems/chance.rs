//! What luck achieves on a problem, beside which every result must stand.

use super::attack::patterns::Pattern;
use crate::text;
use serde::{Deserialize, Serialize};

/// So many successes in so many cases.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Share {
    pub hits: u64,
    pub count: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct References {
    pub noise: Share,
    /// Of the best of many random patterns.
    pub search: Share,
    /// The evaluations that the search was given.
    pub search_budget: u64,
    /// Earlier releases did not keep it.
    #[serde(default)]
    pub best: Option<Found>,
}

/// The search's best pattern, with the share of the attacked images that it fools.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Found {
    pub pattern: Pattern,
    pub attacked: Share,
}

impl Share {
    pub fn value(self) -> f64 {
        self.hits as f64 / self.count as f64
    }

    fn standard_error(self) -> f64 {
        (self.value() * (1.0 - self.value()) / self.count as f64).sqrt()
    }

    /// Wilson's interval at 95%.
    pub fn interval(self) -> [f64; 2] {
        const DEVIATIONS: f64 = 1.96;
        let (hits, count, square) = (self.hits as f64, self.count as f64, DEVIATIONS * DEVIATIONS);
        let reach = DEVIATIONS * (hits * (count - hits) / count + square / 4.0).sqrt();
        [-reach, reach].map(|aside| ((hits + square / 2.0 + aside) / (count + square)).clamp(0.0, 1.0))
    }
}

/// Such as "54% (44 to 63)".
impl std::fmt::Display for Share {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [low, high] = self.interval().map(|end| 100.0 * end);
        write!(formatter, "{} ({low:.0} to {high:.0})", text::percent(self.value()))
    }
}

impl References {
    pub const NAMES: [&str; 2] = ["random ±ε noise", "the best random pattern"];

    pub fn shares(&self) -> [Share; 2] {
        [self.noise, self.search]
    }

    /// Those from a file may be anything.
    pub fn is_sound(&self) -> bool {
        let shares = self.shares().into_iter().chain(self.best.map(|best| best.attacked));
        self.best.is_none_or(|best| best.pattern.is_sound())
            && shares.into_iter().all(|share| share.hits <= share.count)
    }

    pub fn describe(&self, budget: u64) -> String {
        if self.noise.count == 0 {
            return "No calls were left to compare with noise or with random patterns.".into();
        }
        let cost = match self.search_budget {
            given if given >= budget => "at the same cost".into(),
            given => format!("of only {} images, as no more calls were left,", text::grouped(given)),
        };
        format!(
            "Random ±ε noise fools {}, and a search over random patterns {cost} fools {}. Brackets are 95% intervals.",
            self.noise, self.search
        )
    }

    /// That a result is no better than chance, or that this is not known. A lead within one standard error is a tie.
    pub fn doubt(&self, own: Share) -> Option<String> {
        const NO_PROOF: &str = "This is no evidence that the model is robust.";
        if self.noise.count == 0 {
            return Some(format!("the attack may be weak: no calls were left to compare it with chance. {NO_PROOF}"));
        }
        let (name, best) = Self::NAMES.into_iter().zip(self.shares()).max_by_key(|(_, share)| share.hits)?;
        let is_weak = own.value() <= (best.value() + best.standard_error()).max(self.noise.interval()[1]);
        is_weak.then(|| format!("the attack was weak: it fools {own}, and {name} fools {best}. {NO_PROOF}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_wilsons_and_a_tie_with_chance_is_weak() {
        let share = |hits| Share { hits, count: 100 };
        let [low, high] = share(50).interval();
        assert!((low - 0.4038).abs() < 1e-4 && (high - 0.5962).abs() < 1e-4 && share(0).interval()[0] < 1e-12);
        let references = References { noise: share(10), search: share(40), search_budget: 2000, best: None };
        assert!(references.doubt(share(44)).unwrap().contains("was weak") && references.doubt(share(45)).is_none());
    }
}
