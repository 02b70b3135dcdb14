//! What to say of a run that has ended. Every method is judged alike, and nothing is taken on its word.
//!
//! The run's z and x must meet the constraints, and its z must be z*(x). Ψ at the end is compared with Ψ at the start.
//! Only the certifier's evidence then makes a run converged.

use super::case::{Case, NEAR_IN_VALUE, UNSOLVED, UNSOLVED_IN_NOISE, UNSOLVED_ON_SAMPLES};
use super::check::Check;
use super::finding::Finding;
use super::solve::Obstacle;
use super::trend::Trend;
use super::{progress, wording};
use crate::solver::certifier::{Certificate, Evidence};
use crate::solver::{self, Escape};
use crate::vector::distance;

/// A minimum whose position is less certain than this fraction of the distance that x has travelled has not been found.
const MAX_RELATIVE_RADIUS: f64 = 0.1;

/// A finding, and the sentences that follow its name.
pub type Ruling = (Finding, String);

/// What no certificate could change.
pub fn plain_fault(case: &Case) -> Option<Ruling> {
    let solution = case.solution;
    if case.has_not_started()
        && (solution.obstacle == Some(Obstacle::TooCostly)
            || solution.obstacle.is_none() && !case.is_z_within(UNSOLVED))
    {
        return Some((Finding::NotStarted, wording::not_started(case)));
    }
    if let Some(obstacle) = &solution.obstacle {
        let finding = match obstacle {
            Obstacle::NotFinite(_) => Finding::NotFinite,
            Obstacle::Infeasible => Finding::Infeasible,
            Obstacle::NoMinimum | Obstacle::RuledOut => Finding::InnerUnsolved,
            Obstacle::Stuck | Obstacle::TooCostly | Obstacle::Crashed(_) => Finding::Unchecked,
        };
        return Some((finding, wording::obstacle(case, obstacle)));
    }
    if solution.is_elsewhere && !case.is_z_within(UNSOLVED) {
        return Some((Finding::InnerUnsolved, wording::unsolved(case)));
    }
    if let Some(tie) = solution.tie.as_ref().filter(|tie| tie.value > solution.value + case.error_bound()) {
        return Some((Finding::InnerUnsolved, wording::tied(case, tie)));
    }
    let tolerance = match case.trend {
        _ if case.is_stochastic() => UNSOLVED_ON_SAMPLES,
        Trend::Scatters => UNSOLVED_IN_NOISE,
        _ => UNSOLVED,
    };
    let is_unsolved = !case.is_z_within(tolerance) && !case.is_worse_than_start() && !case.has_stayed();
    is_unsolved.then(|| (Finding::InnerUnsolved, wording::unsolved(case)))
}

/// `checked` is the check, or why there is none.
pub fn weigh(case: &Case, checked: Result<&Check, &Obstacle>) -> Ruling {
    let check = checked.ok();
    if let Some(ruling) = check.and_then(|check| at_minimum(case, check)) {
        return ruling;
    }
    let is_excused = |check: &Check| {
        case.solution.value - case.start_value <= check.certificate.error
            || is_level(case, check) && (case.has_stayed() || case.has_stopped_by_itself())
    };
    if case.is_worse_than_start() && !check.is_some_and(is_excused) {
        return (
            Finding::WorseThanStart,
            wording::worse(case, check.is_some_and(|check| started_at_minimum(case, check))),
        );
    }
    if let Some(ruling) = check.and_then(|check| at_rest(case, check)) {
        return ruling;
    }
    if case.has_not_started() {
        return (Finding::NotStarted, wording::not_started(case));
    }
    let room = check.filter(|check| check.certificate.gain > check.certificate.error);
    if let Some(ruling) = progress::ruling(case, room).filter(|_| case.is_stochastic() && !case.holds_x_still()) {
        return ruling;
    }
    match case.trend {
        _ if room.is_none()
            && (case.trend == Trend::Unknown || case.trend == Trend::Constant || case.has_stopped_by_itself()) =>
        {
            (Finding::Unchecked, wording::unconfirmed(case, checked.err()))
        }
        _ if case.has_stopped_by_itself()
            && room.is_some_and(|check| is_level(case, check) && check.certificate.evidence == Evidence::Untested) =>
        {
            (Finding::Unchecked, wording::unconfirmed(case, None))
        }
        _ if case.has_stopped_by_itself() || case.holds_x_still() => (Finding::Stalled, wording::stands(case, room)),
        Trend::Constant => (Finding::Stalled, wording::stands(case, room)),
        Trend::Scatters => (Finding::Stalled, wording::scatters(case, room)),
        Trend::Falls | Trend::Unknown => (Finding::StillImproving, wording::improving(case, room)),
    }
}

