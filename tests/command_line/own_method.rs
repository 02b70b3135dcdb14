//! A program as a method.

use super::folder::Folder;

const EXPERIMENT: &str = include_str!("../formats/1/method/experiment.toml");

#[test]
fn a_program_joins_the_race_with_its_own_knobs_and_is_counted_and_judged() {
    let folder = Folder::new();
    folder.install_program(".");
    folder.write("e.toml", EXPERIMENT);
    folder.fails("run e.toml --out a", 2, "--allow-command");
    folder.run("run e.toml --out a --allow-command");
    let run = &folder.results("a")[0];
    assert!(run["method"] == "slopes" && run["steps"] == 100 && run["evals"] == 400, "{run}");
    assert!((run["metrics"]["value"].as_f64().unwrap() - 1.0).abs() < 1e-6 && run["verdict"].is_string(), "{run}");

    // Its knob counts, and a run that goes on from a workspace ends where the whole one did.
    folder.run("run e.toml --out b --allow-command --set run.stride=1e-3");
    assert!(folder.results("b")[0]["metrics"]["value"].as_f64().unwrap() > 2.0);
    folder.run("run e.toml --out c --allow-command --set budget=40");
    folder.run("run c/workspace.zoba --out c --allow-command --set budget=400");
    assert_eq!(folder.results("c")[0]["metrics"]["outer"], run["metrics"]["outer"]);
    folder.fails("run e.toml --out d --allow-command --set run.strid=1", 2, "stride");
}
