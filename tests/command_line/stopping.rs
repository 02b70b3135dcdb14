//! Kills the real process or its program, and checks what the same command then makes of it.

use crate::folder::Folder;
use rand::{RngExt, SeedableRng};
use std::process::Stdio;
use std::time::Duration;

#[test]
fn a_failed_run_goes_on_in_its_own_folder_once_its_program_is_mended() {
    let folder = Folder::new();
    folder.install_program("");
    folder.write("broken", "");
    folder.write(
        "e.toml",
        "budget = 900\n[problem]\nkind = 'command'\ncommand = ['./oracle']\nz0 = 3\n[[run]]\nmethod = 'hf-zoba'\nl = 2",
    );
    folder.fails("run e.toml --out a --allow-command", 1, "it is broken");
    let quote = if cfg!(windows) { '"' } else { '\'' };
    let advice = format!("--out {quote}my results{quote} --allow-command` goes on");
    folder.fails("run e.toml --out my\u{a0}results --allow-command", 1, &advice);
    assert!(folder.results("a")[0]["metrics"]["inner"].as_f64().unwrap() < 4.0, "g starts at 4");
    std::fs::remove_file(folder.path("broken")).unwrap();
    folder.run("run a/workspace.zoba --out a --allow-command");
    folder.run("run e.toml --out b --allow-command");
    // The batch that the program crashed on was asked twice.
    assert_eq!(folder.results_without_calls("a"), folder.results_without_calls("b"));
}

/// Its program is slow while the file `slow` is there, so a test decides when the run can end.
pub fn slow_experiment() -> Folder {
    let folder = Folder::new();
    folder.install_program("");
    folder.write("slow", "");
    folder.write("e.toml", "budget = 60000\n[problem]\nkind = 'command'\ncommand = ['./oracle']\nx0 = 2\n[[run]]\nmethod = 'hf-zoba'\nl = 3");
    folder
}

#[test]
fn a_killed_run_goes_on_to_the_same_results_and_holds_its_folder_until_then() {
    let folder = slow_experiment();
    let line = "run e.toml --allow-command --out cut";
    let mut child = folder.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    folder.wait_for("cut/workspace.zoba", &mut child);
    folder.fails(line, 2, "another zoba is writing");
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!folder.path("cut/summary.json").exists());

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
        std::thread::sleep(Duration::from_millis(random.random_range(0..20 + (15 + kills as u64) * kills as u64)));
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        // On Windows a killed process exits with 1.
        let is_killed = output.status.code() == cfg!(windows).then_some(1) && !messages.contains("error");
        assert!(output.status.success() || is_killed, "{messages}");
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
