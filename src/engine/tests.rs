use super::sweep::Grid;
use super::tune::Tuning;
use super::*;
use crate::cancel::Cancel;
use crate::experiment::{Setup, presets};
use crate::methods::{Method, Settings, knobs};
use crate::oracle::Control;

use crate::random::Seed;
use crate::testing::{advanced, experiment, finished, states, wait_until};
use rand::RngExt;
use std::sync::Arc;

const SMALL: &str = "budget = 20000\nrepeats = 2\n[problem]\nkind = 'quadratic'\np = 6\nd = 4";

fn engine(text: &str) -> Engine {
    Engine::new(Session::new(experiment(text)), &(Arc::new(|| {}) as Notify))
}

fn settled(engine: &Engine) -> View {
    wait_until(|| engine.view().idle);
    engine.view()
}

fn until(engine: &Engine, evals: u64) -> View {
    engine.set_pace(Pace::Until(evals));
    settled(engine)
}

fn preset(name: &str, overrides: &[&str]) -> crate::experiment::Experiment {
    presets::find(presets::PRESETS, name)
        .unwrap()
        .experiment(&overrides.iter().map(|&text| text.into()).collect::<Vec<_>>())
        .unwrap()
}

#[test]
fn the_coupled_quadratic_cannot_be_solved_with_z_frozen() {
    let gap = |keys: &[String]| {
        let preset =
            crate::experiment::presets::find(crate::experiment::presets::PRESETS, "quadratic-coupled").unwrap();
        let mut experiment = preset.experiment(&[&["repeats=5".into()], keys].concat()).unwrap();
        experiment.keep_only(&["hf-zoba".into()]).unwrap();
        finished(experiment).runs[0].metric(0)
    };
    assert!(gap(&[]) < 0.02);
    for gamma in [1e-4, 1e-3, 1e-2, 0.1] {
        assert!(gap(&["run.hf-zoba.rho=0".into(), format!("run.hf-zoba.gamma={gamma}")]) > 0.5, "{gamma}");
    }
}

#[test]
fn the_quadratic_presets_are_within_three_times_the_reference_gaps() {
    // Medians from an independent NumPy implementation on a part of the paper's grid.
    let references = [
        ("zoba", [2.9e-2, 9.4e-2, 0.37]),
        ("hf-zoba", [4.5e-3, 3.8e-2, 0.23]),
        ("zdsba", [4.3e-3, 0.11, 0.76]),
        ("zmdsba", [2.2e-3, 6.7e-2, 0.38]),
        ("opt-zmdsba", [8.8e-5, 3.9e-2, 0.39]),
    ];
    for (index, (name, lead)) in
        [("quadratic-25", 10.0), ("quadratic-50", 1.0), ("quadratic-100", 1.0)].into_iter().enumerate()
    {
        let session = finished(preset(name, &["repeats=10"]));
        let gap = |name: &str| session.runs.iter().find(|run| run.name == name).unwrap().metric(0);
        for (method, gaps) in references {
            assert!(gap(method) <= 3.0 * gaps[index], "{name}, {method}: {}", gap(method));
            assert!(lead * gap("hf-zoba-plus") < gap(method), "{name}, {method}");
        }
    }
}

#[test]
fn the_recommended_variant_ignores_the_scale_of_the_objectives() {
    let gap = |scale: &str| {
        let mut experiment = preset("quadratic-50", &[scale]);
        experiment.keep_only(&["hf-zoba-plus".into()]).unwrap();
        finished(experiment).runs[0].metric(0)
    };
    let usual = gap("problem.scale=1");
    assert!(
        usual < 0.01
            && ["problem.scale=100", "problem.scale=0.01"].iter().all(|scale| (gap(scale) / usual - 1.0).abs() < 0.01)
    );
}

#[test]
fn the_recommended_attack_fools_the_model_early_and_with_little_distortion() {
    let mut experiment = preset("attack", &[]);
    experiment.runs.truncate(1);
    let mut early = advanced(Session::new(experiment), 10_000);
    let tasks = early.tasks.clone().unwrap();
    early.runs[0].measure_fully(&tasks, &Control::default()).unwrap();
    assert!(early.runs[0].metric(2) < 0.2, "{}", early.runs[0].metric(2));
    let run = &advanced(early, u64::MAX).runs[0];
    assert!(run.metric(2) <= 0.05 && run.metric(0) <= 40.0, "{:?}", run.trajectories[0].metrics());
}

