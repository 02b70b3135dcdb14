use super::*;
use crate::methods::knobs;
use crate::testing::states;

#[test]
fn it_opens_playing_and_pauses_steps_and_resets() {
    let mut window = Window::open(None, None);
    window.until(|window| window.view().session.runs.iter().all(|run| run.steps() > 0));
    window.click("Pause");
    let paused = window.settle().session;
    assert!(paused.setup.problem.whole("d") == 25 && paused.clock < paused.setup.budget);
    window.click("Step");
    let stepped = window.settle().session;
    assert_eq!(stepped.runs[0].steps(), paused.runs[0].steps() + 1);
    window.press(Modifiers::NONE, Key::R);
    assert_eq!(window.settle().session.runs[0].steps(), 0);
    assert_eq!(states(&window.run_to(stepped.clock).session), states(&stepped));
    window.drag("Speed of the runs", &[[1.0, 0.5]]);
    window.press(Modifiers::NONE, Key::Space);
    window.expect("100,000 of 100,000 evaluations");
}

#[test]
fn a_knob_takes_hold_without_a_restart_and_is_previewed() {
    let mut window = Window::on("problem.kind = 'quadratic'");
    let before = window.rerun_to(5000).session.runs.remove(0);
    window.enter("ℓ value", "3");
    window.expect("200 evaluations a step");
    window.drag("ρ slider", &[[0.4, 0.5], [0.3, 0.5]]);
    let settings = window.view().session.runs[0].settings();
    assert!((1e-5..1e-4).contains(&settings.get(knobs::RHO)));
    window.until(|window| {
        window
            .app()
            .knobs
            .ghost(&window.app().shared)
            .is_some_and(|ghost| ghost.as_ref().as_ref().is_some_and(|run| run.settings() == settings))
    });
    let ghost = window.app().knobs.ghost(&window.app().shared).unwrap();
    let after = window.run_to(100_000).session.runs.remove(0);
    assert_eq!(after.plan.changes, [(before.steps(), settings)]);
    assert_eq!(ghost.as_ref().as_ref().unwrap().trajectories[0].state, after.trajectories[0].state);

    window.enter("h value", "0");
    window.expect("`h` must be above zero");
    window.enter("h value", "0,5");
    window.expect("h has a decimal comma");
    for fold in ["More knobs", "Lock γ = ρ/c", "Schedules", "Decaying", "Extensions", "Orthogonal directions"] {
        window.click(fold);
    }
    let settings = window.view().session.runs[0].settings();
    assert!(
        [knobs::GAMMA_LOCK, knobs::RHO_DECAY, knobs::ORTHOGONAL].iter().all(|&knob| settings.is_on(knob))
            && settings.get(knobs::H) == 1e-3
    );
}

