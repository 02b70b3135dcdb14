use super::cloud::{Estimated, Spot};
use super::microscope::Dissection;
use super::workers::Batches;
use super::*;
use crate::cancel::Cancel;
use crate::engine::Task;
use crate::figure::Drawing;
use crate::methods::{Method, Settings, knobs};
use crate::oracle::Level;
use crate::testing::{experiment, finished};
use crate::vector::distance;

const CURVED: &str =
    "budget = 3000\n[problem]\nkind = 'formula'\nouter = 'cos(z) + x^2'\ninner = '(z - x^2)^2 + 1'\nx0 = 1";

fn task(text: &str) -> Task {
    Task::all(&experiment(text).setup).unwrap().remove(0)
}

/// The numerical solution sees only values, so this also checks the problems' own solutions.
#[test]
fn the_numerical_truth_agrees_with_the_exact_one() {
    for problem in ["kind = 'quadratic'\np = 3\nd = 2\nn = 30\nm = 40\nscale = 0.5", "kind = 'logcosh'\np = 3\nd = 2"] {
        let problem = task(&format!("[problem]\n{problem}")).problem;
        let [exact, found] =
            [problem.truth(&[0.3, -1.2]), truth::numerical_truth(&*problem, &[0.3, -1.2])].map(Option::unwrap);
        let error = distance(&exact.z, &found.z)
            + distance(&exact.v, &found.v)
            + distance(&exact.hypergradient, &found.hypergradient);
        assert!(error + (exact.value - found.value).abs() < 1e-5, "{exact:?} {found:?}");
    }
    let truth = truth::truth(&*task(CURVED).problem, &[1.5]).unwrap();
    assert!(distance(&[truth.z[0], truth.hypergradient[0]], &[2.25, 3.0 - 3.0 * 2.25_f64.sin()]) < 1e-5);
}

#[test]
fn the_microscope_and_the_paths_show_the_steps_that_the_runs_took() {
    let runs = ["zoba", "hf-zoba", "zdsba", "zmdsba", "opt-zmdsba", "auto"]
        .map(|name| format!("\n[[run]]\nmethod = '{name}'"));
    let session = finished(experiment(&format!("{CURVED}{}", runs.concat())));
    let task = &session.tasks.as_ref().unwrap()[0];
    let cancel = Cancel::default();
    for run in &session.runs {
        let path = paths::path(task, run, &cancel).unwrap();
        let step = Dissection::new(task, run.settings(), &path[1], &cancel).unwrap();
        assert_eq!((&step.after, step.probes().count() as u64), (&*path[2], path[2].evals - path[1].evals));
        assert_eq!(path[path.len() - 1], run.trajectories[0].state);
        if !run.settings().method.has_knobs() {
            continue;
        }
        let updates = step.updates();
        let [first, last] = [&updates[0], &updates[2]];
        assert_eq!([first.values[2], last.values[2]], [step.after.iterates.z[0], step.after.iterates.x[0]]);
        assert!(
            updates
                .iter()
                .all(|update| (update.values[0] - update.size.1 * update.estimate - update.values[1]).abs() < 1e-12)
        );
        assert_eq!(
            step.directions().len() as u64,
            (run.settings().get(knobs::B) as u64)
                * if run.settings().method.takes(knobs::L) { run.settings().get(knobs::L) as u64 } else { 1 }
        );
    }
}

#[test]
fn the_error_is_variance_in_the_middle_and_grows_at_both_ends_of_h() {
    let task = task(CURVED);
    let cancel = Cancel::default();
    let settings = Settings::new(Method::HfZoba);
    let spot = Spot::new(&task, &task.start, Estimated::Hypergradient).unwrap();
    let cloud = spot.cloud(&settings, 400, &cancel).unwrap();
    assert!(cloud.squared_bias < 0.05 * cloud.variance);
    let smoothed = spot.cloud(&settings.with(knobs::H, 1.0).with(knobs::L, 2000.0), 400, &cancel).unwrap();
    assert!(smoothed.variance < cloud.variance);
    // Away from z*(x), where g has a slope whose rounding the second differences amplify.
    let mut state = (*task.start).clone();
    state.iterates.z = vec![0.7];
    state.iterates.v = vec![0.4];
    let errors = Spot::new(&task, &state, Estimated::DelayedHypergradient)
        .unwrap()
        .errors_against_h(&Settings::new(Method::Zoba), &cancel)
        .unwrap();
    assert!(errors[12][1] > 3.0 * errors[24][1] && errors[37][1] > 3.0 * errors[24][1], "{errors:?}");
}

#[test]
fn recorded_batches_show_what_can_run_together() {
    let batches = |method, n_inner| {
        Batches::record(&Settings::new(method).with(knobs::N_INNER, n_inner), &Cancel::default()).unwrap()
    };
    assert_eq!(batches(Method::Zoba, 1.0).0, [620]);
    assert_eq!(batches(Method::Zmdsba, 3.0).0, [2, 2, 2, 50, 250]);
    assert_eq!(batches(Method::Zmdsba, 3.0).time(306, 100), 7.0);
}

#[test]
fn the_landscape_hatches_what_is_infeasible_and_breaks_the_response_where_it_jumps() {
    let map = |keys: &str| {
        let Task { problem, start, .. } = task(&format!("[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\n{keys}"));
        let traffic = paths::Traffic { paths: Vec::new(), start, selected: crate::engine::RunId(0), next: None };
        let window = [[-2.0, 2.0], [-2.0, 2.0]];
        let drawn = landscape::Landscape::new(&*problem, window, landscape::Grain::Coarse, &Cancel::default()).unwrap();
        let figure = drawn.figure(landscape::View::Outer, &traffic, Default::default());
        let response = figure.series.iter().find(|series| series.name.starts_with("z*(x)")).unwrap().points.clone();
        (figure, response)
    };
    let (figure, bent) = map("inner = '(z - 1)^2'\ninner_constraints = ['z <= x + 0.5']");
    assert!(bent.len() == 41 && bent.iter().all(|[x, z]| (z - (x + 0.5).min(1.0)).abs() < 1e-4), "{bent:?}");
    let ends = figure.drawings.iter().filter_map(|drawing| match drawing {
        Drawing::Line(ends, ink) if *ink == feasible::ink(Level::Inner) => Some(ends),
        _ => None,
    });
    let ends: Vec<_> = ends.flatten().collect();
    assert!(ends.len() > 10 && ends.iter().all(|[x, z]| *z > x + 0.5));

    let (_, jumping) = map("inner = '(z^2 - 1)^2 + (x - 0.05)*z'\nz0 = 1");
    let sides: Vec<_> = jumping.split(|point| point[0].is_nan()).collect();
    assert!(sides.len() == 2 && sides[0].iter().all(|at| at[1] > 0.9) && sides[1].iter().all(|at| at[1] < -0.9));
}
