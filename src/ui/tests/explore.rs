use super::*;
use crate::methods::knobs;
use crate::testing::states;

#[test]
fn it_opens_playing_and_pauses_steps_and_resets() {
    let mut window = Window::named("quadratic-25");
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
    window.click("Speed");
    window.drag("Speed of the runs", &[[1.0, 0.5]]);
    window.press(Modifiers::NONE, Key::Space);
    let ended = window.settle().session;
    assert!(ended.clock == 100_000 && window.view().speed.is_infinite());
    window.expect(&format!("{} of 100,000 evaluations", crate::text::grouped(ended.runs[0].evals())));
}

#[test]
fn a_knob_takes_hold_without_a_restart_and_is_previewed() {
    let mut window = Window::on("problem.kind = 'quadratic'");
    let before = window.rerun_to(5000).session.runs.remove(0);
    window.click("All settings");
    window.enter_knob(knobs::L, "3");
    window.expect("200 evaluations a step");
    window.drag("ρ, inner step", &[[0.2, 0.8], [0.35, 0.8]]);
    let settings = window.view().session.runs[0].settings();
    assert!((1e-5..1e-4).contains(&settings.get(knobs::RHO)));
    window.until(|window| {
        window
            .app()
            .sidebar
            .preview
            .ghost(&window.app().shared)
            .is_some_and(|ghost| ghost.as_ref().as_ref().is_some_and(|run| run.settings() == settings))
    });
    let ghost = window.app().sidebar.preview.ghost(&window.app().shared).unwrap();
    let after = window.run_to(100_000).session.runs.remove(0);
    assert_eq!(after.plan.changes, [(before.steps(), settings)]);
    assert_eq!(ghost.as_ref().as_ref().unwrap().trajectories[0].state, after.trajectories[0].state);

    window.enter_knob(knobs::H, "0");
    window.expect("“h” must be above zero");
    window.enter_knob(knobs::H, "0,5");
    window.expect("h has a decimal comma");
    for control in ["Lock γ = ρ/c", "Decaying", "Orthogonal directions"] {
        window.click(control);
    }
    let settings = window.view().session.runs[0].settings();
    assert!(
        [knobs::GAMMA_LOCK, knobs::RHO_DECAY, knobs::ORTHOGONAL].iter().all(|&knob| settings.is_on(knob))
            && settings.get(knobs::H) == 1e-3
    );
}

#[track_caller]
fn from_menu_of(window: &mut Window, run: &str, items: &[&str]) {
    window.control(run).hover();
    window.harness.run_steps(2);
    window.click(&format!("Menu of {run}"));
    window.clicks(items);
}

