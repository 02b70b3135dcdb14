//! What else a verdict says: noise, failed values, and a better point on the way.

use super::finding::Finding;
use super::solve::Best;
use crate::local::Noises;
use crate::methods::{Settings, State};
use crate::text::{self, point};

/// `present` is Ψ at the end.
pub fn remarks(
    finding: Finding,
    state: &State,
    settings: &Settings,
    noises: Noises,
    present: f64,
    best: Option<&Best>,
) -> Vec<String> {
    let mut remarks = Vec::new();
    if let Some(noise) = noises.describe() {
        let is_to_blame = finding != Finding::Converged && !settings.needs_smooth_values();
        remarks.push(format!(
            "{noise}{}.",
            if is_to_blame { ", which differences divide by h; a longer h helps" } else { "" }
        ));
    }
    let failures = &state.setbacks.failures;
    if let Some(last) = &failures.last {
        let place = if finding == Finding::NotFinite { String::new() } else { format!(" The last time, {last}.") };
        remarks.push(format!(
            "{} of {} values failed and were left out.{place}",
            text::grouped(failures.count),
            text::grouped(state.evals)
        ));
    }
    // With unseeded noise, the lowest value is only the luckiest.
    let is_worth_naming = !matches!(finding, Finding::Converged | Finding::StillImproving) && !noises.is_unseeded();
    let is_better = |best: &&Best| {
        is_worth_naming
            && (present.is_nan() || (best.value < present && text::precise(best.value) != text::precise(present)))
    };
    if let Some(best) = best.filter(is_better) {
        remarks.push(format!(
            "The best point had Ψ = {} at x = {}, after {} evaluations.",
            text::precise(best.value),
            point(&best.x),
            text::grouped(best.evals)
        ));
    }
    remarks
}

/// `left` is what the verdict had, and `usual` what it takes at a smooth minimum.
pub fn short_of_calls(left: u64, usual: u64) -> String {
    format!(
        "Only {} calls were left for the verdict, and it may need {}. Raise `max_calls`, or the budget if there is no cap.",
        text::grouped(left),
        text::grouped(text::rounded(usual.max(2 * left) as f64, 2) as u64)
    )
}
