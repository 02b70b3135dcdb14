//! Ψ and the verdict where there are constraints, or where ties in g go in f's favour.
//!
//! A run's own z and x must meet every constraint, and g must be as low there as a search of our own finds it anywhere.
//! Only then is x tested for a minimum.

use super::finding::Finding;
use super::solve::{Obstacle, Solution};
use super::verdict::Ruling;
use super::wording::{OUR_FAILURE, advice, rounded_up};
use super::{Judgement, OPTIMISM};
use crate::error::{Error, Result};
use crate::local::constrained::{Examiner, Response, Standing, Surroundings, Terrain, Trouble, fitting_points};
use crate::local::{Asked, Averaging, Interruption, Values};
use crate::methods::{Settings, State, Stepper};
use crate::oracle::{Control, Iterates, Level, Oracle};
use crate::problems::Instance;
use crate::text::{self, point, precise, short};
use crate::vector::distance;

/// Of each objective. A verdict on fewer than there are cannot be "converged".
const MOST_SAMPLES: u64 = 256;
/// A fall of Ψ is negligible under this share of f's change over one size, and a run's f must be ten times as near to Ψ.
const NEGLIGIBLE: f64 = 1e-4;
const LISTED: usize = 6;

pub struct Examining<'a> {
    pub problem: &'a dyn Instance,
    pub allowance: u64,
    pub control: Control,
}

/// The points that the first look at a problem takes.
pub fn usual_points(problem: &dyn Instance) -> u64 {
    let shape = problem.shape();
    (2 + problem.constraints().cost()) * (fitting_points(shape.p + shape.d) + 8)
}

impl Examining<'_> {
    fn averaging(&self) -> Averaging {
        Averaging::of_at_most(
            MOST_SAMPLES.min(self.allowance / (20 * usual_points(self.problem))).max(1),
            &self.problem.shape(),
        )
    }

    /// Also returns the evaluations that it took. The terrain is kept for the next time, unless it depends on the samples.
    fn with_examiner<T>(
        &self,
        judgement: &mut Judgement,
        work: impl FnOnce(&mut Examiner) -> Asked<T>,
    ) -> Result<(std::result::Result<T, Obstacle>, u64)> {
        let oracle = Oracle::new(self.problem, &self.control);
        let values = Values::new(&oracle, self.averaging(), self.allowance)?;
        let is_single = oracle.shape.inner_samples.max(oracle.shape.outer_samples) == 1;
        let examine = || {
            if judgement.terrain.is_none() && usual_points(self.problem) > self.control.room().saturating_mul(OPTIMISM)
            {
                return Err(Interruption::OutOfEvaluations(0));
            }
            let terrain =
                judgement.terrain.take().map_or_else(|| Terrain::survey(&values, &self.problem.start()), Ok)?;
            let mut examiner = Examiner::new(&values, terrain);
            let found = work(&mut examiner);
            judgement.terrain = is_single.then(|| examiner.into_terrain());
            found
        };
        let found = match { examine }() {
            Ok(found) => Ok(found),
            Err(Interruption::OutOfEvaluations(_) | Interruption::Failed(Error::OutOfCalls)) => {
                Err(Obstacle::TooCostly)
            }
            Err(Interruption::Failed(Error::Stopped)) => return Err(Error::Stopped),
            Err(Interruption::Failed(error)) => Err(Obstacle::Crashed(error.to_string())),
        };
        Ok((found, oracle.count()))
    }

    pub fn solve(&self, at: &Iterates, is_thorough: bool, judgement: &mut Judgement) -> Result<Solution> {
        let (found, evals) = self.with_examiner(judgement, |examiner| examiner.respond(at, is_thorough))?;
        let unsolved = |obstacle| Solution { obstacle: Some(obstacle), evals, ..Solution::unknown(at) };
        Ok(match found {
            Ok(Ok(response)) if !response.is_ruled_out => Solution {
                z: response.place()[..at.z.len()].into(),
                value: response.value(),
                evals,
                ..Solution::unknown(at)
            },
            Ok(Ok(_) | Err(Trouble::Infeasible)) => unsolved(Obstacle::Infeasible),
            Ok(Err(Trouble::Unbounded)) => unsolved(Obstacle::NoMinimum),
            Ok(Err(Trouble::NotFinite)) => unsolved(Obstacle::NotFinite(None)),
            Ok(Err(Trouble::Stuck)) => unsolved(Obstacle::Stuck),
            Err(obstacle) => unsolved(obstacle),
        })
    }

    /// With its remarks, and the least fall of Ψ that counts.
    pub fn verdict(
        &self,
        state: &State,
        settings: &Settings,
        judgement: &mut Judgement,
    ) -> Result<(Ruling, Vec<String>, f64)> {
        let mut case = Case { problem: self.problem, state, settings, remarks: Vec::new(), negligible: 0.0 };
        let ruling = match self.with_examiner(judgement, |examiner| case.weigh(examiner))?.0 {
            Ok((Finding::Converged, _)) if !self.averaging().covers(&self.problem.shape()) => {
                let count = self.averaging().inner.max(self.averaging().outer);
                (
                    Finding::Unchecked,
                    format!(": x is at a local minimum for {count} of the samples, and all would cost too much."),
                )
            }
            Ok(ruling) => ruling,
            Err(Obstacle::Crashed(cause)) => (Finding::Unchecked, format!(": checking the answer failed: {cause}")),
            Err(_) => (
                Finding::Unchecked,
                ": the evaluations allowed for checking ran out before it was clear whether x is at a minimum.".into(),
            ),
        };
        Ok((ruling, case.remarks, case.negligible))
    }
}