/// Never in noise: there is no way to compare the radius with, so stairs or a slope could hide in it.
fn started_at_minimum(case: &Case, check: &Check) -> bool {
    let certificate = &check.certificate;
    let Evidence::Minimum { radius } = certificate.evidence else { return false };
    let above_minimum = case.start_value - case.solution.value + certificate.gain;
    !(certificate.noises.matter() || check.is_pooled)
        && case.distance_from_start(&certificate.candidate.x) <= radius
        && above_minimum <= case.error_bound() + certificate.resolution()
}

/// Whether the certifier found nothing much lower.
fn is_level(case: &Case, check: &Check) -> bool {
    check.certificate.has_no_gain() || check.certificate.gain <= case.error_bound().max(NEAR_IN_VALUE * case.decrease())
}

/// Whether noise or samples leave a minimum's position too uncertain for it to count as found.
pub fn is_lost_in_noise(case: &Case, check: &Check) -> bool {
    let Certificate { evidence, noises, candidate, .. } = &check.certificate;
    let most = MAX_RELATIVE_RADIUS * case.distance_from_start(&candidate.x);
    (noises.matter() || check.is_pooled) && matches!(evidence, Evidence::Minimum { radius } if *radius > most)
}

fn at_minimum(case: &Case, check: &Check) -> Option<Ruling> {
    let certificate = &check.certificate;
    let Evidence::Minimum { radius } = certificate.evidence else { return None };
    let left = distance(&certificate.candidate.x, case.x());
    let is_there = left <= radius && certificate.has_no_gain() && case.is_z_within(UNSOLVED);
    if started_at_minimum(case, check) && (is_there || case.has_stayed()) {
        return Some((Finding::Converged, wording::converged(case, left + radius, true)));
    }
    let has_reached = case.has_reached(&certificate.candidate.x, certificate.gain) && case.is_z_within(UNSOLVED);
    if certificate.escape.is_some() || !(is_there || has_reached) {
        return None;
    }
    Some(if is_lost_in_noise(case, check) {
        (Finding::Stalled, wording::in_noise(case, left + radius))
    } else if radius > MAX_RELATIVE_RADIUS * case.distance_from_start(case.x()).max(0.1 * case.size_of_x()) {
        (Finding::Stalled, wording::unsettled(case, check))
    } else {
        (Finding::Converged, wording::converged(case, left + radius, false))
    })
}

/// For an x at which Ψ has no slope to speak of, and yet no minimum that could be shown.
fn at_rest(case: &Case, check: &Check) -> Option<Ruling> {
    let certificate = &check.certificate;
    match certificate.escape {
        Some(Escape::Saddle) => return Some((Finding::Saddle, wording::saddle(case, check))),
        Some(Escape::Plateau) => return Some((Finding::Flat, wording::flat(case, Some(check)))),
        None if !is_level(case, check) => return None,
        None => {}
    }
    Some(match certificate.evidence {
        Evidence::Plateau => (Finding::Flat, wording::flat(case, None)),
        Evidence::Blocked(solver::Obstacle::NotFinite) => (Finding::NotFinite, wording::at_edge(case, check)),
        Evidence::Blocked(solver::Obstacle::Unbounded) => (Finding::InnerUnsolved, wording::beside_no_minimum(case)),
        Evidence::Blocked(solver::Obstacle::Stuck) => (Finding::Unchecked, wording::stuck_beside(case)),
        Evidence::Noise { radius } => (Finding::Stalled, wording::in_noise(case, radius)),
        Evidence::Unsettled => (Finding::Stalled, wording::unsettled(case, check)),
        Evidence::Minimum { .. } | Evidence::Distant | Evidence::Untested => return None,
    })
}
