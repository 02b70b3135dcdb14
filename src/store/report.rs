//! An attack's result on one page: the model, δ, examples, the cost and the references.

use crate::cancel::Cancel;
use crate::engine::{Run, Session};
use crate::error::Result;
use crate::figure::page::{Page, Size};
use crate::inspect::poster;
use crate::plots::bars;
use crate::plots::curves::{self, Clock, Curves, Spread};
use crate::plots::headline::Headline;
use crate::text;

/// Of a run's first repeat. `None` for any other problem than an attack. It makes no costly call.
pub fn page(session: &Session, run: &Run, cancel: &Cancel) -> Result<Option<Page>> {
    let Some((task, state)) = session.standing(run) else { return Ok(None) };
    let Some(target) = task.problem.perturbed() else { return Ok(None) };
    let problem = &session.setup.problem;
    let delta = session.best_delta(run, 0).unwrap_or_else(|| target.delta(&state.iterates));
    let examples = poster::examples(target, &delta, task.allowance.last, session.is_rationed(), cancel)?;
    let index = problem.goal().shown.map_or(problem.goal().headline()[0], |shown| shown.headline[1]);
    let plot = Curves { metric: problem.metrics()[index], index, clock: Clock::Evals, spread: Spread::Median };
    let curve = plot.figure(&session.runs, session.setup.budget).with(bars::chance_lines(session, index));
    let comparison = bars::beside_chance(session).or_else(|| curves::trade_off(problem, &session.runs));

    let cost = format!(
        "The run took {} evaluations and {} seconds, and all runs together made {} calls",
        text::grouped(state.evals),
        text::short(run.trajectories[0].seconds),
        text::grouped(session.calls())
    );
    let mut change = poster::change(target, &delta);
    change.notes.push(format!("{}: {}", run.label(), Headline::of(session, &session.runs, run).sentence));
    change.notes.extend(session.choice(run, 0).map(|choice| choice.origin));
    change.notes.extend(session.message(run).map(|message| text::capitalised(&message)));
    change
        .notes
        .extend(session.caption().into_iter().chain(task.problem.remarks()).chain([cost]).chain(session.comparison(0)));
    Ok(Some(Page {
        panels: [change, examples, curve].into_iter().chain(comparison).collect(),
        columns: 2,
        size: Size::TwoColumns,
    }))
}