#[test]
fn runs_are_added_renamed_hidden_removed_and_brought_back() {
    let mut window = Window::on("problem.kind = 'quadratic'\nrepeats = 3");
    window.rerun_to(3000);
    from_menu_of(&mut window, "ZOBA", &["Add a run", "Penalty-ZOBA"]);
    from_menu_of(&mut window, "Penalty-ZOBA", &["Duplicate the run"]);
    from_menu_of(&mut window, "Penalty-ZOBA 2", &["Rename the run"]);
    window.enter("New name", "mine");
    from_menu_of(&mut window, "ZDSBA", &["Hide the run"]);
    from_menu_of(&mut window, "mine", &["Remove the run"]);
    let names =
        |window: &Window| window.view().session.shown().map(|run| run.name.clone()).collect::<Vec<_>>().join(" ");
    assert_eq!(names(&window), "zoba hf-zoba zmdsba opt-zmdsba penalty-zoba");
    window.press(Modifiers::COMMAND, Key::Z);
    assert!(names(&window).ends_with("mine"));
    window.press(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
    assert!(names(&window).ends_with("penalty-zoba"));

    window.clicks(&["Menu of Normalised gap", "Seconds", "Mean and deviation"]);
    window.press(Modifiers::NONE, Key::Escape);
    window.clicks(&["Table", "Sort by Steps"]);
    let height =
        |window: &Window, name: &str| window.harness.get_by_label_contains(&format!("Row of {name},")).rect().top();
    assert!(height(&window, "ZOBA") < height(&window, "Opt-ZMDSBA"));
    window.click("Sort by Steps");
    assert!(height(&window, "ZOBA") > height(&window, "Opt-ZMDSBA"));
}

#[test]
fn the_timeline_forks_and_continues() {
    let mut window = Window::on("problem.kind = 'quadratic'");
    window.rerun_to(80_000);
    assert!(!window.shows("Fork"));
    window.drag("Timeline", &[[0.7, 0.5], [0.3, 0.5]]);
    let past = window.settle();
    assert!((25_000..35_000).contains(&past.runs()[0].evals()) && past.session.runs[0].evals() > 79_000);
    window.click("Fork");
    assert_eq!(window.view().session.runs[5].trajectories[0].state, past.runs()[0].trajectories[0].state);
    window.drag("Timeline", &[[0.1, 0.5]]);
    window.settle();
    window.click("Continue from here");
    window.click("Pause");
    assert!(window.settle().session.runs[0].evals() < 70_000);
}

#[test]
fn playing_with_all_runs_hidden_loses_nothing() {
    let mut window = Window::on("problem.kind = 'quadratic'\n[[run]]\nmethod = 'zoba'");
    let steps = window.rerun_to(5000).session.runs[0].steps();
    window.find("hide the run");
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
    window.expect("HF-ZOBA diverged at step 1");
    window.expect("x blew up; lower γ");
    window.until(|window| window.view().session.runs[1].steps() > 2);
    window.click("Go back and retry with a smaller step");
    window.until(|window| window.view().session.runs[0].settings().get(knobs::GAMMA) < 1e300);
}

#[test]
fn the_problem_is_switched_and_edited() {
    let mut window = Window::named("quadratic-25");
    window.click("The problem");
    window.enter("Seed", "7");
    window.enter("Size of x", "3");
    window.enter("Budget", "2e3");
    let session = window.run_to(u64::MAX).session;
    assert_eq!(
        (session.setup.seed, session.runs[0].trajectories[0].state.iterates.x.len(), session.clock),
        (7, 3, 2000)
    );
    window.clicks(&["A quadratic in 3 variables", "Fool a digit classifier"]);
    window.expect("An image that is read as 4");
    window.clicks(&["Fool a digit classifier", "A simple bowl"]);
    window.expect("Edit the formulas");
    window.write("Outer objective", "x² + 2?");
    window.expect("character 7");
    window.enter("Outer objective", "x² + 2×z");
    assert_eq!(window.view().session.setup.problem.text("outer"), Some("x² + 2×z"));
}

#[test]
fn help_themes_and_presentation_mode_work() {
    let mut window = Window::named("quadratic-25");
    window.press(Modifiers::NONE, Key::F1);
    window.expect("Duplicate the run");
    window.clicks(&["Close", "Menu", "Light"]);
    assert_eq!(window.harness.ctx.theme(), egui::Theme::Light);
    window.press(Modifiers::NONE, Key::F5);
    assert!(window.harness.ctx.zoom_factor() > 1.2 && !window.shows("Menu of") && window.shows("ρ, inner step"));
}

#[test]
fn figures_that_belong_to_other_settings_or_an_earlier_moment_say_so() {
    let mut window = Window::on("budget = 20000\nproblem.kind = 'quadratic'\n[[run]]\nmethod = 'hf-zoba'\nb = 1");
    window.rerun_to(5000);
    window.click("Table");
    window.enter_knob(knobs::RHO, "0.005");
    window.run_to(20_000);
    window.expect("knobs changed mid-run");
    window.enter_knob(knobs::GAMMA, "0.02");
    window.expect("from earlier knobs");
    window.expect("Run again with these knobs");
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
    if window.shows("Find its limit") {
        window.click("Find its limit");
    }
    window.click("Preview the change");
    window.until(|window| window.app().sidebar.preview.ghost(&window.app().shared).is_some());
    assert_eq!(window.view().session.runs[0].settings(), before.settings());
    window.click("Use it");
    assert!(window.run_to(30_000).session.runs[0].metric(0) < before.metric(0));
}

#[test]
fn the_table_is_saved_and_the_overview_exported_without_a_run() {
    let mut window = Window::on("budget = 3000\nproblem.kind = 'quadratic'");
    window.rerun_to(3000);
    window.clicks(&["Table", "Export the table"]);
    window.click("Save as LaTeX…");
    assert!(std::fs::read_to_string(window.save_as("runs.tex")).unwrap().contains("opt-zmdsba & "));
    for label in ["Curves", "Export all plots…", "One column", "Include ZDSBA"] {
        window.click(label);
    }
    window.write("Label of ZOBA", "ours & theirs");
    window.click("As SVG…");
    let svg = std::fs::read_to_string(window.save_as("overview.svg")).unwrap();
    assert!(
        svg.contains("width=\"234pt\"")
            && svg.contains(">ours &amp; theirs<")
            && svg.contains(">Seconds<")
            && !svg.contains(">ZDSBA<")
    );
}

#[test]
fn the_count_is_the_selected_runs_own_and_a_solved_run_is_called_done() {
    let mut window = Window::on(
        "[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\n[[run]]\nmethod = 'auto'",
    );
    let used = window.run_to(100_000).runs()[0].evals();
    assert!(used < 1000 && window.shows(&format!("ended at {used} evaluations")));

    let mut window = Window::named("tolls");
    window.run_to(u64::MAX);
    assert!(window.shows("This run is done") && !window.shows("Use it"));
}

#[test]
fn hovering_a_curve_reads_every_run_at_that_cost() {
    let mut window = Window::on("budget = 20000\nproblem.kind = 'quadratic'");
    let view = window.run_to(20_000);
    window.control("Plot: Normalised gap").hover();
    window.expect("10,000 evaluations");
    let at_half = |run: &crate::engine::Run| {
        run.trajectories[0].rows().filter(|row| row.evals <= 10_000).last().unwrap().metrics[0]
    };
    let gaps: Vec<f64> = view.runs().iter().map(at_half).collect();
    assert!(crate::text::column(&gaps).iter().all(|gap| window.shows(gap)), "{gaps:?}");
}

#[test]
fn a_run_that_starts_again_with_other_knobs_keeps_its_earlier_curve() {
    let mut window = Window::on("budget = 20000\nproblem.kind = 'quadratic'");
    let before = window.run_to(20_000).runs()[0].metric(0);
    window.enter_knob(knobs::GAMMA, "0.004");
    window.click("Run again with these knobs");
    assert_ne!(window.settle().runs()[0].metric(0), before);
    let shared = &window.app().shared;
    assert_eq!(shared.superseded().unwrap().metric(0), before);
    assert!(window.app().sidebar.preview.ghost(shared).is_none());
}

#[test]
fn b_and_l_scale_both_levels_and_keep_their_ratio() {
    let mut window =
        Window::on("problem.kind = 'quadratic'\n[[run]]\nmethod = 'zoba'\nb1 = 1\nb2 = 50\nl1 = 6\nl2 = 4");
    window.rerun_to(0);
    let mut turned = |key: crate::methods::Key, arrow, presses| {
        window.control(&key.label()).focus();
        window.harness.run_steps(2);
        (0..presses).for_each(|_| window.press(Modifiers::NONE, arrow));
        knobs::links::levels_of(key).unwrap().map(|level| window.knob(level))
    };
    assert_eq!(turned(knobs::B, Key::ArrowRight, 1), [2.0, 100.0]);
    assert_eq!(turned(knobs::B, Key::ArrowLeft, 2), [1.0, 50.0]);
    assert_eq!(turned(knobs::L, Key::ArrowLeft, 3), [2.0, 1.0]);
    assert_eq!(turned(knobs::L, Key::ArrowRight, 7), [12.0, 8.0]);
}

#[test]
fn a_fork_of_a_finished_race_plays_at_the_chosen_speed() {
    let mut window = Window::on("problem.kind = 'quadratic'");
    window.rerun_to(100_000);
    window.drag("Timeline", &[[0.3, 0.5]]);
    window.settle();
    window.click("Fork");
    let forked_at = window.view().session.runs[5].evals();
    window.app().shared.engine.set_speed(200.0);
    window.click("Play");
    window.until(|window| window.view().session.runs[5].evals() > forked_at);
    window.click("Pause");
    let session = window.settle().session;
    assert!(session.runs[5].evals() <= session.clock && session.clock < 70_000 && session.runs[0].evals() > 99_000);
    window.find("remove the run");
    assert!(window.settle().session.clock > 99_000);
}
