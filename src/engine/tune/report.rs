//! What a search has tried and found. Workspaces store it.

use crate::engine::comparison::{Comparison, Ruling};
use crate::methods::{Key, Method, Settings};
use crate::vector::mean;
use serde::{Deserialize, Serialize};

/// Knobs by name, with their values.
type Entries = Vec<(String, f64)>;

/// Scores are `None` where a run diverged or failed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// The run that was tuned.
    pub name: String,
    method: String,
    /// That method, if it is not known by its name alone.
    #[serde(skip)]
    declared: Option<Method>,
    /// As it was given, and as the search took it, with calibration's choices.
    start: Entries,
    centre: Entries,
    /// The knobs that are searched.
    knobs: Vec<String>,
    pub trials: Vec<Tried>,
    /// How many of the trials belong to rounds that have ended.
    pub(super) settled: usize,
    pub evals_spent: u64,
    pub evals_allowed: u64,
    /// Once the search has ended.
    pub claim: Option<Claim>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tried {
    /// Those of one round share a seed and a budget.
    pub round: usize,
    /// Of the searched knobs.
    pub values: Vec<f64>,
    pub budget: u64,
    pub score: Option<f64>,
}

/// The start and the winner, side by side on seeds that had no part in choosing it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Claim {
    pub values: Vec<f64>,
    #[serde(flatten)]
    pub comparison: Comparison,
}

impl Claim {
    pub fn is_better(&self) -> bool {
        self.comparison.ruling() == Ruling::Better
    }
}

fn entries(settings: &Settings) -> Entries {
    settings.entries().map(|(key, value)| (key.name.into(), value)).collect()
}

impl Report {
    pub(super) fn new(name: &str, start: &Settings, keys: &[Key], evals_allowed: u64) -> Self {
        Self {
            name: name.into(),
            method: start.method.name().into(),
            declared: start.method.launch().map(|_| start.method),
            start: entries(start),
            centre: entries(start),
            knobs: keys.iter().map(|key| key.name.into()).collect(),
            trials: Vec::new(),
            settled: 0,
            evals_spent: 0,
            evals_allowed,
            claim: None,
        }
    }

    pub(super) fn centre_on(&mut self, settings: &Settings) {
        self.centre = entries(settings);
    }

    /// For one that was read from a file, with the methods that its experiment declares.
    #[must_use]
    pub fn among(self, methods: &[Method]) -> Self {
        Self { declared: Method::among(methods, &self.method).ok(), ..self }
    }

    pub fn method(&self) -> Method {
        self.declared.or_else(|| self.method.parse().ok()).unwrap_or(Method::Auto)
    }

    fn settings_of(&self, entries: &Entries) -> Settings {
        let blank = Settings::new(self.method());
        let known: Vec<(Key, f64)> =
            entries.iter().filter_map(|(name, value)| Some((blank.key(name).ok()?, *value))).collect();
        blank.checked(&known).unwrap_or(blank)
    }

    /// Whether one that was read from a file holds together.
    pub fn is_sound(&self) -> bool {
        let mut values =
            self.trials.iter().map(|tried| &tried.values).chain(self.claim.iter().map(|claim| &claim.values));
        self.keys().len() == self.knobs.len()
            && self.settled <= self.trials.len()
            && values.all(|values| values.len() == self.knobs.len())
    }

    pub fn keys(&self) -> Vec<Key> {
        self.knobs.iter().filter_map(|name| Settings::new(self.method()).key(name).ok()).collect()
    }

    pub fn start(&self) -> Settings {
        self.settings_of(&self.start)
    }

    /// The start, with what calibration chose for it.
    pub fn centre(&self) -> Settings {
        self.settings_of(&self.centre)
    }

    pub fn settings_at(&self, values: &[f64]) -> Settings {
        let changes: Vec<(Key, f64)> = self.keys().into_iter().zip(values.iter().copied()).collect();
        self.centre().checked(&changes).unwrap_or(self.centre())
    }

    /// The best trial of the last round that has ended with one, or else of the first round so far.
    pub fn best_so_far(&self) -> Option<&Tried> {
        let trials = if self.settled > 0 { &self.trials[..self.settled] } else { &self.trials[..] };
        trials.chunk_by(|a, b| a.round == b.round).rev().find_map(|round| {
            round
                .iter()
                .filter_map(|tried| Some((tried, tried.score?)))
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .map(|best| best.0)
        })
    }

    /// What to use: the winner if it proved better, the start if it did not, and the best so far until then.
    pub fn settings(&self) -> Settings {
        let values = match &self.claim {
            Some(claim) => claim.is_better().then_some(&claim.values),
            None => self.best_so_far().map(|tried| &tried.values),
        };
        values.map_or(self.start(), |values| self.settings_at(values))
    }

    /// With fewer trials for each knob, the shares change much from one search to the next.
    pub fn importance_is_rough(&self) -> bool {
        self.trials.len() < 40 * self.knobs.len()
    }

    /// For each knob, its share of what the knobs explain of the trials' order within their rounds.
    ///
    /// A round's trials are put into thirds by the knob, and the mean ranks of the thirds are compared.
    pub fn importance(&self) -> Vec<f64> {
        const PARTS: usize = 3;
        let rounds: Vec<&[Tried]> =
            self.trials.chunk_by(|a, b| a.round == b.round).filter(|round| round.len() >= PARTS).collect();
        // From 0 to 1, with ties in the middle.
        let ranks = |values: Vec<f64>| {
            let order = crate::vector::sorted(values.iter().copied());
            let rank = |&value: &f64| {
                (order.partition_point(|&other| other < value) + order.partition_point(|&other| other <= value)) as f64
            };
            values.iter().map(|value| rank(value) / (2 * order.len()) as f64).collect::<Vec<_>>()
        };
        let explained = |knob: usize| {
            let of_round = |round: &&[Tried]| {
                let scores = ranks(round.iter().map(|tried| tried.score.unwrap_or(f64::INFINITY)).collect());
                let places = ranks(round.iter().map(|tried| tried.values[knob]).collect());
                let variance = mean(scores.iter().map(|rank| (rank - 0.5).powi(2)));
                let of_part = |part: usize| {
                    let inside =
                        scores.iter().zip(&places).filter(|(_, place)| (*place * PARTS as f64) as usize == part);
                    let (sum, count) =
                        inside.fold((0.0, 0.0), |(sum, count), (rank, _)| (sum + rank - 0.5, count + 1.0));
                    // Less what chance alone would give.
                    if count == 0.0 {
                        0.0
                    } else {
                        sum * sum / count - variance * (round.len() as f64 - count) / (round.len() - 1) as f64
                    }
                };
                (0..PARTS).map(of_part).sum::<f64>()
            };
            rounds.iter().map(of_round).sum::<f64>().max(0.0)
        };
        let explained: Vec<f64> = (0..self.knobs.len()).map(explained).collect();
        let total = explained.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        explained.into_iter().map(|part| part / total).collect()
    }
}
