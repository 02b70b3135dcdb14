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
    window.expect("on 5 fresh seeds");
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
    window.expect("Better: on 10 fresh seeds");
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
    window.enter("Effort", "100000");
    window.click("Start tuning");
    window.expect("best trial so far");
    window.click("Cancel");
    assert!(!window.shows("Cancel") && window.view().session.tuning.unwrap().claim.is_none());
}

#[test]
fn a_files_grid_is_swept_and_its_best_raced() {
    let mut window = Window::on(&SMALL.replace("rho = 1e-3", "rho = [1e-4, 1e-2, 5]"));
    window.click("Sweep ρ against b and ℓ");
    window.expect("Plot: zoba, b = 1");
    window.clicks(&["Cancel", "Back to the studies"]);
    window.click("Sweep the file's 3 runs");
    window.expect("3 runs done");
    window.click("Race the best on ten fresh repeats");
    let session = window.view().session;
    assert_eq!((session.setup.repeats, session.runs[0].settings().get(knobs::RHO)), (10, 1e-2));
}
