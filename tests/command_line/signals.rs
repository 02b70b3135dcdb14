//! Sends Unix signals to the real process. `tools/platforms` tries Ctrl-C on Windows.

use crate::folder::Folder;
use crate::stopping::slow_experiment;
use std::process::{Command, Stdio};
use std::time::Duration;

#[test]
fn ctrl_c_keeps_what_was_done_and_the_run_goes_on_with_the_same_bits() {
    // Tests that run in the background ignore the signal, which the child would inherit. A handler is not inherited.
    signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, std::sync::Arc::new(true.into()))
        .unwrap();
    let folder = Folder::new();
    let mut child = folder
        .command("run quadratic-25 --only zoba --set budget=1e12 --out cut")
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    folder.wait_for("cut", &mut child);
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let cut = &folder.results("cut")[0];
    assert_eq!(cut["status"], "stopped");
    let budget = cut["evals"].as_u64().unwrap() + 20_000;
    folder.run(&format!("run cut/workspace.zoba --set budget={budget} --out resumed"));
    folder.run(&format!("run quadratic-25 --only zoba --set budget={budget} --out whole"));
    assert_eq!(folder.results("resumed"), folder.results("whole"));
}

#[test]
fn a_hang_up_that_was_ignored_stays_ignored() {
    let folder = slow_experiment();
    let mut child = Command::new("nohup")
        .arg(env!("CARGO_BIN_EXE_zoba"))
        .args("run e.toml --allow-command --out cut --checkpoint-every 0.5".split(' '))
        .current_dir(folder.path(""))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    folder.wait_for("cut/workspace.zoba", &mut child);
    Command::new("sh").args(["-c", &format!("kill -HUP {}", child.id())]).status().unwrap();
    // A run that is stopped saves once more, so one checkpoint would prove nothing.
    for _ in 0..3 {
        std::fs::remove_file(folder.path("cut/workspace.zoba")).unwrap();
        folder.wait_for("cut/workspace.zoba", &mut child);
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!folder.path("cut/summary.json").exists());
}

#[test]
fn an_interrupted_search_gives_its_best_so_far_and_leaves_its_trials() {
    let folder = Folder::new();
    let line = "tune quadratic-25 --only hf-zoba --set budget=8000 --effort 100k";
    let interrupt = |trials: usize| {
        let child = folder.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let count = || {
            let scratch = folder.path("state/zoba").read_dir().ok()?.next()?.ok()?.path();
            Some(std::fs::read_to_string(scratch.join("trials.jsonl")).ok()?.lines().count())
        };
        while count().is_none_or(|count| count < trials) {
            std::thread::sleep(Duration::from_millis(10));
        }
        Command::new("sh").args(["-c", &format!("kill -TERM {0}; kill -TERM {0}", child.id())]).status().unwrap();
        let output = child.wait_with_output().unwrap();
        ([output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap()), count().unwrap())
    };
    let ([printed, _], trials) = interrupt(50);
    assert!(printed.starts_with("# Interrupted. \"hf-zoba\" has the best setting so far"), "{printed}");
    folder.write("best.toml", printed);
    folder.run("run best.toml --out best");
    let ([_, noted], _) = interrupt(trials + 50);
    assert!(noted.contains("Going on from"), "{noted}");
}