#[test]
fn the_papers_methods_find_a_small_perturbation_in_pixels() {
    let mut experiment = preset("attack-pixels", &[]);
    experiment.keep_only(&["hf-zoba-plus".into(), "hf-zoba".into(), "zoba".into()]).unwrap();
    let session = finished(experiment);
    for (run, most) in session.runs.iter().zip([18.0, 21.0, 25.0]) {
        assert!(run.metric(2) <= 0.05 && run.metric(0) <= most, "{}: {:?}", run.name, run.trajectories[0].metrics());
        assert_eq!(session.message(run), None);
    }
    let trace = &session.runs[0].trajectories[0].trace;
    assert!(trace.row(0).metrics[0] == 0.0 && trace.row(1).evals < 400 && trace.row(1).metrics[0] > 0.0);
}

#[test]
fn a_knob_acts_at_the_next_step_and_rewinding_replays_it() {
    let engine = engine(SMALL);
    let before = until(&engine, 5000).session;
    let id = before.runs[1].id;
    engine.edit(Edit::Knobs(id, before.runs[1].settings().with(knobs::L, 3.0))).unwrap();
    engine.step(id);
    assert_eq!(settled(&engine).session.runs[1].evals(), before.runs[1].evals() + 21);
    let middle = until(&engine, 9000).session;
    until(&engine, 20_000);
    for earlier in [&middle, &before] {
        engine.scrub(Some(earlier.clock));
        let past = Session { runs: settled(&engine).runs().to_vec(), ..earlier.clone() };
        assert_eq!(past.runs[0].trajectories[0].metrics(), earlier.runs[0].trajectories[0].metrics());
        assert!(states(&past)[4..] == states(earlier)[4..] && past.runs[1].evals() <= earlier.clock);
    }
    engine.scrub(Some(9000));
    assert_eq!(states(&Session { runs: settled(&engine).runs().to_vec(), ..middle.clone() }), states(&middle));
}

#[test]
fn a_diverged_run_keeps_its_curve_leaves_the_others_and_can_be_retried() {
    let engine =
        engine(&format!("{SMALL}\n[[run]]\nmethod = 'hf-zoba'\nrho = 0.02\ngamma = 1.5\n[[run]]\nmethod = 'zdsba'"));
    let session = until(&engine, 20_000).session;
    let trouble = session.runs[0].trouble().unwrap();
    assert!(trouble.contains("diverged at step") && trouble.contains("lower γ"), "{trouble}");
    assert!(session.runs[0].trajectories[0].trace.len() > 2 && session.runs[1].evals() == 19_992);
    engine.retry(session.runs[0].id);
    assert!(settled(&engine).session.runs[0].steps() < session.runs[0].steps());
    until(&engine, 20_000);
    let run = &engine.view().session.runs[0];
    assert!(run.diverged() == 0 && run.settings().get(knobs::GAMMA) == 0.5 && run.evals() > 19_000);
}

#[test]
fn pause_cuts_into_a_step_that_would_take_minutes() {
    let engine = engine("budget = 1e7\n[problem]\nkind = 'attack'\n[[run]]\nmethod = 'zoba'\nb = 1000\nl = 1000");
    settled(&engine);
    engine.set_pace(Pace::Playing);
    std::thread::sleep(std::time::Duration::from_millis(300));
    engine.set_pace(Pace::Paused);
    assert_eq!(settled(&engine).session.runs[0].steps(), 0);
}

#[test]
fn undo_takes_back_edits_and_keeps_progress_that_they_did_not_touch() {
    let engine = engine(SMALL);
    let id = until(&engine, 3000).session.runs[0].id;
    engine.edit(Edit::Rename(id, "mine".into())).unwrap();
    let later = until(&engine, 6000).session;
    engine.edit(Edit::Reset).unwrap();
    engine.undo();
    assert_eq!(states(&settled(&engine).session), states(&later));
    engine.undo();
    let session = settled(&engine).session;
    assert_eq!((session.runs[0].name.as_str(), states(&session)), ("zoba", states(&later)));
    engine.redo();
    assert_eq!(engine.view().session.runs[0].name, "mine");
    assert!(engine.edit(Edit::Rename(id, "zdsba".into())).is_err());
}