#[test]
fn runs_are_added_renamed_hidden_removed_and_brought_back() {
    let mut window = Window::on("problem.kind = 'quadratic'\nrepeats = 3");
    window.rerun_to(3000);
    for label in ["Add", "Penalty-ZOBA", "Duplicate", "Rename"] {
        window.click(label);
    }
    window.enter("New name", "mine");
    window.click("Show zdsba");
    window.click("Remove");
    let names =
        |window: &Window| window.view().session.shown().map(|run| run.name.clone()).collect::<Vec<_>>().join(" ");
    assert_eq!(names(&window), "zoba hf-zoba zmdsba opt-zmdsba penalty-zoba");
    window.press(Modifiers::COMMAND, Key::Z);
    assert!(names(&window).ends_with("mine"));
    window.press(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
    assert!(names(&window).ends_with("penalty-zoba"));

    for label in ["Sort by Steps", "Seconds", "Summary of repeats", "Mean and deviation"] {
        window.click(label);
    }
    let height = |window: &Window, name: &str| window.control(&format!("Row of {name}")).rect().top();
    assert!(height(&window, "zoba") < height(&window, "opt-zmdsba"));
    window.click("Sort by Steps");
    assert!(height(&window, "zoba") > height(&window, "opt-zmdsba"));
}

#[test]
fn the_timeline_forks_and_continues() {
    let mut window = Window::on("problem.kind = 'quadratic'");
    window.rerun_to(80_000);
    window.drag("Moment", &[[0.7, 0.5], [0.3, 0.5]]);
    let past = window.settle();
    assert!((25_000..35_000).contains(&past.runs()[0].evals()) && past.session.runs[0].evals() > 79_000);
    window.click("Fork");
    assert_eq!(window.view().session.runs[5].trajectories[0].state, past.runs()[0].trajectories[0].state);
    window.drag("Moment", &[[0.1, 0.5]]);
    window.settle();
    window.click("Continue from here");
    window.click("Pause");
    assert!(window.settle().session.runs[0].evals() < 70_000);
}

#[test]
fn playing_with_all_runs_hidden_loses_nothing() {
    let mut window = Window::on("problem.kind = 'quadratic'\n[[run]]\nmethod = 'zoba'");
    let steps = window.rerun_to(5000).session.runs[0].steps();
    window.click("Show zoba");
    for _ in 0..2 {
        window.press(Modifiers::NONE, Key::Space);
        window.settle();
    }
    assert_eq!((window.view().session.runs[0].steps(), window.view().session.clock), (steps, 5000));
}

#[test]
fn a_diverged_run_says_so_and_offers_a_retry() {
    let mut window =
        Window::on("problem.kind = 'quadratic'\n[[run]]\nmethod = 'hf-zoba'\ngamma = 1e300\n[[run]]\nmethod = 'zoba'");
    window.expect("diverged at step 1: x blew up; lower γ");
    window.until(|window| window.view().session.runs[1].steps() > 2);
    window.click("Go back and retry with a smaller step");
    window.until(|window| window.view().session.runs[0].settings().get(knobs::GAMMA) < 1e300);
}

#[test]
fn the_problem_is_switched_and_edited() {
    let mut window = Window::open(None, None);
    window.enter("seed", "7");
    window.enter("d", "3");
    window.enter("budget", "2e3");
    let session = window.run_to(u64::MAX).session;
    assert_eq!(
        (session.setup.seed, session.runs[0].trajectories[0].state.iterates.x.len(), session.clock),
        (7, 3, 2000)
    );
    window.click("Attack MNIST");
    window.expect("Clean and perturbed, with the model's predictions");
    window.click("Preset");
    window.click("bowl");
    window.expect("Problem: formula");
    window.write("outer formula", "x² + 2?");
    window.expect("character 7");
    window.write("outer formula", "x² + 2×z");
    assert_eq!(window.view().session.setup.problem.text("outer"), Some("x² + 2×z"));
}

#[test]
fn help_themes_and_presentation_mode_work() {
    let mut window = Window::open(None, None);
    window.press(Modifiers::NONE, Key::F1);
    window.expect("One step of the selected run");
    window.click("Close");
    window.click("View");
    window.click("Light theme");
    assert_eq!(window.harness.ctx.theme(), egui::Theme::Light);
    window.press(Modifiers::NONE, Key::F5);
    assert!(window.harness.ctx.zoom_factor() > 1.2 && !window.shows("More knobs") && window.shows("ρ slider"));
}

#[test]
fn figures_that_belong_to_other_settings_or_an_earlier_moment_say_so() {
    let mut window = Window::on("budget = 20000\nproblem.kind = 'quadratic'\n[[run]]\nmethod = 'hf-zoba'\nb = 1");
    window.rerun_to(5000);
    window.enter("ρ value", "0.005");
    window.run_to(20_000);
    window.expect("knobs changed mid-run");
    window.enter("γ value", "0.02");
    window.expect("from earlier knobs");
    window.expect("ρ 5e-3, γ 0.01");
    // Changes in quick succession are undone together.
    while !window.view().session.runs[0].plan.changes.is_empty() {
        window.press(Modifiers::COMMAND, Key::Z);
    }
    window.expect("only to 4,896 evaluations");
}

#[test]
fn the_diagnosis_offers_a_change_as_a_preview() {
    let mut window = Window::on(
        "budget = 30000\nproblem.kind = 'quadratic'\n[[run]]\nmethod = 'hf-zoba'\nb = 1\nrho = 0.02\ngamma = 1e-4",
    );
    let before = window.rerun_to(30_000).session.runs.remove(0);
    // A busy machine makes the run too slow to be examined unasked.
    if window.shows("What limits this run?") {
        window.click("What limits this run?");
    }
    window.click("Preview the change");
    window.until(|window| window.app().knobs.ghost(&window.app().shared).is_some());
    assert_eq!(window.view().session.runs[0].settings(), before.settings());
    window.click("Use it");
    assert!(window.run_to(30_000).session.runs[0].metric(0) < before.metric(0));
}

#[test]
fn the_table_is_saved_and_the_overview_exported_without_a_run() {
    let mut window = Window::on("budget = 3000\nproblem.kind = 'quadratic'");
    window.rerun_to(3000);
    window.click("Export table ▾");
    window.click("Save as LaTeX…");
    assert!(std::fs::read_to_string(window.save_as("runs.tex")).unwrap().contains("opt-zmdsba & "));
    for label in ["Export all", "One column", "Include zdsba"] {
        window.click(label);
    }
    window.write("Label of zoba", "ours & theirs");
    window.click("As SVG…");
    let svg = std::fs::read_to_string(window.save_as("overview.svg")).unwrap();
    assert!(
        svg.contains("width=\"234pt\"")
            && svg.contains(">ours &amp; theirs<")
            && svg.contains(">Seconds<")
            && !svg.contains(">zdsba<")
    );
}
