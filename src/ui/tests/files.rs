use super::*;
use crate::testing::{finished, states};

#[test]
fn a_tuned_run_is_saved_reopened_and_exported() {
    let mut window = Window::on("budget = 9000\nproblem.kind = 'quadratic'");
    window.rerun_to(3000);
    window.enter("b value", "2");
    let tuned = window.run_to(9000).session;
    window.press(Modifiers::COMMAND, Key::S);
    let workspace = window.save_as("work.zoba");
    window.click("File");
    window.click("Export experiment…");
    let experiment = crate::experiment::Experiment::load(&window.save_as("replay.toml"), &[]).unwrap();
    assert_eq!(states(&finished(experiment)), states(&tuned));
    for (item, name, start) in [
        ("As PDF…", "a.pdf", &b"%PDF"[..]),
        ("As SVG…", "a.svg", b"<svg"),
        ("As PNG…", "a.png", b"\x89PNG"),
        ("Its data as CSV…", "a.csv", b"series,Evaluations"),
    ] {
        window.click("Export Normalised gap");
        window.click(item);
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
    let mut window = Window::open(None, Some(state.path().into()));
    window.enter("seed", "42");
    window.until(|_| {
        state
            .path()
            .read_dir()
            .unwrap()
            .any(|entry| entry.unwrap().path().extension().is_some_and(|extension| extension == "zoba"))
    });
    assert!(
        !Window::open(None, Some(state.path().into())).shows("Restore it"),
        "a window that is still open has not crashed"
    );
    drop(window);
    let mut window = Window::open(None, Some(state.path().into()));
    window.click("Restore it");
    window.until(|window| window.view().session.setup.seed == 42);
}

#[test]
fn a_file_starts_its_program_only_when_allowed() {
    let mut window = Window::open(None, None);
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
    let window = Window::open(None, Some(state.path().into()));
    window.app().shared.engine.edit(crate::engine::Edit::Reset).unwrap();
    // No frame is drawn meanwhile.
    wait_until(|| autosaves(state.path()) == 1);
    drop(window);
    Window::open(None, Some(state.path().into())).click("Discard it");
    assert_eq!(autosaves(state.path()), 0);
    assert_eq!(std::fs::read(state.path().join("last.zoba")).unwrap(), b"the last work");
}

#[test]
fn a_window_that_cannot_save_says_so() {
    let file = tempfile::NamedTempFile::new().unwrap();
    Window::open(None, Some(file.path().join("state"))).expect("Your work is not being saved");
}

#[test]
fn numbers_are_taken_as_typed_or_refused_with_their_cause() {
    let mut window = Window::on("budget = 9000\nproblem.kind = 'quadratic'");
    window.enter("ρ value", "1/400");
    window.enter("budget", "20k");
    window.enter("budget", "100.000");
    window.expect("may separate thousands");
    assert_eq!(window.view().session.setup.budget, 20_000);
    assert_eq!(window.app().shared.run().settings().get(crate::methods::knobs::RHO), 0.0025);
}
