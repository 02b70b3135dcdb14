//! A verdict: one of a few findings, with its reasons in sentences.

use super::solve::Best;
use crate::solver::constrained::Minimum;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    Converged,
    StillImproving,
    Stalled,
    WorseThanStart,
    InnerUnsolved,
    NotFinite,
    Diverged,
    /// The evidence could not be had.
    Unchecked,
    Flat,
    Saddle,
    NotStarted,
    Infeasible,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    pub finding: Finding,
    /// Why, in sentences that follow the finding's name.
    pub reasons: String,
    /// What else is known: noise, failed values, and a better point.
    pub remarks: Vec<String>,
    /// Another run's Ψ is clearly lower than this one's if it is under this. `None` in the verdict of an
    /// earlier release whose checks were weaker.
    pub lower_than: Option<f64>,
    /// If it has converged: the distance from x within which a local minimum lies.
    pub radius: Option<f64>,
    /// A point with a lower Ψ, or a feasible one, that the check has found.
    pub better: Option<Best>,
    /// Where several z minimise g: f at the one that is worst for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst_value: Option<f64>,
    /// For `global`: the ends of its descents that have proved to be minima, the lowest first.
    pub minima: Option<Vec<Minimum>>,
}

impl Finding {
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::StillImproving => "still improving",
            Self::Stalled => "stalled",
            Self::WorseThanStart => "worse than its start",
            Self::InnerUnsolved => "inner problem unsolved",
            Self::NotFinite => "not finite",
            Self::Diverged => "diverged",
            Self::Unchecked => "unchecked",
            Self::Flat => "flat",
            Self::Saddle => "saddle",
            Self::NotStarted => "not started",
            Self::Infeasible => "infeasible",
        }
    }
}

impl Verdict {
    pub fn better_x(&self) -> Option<&[f64]> {
        self.better.as_ref().filter(|_| self.finding != Finding::Converged).map(|better| &better.x[..])
    }

    /// Such a verdict is shown with a warning until it has been given again.
    pub fn is_outdated(&self) -> bool {
        self.lower_than.is_none()
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}{}", self.finding.name(), self.reasons)?;
        self.remarks.iter().try_for_each(|remark| write!(formatter, " {remark}"))?;
        if self.is_outdated() {
            write!(formatter, " An earlier version gave this verdict, with weaker checks.")?;
        }
        Ok(())
    }
}
