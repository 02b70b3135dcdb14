//! The solver behind `auto` and `global`. It chooses among three methods by what the problem turns out to be.
//!
//! 1. The [`Minimiser`] goes first, as if there were no constraints. If it breaks none and g has no tie, `auto` is done.
//! 2. Otherwise the [`Multistart`] descends by sequential quadratic programming. `global` always goes on with it.
//! 3. In `auto` the end of a descent goes back to the minimiser, which copes with saddles and plateaus. At a kink,
//!    where quadratics fail, it does so in `global` too, and the minimiser takes the constraints as an exact penalty.
//!
//! It is a value that advances one stage at a time, so that it can be stored between two.

use super::constrained::{Context, Found, Minimum, Multistart, PARTS, fitting_points};
use super::inner::Precision;
use super::minimiser::{self, Minimiser, Outcome};
use super::values::{ExactPenalty, Interruptible, Noises, Values};
use crate::limits;
use crate::oracle::{Iterates, Level};
use serde::{Deserialize, Serialize};

/// A search whose stages take long has steps of up to this many points, so that few stages are done twice.
const LONGEST_STEP: u64 = 2000;
/// A refinement that moves a point by fewer sizes than this has not left its basin of g.
const SAME_BASIN: f64 = 1e-4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Relaxed(Box<Minimiser>),
    Search,
    Refine { minimiser: Box<Minimiser>, penalty: Option<ExactPenalty>, end: Minimum },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solver {
    /// The problem's own, which hints at the variables' sizes.
    start: Iterates,
    phase: Phase,
    pub search: Multistart,
    pub best: Iterates,
    /// Whether `best` is the end of a descent, which a point on the way of another must not replace.
    has_answer: bool,
    pub outcome: Option<Outcome>,
}

impl Solver {
    /// It begins at `from`, as the search does. Without `noises`, it measures them first.
    pub fn new(start: &Iterates, from: &Iterates, noises: Option<Noises>, search: Multistart) -> Self {
        let phase = Phase::Relaxed(Minimiser::new(start, from, noises, Precision::Loose).into());
        Self { start: start.clone(), phase, search, best: from.clone(), has_answer: false, outcome: None }
    }

    /// The minima that it has found, if the search is global.
    pub fn found(&self) -> Option<&Found> {
        self.search.is_global.then_some(&self.search.found)
    }

    /// Once it has ended: whether it has found any x that meets the constraints.
    pub fn has_feasible_answer(&self) -> bool {
        self.has_answer || matches!(self.phase, Phase::Relaxed(_))
    }

    /// Goes on from the best point after the objectives have changed a little, as when there are more samples.
    pub fn begin_again(&mut self) {
        self.search.begin_again(&self.best);
        (self.has_answer, self.outcome) = (false, None);
        match &mut self.phase {
            Phase::Relaxed(minimiser) => minimiser.begin_again(),
            _ => *self = Self::new(&self.start, &self.best, None, self.search.clone()),
        }
    }

    /// Goes on from a point that has proved better than its answer.
    pub fn resume(&mut self, better: &Minimum) {
        self.search.resume(better);
        *self = Self::new(&self.start, &better.iterates(), None, self.search.clone());
    }

    /// The points in a step, for this many numbers in the journal.
    pub fn step_points(&self, journal: u64) -> u64 {
        let variables = (self.best.z.len() + self.best.x.len()) as u64;
        match self.phase {
            Phase::Relaxed(_) => 2 * variables + journal / 4,
            _ => (4 * variables * self.search.found.starts.max(1) + journal).min(LONGEST_STEP + journal / 4),
        }
    }

    /// A generous estimate of the points that a first step of x takes.
    pub fn points_to_move(&self) -> u64 {
        let (p, d) = (self.best.z.len(), self.best.x.len());
        minimiser::points_to_move(p, d) + if let Phase::Relaxed(_) = self.phase { 0 } else { 8 * fitting_points(p + d) }
    }

    /// Whether it has yet to find z*(x) at its start.
    pub fn is_in_first_solve(&self) -> bool {
        matches!(&self.phase, Phase::Relaxed(minimiser) if minimiser.findings().is_none())
            && self.best.x == self.start.x
    }

    /// Takes one stage. If it is interrupted it must not go on: keep a copy for that.
    pub fn advance(&mut self, values: &Values) -> Interruptible<()> {
        match std::mem::replace(&mut self.phase, Phase::Search) {
            Phase::Relaxed(minimiser) => self.minimise(values, minimiser)?,
            Phase::Search => self.descend(values)?,
            Phase::Refine { minimiser, penalty, end } => self.refine(values, minimiser, penalty, end)?,
        }
        if self.phase == Phase::Search {
            if let Some(lowest) = self.search.found.minima.first() {
                (self.best, self.has_answer) = (lowest.iterates(), true);
            }
            self.outcome = self.search.has_ended().then_some(Outcome::AtRest);
        }
        Ok(())
    }

