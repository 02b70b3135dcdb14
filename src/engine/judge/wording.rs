//! The sentences of a verdict. Each reason follows the name of its finding.

use super::case::Case;
use super::check::Check;
use super::solve::{Obstacle, Tie};
use crate::methods::{Settings, Stepper};
use crate::text::{self, point, short};
use crate::vector::distance;

const STARTED_AT_MINIMUM: &str = "The start was already a minimum.";
pub const OUR_FAILURE: &str = "That is a failure of ours, and says nothing against g.";

fn psi(case: &Case) -> String {
    text::precise(case.solution.value)
}

/// `by_hand` is for a run whose knobs the user has set.
pub fn advice(settings: &Settings, has_stopped_by_itself: bool, by_hand: &str) -> String {
    if has_stopped_by_itself {
        "The method has given up, so try another start.".into()
    } else if settings.calibrates() {
        "Raise the budget, or use `auto`.".into()
    } else if !settings.method.abilities().descends {
        "Raise the budget.".into()
    } else {
        format!("{by_hand}, set `calibrate = true`, or use `auto`.")
    }
}

fn room(case: &Case, check: Option<&Check>) -> String {
    check.map_or(String::new(), |Check { certificate, .. }| {
        let away = distance(&certificate.candidate, case.x());
        format!(" It is {} lower at a distance of {} from x.", short(certificate.gain), short(away))
    })
}

/// To one digit, and never less than it is.
pub fn rounded_up(number: f64) -> f64 {
    let unit = 10_f64.powf(number.log10().floor());
    if number > 0.0 { text::rounded((number / unit).ceil() * unit, 1) } else { 0.0 }
}

pub fn converged(case: &Case, left: f64, has_stayed: bool) -> String {
    let place = if left == 0.0 { "at".into() } else { format!("within about {} of", short(rounded_up(left))) };
    let start = if has_stayed { format!(" {STARTED_AT_MINIMUM}") } else { String::new() };
    format!(": x is {place} a local minimum, and Ψ is {}.{start}", psi(case))
}

pub fn not_started(case: &Case) -> String {
    let needed = Stepper::new(case.settings).evals_to_move(case.state);
    format!(
        ": x never moved, because the budget ran out before this method's first move. It needs a budget of about {} for that, and many times more to finish.",
        text::grouped(rounded_up(needed as f64) as u64)
    )
}

pub fn saddle(case: &Case, check: &Check) -> String {
    format!(
        ": Ψ is {} and has no slope at x, but this is a saddle, a maximum or a pause, and no minimum.{} Start again from x = {}.",
        psi(case),
        room(case, Some(check)),
        point(&check.certificate.candidate)
    )
}

/// `beyond` has found a lower Ψ off the plateau.
pub fn flat(case: &Case, beyond: Option<&Check>) -> String {
    let advice = match beyond {
        Some(check) => format!("{} Start again from x = {}.", room(case, beyond), point(&check.certificate.candidate)),
        None => " Nothing lower was found along it, but other x are as good, and a lower Ψ may lie beyond. Try another start.".into(),
    };
    format!(": Ψ is {}, and flat round x in some direction, so x is not determined.{advice}", psi(case))
}

pub fn improving(case: &Case, check: Option<&Check>) -> String {
    let advice = advice(case.settings, case.has_stopped_by_itself(), "Raise the budget or γ");
    format!(": Ψ is {}, and had not stopped falling.{} {advice}", psi(case), room(case, check))
}

pub fn scatters(case: &Case, check: Option<&Check>) -> String {
    let advice = advice(case.settings, case.has_stopped_by_itself(), "Lower the steps, raise b or ℓ");
    format!(" in noise: Ψ is {}, and scatters without falling.{} {advice}", psi(case), room(case, check))
}

pub fn stands(case: &Case, check: Option<&Check>) -> String {
    let cause = if case.holds_x_still() {
        "This run holds x still.".into()
    } else {
        advice(case.settings, case.has_stopped_by_itself(), "Change h or the steps")
    };
    format!(": Ψ stands at {}, short of a minimum.{} {cause}", psi(case), room(case, check))
}

