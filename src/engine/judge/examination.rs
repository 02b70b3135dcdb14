//! Gathers the evidence on a run that has ended, and puts the verdict together.

use super::case::{Case, NEAR_IN_VALUE};
use super::check::{Check, Checking};
use super::reduced::Agreement;
use super::solve::{self, Best, Obstacle, Solution, Solving, Tie};
use super::verdict::Ruling;
use super::{Finding, OPTIMISM, Verdict, reduced, remarks, usual_calls, verdict, wording};
use crate::error::{Error, Result};
use crate::oracle::Iterates;
use crate::problems::Instance;
use crate::solver::certifier::Evidence;
use crate::solver::constrained::{Found, Minimum};
use crate::vector::distance;

/// A check that was begun and ran out has met a kink or a constraint, and may need this many times its usual calls.
const KINK_FACTOR: u64 = 1000;
/// A run that has converged still goes on to a lower candidate that is this fraction of its distance travelled further.
const WORTH_FINISHING: f64 = 1e-3;
/// Each of the other minima of `global` may take this part of the allowance.
const PARTS_FOR_OTHER_MINIMA: u64 = 10;

/// The calls that the check of one run may make.
#[derive(Clone, Copy)]
pub struct Effort {
    /// What a certificate is worth where the user has set no limit.
    pub worth: u64,
    pub is_cheap: bool,
}

pub struct Examination<'a> {
    pub problem: &'a dyn Instance,
    pub solving: &'a Solving<'a>,
    pub case: Case<'a>,
    pub effort: Effort,
    /// The curve's lowest point.
    pub best: Option<&'a Best>,
}

/// With the verdict come the curve's lowest point as it was measured again, and whether more calls might change it.
pub struct Outcome {
    pub verdict: Verdict,
    pub checked_best: Option<Best>,
    pub is_short_of_calls: bool,
}

