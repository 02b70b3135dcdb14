use super::*;
use crate::methods::knobs;
use crate::testing::{finished, states};

#[test]
fn a_tuned_run_is_saved_reopened_and_exported() {
    let mut window = Window::on("budget = 9000\nproblem.kind = 'quadratic'");
    window.rerun_to(3000);
    window.enter_knob(knobs::B, "2");
    let tuned = window.run_to(9000).session;
    window.press(Modifiers::COMMAND, Key::S);
    let workspace = window.save_as("work.zoba");
    window.clicks(&["Menu", "Export the experiment…"]);
    let experiment = crate::experiment::Experiment::load(&window.save_as("replay.toml"), &[]).unwrap();
    assert_eq!(states(&finished(experiment)), states(&tuned));
    for (item, name, start) in [
        ("As PDF…", "a.pdf", &b"%PDF"[..]),
        ("As SVG…", "a.svg", b"<svg"),
        ("As PNG…", "a.png", b"\x89PNG"),
        ("Its data as CSV…", "a.csv", b"series,Evaluations"),
    ] {
        window.clicks(&["Menu of Normalised gap", "Export…", item]);
        assert!(std::fs::read(window.save_as(name)).unwrap().starts_with(start));
    }

    window.click("Reset");
    window.drop_file(&workspace);
    window.until(|window| window.view().session.clock == 9000);
    assert_eq!(states(&window.view().session), states(&tuned));
    window.press(Modifiers::COMMAND, Key::S);
    window.enter("Path", workspace.to_str().unwrap());
    window.expect("Replace the file");
    window.click("Cancel");
    std::fs::write(&workspace, b"PK\x03\x04").unwrap();
    window.drop_file(&workspace);
    window.expect("work.zoba: the workspace is cut short");
}

#[test]
fn work_comes_back_after_a_crash() {
    let state = tempfile::tempdir().unwrap();
    let quadratic = || Window::open(Some(Path::new("quadratic-25")), Some(state.path().into()));
    let mut window = quadratic();
    window.click("The problem");
    window.enter("Seed", "42");
    window.until(|_| {
        state
            .path()
            .read_dir()
            .unwrap()
            .any(|entry| entry.unwrap().path().extension().is_some_and(|extension| extension == "zoba"))
    });
    assert!(!quadratic().shows("Restore it"), "a window that is still open has not crashed");
    drop(window);
    let mut window = quadratic();
    window.click("Restore it");
    window.until(|window| window.view().session.setup.seed == 42);
    drop(window);
    let window = Window::open(None, Some(state.path().into()));
    assert!(window.view().session.setup.seed == 42 && window.shows("A quadratic in 25 variables"));
}

#[test]
fn a_file_starts_its_program_only_when_allowed() {
    let mut window = Window::named("quadratic-25");
    let file = window.folder.path().join("command.toml");
    let trace = window.folder.path().join("started");
    crate::testing::support::install_program(window.folder.path(), "oracle");
    std::fs::write(&file, "[problem]\nkind = 'command'\ncommand = ['./oracle', 'watched', 'silent']").unwrap();
    window.drop_file(&file);
    window.expect("[\"./oracle\", \"watched\", \"silent\"]");
    window.settle();
    window.click("Do not start it");
    assert!(window.view().session.setup.problem.kind.name == "quadratic" && !trace.exists());
    window.drop_file(&file);
    window.click("Start it");
    window.expect("ended without an answer");
    assert!(trace.exists());
}

fn autosaves(state: &Path) -> usize {
    let names = state.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with("autosave-") && name.ends_with(".zoba")).count()
}

#[test]
fn a_hidden_window_saves_and_discarding_its_work_keeps_the_last() {
    let state = tempfile::tempdir().unwrap();
    std::fs::write(state.path().join("last.zoba"), "the last work").unwrap();
    let quadratic = || Window::open(Some(Path::new("quadratic-25")), Some(state.path().into()));
    let window = quadratic();
    window.app().shared.engine.edit(crate::engine::Edit::Reset).unwrap();
    // No frame is drawn meanwhile.
    wait_until(|| autosaves(state.path()) == 1);
    drop(window);
    quadratic().click("Discard it");
    assert_eq!(autosaves(state.path()), 0);
    assert_eq!(std::fs::read(state.path().join("last.zoba")).unwrap(), b"the last work");
}

#[test]
fn a_window_that_cannot_save_says_so() {
    let file = tempfile::NamedTempFile::new().unwrap();
    Window::open(Some(Path::new("tolls")), Some(file.path().join("state"))).expect("Your work is not being saved");
}

#[test]
fn numbers_are_taken_as_typed_or_refused_with_their_cause() {
    let mut window = Window::on("budget = 9000\nproblem.kind = 'quadratic'");
    window.enter_knob(knobs::RHO, "1/400");
    window.click("The problem");
    window.enter("Budget", "20k");
    window.enter("Budget", "100.000");
    window.expect("may separate thousands");
    assert_eq!(window.view().session.setup.budget, 20_000);
    assert_eq!(window.app().shared.run().settings().get(knobs::RHO), 0.0025);
}

#[test]
fn undoing_an_opening_brings_back_the_title_and_the_name() {
    let mut window = Window::named("quadratic-25");
    window.find("price a short cut");
    window.expect("Price a short cut");
    window.press(Modifiers::COMMAND, Key::Z);
    window.expect("A quadratic in 25 variables");
    window.press(Modifiers::COMMAND, Key::S);
    assert_eq!(window.control("Path").value().unwrap(), "quadratic-25.zoba");
}

#[test]
fn last_work_that_cannot_be_read_gives_way_to_the_attack() {
    let state = tempfile::tempdir().unwrap();
    std::fs::write(state.path().join("last.zoba"), "damaged").unwrap();
    let mut window = Window::open(None, Some(state.path().into()));
    window.expect("Your last work could not be opened");
    assert!(window.shows("Fool a digit classifier"));
}

#[test]
fn an_exported_calibrated_run_tells_its_knobs_and_still_replays() {
    let mut window = Window::on(
        "budget = 5000\n[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\n[[run]]\nmethod = 'zoba'\ncalibrate = true",
    );
    let session = window.run_to(5000).session;
    window.find("export the experiment");
    let path = window.save_as("calibrated.toml");
    let rho = crate::text::exact(crate::text::rounded(session.runs[0].settings_in_force().get(knobs::RHO), 4));
    assert!(std::fs::read_to_string(&path).unwrap().contains(&format!("# rho = {rho}\n")));
    assert_eq!(states(&finished(crate::experiment::Experiment::load(&path, &[]).unwrap())), states(&session));
}
