//! One sentence that says what has happened so far.

use crate::engine::judge::Finding;
use crate::engine::{Run, Session};
use crate::oracle::{Terms, Variable};
use crate::problems::metric::{OUTER, VALUE};
use crate::text;

pub struct Headline {
    pub sentence: String,
    /// Whether the result should not be taken for a good one.
    pub is_warning: bool,
}

impl Headline {
    /// Of one of `runs`, which may be the session's at an earlier moment.
    pub fn of(session: &Session, runs: &[Run], run: &Run) -> Self {
        let name = run.label();
        let warning = |sentence: String| Self { sentence, is_warning: true };
        let Some((task, state)) = session.standing(run) else {
            return Self { sentence: "Setting up the problem…".into(), is_warning: false };
        };
        if run.failed() > 0 {
            return warning(format!("{name} has stopped, because the program failed"));
        }
        if run.diverged() > 0 {
            return warning(match run.trajectories.len() {
                1 => format!("{name} diverged at step {}", text::grouped(state.steps)),
                repeats => format!("{name} diverged in {} of {repeats} repeats", run.diverged()),
            });
        }
        let is_warning = run.finding() != Some(Finding::Converged) && session.message(run).is_some();
        let of_first = if run.trajectories.len() > 1 { ", in the first repeat" } else { "" };
        let sentence = match task.problem.story(&state.iterates, run.trajectories[0].metrics()) {
            Some(story) => story + of_first,
            None if session.setup.problem.kind.is_own => of_own_problem(session.setup.problem.terms(), run, of_first),
            None => of_race(session, runs, run),
        };
        Self { sentence, is_warning }
    }
}

fn of_own_problem(terms: &Terms, run: &Run, of_first: &str) -> String {
    let name = run.label();
    let first = &run.trajectories[0];
    let rough = |value: f64| text::plain(value, 4);
    // While Ψ has not been measured, f at the run's own z is all that there is.
    let (symbol, index) = if first.metric(VALUE).is_nan() { ("f", OUTER) } else { ("Ψ", VALUE) };
    let (now, optimum) = (rough(first.metric(index)), terms.outer.optimum());
    match (run.finding(), &first.state.iterates.x[..]) {
        (Some(Finding::Converged), &[x]) => format!(
            "{name} found a {optimum}, Ψ = {now}, at {} = {}{of_first}",
            terms.coordinate(Variable::X, 0, 1),
            rough(x)
        ),
        (Some(Finding::Converged), _) => format!("{name} found a {optimum}, where Ψ = {now}{of_first}"),
        (Some(finding), _) => format!("{name} ended without a sure answer: {}", finding.name()),
        (None, _) if run.steps() == 0 => format!("{name} stands at its start"),
        (None, _) => format!("{name} has reached {symbol} = {now} so far{of_first}"),
    }
}

/// For a problem whose score is a gap.
fn of_race(session: &Session, runs: &[Run], run: &Run) -> String {
    let name = run.label();
    let gap = |run: &Run| run.metric(session.setup.problem.goal().least);
    let rough = |gap: f64| text::plain(gap, 2);
    let own = match gap(run) {
        _ if run.steps() == 0 => return format!("{name} stands at its start, where the gap is 1"),
        gap if gap > 1.0 => format!("{name} has widened the gap to {}", rough(gap)),
        gap if rough(gap) == rough(1.0) => format!("{name} has hardly changed the gap"),
        gap => format!("{name} has cut the gap to {}", rough(gap)),
    };
    let others = runs.iter().filter(|other| other.enabled && other.id != run.id && gap(other).is_finite());
    match others.min_by(|a, b| gap(a).total_cmp(&gap(b))) {
        Some(best) if gap(best) < gap(run) => format!("{own}, and {} leads with {}", best.label(), rough(gap(best))),
        Some(best) if gap(best) > gap(run) => format!("{own}, and leads"),
        _ => own,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{experiment, finished};

    fn headlines(file: &str) -> Vec<(String, bool)> {
        let session = finished(experiment(file));
        let all = session.runs.iter().map(|run| Headline::of(&session, &session.runs, run));
        all.map(|headline| (headline.sentence, headline.is_warning)).collect()
    }

    #[test]
    fn a_race_names_its_leader_and_a_divergence_is_a_warning() {
        let runs: String = ["1e-2", "1e-5", "1e300"]
            .map(|gamma| format!("[[run]]\nname = 'γ {gamma}'\nmethod = 'hf-zoba'\nrho = 1e-2\ngamma = {gamma}\n"))
            .concat();
        let told = headlines(&format!("budget = 20000\n[problem]\nkind = 'quadratic'\np = 3\nd = 3\n{runs}"));
        assert!(told[0].0.ends_with("and leads") && told[1].0.contains("and γ 1e-2 leads with"), "{told:?}");
        assert_eq!(told[2], ("γ 1e300 diverged at step 1".into(), true));
    }

    #[test]
    fn a_gap_that_rounds_to_one_is_not_called_cut() {
        let run = "[[run]]\nmethod = 'hf-zoba'\ngamma = 1e-9";
        let told = headlines(&format!("budget = 2000\n[problem]\nkind = 'quadratic'\np = 3\nd = 3\n{run}"));
        assert_eq!(told[0].0, "HF-ZOBA has hardly changed the gap");
    }

    #[test]
    fn only_a_converged_run_is_said_to_have_found_a_minimum() {
        let problem = |outer: &str| {
            format!("[problem]\nkind = 'formula'\nouter = '{outer}'\ninner = '(z - x)^2'\n[[run]]\nmethod = 'auto'")
        };
        assert_eq!(headlines(&problem("(z - 2)^2 - 1")), [("Auto found a minimum, Ψ = −1, at x = 2".into(), false)]);
        assert_eq!(headlines(&problem("0*z + 0*x")), [("Auto ended without a sure answer: flat".into(), true)]);
    }
}