    fn minimise(&mut self, values: &Values, mut minimiser: Box<Minimiser>) -> Interruptible<()> {
        if !minimiser.advance_if_feasible(values)? {
            return Ok(());
        }
        self.best.clone_from(&minimiser.best);
        let can_search = self.best.z.len() + self.best.x.len() <= limits::FITTED_DIMENSION;
        match minimiser.outcome {
            None => {}
            // A constraint may be what keeps z and x where f and g have values.
            Some(Outcome::Blocked(_)) if self.search.is_global || !values.constraints().is_empty() => return Ok(()),
            Some(_) if can_search && minimiser.has_tie(values)? => {
                self.has_answer = true;
                return Ok(());
            }
            Some(_) if self.search.is_global => {
                self.has_answer = true;
                return self.search.with_context(values, &self.start, |search, context| {
                    if search.confirms(context, &minimiser.best)? {
                        search.record(context, minimum_at(values, &minimiser.best)?)?;
                    }
                    Ok(())
                });
            }
            outcome => self.outcome = outcome,
        }
        self.phase = Phase::Relaxed(minimiser);
        Ok(())
    }

    fn descend(&mut self, values: &Values) -> Interruptible<()> {
        let refinement = self.search.with_context(values, &self.start, |search, context| {
            let Some(end) = search.advance(context)? else { return Ok(None) };
            let has_kink = end.value.is_infinite() || context.has_kink(&PARTS, &end.iterates().joined())?;
            // A global search has many such ends, and its other starts find what lies beyond a saddle.
            if search.is_global && !has_kink {
                return search.record(context, end).map(|()| None);
            }
            let penalty = has_kink.then(|| context.exact_penalty());
            Ok(Some((end, penalty)))
        })?;
        if let Some(present) = self.search.present().filter(|_| !self.has_answer) {
            self.best = present;
        }
        if let Some((end, penalty)) = refinement {
            // On a penalty's kinks, a line of values would pass for noise.
            let noises = penalty.as_ref().map(|_| Noises::measure(values, &self.start.z, &self.start.x)).transpose()?;
            let minimiser = Minimiser::new(&self.start, &end.iterates(), noises, Precision::Loose).into();
            self.phase = Phase::Refine { minimiser, penalty, end };
        }
        Ok(())
    }

    fn refine(
        &mut self,
        values: &Values,
        mut minimiser: Box<Minimiser>,
        penalty: Option<ExactPenalty>,
        end: Minimum,
    ) -> Interruptible<()> {
        let can_go_on = match &penalty {
            Some(penalty) => values.penalised(penalty, || minimiser.advance(values)).map(|()| true)?,
            None => minimiser.advance_if_feasible(values)?,
        };
        if can_go_on && minimiser.outcome.is_none() {
            if !self.has_answer {
                self.best.clone_from(&minimiser.best);
            }
            self.phase = Phase::Refine { minimiser, penalty, end };
            return Ok(());
        }
        let is_refined = can_go_on && matches!(minimiser.outcome, Some(Outcome::AtRest | Outcome::OnPlateau));
        self.search.with_context(values, &self.start, |search, context| {
            let is_better = is_refined && is_sound(search, context, &minimiser.best, &end)?;
            let minimum = if is_better { minimum_at(values, &minimiser.best)? } else { end };
            if minimum.value.is_finite() {
                search.record(context, minimum)?;
            }
            Ok(())
        })
    }
}

/// Whether a refined point may replace the end that it came from. A lower Ψ is not asked for: at a kink that end's z is
/// inexact, and f there can be below every true Ψ.
fn is_sound(search: &Multistart, context: &mut Context, refined: &Iterates, end: &Minimum) -> Interruptible<bool> {
    let has_stayed = context.models.distance(&refined.joined(), &end.iterates().joined()) < SAME_BASIN;
    let is_feasible = !context.statuses(refined)?.iter().any(|status| status.is_broken);
    Ok(is_feasible && (!search.is_global || has_stayed || search.confirms(context, refined)?))
}

fn minimum_at(values: &Values, at: &Iterates) -> Interruptible<Minimum> {
    Ok(Minimum { z: at.z.clone(), x: at.x.clone(), value: values.at(Level::Outer, &at.z, &at.x)? })
}
