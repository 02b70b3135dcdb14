//! What zoba says that it asked a program, against the program's own log.

use crate::folder::Folder;
use std::collections::HashSet;
use std::process::Stdio;

/// The tests for noise, for each objective.
const NOISE_TESTS: usize = 6;
const AUTO: &str = "[[run]]\nmethod = 'auto'\n";
const TWO_RUNS: &str = "[[run]]\nmethod = 'auto'\n[[run]]\nmethod = 'hf-zoba'\nl = 2\n";

fn with_program(top: &str, words: &str, rest: &str) -> Folder {
    let folder = Folder::new();
    folder.install_program("");
    let command = format!("command = ['./oracle', 'logs', {words}]");
    folder.write("e.toml", format!("{top}\n[problem]\nkind = 'command'\n{command}\nx0 = 2\n{rest}"));
    folder
}

impl Folder {
    fn asked(&self) -> usize {
        std::fs::read_to_string(self.path("asked")).map_or(0, |log| log.lines().count())
    }

    fn asked_again(&self) -> usize {
        self.asked() - self.text("asked").lines().collect::<HashSet<_>>().len()
    }

    fn calls(&self, out: &str) -> usize {
        self.results(out).iter().map(|run| run["calls"].as_u64().unwrap() as usize).sum()
    }

    /// Runs `e.toml` with an empty log, and returns its notes.
    #[track_caller]
    fn afresh(&self, flags: &str) -> String {
        self.write("asked", "");
        let [_, notes] = self.output(&format!("run e.toml --allow-command {flags}"));
        notes
    }

    /// Kills the command while its program hangs, once that has been asked so many times.
    fn kill_at(&self, calls: usize, line: &str, signal: &str) {
        self.write("hang", calls.to_string());
        let mut child = self.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        self.wait_for("hanging", &mut child);
        if cfg!(unix) {
            let kill = format!("kill -{signal} {}", child.id());
            std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
        } else {
            child.kill().unwrap();
        }
        child.wait().unwrap();
        ["hang", "hanging"].into_iter().for_each(|name| std::fs::remove_file(self.path(name)).unwrap());
    }
}

#[test]
fn calls_are_the_true_count_and_at_most_half_the_budget_more() {
    for (budget, samples) in [(1, 1), (40, 1), (300, 1), (3000, 1), (3000, 500)] {
        let rest = format!("inner_samples = {samples}\nouter_samples = {samples}\n{TWO_RUNS}");
        let folder = with_program(&format!("budget = {budget}"), "", &rest);
        let notes = folder.afresh("--out a");
        let runs = folder.results("a");
        assert_eq!(folder.calls("a"), folder.asked(), "{budget}");
        assert!(runs.iter().all(|run| run["calls"].as_u64() <= Some(budget * 3 / 2) && run["verdict"].is_string()));
        assert!(folder.asked_again() <= NOISE_TESTS && notes.contains("Calls in all"), "{budget}: {notes}");
        if (budget, samples) == (300, 1) {
            assert_eq!(runs[0]["verdict"], "converged");
            assert_eq!(folder.text("a/evaluations.csv").lines().count(), 1 + folder.asked());
        }
    }
}

#[test]
fn the_cap_holds_over_all_runs_and_a_higher_one_lets_them_go_on() {
    for cap in [1, 7, 60, 500, 2000] {
        let folder = with_program(&format!("max_calls = {cap}\nrepeats = 2\nbudget = 900"), "", TWO_RUNS);
        folder.afresh("--out a");
        assert!(folder.asked() <= cap && folder.calls("a") == folder.asked(), "{cap}: {}", folder.asked());
        let runs = folder.results("a");
        assert!(runs.iter().all(|run| run["status"] == "finished" && run["verdict"].is_string()), "{runs:?}");
        assert!(runs[2]["message"].as_str().unwrap().contains("`max_calls`"), "{}", runs[2]);
        assert!(cap < 2000 || runs[0]["verdict"] == "converged", "{}", runs[0]);

        folder.run("run a/workspace.zoba --out a --allow-command --set max_calls=9000");
        let runs = folder.results("a");
        assert!(folder.calls("a") == folder.asked() && runs[0]["verdict"] == "converged", "{cap}: {}", runs[0]);
        assert!(runs[2]["evals"].as_u64() > Some(850));
    }
}

#[test]
fn a_formula_and_a_sweep_keep_to_the_cap_too() {
    let folder = with_program("max_calls = 400", "", "[[run]]\nmethod = 'hf-zoba'\nl = 1\nrho = [0.01, 0.1]");
    folder.run("sweep e.toml --out s --allow-command");
    assert!((200..=400).contains(&folder.asked()), "{}", folder.asked());
    folder.fails("tune e.toml --allow-command", 2, "`max_calls` leaves 400");
    folder
        .write("f.toml", "max_calls = 3000\n[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'");
    folder.run("run f.toml --out f");
    assert!((1000..=3000).contains(&folder.calls("f")));
    folder.fails("run f.toml --out g --set max_calls=2.5", 2, "`max_calls` must be a whole number");
}

