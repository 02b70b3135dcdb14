//! The sentences of a verdict. Each reason follows the name of its finding.

use super::case::Case;
use super::check::Check;
use super::progress;
use super::solve::{Best, Obstacle, Tie};
use crate::methods::Stepper;
use crate::oracle::Variable;
use crate::text::{self, short};
use crate::vector::distance;

const OUR_FAILURE: &str = "That is a failure of ours, and says nothing against g.";

/// A value of f or Ψ, in the user's sign.
pub fn value(case: &Case, value: f64) -> String {
    text::precise(case.terms.outer.signed(value))
}

pub fn psi(case: &Case) -> String {
    value(case, case.solution.value)
}

pub fn x_is(case: &Case, x: &[f64]) -> String {
    case.terms.point(Variable::X, x)
}

fn z_is(case: &Case, z: &[f64]) -> String {
    case.terms.point(Variable::Z, z)
}

fn started_at_optimum(case: &Case) -> String {
    format!("The start was already a {}.", case.terms.outer.optimum())
}

/// `by_hand` is for a run whose knobs the user has set.
pub fn advice(case: &Case, by_hand: &str) -> String {
    let (settings, limit) = (case.settings, if case.has_met_cap { "`max_calls`" } else { "the budget" });
    if case.has_stopped_by_itself() {
        "The method has given up, so try another start.".into()
    } else if settings.method.abilities().measures_knobs && case.is_sampled {
        // `auto` would take the same steps.
        let knobs = if settings.entries().next().is_some() { ", or leave the knobs to be measured" } else { "" };
        format!("Raise {limit}{knobs}.")
    } else if settings.calibrates() {
        format!("Raise {limit}, or use `auto`.")
    } else if !settings.method.abilities().descends {
        format!("Raise {limit}.")
    } else if case.is_sampled {
        // On samples, calibration is often slower than knobs that were set by hand.
        format!("{}, or use `auto`.", by_hand.replace("the budget", limit))
    } else {
        format!("{}, set `calibrate = true`, or use `auto`.", by_hand.replace("the budget", limit))
    }
}

pub fn room(case: &Case, check: Option<&Check>) -> String {
    check.map_or(String::new(), |Check { certificate, .. }| {
        let away = distance(&certificate.candidate.x, case.x());
        format!(
            " It is {} {} at a distance of {} from x.",
            short(certificate.gain),
            case.terms.outer.better(),
            short(away)
        )
    })
}

/// To one digit, and never less than it is.
pub fn rounded_up(number: f64) -> f64 {
    let unit = 10_f64.powf(number.log10().floor());
    if number > 0.0 { text::rounded((number / unit).ceil() * unit, 1) } else { 0.0 }
}

pub fn converged(case: &Case, left: f64, has_stayed: bool) -> String {
    let distance_words = if left == 0.0 { "at".into() } else { format!("within about {} of", short(rounded_up(left))) };
    let start = if has_stayed { format!(" {}", started_at_optimum(case)) } else { String::new() };
    format!(": x is {distance_words} a local {}, and Ψ is {}.{start}", case.terms.outer.optimum(), psi(case))
}

fn budget_to_move(case: &Case) -> String {
    text::grouped(rounded_up(Stepper::new(case.settings).evals_to_move(case.state) as f64) as u64)
}

pub fn not_started(case: &Case) -> String {
    format!(
        ": x never moved, because the budget ran out before this method's first move. It needs a budget of about {} for that, and many times more to finish.",
        budget_to_move(case)
    )
}

pub fn never_moved(case: &Case) -> String {
    format!("The run never moved: it needs a budget of about {} for that.", budget_to_move(case))
}

pub fn saddle(case: &Case, check: &Check) -> String {
    format!(
        ": Ψ is {} and has no slope at x, but this is a saddle, a {} or an inflection point, and no {}.{} Start again from {}.",
        psi(case),
        case.terms.outer.opposite().optimum(),
        case.terms.outer.optimum(),
        room(case, Some(check)),
        x_is(case, &check.certificate.candidate.x)
    )
}