struct Case<'a> {
    problem: &'a dyn Instance,
    state: &'a State,
    settings: &'a Settings,
    remarks: Vec<String>,
    negligible: f64,
}

fn listed(mut items: Vec<String>) -> String {
    let more = items.len().saturating_sub(LISTED);
    items.truncate(LISTED);
    items.extend((more > 0).then(|| format!("and {more} more")));
    items.join("; ")
}

impl Case<'_> {
    fn has_stopped(&self) -> bool {
        Stepper::new(self.settings).outcome(self.state).is_some()
    }

    fn advice(&self, by_hand: &str) -> String {
        advice(self.settings, self.has_stopped(), by_hand)
    }

    fn name(&self, standing: &Standing) -> String {
        text::excerpt(&self.problem.constraints().of(standing.level)[standing.place].name, 60)
    }

    /// The constraints and bounds that hold with equality.
    fn active(&self, standings: &[Standing]) -> Option<String> {
        let is_inequality =
            |standing: &&Standing| !self.problem.constraints().of(standing.level)[standing.place].is_equality;
        let mut names: Vec<String> = standings
            .iter()
            .filter(is_inequality)
            .filter(|standing| standing.is_active)
            .map(|standing| self.name(standing))
            .collect();
        let (at, bounds) = (&self.state.iterates, self.problem.bounds());
        for (letter, values, limits) in [("x", &at.x, &bounds.x), ("z", &at.z, &bounds.z)] {
            for (index, &value) in values.iter().enumerate() {
                let sign = limits.of(index).iter().position(|&limit| limit == value).map(|side| ["≥", "≤"][side]);
                let number = if values.len() > 1 { (index + 1).to_string() } else { String::new() };
                names.extend(sign.map(|sign| format!("{letter}{number} {sign} {}", precise(value))));
            }
        }
        match names.len() {
            0 => (!standings.is_empty()).then(|| "No inequality is active.".into()),
            _ => Some(format!("Active: {}.", listed(names))),
        }
    }

    fn weigh(&mut self, examiner: &mut Examiner) -> Asked<Ruling> {
        let at = &self.state.iterates;
        self.negligible = NEGLIGIBLE * examiner.outer_scale();
        let standings = examiner.standings(&[&at.z[..], &at.x].concat())?;
        if !self.has_stopped() && Iterates::new(at.z.clone(), at.x.clone()) == self.problem.start() {
            self.remarks.push(format!(
                "The run never moved: it needs a budget of about {} for that.",
                text::grouped(rounded_up(Stepper::new(self.settings).evals_to_move(self.state) as f64) as u64)
            ));
        }
        if standings.iter().any(|standing| standing.is_broken) {
            return self.infeasible(examiner, standings);
        }
        self.remarks.extend(self.active(&standings));
        let x = point(&at.x);
        let response = match examiner.respond(at, true)? {
            Ok(response) => response,
            Err(Trouble::Unbounded) => {
                return Ok((
                    Finding::InnerUnsolved,
                    format!(": no minimum of g was found at x = {x}. Check g's sign, or give z bounds."),
                ));
            }
            Err(Trouble::NotFinite) => {
                return Ok((
                    Finding::NotFinite,
                    format!(": Ψ has no value at x = {x}. Give bounds that keep z and x in the domain."),
                ));
            }
            Err(_) => {
                return Ok((
                    Finding::Unchecked,
                    format!(": Ψ is unknown, because zoba's inner solver got stuck at x = {x}. {OUR_FAILURE}"),
                ));
            }
        };
        match self.unsolved(examiner, &response)? {
            Some(reasons) => Ok((Finding::InnerUnsolved, reasons)),
            None => self.at_minimum(examiner, &response),
        }
    }

    fn infeasible(&self, examiner: &mut Examiner, mut standings: Vec<Standing>) -> Asked<Ruling> {
        standings.retain(|standing| standing.is_broken);
        standings.sort_by(|a, b| b.violation.total_cmp(&a.violation));
        let broken = listed(
            standings
                .iter()
                .map(|standing| format!("{} by {}", self.name(standing), short(standing.violation)))
                .collect(),
        );
        let breaks_inner = standings.iter().any(|standing| standing.level == Level::Inner);
        let has_no_z = breaks_inner && examiner.respond(&self.state.iterates, true)?.err() == Some(Trouble::Infeasible);
        let cause = match (has_no_z, self.has_stopped()) {
            (true, true) => {
                "No feasible z was found at this x, nor at any other that was tried. Check the constraints.".into()
            }
            (false, true) => "No feasible x was found. Check the constraints, or try another start.".into(),
            (true, false) => format!("No feasible z was found at this x. {}", self.advice("Raise the budget")),
            (false, false) => self.advice("Raise the budget"),
        };
        Ok((Finding::Infeasible, format!(": z and x break {broken}. {cause}")))
    }

    /// Why the run's z is not the one that Ψ is taken at.
    fn unsolved(&self, examiner: &mut Examiner, response: &Response) -> Asked<Option<String>> {
        let (at, value) = (&self.state.iterates, precise(response.value()));
        let z = point(&response.place()[..at.z.len()]);
        let cure = if self.state.search().is_some() { "Raise the budget." } else { "Use `global`." };
        let own = examiner.outer_value(&[&at.z[..], &at.x].concat())?;
        Ok(match response.excess.map(short) {
            Some(excess) if response.is_elsewhere => Some(format!(
                ": g has several minima, and is {excess} lower at z = {z} than at the run's z. f is {value} there. {cure}"
            )),
            Some(excess) => Some(format!(
                ": g is {excess} lower at z = {z} than at the run's z, and f is {value} there. {}",
                self.advice("Raise ρ or lower γ")
            )),
            None if (own - response.value()).abs() <= 10.0 * self.negligible && !response.is_ruled_out => None,
            None if response.is_tied => Some(format!(
                ": g is equally low at several z. f is {} at the run's, but {value} at z = {z}. {cure}",
                precise(own)
            )),
            None => Some(format!(
                ": f is {} at the run's z, but {value} at z*(x) = {z}. {}",
                precise(own),
                self.advice("Raise ρ or lower γ")
            )),
        })
    }

    fn at_minimum(&mut self, examiner: &mut Examiner, response: &Response) -> Asked<Ruling> {
        let value = precise(response.value());
        self.remarks.extend(
            response.is_tied.then(|| "Several z minimise g here, and Ψ takes the one that is best for f.".into()),
        );
        Ok(match examiner.surroundings(response, self.negligible)? {
            Surroundings::Minimum { radius } => (
                Finding::Converged,
                format!(": x is within about {} of a local minimum, and Ψ is {value}.", short(rounded_up(radius))),
            ),
            Surroundings::Lower { x, gain, is_hidden } => {
                let room = format!(
                    "It is {} lower at a distance of {} from x.",
                    short(gain),
                    short(distance(&x, &self.state.iterates.x))
                );
                match (is_hidden, self.has_stopped()) {
                    (true, _) => (
                        Finding::Saddle,
                        format!(
                            ": Ψ is {value} and has no slope at x, but this is no minimum. {room} Start again from x = {}.",
                            point(&x)
                        ),
                    ),
                    (false, true) => (
                        Finding::Stalled,
                        format!(
                            ": Ψ stands at {value}, short of a minimum. {room} If it falls without end, give x bounds."
                        ),
                    ),
                    (false, false) => (
                        Finding::StillImproving,
                        format!(": Ψ is {value}, short of a minimum. {room} {}", self.advice("Raise the budget or γ")),
                    ),
                }
            }
            Surroundings::Flat => (
                Finding::Flat,
                format!(
                    ": Ψ is {value}, and flat round x in some direction, so other x are as good. Nothing lower was found along it."
                ),
            ),
            Surroundings::Unsettled => (
                Finding::Stalled,
                format!(
                    ": Ψ is {value}, and nothing much lower was found. But descents from round x end at different places, so this may not be a minimum."
                ),
            ),
        })
    }
}

/// What a search from many starts has found.
pub fn minima(state: &State) -> Option<String> {
    let search = state.search()?;
    let each = search.minima.iter().map(|minimum| format!("{} at x = {}", precise(minimum.value), point(&minimum.x)));
    let found = match search.minima.len() {
        0 => "no minimum".into(),
        1 => "only this minimum".into(),
        _ => format!("these minima: {}", listed(each.collect())),
    };
    Some(format!(
        "{} starts found {found}. That does not prove that there is no lower one.",
        text::grouped(search.starts)
    ))
}