#[test]
fn a_kill_at_any_moment_loses_only_its_batch() {
    let whole = with_program("budget = 300", "", AUTO);
    whole.afresh("--out a");
    let steps = whole.results("a")[0]["evals"].as_u64().unwrap() as usize;
    let in_verdict = [steps + 10, whole.asked() - 1];
    for (moment, signal) in [1, steps / 2].into_iter().chain(in_verdict).flat_map(|at| [(at, "KILL"), (at, "TERM")]) {
        let folder = with_program("budget = 300", "", AUTO);
        let line = "run e.toml --allow-command --out a";
        folder.kill_at(moment, line, signal);
        let record = std::fs::read_to_string(folder.path("a/evaluations.csv")).unwrap_or_default();
        let lost = folder.asked() - record.lines().skip(1).count();
        folder.run(line);
        assert_eq!(folder.results_without_calls("a"), whole.results_without_calls("a"), "{signal} at {moment}");
        assert_eq!(folder.calls("a"), folder.asked(), "{signal} at {moment}");
        // One old answer of each objective is asked again, to see that the program is the same.
        assert!(lost < 30 && folder.asked() <= whole.asked() + lost + 2, "{signal} at {moment}: {}", folder.asked());
    }
}

#[test]
fn the_cap_holds_across_kills() {
    let folder = with_program("max_calls = 400", "", TWO_RUNS);
    let line = "run e.toml --allow-command --out a";
    [30, 100, 250].into_iter().for_each(|moment| folder.kill_at(moment, line, "KILL"));
    folder.run(line);
    assert!(folder.asked() <= 400 && folder.calls("a") == folder.asked(), "{}", folder.asked());
}

#[test]
fn a_record_serves_a_new_experiment_but_not_a_changed_program() {
    let folder = with_program("budget = 300", "'settings.toml'", AUTO);
    folder.write("settings.toml", "one");
    folder.afresh("--out a");
    let (full_price, given) = (folder.asked(), "--set problem.evaluations=a/evaluations.csv");
    let notes = folder.afresh(&format!("--out b {given}"));
    assert!(folder.asked() <= 2 && notes.contains("answers come from"), "{}: {notes}", folder.asked());
    assert_eq!(folder.results("a")[0]["metrics"], folder.results("b")[0]["metrics"]);

    folder.write("doubled", "");
    let notes = folder.afresh(&format!("--out c {given}"));
    assert!(notes.contains("no longer gives its earlier answers"), "{notes}");
    assert!((folder.results("c")[0]["metrics"]["value"].as_f64().unwrap() - 1.0).abs() < 1e-6);

    std::fs::remove_file(folder.path("doubled")).unwrap();
    folder.write("settings.toml", "two");
    let notes = folder.afresh(&format!("--out d {given}"));
    assert!(folder.asked() == full_price && notes.contains("are not used"), "{notes}");
    folder.write("bad.csv", "outer,z1,x1\n1,2,many\n");
    let line = "run e.toml --allow-command --out e --set problem.evaluations=bad.csv";
    folder.fails(line, 2, "bad.csv: line 2: `x1` is \"many\"");
}

#[test]
fn a_noisy_program_is_not_cached() {
    let folder = with_program("budget = 3000", "'noisy'", AUTO);
    let notes = folder.afresh("--out a");
    assert!(notes.contains("is noisy") && folder.asked_again() > 100, "{notes}");
    assert!(folder.calls("a") == folder.asked() && folder.asked() <= 4500);
}

#[test]
fn binary_arrays_and_both_objectives_at_once_give_the_same_results() {
    let folder = with_program("budget = 2000", "'oracle.py'", &format!("inner_samples = 3\n{TWO_RUNS}"));
    folder.afresh("--out json");
    let plain = folder.text("asked");
    folder.afresh("--out binary --set problem.binary=true");
    assert!(folder.results("binary") == folder.results("json") && folder.text("asked") == plain);
    folder.afresh("--out both --set problem.command=['./oracle','logs','oracle.py','both']");
    assert!(folder.calls("both") == folder.asked() && folder.asked() < plain.lines().count());
    let points = |out: &str| std::fs::read(folder.path(&format!("{out}/hf-zoba/0/x.npy"))).unwrap();
    assert_eq!(points("both"), points("json"));
}

#[test]
fn a_program_has_time_to_tidy_up() {
    let folder = with_program("budget = 50", "'tidies'", AUTO);
    folder.afresh("--out a");
    assert!(folder.path("tidy").exists());
}