/// `beyond` has found a lower Ψ off the plateau.
pub fn flat(case: &Case, beyond: Option<&Check>) -> String {
    let better = case.terms.outer.better();
    let advice = match beyond {
        Some(check) => {
            format!("{} Start again from {}.", room(case, beyond), x_is(case, &check.certificate.candidate.x))
        }
        None => format!(
            " Nothing {better} was found along it, but other x are as good, and a {better} Ψ may lie beyond. Try another start."
        ),
    };
    format!(": Ψ is {}, and flat round x in some direction, so x is not determined.{advice}", psi(case))
}

pub fn improving(case: &Case, check: Option<&Check>) -> String {
    let advice = advice(case, "Raise the budget or γ");
    format!(": Ψ is {}, and had not stopped {}.{} {advice}", psi(case), case.terms.outer.improving(), room(case, check))
}

pub fn scatters(case: &Case, check: Option<&Check>) -> String {
    let advice = advice(case, "Lower the steps, raise b or ℓ");
    format!(
        " in noise: Ψ is {}, and scatters without {}.{} {advice}",
        psi(case),
        case.terms.outer.improving(),
        room(case, check)
    )
}

pub fn stands(case: &Case, check: Option<&Check>) -> String {
    let cause =
        if case.holds_x_still() { "This run holds x still.".into() } else { advice(case, "Change h or the steps") };
    format!(": Ψ stands at {}, short of a {}.{} {cause}", psi(case), case.terms.outer.optimum(), room(case, check))
}

pub fn in_noise(case: &Case, radius: f64) -> String {
    format!(
        " in noise: Ψ is {}, and the errors of f and g hide any gain. x may be about {} from a {}.",
        psi(case),
        short(rounded_up(radius)),
        case.terms.outer.optimum()
    )
}

pub fn unsettled(case: &Case, check: &Check) -> String {
    if check.report.is_some() {
        let (better, optimum) = (case.terms.outer.better(), case.terms.outer.optimum());
        return format!(
            ": Ψ is {}, and nothing much {better} was found. But it is not smooth enough round x to show that this is a {optimum}.",
            psi(case)
        );
    }
    format!(
        ": Ψ is {}, and nothing much {} was found. But searches from all round x end at different places, as at a jump or {}, so this may not be a {}.",
        psi(case),
        case.terms.outer.better(),
        case.terms.outer.choose("in a very narrow valley", "on a very narrow ridge"),
        case.terms.outer.optimum()
    )
}

/// Without an obstacle, the check began and ran out of evaluations.
pub fn unconfirmed(case: &Case, obstacle: Option<&Obstacle>) -> String {
    let cause = match obstacle {
        None => "the evaluations allowed for checking ran out before it was clear",
        Some(Obstacle::Crashed(cause)) => {
            return format!(": Ψ is {}, but checking the answer failed: {cause}", psi(case));
        }
        Some(Obstacle::TooCostly) => "it would cost too much to find out",
        Some(_) => "zoba's inner solver failed there the second time, so it is not clear",
    };
    format!(": Ψ is {}, but {cause} whether x is at a {}.", psi(case), case.terms.outer.optimum())
}

/// `broken` names each constraint with its violation. `feasible` is a point that the check found.
pub fn infeasible(case: &Case, broken: &str, feasible: Option<&Best>) -> String {
    let has_no_z = case.solution.obstacle == Some(Obstacle::Infeasible);
    let cause = match (feasible, case.has_stopped_by_itself()) {
        (Some(point), true) => {
            format!("The constraints can be met at {}, so start again from there.", x_is(case, &point.x))
        }
        (None, true) if has_no_z => {
            "No feasible z was found at this x, nor at any other that was tried. Check the constraints.".into()
        }
        (None, true) => "No feasible x was found. Check the constraints, or try another start.".into(),
        (_, false) if has_no_z => format!("No feasible z was found at this x. {}", advice(case, "Raise the budget")),
        (_, false) => advice(case, "Raise the budget"),
    };
    format!(": z and x break {broken}. {cause}")
}

pub fn worse(case: &Case, started_at_minimum: bool) -> String {
    let advice = if started_at_minimum { started_at_optimum(case) } else { advice(case, "Lower the steps") };
    format!(
        ": Ψ {} from {} to {}. {advice}",
        case.terms.outer.opposite().improved(),
        value(case, case.start_value),
        psi(case)
    )
}