#[test]
fn any_sequence_of_commands_ends_in_a_session_that_its_experiment_file_replays() {
    for seed in 0..25 {
        let engine = engine(SMALL);
        let mut random = Seed::new(seed).stream();
        for _ in 0..50 {
            let view = if random.random_bool(0.3) && engine.view().pace != Pace::Playing {
                settled(&engine)
            } else {
                engine.view()
            };
            let run = view.runs()[random.random_range(0..view.runs().len())].clone();
            let (key, value) = [
                (knobs::RHO, 10_f64.powi(random.random_range(-4..1))),
                (knobs::H, 0.01),
                (knobs::B, 3.0),
                (knobs::MOMENTUM, 0.5),
            ][random.random_range(0..4)];
            let edit = |edit| drop(engine.edit(edit));
            match (random.random_range(0..19), view.settled_past().cloned()) {
                (0..4, _) if run.settings().method.takes(key) => {
                    edit(Edit::Knobs(run.id, run.settings().with(key, value)))
                }
                (4, _) => engine.set_pace(if random.random() { Pace::Playing } else { Pace::Paused }),
                (5 | 6, _) => engine.set_pace(Pace::Until(view.session.clock + 2000)),
                (7, _) => engine.step(run.id),
                (8 | 9, None) => engine.scrub(Some(random.random_range(0..=view.session.clock))),
                (8, Some((clock, runs))) => edit(Edit::Rewind(clock, runs)),
                (9, Some((clock, _))) => edit(Edit::Fork(clock, run)),
                (10, _) => {
                    edit(Edit::Add("new".into(), Settings::new(Method::ALL[random.random_range(0..Method::ALL.len())])))
                }
                (11, _) => edit(if random.random() { Edit::Duplicate(run.id) } else { Edit::Remove(run.id) }),
                (12, _) => edit(Edit::Enable(run.id, !run.enabled)),
                (13, _) => engine.undo(),
                (14, _) => engine.redo(),
                (15, _) => engine.retry(run.id),
                (16, _) => edit(if random.random() { Edit::Reset } else { Edit::Replay }),
                (17, _) => edit(Edit::Setup(Setup { seed: random.random_range(0..2), ..view.session.setup })),
                _ => std::thread::sleep(std::time::Duration::from_millis(1)),
            }
        }
        engine.edit(Edit::Enable(engine.view().session.runs[0].id, true)).unwrap();
        let session = until(&engine, 20_000).session;
        assert!(session.is_finished());
        assert!(states(&finished(experiment(&session.experiment().to_toml(None)))) == states(&session), "seed {seed}");
    }
}

#[test]
fn a_preview_is_the_curve_that_the_run_then_takes() {
    let mut session = advanced(Session::new(experiment(SMALL)), 4000);
    let run = &session.runs[1];
    let id = run.id;
    let settings = run.settings().with(knobs::GAMMA, 3e-3);
    session.apply(Edit::Knobs(id, settings)).unwrap();
    let ghost = session.preview(id, &Control::default()).unwrap().unwrap();
    assert_eq!(ghost.trajectories[0].state, advanced(session, u64::MAX).runs[1].trajectories[0].state);
}

#[test]
fn checkpoints_stay_bounded_when_the_budget_is_raised_again_and_again() {
    let mut session = Session::new(experiment(SMALL));
    for budget in (1..40).map(|step| step * 2000) {
        session.setup.budget = budget;
        session = advanced(session, budget);
    }
    assert!(session.runs.iter().all(|run| (16..=64).contains(&run.trajectories[0].checkpoints.len())));
}

#[test]
fn a_sweeps_cell_is_the_run_with_that_setting() {
    let run = |keys: &str| experiment(&format!("{SMALL}\n[[run]]\nmethod = 'hf-zoba'\n{keys}"));
    let grid = Grid::new(run("rho = [1e-3, 0.02]\nl = [1, 4, 9]")).unwrap();
    let found = parking_lot::Mutex::new(None);
    grid.run([9].into_iter(), 0, &ledger::NoLedger, &Cancel::default(), |_, outcome, _| {
        *found.lock() = Some(outcome.metrics);
        Ok(())
    })
    .unwrap();
    assert_eq!(grid.cells(), 12);
    assert_eq!(found.into_inner().unwrap(), finished(run("rho = 0.02\nl = 4")).runs[0].trajectories[1].metrics());
}

