//! The final scores of two settings on the same seeds, and what they show. Workspaces store them.

use super::LEAST_SEEDS;
use crate::problems::Spec;
use crate::sense::Sense;
use crate::text;
use crate::vector::{median, sorted};
use serde::{Deserialize, Serialize};

/// A ruling needs a one-sided p-value under this. Five wins out of five have 1/32.
const SIGNIFICANCE: f64 = 0.035;
/// The signed-rank test needs so many differences to reach that.
const LEAST_RANKED: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ruling {
    Better,
    Worse,
    CannotTell,
}

/// Lower is better, and a score is `None` where a run diverged or failed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    pub before: Vec<Option<f64>>,
    pub after: Vec<Option<f64>>,
    /// See [`tie_share`].
    #[serde(default, skip_serializing_if = "is_default")]
    pub tie: f64,
    /// For the settings before and after: whether z stayed where it began, on most seeds.
    #[serde(default, skip_serializing_if = "is_default")]
    pub leaves_z: [bool; 2],
    /// In which the scores are shown.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sense: Sense,
}

/// So that a claim of an earlier release is stored again as it was.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Two scores that differ by less than this share are alike. A user's Ψ may hold a large constant, so little of it counts.
pub fn tie_share(problem: &Spec) -> f64 {
    if problem.kind.is_own { 1e-6 } else { 0.01 }
}

fn known(scores: &[Option<f64>]) -> impl Iterator<Item = f64> {
    scores.iter().map(|score| score.unwrap_or(f64::INFINITY))
}

/// Wilcoxon's exact test: the chance of losses that rank this low in all, if each difference were as likely a gain.
fn signed_rank_p_value(differences: &[f64]) -> f64 {
    let sizes = sorted(differences.iter().map(|difference| difference.abs()));
    // Equal sizes take the highest of their ranks, which counts against a ruling.
    let rank = |loss: &f64| sizes.partition_point(|size| size <= loss);
    let lost: usize = differences.iter().filter(|&&difference| difference > 0.0).map(rank).sum();
    let mut chance_of_sum = vec![0.0; lost + 1];
    chance_of_sum[0] = 1.0;
    for rank in 1..=differences.len() {
        for sum in (0..=lost).rev() {
            chance_of_sum[sum] =
                0.5 * (chance_of_sum[sum] + sum.checked_sub(rank).map_or(0.0, |less| chance_of_sum[less]));
        }
    }
    chance_of_sum.into_iter().sum()
}

impl Ruling {
    pub fn name(self) -> &'static str {
        match self {
            Self::Better => "better",
            Self::Worse => "worse",
            Self::CannotTell => "cannot tell",
        }
    }
}

impl Comparison {
    pub fn seeds(&self) -> usize {
        self.after.len()
    }

    /// After less before, on each seed where they are not alike. Scores that spread over decades count by their ratio.
    fn differences(&self) -> Vec<f64> {
        let are_positive = known(&self.before).chain(known(&self.after)).all(|score| score > 0.0);
        let differs = |&(before, after): &(f64, f64)| (after - before).abs() > self.tie * before.abs().min(after.abs());
        let difference =
            |(before, after): (f64, f64)| if are_positive { after.ln() - before.ln() } else { after - before };
        known(&self.before).zip(known(&self.after)).filter(differs).map(difference).collect()
    }

    /// The least, the median and the greatest score, before and after.
    pub fn spreads(&self) -> [[f64; 3]; 2] {
        [&self.before, &self.after].map(|scores| {
            let scores = || known(scores);
            [scores().fold(f64::INFINITY, f64::min), median(scores()), scores().fold(f64::NEG_INFINITY, f64::max)]
        })
    }

    fn is_gain(&self) -> bool {
        let ([least_before, before, _], [_, after, greatest_after]) = self.spreads().into();
        let differences = self.differences();
        match self.seeds() {
            ..LEAST_SEEDS => false,
            // With three seeds, all of one side below all of the other has a chance of 1/20.
            LEAST_SEEDS..LEAST_RANKED => greatest_after < least_before && differences.len() == self.seeds(),
            _ => after < before && signed_rank_p_value(&differences) < SIGNIFICANCE,
        }
    }

    pub fn ruling(&self) -> Ruling {
        let reversed = Self { before: self.after.clone(), after: self.before.clone(), ..*self };
        match (self.is_gain(), reversed.is_gain()) {
            (true, _) => Ruling::Better,
            (_, true) => Ruling::Worse,
            _ => Ruling::CannotTell,
        }
    }

    /// Each median with its range, with as many digits as it takes to tell the medians apart.
    pub fn figures(&self) -> [String; 2] {
        let [before, after] = self.spreads();
        let differ = |digits: &usize| text::rounded(before[1], *digits) != text::rounded(after[1], *digits);
        let digits = (2..8).find(differ).filter(|_| !self.differences().is_empty()).unwrap_or(3);
        let show = |score: f64| {
            if score.is_finite() { text::plain(self.sense.signed(score), digits) } else { "diverged".into() }
        };
        [before, after].map(|[least, median, greatest]| match least.is_finite() {
            true => format!("{} ({} to {})", show(median), show(least), show(greatest)),
            false => "diverged on every seed".into(),
        })
    }

    pub fn wins(&self) -> usize {
        self.differences().into_iter().filter(|&difference| difference < 0.0).count()
    }

    /// What the figures alone would not tell.
    pub fn remark(&self) -> Option<&'static str> {
        let has_result = self.after.iter().any(Option::is_some);
        match (self.ruling(), self.leaves_z) {
            _ if has_result && self.differences().is_empty() => {
                Some("Both end alike on every seed, so this change has no effect on this problem.")
            }
            (Ruling::Better | Ruling::Worse, [true, true]) => {
                Some("Both settings leave z where it began, so neither solves the inner problem.")
            }
            (Ruling::Better, [_, true]) => {
                Some("It wins by leaving z where it began, so it does not solve the inner problem.")
            }
            (Ruling::Worse, [true, _]) => Some("The first setting wins by leaving z where it began."),
            _ => None,
        }
    }

    /// The ruling with its figures. `score` is what to call them.
    pub fn sentence(&self, score: &str) -> String {
        let (ruling, [before, after]) = (text::capitalised(self.ruling().name()), self.figures());
        let figures = format!(
            "the median {score} goes from {before} to {after}, and is {} on {} of them",
            self.sense.better(),
            self.wins()
        );
        let remark = self.remark().map_or(String::new(), |remark| format!(" {remark}"));
        format!("{ruling}: on {} fresh seeds {figures}.{remark}", self.seeds())
    }
}