pub fn stuck_beside(case: &Case) -> String {
    format!(": Ψ is {}, but zoba's inner solver got stuck beside x. {OUR_FAILURE}", psi(case))
}

pub fn unsolved(case: &Case) -> String {
    let solution = case.solution;
    if solution.is_elsewhere {
        return format!(
            ": g has several {}, and is {} at {} than near the run's z. Ψ is {} there. Use `global`, or that z as `z0`.",
            case.terms.inner.optima(),
            case.terms.inner.better(),
            z_is(case, &solution.z),
            psi(case)
        );
    }
    let advice = advice(case, "Raise ρ, so that z keeps up");
    let decrease =
        progress::decrease(case).filter(|_| case.is_sampled).map_or(String::new(), |words| format!(" {words}."));
    format!(
        ": z is {} from z*(x), so f at the run's z is not Ψ, which is {}.{decrease} {advice}",
        short(case.z_error()),
        psi(case)
    )
}

pub fn tied(case: &Case, tie: &Tie) -> String {
    format!(
        ": g is equally {} at several z, and Ψ takes the one that is best for f. f is {} at the run's z, but {} at {}. Use `global`, or add a small term to g that chooses.",
        case.terms.inner.good(),
        value(case, tie.value),
        psi(case),
        z_is(case, &case.solution.z)
    )
}

/// `best` is f at the best of them, if that is not Ψ.
pub fn several_z(case: &Case, best: Option<f64>, worst: Option<&Tie>) -> String {
    let best = match best {
        Some(best) => format!("and at the best of them f is {}", value(case, best)),
        None => "and Ψ takes the one that is best for f".into(),
    };
    let worst = match worst {
        Some(Tie { z, value: worst }) => format!("At the worst, {}, f is {}.", z_is(case, z), value(case, *worst)),
        None => "The worst of them could not be found.".into(),
    };
    format!("Several z {} g here, {best}. {worst}", case.terms.inner.choose("minimise", "maximise"))
}

pub fn beside_no_minimum(case: &Case) -> String {
    format!(
        ": Ψ is {}, and {}s towards an x at which g has no {}. Give z or x bounds.",
        psi(case),
        case.terms.outer.improvement(),
        case.terms.inner.optimum()
    )
}

pub fn at_edge(case: &Case, check: &Check) -> String {
    let unnamed = if check.report.is_some() { "the inner solver fails beside x" } else { "f or g has no value" };
    let failure = check.failure.as_ref().map_or(unnamed.into(), ToString::to_string);
    format!(
        ": {failure}, and Ψ {}s that way. x is the last good point, where Ψ is {}. If that is the edge of the domain, give bounds such as `x_min`.",
        case.terms.outer.improvement(),
        psi(case)
    )
}

pub fn obstacle(case: &Case, obstacle: &Obstacle) -> String {
    let x = x_is(case, case.x());
    let unknown = if case.state.is_at_rest() { "Ψ rests on the run's own z" } else { "Ψ is unknown" };
    match obstacle {
        Obstacle::NotFinite(Some(failure)) => {
            format!(": {failure}, so Ψ has no value there. Give bounds that keep z and x in the domain.")
        }
        Obstacle::NotFinite(None) => format!(": Ψ has no value at {x}."),
        Obstacle::Infeasible => format!(": no feasible z was found at {x}."),
        Obstacle::RuledOut => format!(
            ": the run's z is not z*(x) = {}, which breaks an outer constraint. {}",
            text::point(&case.solution.z),
            if case.solution.is_elsewhere {
                "Use `global`.".into()
            } else {
                advice(case, "Raise ρ, so that z keeps up")
            }
        ),
        Obstacle::NoMinimum => {
            format!(": no {} of g was found at {x}. Check g's sign, or give z bounds.", case.terms.inner.optimum())
        }
        Obstacle::Stuck => format!(": {unknown}, because zoba's inner solver got stuck at {x}. {OUR_FAILURE}"),
        Obstacle::TooCostly => format!(": solving the inner problem afresh would cost too much, so {unknown}."),
        Obstacle::Crashed(cause) => format!(": {unknown}, because solving the inner problem afresh failed: {cause}"),
    }
}
