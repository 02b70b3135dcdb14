//! The command line, as scripts use it.

mod attack;
mod bench;
mod bounded;
mod calls;
mod class;
mod folder;
mod moving;
mod own_method;
mod own_words;
#[cfg(unix)]
mod signals;
mod stopping;
#[path = "../support/mod.rs"]
mod support;
mod tutorial;

use folder::{Folder, source};
use serde_json::Value;

#[test]
fn a_run_writes_its_results_and_an_experiment_that_repeats_them() {
    let folder = Folder::new();
    assert_eq!(folder.run("presets").lines().count(), 13);
    let printed = folder.run("presets quadratic-25").replace('\n', "\r\n");
    folder.write("é.toml", format!("\u{feff}{printed}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    folder.run("run quadratic-25 --out a --only HF_ZOBA --only zdsba --set repeats=2 --set budget=5e3 --threads 1");
    folder.run("run é.toml --out b --only hf-zoba --only zdsba --set repeats=2 --set budget=5000");
    folder.run("run a/experiment.toml --out c");
    let runs = folder.results("a");
    assert!(runs.len() == 4 && runs == folder.results("b") && runs == folder.results("c"));
    assert!(runs[1]["name"] == "hf-zoba" && runs[1]["repeat"] == 1 && runs[1]["status"] == "finished");
    let trace = folder.text("a/trace.csv");
    assert!(trace.starts_with("name,repeat,step,evals,seconds,gap,"));
    assert_eq!(
        trace.lines().last().unwrap().split(',').nth(5).unwrap().parse::<f64>().ok(),
        runs[3]["metrics"]["gap"].as_f64()
    );
    assert!(folder.shape("a/zdsba/1/v.npy") == [25] && folder.path("a/figures/gap.png").exists());
    folder.fails("run quadratic-25 --out a", 2, "exists already");
    assert_eq!(folder.results("a"), runs);
}

#[test]
fn the_knobs_that_calibration_chose_are_written_down() {
    let folder = Folder::new();
    folder.run("run tolls --out a --only hf-zoba --only auto --set budget=3000");
    let runs = folder.results("a");
    assert!(["rho", "gamma", "h"].iter().all(|knob| runs[0]["calibrated"][knob].as_f64() > Some(0.0)), "{}", runs[0]);
    assert!(runs[1].get("calibrated").is_none() && folder.text("a/experiment.toml").contains("\n# rho = "));
}

#[test]
fn an_attack_writes_its_perturbation_and_a_diverged_run_is_a_result() {
    let folder = Folder::new();
    folder.run("run attack-paper --out a --only hf-zoba --set budget=700 --set problem.digit=9");
    assert_eq!([folder.shape("a/hf-zoba/0/delta.npy"), folder.shape("a/hf-zoba/0/x.npy")], [[28, 28], [784, 100]]);
    let correct = 1009.0 * folder.results("a")[0]["metrics"]["accuracy"].as_f64().unwrap();
    assert!((correct - correct.round()).abs() < 1e-9, "the final accuracy is over all 1,009 nines");
    folder.run("run quadratic-25 --out b --only zoba --set run.gamma=1e300");
    assert!(folder.results("b")[0]["status"] == "diverged" && folder.results("b")[0]["metrics"]["gap"].is_null());
}

#[test]
fn bad_input_exits_with_2_and_names_its_cause() {
    let folder = Folder::new();
    folder.write("command.toml", "[problem]\nkind = 'command'\ncommand = ['no-such-program']");
    let cases = [
        ("run quadratic-52 --out a", "did you mean `quadratic-25`"),
        ("run quadratic-25 --out a --set run.h=0", "`h` must be above zero"),
        ("run quadratic-25 --out a --set problem.digt=1", "unknown key `digt`"),
        ("run quadratic-25 --out a --only zobaa", "did you mean `zoba`"),
        ("run quadratic-25 --out a --set run.rho=[1,2]", "zoba sweep"),
        ("run attack --out a --set problem.model=none", "none: cannot be read"),
        ("run command.toml --out a", "--allow-command"),
        ("sweep command.toml --out a", "--allow-command"),
        ("tune command.toml", "--allow-command"),
        ("sweep quadratic-25 --out a --shard 0/2", "I from 1"),
        ("train --data . --out a", "train-images-idx3-ubyte"),
    ];
    for (line, cause) in cases {
        folder.fails(line, 2, cause);
    }
    assert!(!folder.path("a").exists());
    folder.fails("run command.toml --out a --allow-command", 1, "cannot start `no-such-program`");
    assert_eq!(folder.results("a")[0]["status"], "failed");
}

#[cfg(target_os = "linux")]
#[test]
fn without_a_display_the_window_points_to_zoba_run() {
    Folder::new().fails("", 1, "`zoba run`");
    Folder::new().fails("-psn_0_12345", 1, "`zoba run`");
}

#[test]
fn classify_scores_the_test_split() {
    let folder = Folder::new();
    let [images, labels] =
        ["images-idx3", "labels-idx1"].map(|kind| source(&format!("assets/mnist/t10k-{kind}-ubyte.gz")));
    assert_eq!(
        folder.run(&format!("classify {images} --labels {labels} --logits l.npy")),
        "accuracy 98.91% (9891 of 10000)\n"
    );
    assert_eq!(folder.shape("l.npy"), [10_000, 10]);
    folder.fails(&format!("classify {labels} --labels {images}"), 2, "swapped");
}

#[test]
fn merged_shards_equal_the_whole_sweep_and_a_killed_sweep_resumes() {
    let folder = Folder::new();
    let sweep = format!("sweep {} --set budget=2000", source("examples/sweep.toml"));
    folder.run(&format!("{sweep} --out whole"));
    for shard in 1..=3 {
        folder.run(&format!("{sweep} --out s{shard} --shard {shard}/3"));
    }
    folder.run(&format!("{sweep} --out other --shard 2/3 --set seed=1"));
    folder.fails("merge s1 s3 --out merged", 2, "shard 2/3 is missing");
    folder.fails("merge s1 other s3 --out merged", 2, "other is foreign");
    folder.fails(&format!("{sweep} --out other"), 2, "holds another sweep");
    // A kill leaves the journal cut in the middle of a line.
    folder.write("s2/sweep.jsonl", &folder.text("s2/sweep.jsonl")[..1000]);
    folder.fails("merge s1 s2 s3 --out merged", 2, "shard 2/3 in s2 is unfinished");
    folder.run(&format!("{sweep} --out s2 --shard 2/3"));
    folder.run("merge s3 s1 s2 --out merged");
    assert_eq!(folder.text("whole/sweep.csv").lines().count(), 1 + 4 * 4 * 2 * 3);
    assert!(
        ["sweep.csv", "best.toml"]
            .iter()
            .all(|name| folder.text(&format!("merged/{name}")) == folder.text(&format!("whole/{name}")))
    );
}

#[test]
fn results_never_mix_with_earlier_ones() {
    let folder = Folder::new();
    folder.run("run quadratic-25 --out a --only zoba --set budget=9000");
    folder.run("run a/workspace.zoba --out lower --set budget=4000");
    folder.run("run quadratic-25 --out fresh --only zoba --set budget=4000");
    assert_eq!(folder.results("lower"), folder.results("fresh"));
    folder.write("a/notes.txt", "mine");
    folder.run(&format!("run {} --out a --force --set budget=100", source("examples/formula.toml")));
    assert!(
        !folder.path("a/zoba").exists()
            && !folder.path("a/figures/gap.svg").exists()
            && folder.text("a/notes.txt") == "mine"
    );
    folder.run("sweep quadratic-25 --out s --set budget=1000");
    folder.fails("sweep quadratic-25 --out s --force --set problem.m=1e6 --set repeats=100", 2, "above the limit");
    assert_eq!(folder.text("s/sweep.csv").lines().count(), 7);
}

#[test]
fn the_library_and_the_command_line_agree() {
    let folder = Folder::new();
    folder.write("e.toml", "seed = 5\nbudget = 3000\n[problem]\nkind = 'formula'\nouter = 'x*x + z'\ninner = 'z*z - x*z'\nx0 = 2\n[[run]]\nmethod = 'zoba'");
    folder.run("run e.toml --out a");
    let problem = zoba::from_fn(vec![0.0], vec![2.0], |z, x| x[0] * x[0] + z[0], |z, x| z[0] * z[0] - x[0] * z[0]);
    let mut solver = zoba::Solver::new(problem, "ZOBA".parse().unwrap()).unwrap().with_seed(5);
    solver.run(3000).unwrap();
    assert_eq!(folder.results("a")[0]["metrics"]["outer"], solver.x()[0] * solver.x()[0] + solver.z()[0]);
}

/// The samples under `formats/1` are never written again.
#[test]
fn files_of_format_1_still_open_and_give_their_numbers() {
    let folder = Folder::new();
    let sample = |name: &str| source(&format!("tests/formats/1/{name}"));
    folder.run(&format!("run {} --out fresh", sample("experiment.toml")));
    folder.run(&format!("run {} --set budget=2000 --out resumed", sample("workspace.zoba")));
    let stored: Value = serde_json::from_str(include_str!("../formats/1/summary.json")).unwrap();
    for out in ["fresh", "resumed"] {
        let runs = folder.results(out);
        assert_eq!(runs.len(), 7);
        for (run, stored) in runs.iter().zip(stored["runs"].as_array().unwrap()) {
            let [now, then] = [run, stored].map(|run| run["metrics"]["outer"].as_f64().unwrap());
            assert!(run["steps"] == stored["steps"] && (now - then).abs() < 1e-6, "{out}: {run} against {stored}");
        }
    }
    assert!(folder.run(&format!("lesson {}", sample("lesson.toml"))).contains("holds"));
    folder.run(&format!("merge {} --out merged", sample("sweep")));
    assert_eq!(folder.text("merged/sweep.csv"), include_str!("../formats/1/sweep/sweep.csv"));
}

#[test]
fn tune_prints_an_experiment_that_does_better() {
    let folder = Folder::new();
    folder.write(
        "e.toml",
        "budget = 5000\n[problem]\nkind = 'quadratic'\np = 4\nd = 4\n[[run]]\nmethod = 'hf-zoba'\ngamma = 1e-4",
    );
    folder.write("tuned.toml", folder.run("tune e.toml --effort 100"));
    folder.run("run e.toml --out before");
    folder.run("run tuned.toml --out after");
    let [before, after] = ["before", "after"].map(|out| folder.results(out)[0]["metrics"]["gap"].as_f64().unwrap());
    assert!(after < 0.1 * before, "{before} to {after}");
}

#[test]
fn the_study_of_steps_writes_its_table_and_figures() {
    let folder = Folder::new();
    let printed = folder.run("study steps --out steps");
    assert!(printed.contains("hf-zoba") && folder.path("steps/figures/hf-zoba-b-1.svg").exists(), "{printed}");
    assert_eq!(folder.text("steps/sweep.csv").lines().count(), 1 + 4000);
}

#[test]
fn the_white_box_reference_fools_the_model_with_less_distortion_than_noise() {
    let folder = Folder::new();
    let printed = folder.run("references attack --set problem.digit=1");
    let least_distortion = |reference: &str| {
        let rows = printed.lines().filter_map(|line| line.strip_prefix(reference));
        let numbers = rows.map(|row| row.split_whitespace().map(|cell| cell.trim_end_matches('%').parse().unwrap()));
        let scores: Vec<Vec<f64>> = numbers.map(Iterator::collect).collect();
        scores.iter().filter(|score| score[1] <= 50.0).map(|score| score[0]).reduce(f64::min).unwrap()
    };
    assert!(3.0 * least_distortion("white-box") < least_distortion("noise"), "{printed}");
    folder.fails("references quadratic-25", 2, "only an attack has references");
}

#[cfg(unix)]
#[test]
fn a_resume_keeps_the_users_files_and_the_other_runs_and_follows_no_link() {
    let folder = Folder::new();
    folder.run("run quadratic-25 --out a --set budget=2000");
    let runs = folder.results("a");
    let mine = ["a/figures/mine.pdf", "a/zoba/0/notes.txt"];
    mine.iter().for_each(|name| folder.write(name, "mine"));
    folder.run("run a/workspace.zoba --out a --only zdsba");
    assert!(folder.results("a") == runs && folder.path("a/zoba/0/x.npy").exists());
    folder.run("run tolls --out a --force --only auto");
    assert!(mine.iter().all(|name| folder.text(name) == "mine") && !folder.path("a/zoba/0/x.npy").exists());

    std::fs::rename(folder.path("a/auto"), folder.path("elsewhere")).unwrap();
    std::os::unix::fs::symlink(folder.path("elsewhere"), folder.path("a/auto")).unwrap();
    folder.fails("run a/workspace.zoba --out a", 2, "is a link that leaves");
    folder.run("run tolls --out a --force --only zoba");
    assert!(folder.path("elsewhere/0/x.npy").exists());
}
