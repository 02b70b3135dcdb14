//! The sentences of a verdict. Each reason follows the name of its finding.

use super::Judgement;
use super::solve::{Obstacle, Tie};
use super::verdict::{Check, Evidence, Finding};
use crate::local::Noises;
use crate::methods::knobs::GAMMA;
use crate::methods::{Settings, State, Stepper};
use crate::text::{self, point, short};
use crate::vector::distance;

/// With enough digits to tell two values of Ψ apart.
fn value(value: f64) -> String {
    text::exact(text::rounded(value, 6) + 0.0)
}

fn psi(evidence: &Evidence) -> String {
    value(evidence.solution.value)
}

/// `by_hand` is for a run whose knobs the user has set.
fn advice(evidence: &Evidence, by_hand: &str) -> String {
    let settings = evidence.settings;
    if Stepper::new(settings).outcome(evidence.state).is_some() {
        "The method has given up, so try another start.".into()
    } else if settings.calibrates() {
        "Raise the budget, or use `auto`.".into()
    } else if settings.needs_smooth_values() {
        "Raise the budget.".into()
    } else {
        format!("{by_hand}, set `calibrate = true`, or use `auto`.")
    }
}

fn room(evidence: &Evidence, check: Option<&Check>) -> String {
    check.filter(|check| check.is_exact && check.gain > 0.0).map_or(String::new(), |check| {
        format!(
            " It is {} lower at a distance of {} from x.",
            short(check.gain),
            short(distance(&check.x, &evidence.state.iterates.x))
        )
    })
}

pub fn converged(evidence: &Evidence, check: &Check, blur: f64) -> String {
    let left = distance(&check.x, &evidence.state.iterates.x) + blur;
    let place = if left == 0.0 { "at".into() } else { format!("within about {} of", short(text::rounded(left, 1))) };
    format!(": x is {place} a local minimum, and Ψ is {}.", psi(evidence))
}

pub fn improving(evidence: &Evidence, check: Option<&Check>) -> String {
    let advice = advice(evidence, "Raise the budget or γ");
    format!(": Ψ is {}, and had not stopped falling.{} {advice}", psi(evidence), room(evidence, check))
}

pub fn scatters(evidence: &Evidence, check: Option<&Check>) -> String {
    let advice = advice(evidence, "Lower the steps, raise b or ℓ");
    format!(" in noise: Ψ is {}, and scatters without falling.{} {advice}", psi(evidence), room(evidence, check))
}

pub fn stands(evidence: &Evidence, check: &Check) -> String {
    let cause = if evidence.settings.method.takes(GAMMA) && evidence.settings.is_on(GAMMA)
        || evidence.settings.needs_smooth_values()
    {
        advice(evidence, "Change h or the steps")
    } else {
        "This run holds x still.".into()
    };
    format!(": Ψ stands at {}, short of a minimum.{} {cause}", psi(evidence), room(evidence, Some(check)))
}

pub fn in_noise(evidence: &Evidence, blur: f64) -> String {
    format!(
        " in noise: Ψ is {}, and the errors of f and g hide any gain. x may be about {} from a minimum.",
        psi(evidence),
        short(text::rounded(blur, 1))
    )
}

pub fn flat(evidence: &Evidence) -> String {
    format!(": Ψ is {}, and too flat here to tell where its minimum is. Try another start.", psi(evidence))
}

pub fn at_kink(evidence: &Evidence) -> String {
    format!(
        ": Ψ is {}, and no step lowers it although it slopes, as at a kink or in a very narrow valley. This may or may not be a minimum.",
        psi(evidence)
    )
}

pub fn unconfirmed(evidence: &Evidence) -> String {
    format!(": Ψ is {}, but it would cost too much to find out whether x is at a minimum.", psi(evidence))
}

pub fn worse(evidence: &Evidence) -> String {
    let advice = advice(evidence, "Lower the steps");
    format!(": Ψ rose from {} to {}. {advice}", value(evidence.start_value), psi(evidence))
}

pub fn unsolved(evidence: &Evidence) -> String {
    let solution = evidence.solution;
    if solution.is_elsewhere {
        return format!(
            ": g has several minima, and is lower at z = {} than near the run's z. Ψ is {} there. Try another `z0`.",
            point(&solution.z),
            psi(evidence)
        );
    }
    let advice = advice(evidence, "Raise ρ or lower γ");
    format!(
        ": z is {} from z*(x), so f at the run's z is not Ψ, which is {}. {advice}",
        short(evidence.z_error()),
        psi(evidence)
    )
}

pub fn tied(evidence: &Evidence, tie: &Tie) -> String {
    format!(
        ": g is equally low at several z, so Ψ is not one number. f is {} at the run's z, but {} at z = {}. A small term in g can say which z is meant.",
        psi(evidence),
        value(tie.value),
        point(&tie.z)
    )
}

pub fn beside_no_minimum(evidence: &Evidence) -> String {
    format!(": Ψ is {}, and falls towards an x at which g has no minimum. Give z or x bounds.", psi(evidence))
}

pub fn at_edge(evidence: &Evidence, check: &Check) -> String {
    let failure = check.failure.as_ref().map_or("f or g has no value".into(), ToString::to_string);
    format!(
        ": {failure}, and Ψ falls that way. x is the last good point, where Ψ is {}. If that is the edge of the domain, give bounds such as `x_min`.",
        psi(evidence)
    )
}

pub fn obstacle(evidence: &Evidence, obstacle: &Obstacle) -> String {
    let x = point(&evidence.state.iterates.x);
    match obstacle {
        Obstacle::NotFinite(Some(failure)) => {
            format!(": {failure}, so Ψ has no value there. Give bounds that keep z and x in the domain.")
        }
        Obstacle::NotFinite(None) => format!(": Ψ has no value at x = {x}."),
        Obstacle::NoMinimum => format!(": no minimum of g was found at x = {x}. Check g's sign, or give z bounds."),
        Obstacle::TooCostly => ": solving the inner problem afresh would cost too much, so Ψ is unknown.".into(),
        Obstacle::Crashed(cause) => format!(": Ψ is unknown, because solving the inner problem afresh failed: {cause}"),
    }
}

pub fn remarks(
    finding: Finding,
    state: &State,
    settings: &Settings,
    noises: Noises,
    judgement: &Judgement,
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
    let present = judgement.solution.as_ref().map_or(f64::NAN, |solution| solution.value);
    let is_better = |best: &&super::Best| {
        is_worth_naming && (present.is_nan() || (best.value < present && value(best.value) != value(present)))
    };
    if let Some(best) = judgement.checked_best.as_ref().filter(is_better) {
        remarks.push(format!(
            "The best point had Ψ = {} at x = {}, after {} evaluations.",
            value(best.value),
            point(&best.x),
            text::grouped(best.evals)
        ));
    }
    remarks
}
