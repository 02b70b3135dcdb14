//! The ruling on a run on samples that cannot be shown to be at a minimum: how far Ψ fell, and whether it still falls.

use super::case::Case;
use super::check::Check;
use super::finding::Finding;
use super::trend::Trend;
use super::verdict::Ruling;
use super::wording;
use crate::text::{self, precise, short};

/// Ψ has levelled off if less than this fraction of its decrease came in the later part of the run.
const LEVEL: f64 = 0.01;

/// Ψ at another point of the run, measured as it was at the end.
#[derive(Clone, Copy)]
pub struct Measured {
    pub value: f64,
    pub error: f64,
    pub evals: u64,
}

/// Such as "Ψ fell from 3.1 to 1.2, by 1.9 ± 0.1". `None` if Ψ is not known at the start.
pub fn decrease(case: &Case) -> Option<String> {
    let (first, last, error) = (case.start_value, case.solution.value, case.estimation_error());
    let amount = if error > 0.0 { format!(" ± {}", short(wording::rounded_up(error))) } else { String::new() };
    let sense = case.terms.outer;
    let (from, to, by) = (precise(sense.signed(first)), precise(sense.signed(last)), short(first - last));
    let (fell, fall) = (sense.improved(), sense.improvement());
    first.is_finite().then(|| match case.decrease() > case.error_bound() {
        true => format!("Ψ {fell} from {from} to {to}, by {by}{amount}"),
        false if error > 0.0 => {
            format!("Ψ went from {from} to {to}, which is no clear {fall} beside its error of{amount}")
        }
        false => format!("Ψ went from {from} to {to}, which is no {fall}"),
    })
}

/// `room` has found a lower point.
pub fn ruling(case: &Case, room: Option<&Check>) -> Option<Ruling> {
    let (decrease, room) = (decrease(case)?, wording::room(case, room));
    let sense = case.terms.outer;
    if case.decrease() <= case.error_bound() {
        return Some((Finding::Stalled, format!(": {decrease}.{room} {}", wording::advice(case, "Change the steps"))));
    }
    let (is_falling, evidence) = match case.earlier {
        Some(Measured { value, error, evals }) => {
            let (late, error) = (value - case.solution.value, error.hypot(case.solution.value_error.unwrap_or(0.0)));
            let amount = if error > 0.0 { format!(" ± {}", short(wording::rounded_up(error))) } else { String::new() };
            let change = format!(
                "{} by {}{amount}",
                if late < 0.0 { sense.opposite() } else { sense }.improved(),
                short(late.abs())
            );
            let evidence = format!(": after the first {} evaluations it {change}", text::grouped(evals));
            // A late fall that is within its error may still be a large part of the whole.
            let is_falling = late > LEVEL * case.decrease();
            ((late.abs() > error || error < LEVEL * case.decrease()).then_some(is_falling), evidence)
        }
        None => ((case.trend != Trend::Unknown).then_some(case.trend == Trend::Falls), String::new()),
    };
    let (finding, state, by_hand) = match is_falling {
        Some(true) => (Finding::StillImproving, format!("It is still {}", sense.improving()), "Raise the budget or γ"),
        None => (Finding::StillImproving, format!("It may still be {}", sense.improving()), "Raise the budget"),
        Some(false) => (Finding::Stalled, "It has levelled off".into(), "Lower the steps, raise b or ℓ"),
    };
    let cause = if finding == Finding::Stalled { " in the noise of its samples" } else { "" };
    Some((finding, format!("{cause}: {decrease}. {state}{evidence}.{room} {}", wording::advice(case, by_hand))))
}