pub fn in_noise(case: &Case, blur: f64) -> String {
    format!(
        " in noise: Ψ is {}, and the errors of f and g hide any gain. x may be about {} from a minimum.",
        psi(case),
        short(rounded_up(blur))
    )
}

pub fn unsettled(case: &Case) -> String {
    format!(
        ": Ψ is {}, and nothing much lower was found. But descents from all round x end at different places, as at a jump or in a very narrow valley, so this may not be a minimum.",
        psi(case)
    )
}

pub fn unconfirmed(case: &Case, was_tried: bool) -> String {
    let cause = if was_tried {
        "the evaluations allowed for checking ran out before it was clear"
    } else {
        "it would cost too much to find out"
    };
    format!(": Ψ is {}, but {cause} whether x is at a minimum.", psi(case))
}

pub fn worse(case: &Case, started_at_minimum: bool) -> String {
    let advice = if started_at_minimum {
        STARTED_AT_MINIMUM.into()
    } else {
        advice(case.settings, case.has_stopped_by_itself(), "Lower the steps")
    };
    format!(": Ψ rose from {} to {}. {advice}", text::precise(case.start_value), psi(case))
}

pub fn stuck_beside(case: &Case) -> String {
    format!(": Ψ is {}, but zoba's inner solver got stuck beside x. {OUR_FAILURE}", psi(case))
}

pub fn unsolved(case: &Case) -> String {
    let solution = case.solution;
    if solution.is_elsewhere {
        return format!(
            ": g has several minima, and is lower at z = {} than near the run's z. Ψ is {} there. Try another `z0`, or `global`.",
            point(&solution.z),
            psi(case)
        );
    }
    let advice = advice(case.settings, case.has_stopped_by_itself(), "Raise ρ or lower γ");
    format!(
        ": z is {} from z*(x), so f at the run's z is not Ψ, which is {}. {advice}",
        short(case.z_error()),
        psi(case)
    )
}

pub fn tied(case: &Case, tie: &Tie) -> String {
    format!(
        ": g is equally low at several z, so Ψ is not one number. f is {} at z = {}, but {} at z = {}. `global` takes the one that is best for f, and a small term in g can choose too.",
        psi(case),
        point(&case.solution.z),
        text::precise(tie.value),
        point(&tie.z)
    )
}

pub fn beside_no_minimum(case: &Case) -> String {
    format!(": Ψ is {}, and falls towards an x at which g has no minimum. Give z or x bounds.", psi(case))
}

pub fn at_edge(case: &Case, check: &Check) -> String {
    let failure = check.failure.as_ref().map_or("f or g has no value".into(), ToString::to_string);
    format!(
        ": {failure}, and Ψ falls that way. x is the last good point, where Ψ is {}. If that is the edge of the domain, give bounds such as `x_min`.",
        psi(case)
    )
}

pub fn obstacle(case: &Case, obstacle: &Obstacle) -> String {
    let x = point(&case.state.iterates.x);
    match obstacle {
        Obstacle::NotFinite(Some(failure)) => {
            format!(": {failure}, so Ψ has no value there. Give bounds that keep z and x in the domain.")
        }
        Obstacle::NotFinite(None) => format!(": Ψ has no value at x = {x}."),
        Obstacle::Infeasible => format!(": no feasible z was found at x = {x}."),
        Obstacle::NoMinimum => format!(": no minimum of g was found at x = {x}. Check g's sign, or give z bounds."),
        Obstacle::Stuck => format!(": Ψ is unknown, because zoba's inner solver got stuck at x = {x}. {OUR_FAILURE}"),
        Obstacle::TooCostly => ": solving the inner problem afresh would cost too much, so Ψ is unknown.".into(),
        Obstacle::Crashed(cause) => format!(": Ψ is unknown, because solving the inner problem afresh failed: {cause}"),
    }
}
