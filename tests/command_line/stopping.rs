//! Interrupts and kills the real process, and checks what the same command then makes of it.

use crate::folder::Folder;
use rand::{RngExt, SeedableRng};
use std::process::{Command, Stdio};
use std::time::Duration;

#[test]
fn ctrl_c_keeps_what_was_done_and_the_run_goes_on_with_the_same_bits() {
    let folder = Folder::new();
    let mut child = folder
        .command("run quadratic-25 --only zoba --set budget=1e12 --out cut")
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !folder.path("cut").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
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
fn a_failed_run_goes_on_in_its_own_folder_once_its_program_is_mended() {
    let folder = Folder::new();
    let script = "import json, os, sys
for number, line in enumerate(sys.stdin):
    assert number < 20 or not os.path.exists('broken')
    print(json.dumps({'values': [z * z for [z] in json.loads(line)['z']]}), flush=True)";
    folder.write("o.py", script);
    folder.write("broken", "");
    folder.write("e.toml", "budget = 900\n[problem]\nkind = 'command'\ncommand = ['python3', 'o.py']\nz0 = 1\n[[run]]\nmethod = 'hf-zoba'\nl = 2");
    folder.fails("run e.toml --out a --allow-command", 1, "AssertionError");
    assert!(folder.results("a")[0]["metrics"]["inner"].as_f64().unwrap() < 1.0);
    std::fs::remove_file(folder.path("broken")).unwrap();
    folder.run("run a/workspace.zoba --out a --allow-command");
    folder.run("run e.toml --out b --allow-command");
    assert_eq!(folder.results("a"), folder.results("b"));
}

/// The program is slow while a file is there, so the test decides when the run can end.
#[test]
fn a_killed_run_goes_on_to_the_same_results_and_holds_its_folder_until_then() {
    let folder = Folder::new();
    let script = "import json, os, sys, time
for line in sys.stdin:
    time.sleep(0.05 if os.path.exists('slow') else 0)
    ask = json.loads(line)
    print(json.dumps({'values': [(z - x) ** 2 + (ask['level'] == 'outer') * x * x for [z], [x] in zip(ask['z'], ask['x'])]}), flush=True)";
    folder.write("o.py", script);
    folder.write("slow", "");
    folder.write("e.toml", "budget = 60000\n[problem]\nkind = 'command'\ncommand = ['python3', 'o.py']\nx0 = 1\n[[run]]\nmethod = 'hf-zoba'\nl = 3");
    let line = "run e.toml --allow-command --out cut";
    let mut child = Command::new("nohup")
        .arg(env!("CARGO_BIN_EXE_zoba"))
        .args(line.split(' '))
        .current_dir(folder.path(""))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let wait_for_checkpoint = |child: &mut std::process::Child| {
        while !folder.path("cut/workspace.zoba").exists() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
    };
    wait_for_checkpoint(&mut child);
    folder.fails(line, 2, "another zoba is writing");
    Command::new("sh").args(["-c", &format!("kill -HUP {}", child.id())]).status().unwrap();
    std::fs::remove_file(folder.path("cut/workspace.zoba")).unwrap();
    wait_for_checkpoint(&mut child);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!folder.path("cut/summary.json").exists(), "the hang-up must have been ignored");

    std::fs::remove_file(folder.path("slow")).unwrap();
    folder.run(line);
    folder.run("run e.toml --allow-command --out whole");
    let [cut, whole] =
        ["cut", "whole"].map(|out| std::fs::read(folder.path(&format!("{out}/hf-zoba/0/x.npy"))).unwrap());
    assert!(
        cut == whole && folder.text("cut/trace.csv").lines().count() == folder.text("whole/trace.csv").lines().count()
    );
}

/// Kills the command at random moments until it ends by itself. Returns the count of kills.
/// The moments grow later, so a slow machine ends too.
fn kill_until_done(folder: &Folder, line: &str, is_done: impl Fn() -> bool) -> usize {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(line.len() as u64);
    for kills in 0.. {
        let mut command = folder.command(&format!("{line} --checkpoint-every 0.01"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        std::thread::sleep(Duration::from_millis(random.random_range(0..20 + 15 * kills as u64)));
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.code().is_none_or(|code| code == 0), "{}", String::from_utf8_lossy(&output.stderr));
        if is_done() {
            return kills;
        }
    }
    unreachable!()
}

const EXPERIMENT: &str = "budget = 1e6\nrepeats = 2\n[problem]\nkind = 'quadratic'\np = 9\nd = 9\n\
                          [[run]]\nmethod = 'zmdsba'\n[[run]]\nmethod = 'hf-zoba'\nmomentum = 0.5\n";

#[test]
fn a_run_that_is_killed_at_random_moments_ends_with_the_same_results_and_trace() {
    let folder = Folder::new();
    folder.write("e.toml", EXPERIMENT);
    folder.run("run e.toml --out whole");
    assert!(kill_until_done(&folder, "run e.toml --out cut", || folder.path("cut/summary.json").exists()) > 0);
    assert!(folder.results("cut") == folder.results("whole") && folder.trace("cut") == folder.trace("whole"));
    assert_eq!(folder.path("cut").read_dir().unwrap().count(), folder.path("whole").read_dir().unwrap().count());
}

#[test]
fn so_does_a_sweep() {
    let folder = Folder::new();
    folder.write("e.toml", format!("{EXPERIMENT}rho = [1e-4, 1e-3, 1e9]"));
    folder.run("sweep e.toml --out whole");
    assert!(kill_until_done(&folder, "sweep e.toml --out cut", || folder.path("cut/sweep.csv").exists()) > 0);
    for name in ["sweep.csv", "best.toml"] {
        assert_eq!(folder.text(&format!("cut/{name}")), folder.text(&format!("whole/{name}")));
    }
}

#[test]
fn so_does_a_search() {
    let folder = Folder::new();
    folder.write("e.toml", EXPERIMENT);
    let line = "tune e.toml --set budget=200k --effort 12";
    let whole = folder.run(line);
    assert!(kill_until_done(&folder, &format!("{line} --out cut"), || folder.path("cut/tuned.toml").exists()) > 0);
    assert_eq!(folder.text("cut/tuned.toml"), whole);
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