#[cfg(unix)]
#[test]
fn nothing_outlives_a_zoba_that_is_killed_while_its_program_hangs() {
    let folder = with_program("budget = 300", "'watched'", AUTO);
    folder.kill_at(10, "run e.toml --allow-command --out a", "KILL");
    let files = folder.path("").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let signs: Vec<_> = files.filter(|path| path.to_string_lossy().contains("alive-")).collect();
    assert_eq!(signs.len(), 2);
    // The deadline only turns a process that stays into a failure.
    let is_free = |path: &std::path::PathBuf| std::fs::File::open(path).unwrap().try_lock().is_ok();
    let wait = || std::thread::sleep(std::time::Duration::from_millis(100));
    assert!((0..1200).inspect(|_| wait()).any(|_| signs.iter().all(is_free)));
}

#[test]
fn an_attack_sends_half_its_budget_more_and_two_passes() {
    let folder = Folder::new();
    folder.install_program("");
    let row = |label: &str, top: u32, bottom: u32| {
        format!("{label}{}{}\n", format!(",{top}").repeat(8), format!(",{bottom}").repeat(8))
    };
    // A fifth is mislabelled, so other scalings are tried.
    let pair = |more: u32| {
        row(if more.is_multiple_of(5) { "bottom" } else { "top" }, 100 + more, 90) + &row("bottom", 90, 100 + more)
    };
    folder.write("images.csv", (0..150).map(pair).collect::<String>());
    let keys = "--set problem.command=['./oracle','logs'] --set problem.images=images.csv --set problem.class=top";
    let line = format!("run attack-pixels --only hf-zoba-plus --set budget=2000 {keys} --allow-command");
    let [_, notes] = folder.output(&format!("{line} --out a"));
    assert!(notes.contains("Trying other scalings took"), "{notes}");
    assert!(folder.calls("a") == folder.asked() && folder.asked() <= 3000 + 300 + 120, "{}", folder.asked());
    folder.run(&format!("{line} --out b --set problem.binary=true"));
    assert_eq!(folder.results("a"), folder.results("b"));

    folder.write("asked", "");
    let [_, notes] = folder.output(&format!("{line} --out c --set max_calls=400"));
    assert!(folder.calls("c") == folder.asked() && (300..=400).contains(&folder.asked()), "{}", folder.asked());
    assert!(notes.contains("the last figures cover only"), "{notes}");
    folder.fails(&format!("{line} --out d --set max_calls=5"), 2, "too few calls");
}

#[cfg(unix)]
#[test]
fn a_folder_that_is_renamed_during_a_run_is_said_to_have_moved() {
    let folder = crate::stopping::slow_experiment();
    let mut command = folder.command("run e.toml --allow-command --out a --checkpoint-every 0.1");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    folder.wait_for("a/workspace.zoba", &mut child);
    folder.rename("a", "b");
    let message = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    assert!(message.contains("moved or removed") || message.contains("No such file"), "{message}");
}

#[test]
fn a_damaged_workspace_is_named_and_left_alone() {
    let folder = Folder::new();
    folder.write("a/workspace.zoba", "PK\u{3}\u{4}");
    folder.fails("run quadratic-25 --out a", 2, "cut short or damaged");
    assert_eq!(folder.text("a/workspace.zoba").len(), 4);
}

#[test]
fn solves_are_counted_capped_recorded_and_resumed_like_other_calls() {
    let folder = with_program("max_calls = 90", "", "inner_solver = true\nprocesses = 2");
    folder.afresh("--out whole");
    let solves = |folder: &Folder| folder.text("asked").matches("inner_solver").count();
    let (whole, asked) = (folder.results("whole"), solves(&folder));
    assert!(whole.len() == 1 && whole[0]["verdict"] == "converged" && whole[0]["solves"] == asked, "{whole:?}");
    assert!(folder.calls("whole") == folder.asked() && !folder.text("asked").contains("\"inner\""));
    assert_eq!(folder.text("whole/evaluations.csv").matches(",solve,").count(), asked);

    folder.write("asked", "");
    folder.kill_at(8, "run e.toml --allow-command --out cut", "KILL");
    folder.run("run e.toml --allow-command --out cut");
    assert!(folder.results("cut")[0]["metrics"] == whole[0]["metrics"] && solves(&folder) <= asked + 1);
    folder.fails("run e.toml --allow-command --out b --set run.method=zoba", 2, "give `inner` too");
    folder.fails("run e.toml --allow-command --out b --set problem.p=2", 1, "a z of 1 numbers, but `p` is 2");
}

#[test]
fn a_single_loop_races_beside_a_solver_and_takes_its_curve_from_it() {
    let rest = "inner_solver = true\ninner = true\n[[run]]\nmethod = 'hf-zoba'\ncalibrate = true";
    let folder = with_program("budget = 3000", "", rest);
    folder.afresh("--out a");
    let run = &folder.results("a")[0];
    assert!((run["metrics"]["value"].as_f64().unwrap() - 0.5).abs() < 1e-2, "{run}");
    assert!((10..100).contains(&run["solves"].as_u64().unwrap()) && folder.calls("a") == folder.asked(), "{run}");
}