#[test]
fn tuning_improves_every_method_from_a_bad_start_within_its_allowance() {
    for (method, rho) in [("zoba", 1.0), ("hf-zoba", 1e-5), ("zdsba", 1e-5), ("zmdsba", 1.0), ("opt-zmdsba", 1e-5)] {
        let mut experiment = experiment(&format!("{SMALL}\n[[run]]\nmethod = '{method}'\nrho = {rho}\ngamma = 1e-4"));
        let tuning = Tuning::new("run", &experiment.setup, experiment.runs[0].plan.initial);
        let result = tuning.run(&ledger::NoLedger, &Cancel::default(), &|_| {}).unwrap();
        let before = finished(experiment.clone()).runs[0].metric(0);
        experiment.runs[0].plan.initial = result.settings();
        let after = finished(experiment).runs[0].metric(0);
        assert!(
            result.evals_spent <= tuning.effort() * 20_000 && after < 0.05 && after < 0.1 * before,
            "{method}: {before} to {after}"
        );
    }
}

#[test]
fn tuning_keeps_to_its_ranges_names_the_knob_that_matters_and_promises_what_it_delivers() {
    let mut experiment = experiment(&format!("{SMALL}\n[[run]]\nmethod = 'hf-zoba'\ngamma = 1e-5"));
    let intervals = vec![
        tune::Interval { key: knobs::GAMMA, ends: [1e-5, 1e-3] },
        tune::Interval { key: knobs::H, ends: [1e-4, 1e-3] },
    ];
    let tuning = Tuning {
        effort: Some(120),
        intervals: Some(intervals),
        ..Tuning::new("run", &experiment.setup, experiment.runs[0].plan.initial)
    };
    let report = tuning.run(&ledger::NoLedger, &Cancel::default(), &|_| {}).unwrap();
    assert!(report.trials.iter().all(|tried| (1e-5..=1e-3).contains(&tried.values[0])) && report.importance()[0] > 0.8);
    let promised =
        crate::vector::sorted(report.claim.as_ref().unwrap().comparison.after.iter().map(|score| score.unwrap()));
    experiment.runs[0].plan.initial = report.settings();
    experiment.setup.repeats = 5;
    assert!((promised[0]..promised[9]).contains(&finished(experiment).runs[0].metric(0)));

    let intervals = Some(vec![tune::Interval { key: knobs::GAMMA, ends: [1e-8, 1e-6] }]);
    let report = Tuning { intervals, ..tuning }.run(&ledger::NoLedger, &Cancel::default(), &|_| {}).unwrap();
    assert!(!report.claim.as_ref().unwrap().is_better() && report.settings().get(knobs::GAMMA) == 1e-5);
}

#[test]
fn the_least_effort_still_searches_compares_on_three_seeds_and_is_not_exceeded() {
    let experiment = experiment(&format!("{SMALL}\n[[run]]\nmethod = 'hf-zoba'\ngamma = 1e-5"));
    let tuning = Tuning::new("run", &experiment.setup, experiment.runs[0].plan.initial);
    let tuning = Tuning { effort: Some(tune::LEAST_EFFORT), ..tuning };
    let report = tuning.run(&ledger::NoLedger, &Cancel::default(), &|_| {}).unwrap();
    assert!(report.trials.len() >= 8 && report.evals_spent <= report.evals_allowed);
    assert_eq!(report.claim.unwrap().comparison.seeds(), 3);
}

#[test]
fn the_applications_are_solved_by_the_papers_methods_and_not_without_v() {
    type IsSolved = fn(&[f64]) -> bool;
    let applications: [(&str, IsSolved); 3] = [
        ("smoothing", |metrics| metrics[0] < 0.02),
        ("mislabelled-digits", |metrics| metrics[0] >= 0.93 && metrics[1] >= 0.8),
        ("tolls", |metrics| metrics[0] < 1.55),
    ];
    for (name, is_solved) in applications {
        let mut experiment = preset(name, &[]);
        experiment.keep_only(&["hf-zoba", "zoba", "without-v"].map(String::from)).unwrap();
        for run in finished(experiment).runs {
            let metrics = run.trajectories[0].metrics();
            assert_eq!(is_solved(metrics), run.name != "without-v", "{name}, {}: {metrics:?}", run.name);
        }
    }
}