impl Examination<'_> {
    pub fn conclude(&self) -> Result<Outcome> {
        let (case, solution) = (&self.case, self.case.solution);
        let (at, allowance) = (&case.state.iterates, self.allowance());
        let mut remarks = Vec::new();
        let (mut check, mut better, mut is_short) = (None, None, solution.was_too_costly());
        let has_solver = self.problem.inner_level().has_solver();
        let coverage = case.state.reduced().filter(|_| !case.bounds.integer.is_empty());
        let coverage = coverage.map(|search| search.coverage(case.x(), case.bounds));
        let mut by_g = None;
        let (finding, reasons) = match self.solving.with_values(&at.x, |values| self.solving.statuses(values, at))? {
            Err(obstacle) => {
                is_short = obstacle == Obstacle::TooCostly;
                (Finding::Unchecked, wording::obstacle(case, &obstacle))
            }
            Ok(statuses) => match remarks::broken(self.problem, &statuses) {
                Some(broken) => {
                    better = self.feasible_point()?;
                    remarks.extend(case.has_not_started().then(|| wording::never_moved(case)));
                    (Finding::Infeasible, wording::infeasible(case, &broken, better.as_ref()))
                }
                None => {
                    remarks.extend((!statuses.is_empty()).then(|| remarks::active(self.problem, &statuses, at)));
                    let mut fault = verdict::plain_fault(case);
                    if has_solver && solution.value.is_finite() {
                        fault = self.compare_with_g(&mut by_g, &mut remarks)?.or(fault);
                    }
                    match fault.or_else(|| reduced::untried_neighbours(case, coverage.as_ref()?)) {
                        Some(fault) => fault,
                        None => {
                            let checked = self.check_answer()?;
                            let ruling = verdict::weigh(case, checked.as_ref());
                            is_short = checked.as_ref().map_or_else(
                                |obstacle| *obstacle == Obstacle::TooCostly,
                                |check| check.certificate.evidence == Evidence::Untested,
                            );
                            check = checked.ok();
                            ruling
                        }
                    }
                }
            },
        };
        let has_converged = finding == Finding::Converged;
        let checked_best = if has_converged { None } else { self.checked_best()? };
        // The user's solver has a remark of its own.
        let noises = check
            .as_ref()
            .filter(|_| !has_solver)
            .map_or(case.noises, |check| case.noises.or(check.certificate.noises));
        let lower_than = self.clearly_lower(check.as_ref());
        remarks.extend(coverage.as_ref().map(|coverage| reduced::of_lattice(case, coverage)));
        if has_solver {
            remarks.extend(reduced::of_solver(self.problem, case, check.as_ref().and_then(|check| check.report)));
        }
        let worst = self.worst_tie(by_g.as_ref(), &mut remarks)?;
        if solve::has_estimated_curve(self.problem) && !case.state.is_at_rest() {
            remarks
                .push("The curve of Ψ is an estimate from the run's own z and v, and no better than they are.".into());
        }
        remarks.extend(remarks::remarks(
            case.terms,
            finding,
            case.state,
            case.settings,
            noises,
            solution.value,
            checked_best.as_ref(),
        ));
        if is_short && finding == Finding::Unchecked {
            let usual = usual_calls(self.problem);
            let needed = if !has_solver && (check.is_some() || usual < allowance) {
                (KINK_FACTOR * usual).max(4 * allowance)
            } else {
                2 * usual
            };
            remarks.push(remarks::short_of_calls(allowance, needed));
        }
        let radius =
            check.as_ref().and_then(|check| check.radius(case.x())).filter(|_| has_converged).map(wording::rounded_up);
        let minima =
            case.state.found().map(|found| self.confirmed_minima(found, finding, radius, &mut remarks)).transpose()?;
        // With unseeded noise, the lowest value is only the luckiest.
        let lowest_listed = minima.iter().flatten().next().map(|minimum| self.point(minimum.iterates(), minimum.value));
        let others = checked_best.clone().into_iter().chain(lowest_listed).filter(|_| !noises.is_unseeded());
        let better = better
            .into_iter()
            .chain(check.as_ref().and_then(|check| self.lower_candidate(check, has_converged)))
            .chain(others.filter(|other| solution.value.is_nan() || other.value < lower_than))
            .min_by(|a, b| a.value.total_cmp(&b.value));
        let verdict = Verdict {
            finding,
            reasons,
            remarks,
            lower_than: Some(lower_than),
            radius,
            better,
            worst_value: worst.map(|tie| tie.value),
            minima,
        };
        Ok(Outcome { verdict, checked_best, is_short_of_calls: is_short })
    }

    fn allowance(&self) -> u64 {
        let control = &self.solving.control;
        if control.is_limited() { control.room() } else { self.effort.worth }
    }

    /// Whether the user's solver minimises g. `by_g` gets our own solve if it does.
    fn compare_with_g(&self, by_g: &mut Option<Solution>, remarks: &mut Vec<String>) -> Result<Option<Ruling>> {
        // The certificate must still be paid for.
        let solving = self.solving.with_calls(self.solving.control.room() / 2);
        match reduced::compare_with_g(self.problem, &solving, &self.case)? {
            Some(Agreement::Wrong(ruling)) => return Ok(Some(ruling)),
            Some(Agreement::Remark(remark)) => remarks.push(remark),
            Some(Agreement::Sound(own)) => *by_g = Some(own),
            None => {}
        }
        Ok(None)
    }

    /// `by_g` is our own solve, where Ψ comes from the user's.
    fn worst_tie(&self, by_g: Option<&Solution>, remarks: &mut Vec<String>) -> Result<Option<Tie>> {
        let (case, solution) = (&self.case, by_g.unwrap_or(self.case.solution));
        if !(solution.is_tied || solution.tie.is_some()) || solution.value.is_nan() {
            return Ok(None);
        }
        let found = self.solving.worst_tie(&solution.at(case.x()))?;
        let worst = found.into_iter().chain(solution.tie.clone()).max_by(|a, b| a.value.total_cmp(&b.value));
        remarks.push(wording::several_z(case, by_g.map(|own| own.value), worst.as_ref()));
        Ok(worst)
    }

    fn check_answer(&self) -> Result<std::result::Result<Check, Obstacle>> {
        let (case, control) = (&self.case, &self.solving.control);
        if self.problem.inner_level().has_solver() {
            self.outcome_of(Check::with_solver(self.problem, case, control))
        } else if !case.bounds.integer.is_empty() && !case.bounds.has_continuous_x(case.x().len()) {
            Ok(Ok(Check::of_whole_point(case)))
        } else {
            self.check(|checking| checking.check(self.problem, case, control))
        }
    }

    /// The inner `Err` says why there is no check.
    fn check(
        &self,
        run: impl FnOnce(Checking) -> Result<Option<Check>>,
    ) -> Result<std::result::Result<Check, Obstacle>> {
        let (control, Effort { worth, is_cheap }) = (&self.solving.control, self.effort);
        // A certificate needs exact solves.
        if self.case.solution.value_error.is_some() {
            return Ok(Err(Obstacle::TooCostly));
        }
        let allowance = self.allowance().saturating_mul(if control.is_limited() { OPTIMISM } else { 1 });
        let Some(checking) =
            Checking::plan(&self.problem.shape(), self.case.noises.is_unseeded(), allowance, worth, is_cheap)
        else {
            return Ok(Err(Obstacle::TooCostly));
        };
        self.outcome_of(run(checking))
    }

    fn outcome_of(&self, check: Result<Option<Check>>) -> Result<std::result::Result<Check, Obstacle>> {
        let control = &self.solving.control;
        match check {
            Ok(Some(check)) => Ok(Ok(check)),
            Ok(None) if control.room() < usual_calls(self.problem) => Ok(Err(Obstacle::TooCostly)),
            Ok(None) => Ok(Err(Obstacle::Stuck)),
            Err(Error::Stopped) => Err(Error::Stopped),
            // A program that crashes here has not failed the run, which never asked for these points.
            Err(error) => Ok(Err(Obstacle::Crashed(error.to_string()))),
        }
    }

    fn point(&self, at: Iterates, value: f64) -> Best {
        Best { value, evals: self.case.state.evals, z: at.z, x: at.x }
    }

    /// For a method that has given up. Any other may still be on its way to the constraints.
    fn feasible_point(&self) -> Result<Option<Best>> {
        if !self.case.has_stopped_by_itself() || self.case.state.reduced().is_some() {
            return Ok(None);
        }
        let found = self
            .solving
            .with_values(self.case.x(), |values| self.solving.feasible_point(values, &self.case.state.iterates))?;
        Ok(found.ok().flatten().map(|(at, value)| self.point(at, value)))
    }

    fn lower_candidate(&self, check: &Check, has_converged: bool) -> Option<Best> {
        let (case, certificate) = (&self.case, &check.certificate);
        let is_far =
            distance(&certificate.candidate.x, case.x()) > WORTH_FINISHING * case.distance_from_start(case.x());
        (!certificate.has_no_gain() && (is_far || !has_converged))
            .then(|| self.point(certificate.candidate.clone(), case.solution.value - certificate.gain))
    }

    /// The value under which another point's Ψ is clearly lower than this run's.
    fn clearly_lower(&self, check: Option<&Check>) -> f64 {
        let case = &self.case;
        let margin = check.map(|check| &check.certificate).map_or(0.0, |certificate| {
            let is_minimum = matches!(certificate.evidence, Evidence::Minimum { .. }) && certificate.escape.is_none();
            certificate.resolution() + if is_minimum { certificate.gain.max(0.0) } else { 0.0 }
        });
        case.solution.value - case.error_bound() - 2.0 * NEAR_IN_VALUE * case.decrease() - margin
    }

    /// The curve's lowest point, measured as thoroughly as the end was, so that the two compare.
    fn checked_best(&self) -> Result<Option<Best>> {
        self.best.filter(|best| best.x != self.case.x()).map_or(Ok(None), |best| self.solving.measured_again(best))
    }

    /// Each end of a descent is checked as the answer is, and stands for the minimum to which it leads. `radius` is the
    /// answer's, if that has converged.
    fn confirmed_minima(
        &self,
        found: &Found,
        finding: Finding,
        radius: Option<f64>,
        remarks: &mut Vec<String>,
    ) -> Result<Vec<Minimum>> {
        let (case, control) = (&self.case, &self.solving.control);
        let answer = Minimum { z: case.state.iterates.z.clone(), x: case.x().into(), value: case.solution.value };
        let mut confirmed = Vec::from_iter(radius.map(|radius| (answer, radius)));
        let mut unconfirmed = 0;
        for end in found.minima.iter().filter(|end| end.x != case.x()) {
            let solution: Solution = self.solving.solve(&end.iterates())?;
            let check_other = |checking: Checking| {
                checking.check_other(self.problem, case, &solution, &end.x, PARTS_FOR_OTHER_MINIMA, control)
            };
            let check = if solution.value.is_finite() { self.check(check_other)?.ok() } else { None };
            // The edge of the answer's own plateau can pass for a minimum.
            let is_on_plateau = |Check { certificate, .. }: &Check| {
                finding == Finding::Flat
                    && (solution.value - certificate.gain - case.solution.value).abs() <= certificate.resolution()
            };
            let check = check.filter(|check| !verdict::is_lost_in_noise(case, check) && !is_on_plateau(check));
            let Some((certificate, Evidence::Minimum { radius })) =
                check.map(|check| (check.certificate.clone(), check.certificate.evidence))
            else {
                unconfirmed += 1;
                continue;
            };
            let Iterates { z, x, .. } = certificate.candidate;
            if confirmed.iter().all(|(known, own)| distance(&known.x, &x) > own + radius) {
                confirmed.push((Minimum { z, x, value: solution.value - certificate.gain }, radius));
            }
        }
        let mut minima: Vec<Minimum> = confirmed.into_iter().map(|(minimum, _)| minimum).collect();
        minima.sort_by(|a, b| a.value.total_cmp(&b.value));
        // On a lattice, the points that were tried say more than the starts.
        if case.bounds.integer.is_empty() {
            remarks.push(remarks::minima(case.terms, found.starts, &minima, unconfirmed));
        }
        Ok(minima)
    }
}
