//! What `zoba run` prints at its end.

use super::console;
use crate::engine::{Ending, Run, Session};
use crate::error::Result;
use crate::experiment::Setup;
use crate::methods::Stepper;
use crate::oracle::Variable;
use crate::text;
use crate::vector::median;

/// The rest are in the run's folder.
const PRINTED_COORDINATES: usize = 25;

/// Where somebody minds them.
pub fn print_calls(setup: &Setup, calls: u64) {
    let answers = setup.counter.answers();
    if answers.is_some() || setup.stop.calls.is_some() {
        let cap = setup.stop.calls.map(|cap| format!(" of at most {}", text::grouped(cap))).unwrap_or_default();
        let path = answers.and_then(|answers| answers.path());
        let record = path.map(|path| format!(" The answers are in {}.", path.display())).unwrap_or_default();
        console::note(format!("Calls in all: {}{cap}.{record}", text::grouped(calls)));
    }
}

pub fn print(session: &Session) -> Result<()> {
    let metrics = session.setup.problem.metrics();
    let header =
        ["name", "status", "steps", "evals", "seconds"].into_iter().chain(metrics.iter().map(|metric| metric.name));
    let is_own = session.setup.problem.kind.is_own;
    let has_solver = session.setup.problem.inner_level().has_solver();
    let mut rows = vec![
        header
            .chain(["calls"])
            .chain(has_solver.then_some("solves"))
            .chain(is_own.then_some("verdict"))
            .map(String::from)
            .collect::<Vec<_>>(),
    ];
    for run in session.shown() {
        let endings: Vec<Ending> = (0..run.trajectories.len()).map(|repeat| session.ending_of(run, repeat)).collect();
        let worst = endings.iter().copied().find(|&ending| ending != Ending::Finished).unwrap_or(Ending::Finished);
        let count = endings.iter().filter(|&&ending| ending == worst).count();
        let status = if count == endings.len() {
            worst.name().into()
        } else {
            format!("{count} of {} {}", endings.len(), worst.name())
        };
        let seconds = text::short(median(run.trajectories.iter().map(|trajectory| trajectory.seconds)));
        let mut row = vec![run.name.clone(), status, run.steps().to_string(), run.evals().to_string(), seconds];
        row.extend(metrics.iter().enumerate().map(|(index, metric)| metric.show(run.median(index, metric.sense))));
        row.push(run.calls().to_string());
        row.extend(has_solver.then(|| run.trajectories.iter().map(|repeat| repeat.solves).sum::<u64>().to_string()));
        row.extend(run.finding().map(|finding| finding.name().into()));
        rows.push(row);
        match session.message(run) {
            _ if run.steps() == 0 && worst == Ending::Finished && !is_own && session.setup.stop.calls.is_none() => {
                console::note(format!(
                    "{:?}: one step costs {} evaluations, more than the budget",
                    run.name,
                    Stepper::new(&run.settings()).cost(&run.trajectories[0].state)
                ));
            }
            Some(message) => console::note(format!("{:?}: {message}", run.name)),
            None => {}
        }
    }
    if session.setup.repeats > 1 {
        console::note(format!("Medians of {} repeats, and the calls of all of them.", session.setup.repeats));
    }
    if let Some(comparison) = session.comparison(0) {
        let own = |run: &Run| Some(format!("{:?} fools {}. ", run.name, session.success(run, 0)?));
        let of_first = if session.setup.repeats > 1 { "In the first repeat: " } else { "" };
        console::note(format!("{of_first}{}{comparison}", session.shown().filter_map(own).collect::<String>()));
        // Of several runs, only those are named whose own δ is not the one that is saved.
        for (run, choice) in session.shown().filter_map(|run| Some((run, session.choice(run, 0)?))) {
            if choice.pattern.is_some() || session.shown().count() == 1 {
                console::note(format!("{:?}: the saved {}", run.name, choice.origin));
            }
        }
    }
    session.spending_remarks().iter().for_each(console::note);
    print_calls(&session.setup, session.calls());
    console::table(&rows)?;
    if is_own { print_points(session) } else { Ok(()) }
}

/// Each run's x and z, of its first repeat.
fn print_points(session: &Session) -> Result<()> {
    let listed = |variable, values| session.setup.problem.terms().listed(variable, values, PRINTED_COORDINATES, 8);
    let mut rows = vec![Vec::new()];
    for run in session.shown() {
        let at = &run.trajectories[0].state.iterates;
        rows.push(vec![run.name.clone(), listed(Variable::X, &at.x)]);
        rows.push(vec![String::new(), listed(Variable::Z, &at.z)]);
    }
    console::table(&rows)
}
