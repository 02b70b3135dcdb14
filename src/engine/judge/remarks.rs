//! What else a verdict says: noise, failed values, a better point on the way, the active constraints and other minima.

use super::finding::Finding;
use super::solve::Best;
use crate::methods::{Settings, State};
use crate::oracle::{Iterates, Terms, Variable};
use crate::problems::Instance;
use crate::solver::Noises;
use crate::solver::constrained::{ConstraintStatus, Minimum};
use crate::text::{self, precise, short};

/// A list names no more than this many.
const LISTED: usize = 6;

/// `present` is Ψ at the end.
pub fn remarks(
    terms: &Terms,
    finding: Finding,
    state: &State,
    settings: &Settings,
    noises: Noises,
    present: f64,
    best: Option<&Best>,
) -> Vec<String> {
    let mut remarks = Vec::new();
    if let Some(noise) = noises.describe() {
        let is_to_blame = finding != Finding::Converged && !settings.is_automatic();
        remarks.push(format!(
            "{noise}{}.",
            if is_to_blame { ", which differences divide by h; a longer h helps" } else { "" }
        ));
    }
    let failures = &state.setbacks.failures;
    if let Some(last) = &failures.last {
        let last_time = if finding == Finding::NotFinite { String::new() } else { format!(" The last time, {last}.") };
        remarks.push(format!(
            "{} of {} values failed and were left out.{last_time}",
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
            "The best point had Ψ = {} at {}, after {} evaluations.",
            text::precise(terms.outer.signed(best.value)),
            terms.point(Variable::X, &best.x),
            text::grouped(best.evals)
        ));
    }
    remarks
}

/// `left` is what the verdict had, and `needed` about what it takes.
pub fn short_of_calls(left: u64, needed: u64) -> String {
    format!(
        "The verdict had only {} left, and it may need {}. Raise `max_calls` by that many.",
        text::counted(left, "call"),
        text::grouped(text::rounded(needed as f64, 2) as u64)
    )
}

fn listed(mut items: Vec<String>) -> String {
    let more = items.len().saturating_sub(LISTED);
    items.truncate(LISTED);
    items.extend((more > 0).then(|| format!("and {more} more")));
    items.join("; ")
}

fn name(problem: &dyn Instance, status: &ConstraintStatus) -> String {
    text::excerpt(&problem.constraints().of(status.level)[status.index].name, 60)
}

/// The constraints that are broken, the worst first.
pub fn broken(problem: &dyn Instance, statuses: &[ConstraintStatus]) -> Option<String> {
    let mut broken: Vec<&ConstraintStatus> = statuses.iter().filter(|status| status.is_broken).collect();
    broken.sort_by(|a, b| (b.violation / b.magnitude).total_cmp(&(a.violation / a.magnitude)));
    let each = broken.iter().map(|status| match status.violation.is_nan() {
        true => format!("{}, which is NaN there", name(problem, status)),
        false => format!("{} by {}", name(problem, status), short(status.violation)),
    });
    (!broken.is_empty()).then(|| listed(each.collect()))
}

/// The inequalities and bounds that hold with equality.
pub fn active(problem: &dyn Instance, statuses: &[ConstraintStatus], at: &Iterates) -> String {
    let is_inequality = |status: &&ConstraintStatus| !problem.constraints().of(status.level)[status.index].is_equality;
    let active = statuses.iter().filter(is_inequality).filter(|status| status.is_active);
    let mut names: Vec<String> = active.map(|status| name(problem, status)).collect();
    for (variable, values) in [(Variable::X, &at.x), (Variable::Z, &at.z)] {
        let limits = problem.bounds().of(variable);
        for (index, &value) in values.iter().enumerate() {
            let sign = limits.of(index).iter().position(|&limit| limit == value).map(|side| ["≥", "≤"][side]);
            let name = || problem.terms().coordinate(variable, index, values.len());
            names.extend(sign.map(|sign| format!("{} {sign} {}", name(), precise(value))));
        }
    }
    if names.is_empty() { "No inequality is active.".into() } else { format!("Active: {}.", listed(names)) }
}

/// What a search from many starts has found. `unconfirmed` of its descents ended where the check could show no minimum.
pub fn minima(terms: &Terms, starts: u64, minima: &[Minimum], unconfirmed: usize) -> String {
    let sense = terms.outer;
    let each =
        minima.iter().map(|at| format!("{} at {}", precise(sense.signed(at.value)), terms.point(Variable::X, &at.x)));
    let found = match minima.len() {
        0 => format!("no {} that could be confirmed", sense.optimum()),
        1 => format!("one {}, {}", sense.optimum(), listed(each.collect())),
        _ => format!("these {}: {}", sense.optima(), listed(each.collect())),
    };
    let others = match unconfirmed {
        0 => String::new(),
        1 => " One other point at which a descent ended could not be confirmed.".into(),
        count => format!(" {count} other points at which descents ended could not be confirmed."),
    };
    let starts = if starts <= 1 { "One start".into() } else { format!("{} starts", text::grouped(starts)) };
    format!("{starts} found {found}.{others} That does not prove that there is no {} one.", sense.better())
}
