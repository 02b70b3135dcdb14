use super::*;
use crate::methods::knobs;

const SMALL: &str =
    "budget = 5000\n[problem]\nkind = 'quadratic'\np = 4\nd = 4\n[[run]]\nmethod = 'hf-zoba'\nrho = 1e-3\ngamma = 1e-3";

#[test]
fn a_click_on_the_map_loads_that_setting() {
    let mut window = Window::on(SMALL);
    window.click("Tune");
    assert!(!window.shows("runs done") && !window.shows("Cancel"), "nothing starts unasked");
    window.click("Sweep");
    window.expect("400 runs done");
    window.expect("Load the best");
    window.drag("Plot: HF-ZOBA: Normalised gap", &[[0.99, 0.99]]);
    let settings = window.view().session.runs[0].settings();
    assert_eq!([settings.get(knobs::RHO), settings.get(knobs::GAMMA)], [0.1, 1e-5]);
    window.click("Load the best");
    assert!(window.run_to(5000).session.runs[0].metric(0) < 0.01);
    window.click("Curves of one knob");
    window.enter("Across values", "4");
    window.click("Sweep");
    window.expect("4 runs done");
}

#[test]
fn auto_tune_adds_a_better_run_and_can_be_cancelled() {
    let mut window = Window::on(SMALL);
    for label in ["Tune", "Auto-tune", "Start tuning"] {
        window.click(label);
    }
    window.expect("lower gap on 10 of 10 seeds");
    window.expect("Plot: Trials");
    window.press(Modifiers::COMMAND, Key::S);
    let saved = crate::store::workspace::load(&window.save_as("tuned.zoba"), &[]).unwrap();
    assert!(saved.tuning.is_some() && saved.tuning == window.view().session.tuning);
    window.click("Add as a new run");
    let runs = window.run_to(5000).session.runs;
    assert!(runs[1].metric(0) < 0.1 * runs[0].metric(0));
    window.click("Tune");
    window.click("Knobs and ranges");
    window.enter("γ to", "0.002");
    window.enter("Effort", "3");
    window.expect("The effort must be from 8");
    window.enter("Effort", "100000");
    window.click("Start tuning");
    window.expect("best trial so far");
    window.click("Cancel");
    assert!(!window.shows("Cancel") && window.view().session.tuning.unwrap().claim.is_none());
}

#[test]
fn a_file_with_lists_points_to_the_command() {
    let mut window = Window::on(&SMALL.replace("rho = 1e-3", "rho = [1e-4, 1e-2, 5]"));
    window.expect("“zoba sweep” makes all its 3 runs");
    assert_eq!(window.knob(knobs::RHO), 1e-4);
}

fn sweep(window: &mut Window, gammas: [&str; 2]) {
    window.click("Tune");
    for (field, value) in [("Across values", "3"), ("Up values", "3"), ("Up from", gammas[0]), ("Up to", gammas[1])] {
        window.enter(field, value);
    }
    window.click("Sweep");
    window.expect("9 runs done");
}

#[test]
fn a_map_offers_nothing_that_does_not_beat_the_knobs_and_survives_a_restart() {
    let state = tempfile::tempdir().unwrap();
    let file = state.path().join("small.toml");
    std::fs::write(&file, SMALL).unwrap();
    let mut window = Window::open(Some(&file), Some(state.path().into()));
    sweep(&mut window, ["1e-5", "3e-4"]);
    window.expect("Worse");
    assert!(window.shows("The best γ lies on the edge") && !window.shows("Load the best"));
    let outcomes = window.view().session.map.unwrap().outcomes.clone();
    eframe::App::on_exit(window.harness.state_mut().as_mut().unwrap(), None);

    let mut later = Window::open(None, Some(state.path().into()));
    later.click("Tune");
    later.expect("Worse");
    assert!(later.shows("9 runs done") && later.view().session.map.unwrap().outcomes == outcomes);
    later.find("seed");
    later.enter("Seed", "7");
    assert!(later.view().session.map.is_none() && !later.shows("9 runs done"));
}

#[test]
fn a_knob_change_is_compared_and_the_figure_that_proves_it_is_exported() {
    let mut window = Window::on(SMALL);
    window.run_to(5000);
    for (gamma, ruling) in [("1e-5", "Worse"), ("1.001e-3", "no effect on this problem"), ("0.01", "Better")] {
        window.enter_knob(knobs::GAMMA, gamma);
        window.expect(ruling);
    }
    window.click("See the curves of the comparison");
    window.expect("Plot: The end on each seed");
    window.clicks(&["Menu of Normalised gap", "Export…", "As SVG…"]);
    let svg = std::fs::read_to_string(window.save_as("proof.svg")).unwrap();
    assert!(
        ["HF-ZOBA as opened: γ 1e-3", "HF-ZOBA now: γ 0.01", "Better: on 10"].iter().all(|words| svg.contains(words))
    );
}

#[test]
fn a_costly_comparison_names_its_price_and_waits() {
    let mut window = Window::on("budget = 400\nproblem.kind = 'attack'\n[[run]]\nmethod = 'hf-zoba'\nl = 2");
    window.run_to(400);
    window.enter_knob(knobs::RHO, "0.003");
    window.expect("That takes 10 whole runs of HF-ZOBA");
    assert_eq!(window.app().shared.comparer.runs_done(), 0);
    window.click("Compare on 5 fresh seeds");
    window.expect("of 5 seeds");
}
