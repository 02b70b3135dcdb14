//! What release 7d6710c stored still opens, and goes on as that release did.
//!
//! Each folder of `formats/1/problems` holds every method on one kind of problem: `start.toml`, the
//! `workspace.zoba` that the release wrote after 150 evaluations, and its `continued.zoba` after 300.
//! They pin the random streams, the steps and the stored state. They are never written again.

mod support;

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The arrays of the methods' states that every release stores.
const ITERATES: [&str; 3] = ["/z.npy", "/v.npy", "/x.npy"];

fn samples(kind: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/1/problems").join(kind)
}

fn iterates(workspace: &Path) -> BTreeMap<String, Vec<f64>> {
    let mut archive = zip::ZipArchive::new(File::open(workspace).unwrap()).unwrap();
    let mut arrays = BTreeMap::new();
    for index in 0..archive.len() {
        let member = archive.by_index(index).unwrap();
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if ITERATES.iter().any(|ending| name.ends_with(ending)) {
            arrays.insert(name, npyz::NpyFile::new(member).unwrap().into_vec().unwrap());
        }
    }
    arrays
}

/// `tolerance` is relative. It covers the system's `exp` and `powf`, and the classifier's kernels,
/// whose last digits differ between machines.
fn goes_on_as_released(program: &Path, kind: &str, tolerance: f64) {
    let expected = iterates(&samples(kind).join("continued.zoba"));
    assert_eq!(expected.len(), 3 * 10);
    let programs = tempfile::tempdir().unwrap();
    support::install_program(programs.path(), "python3");
    for source in ["start.toml", "workspace.zoba"] {
        let out = tempfile::tempdir().unwrap();
        let mut command = Command::new(program);
        command.env("PATH", programs.path());
        command.arg("run").arg(samples(kind).join(source)).arg("--out").arg(out.path());
        let output = command.args(["--set", "budget=300", "--allow-command"]).output().unwrap();
        assert!(output.status.success(), "{source}: {}", String::from_utf8_lossy(&output.stderr));

        let found = iterates(&out.path().join("workspace.zoba"));
        for (name, expected) in &expected {
            let size = expected.iter().fold(1.0, |size: f64, value| size.max(value.abs()));
            let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * size;
            assert_eq!(found[name].len(), expected.len(), "{source}, {name}");
            assert!(found[name].iter().zip(expected).all(is_close), "{source}, {name}");
        }
    }
}

fn zoba() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_zoba"))
}

#[test]
fn the_quadratic_goes_on_as_released() {
    goes_on_as_released(zoba(), "quadratic", 1e-7);
}

#[test]
fn logcosh_goes_on_as_released() {
    goes_on_as_released(zoba(), "logcosh", 1e-7);
}

#[test]
fn a_formula_goes_on_as_released() {
    goes_on_as_released(zoba(), "formula", 1e-7);
}

#[test]
fn a_program_goes_on_as_released() {
    goes_on_as_released(zoba(), "command", 1e-7);
}

#[test]
fn the_attack_goes_on_as_released() {
    goes_on_as_released(zoba(), "attack", 1e-3);
}

#[test]
fn a_rust_problem_goes_on_as_released() {
    goes_on_as_released(&support::example("launch"), "rust", 1e-7);
}

/// These runs' steps may be improved, so the sample pins only that all of their state is read.
#[test]
fn auto_calibration_and_verdicts_open_whole_and_go_on() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/1/automatic/workspace.zoba");
    let run = |settings: &[&str]| {
        let out = tempfile::tempdir().unwrap();
        let output = Command::new(zoba())
            .arg("run")
            .arg(&workspace)
            .arg("--out")
            .arg(out.path())
            .args(settings)
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        (iterates(&out.path().join("workspace.zoba")), String::from_utf8_lossy(&output.stderr).into_owned())
    };
    let (reopened, messages) = run(&[]);
    assert!(reopened == iterates(&workspace) && messages.contains("`stop_value`"), "{messages}");
    let (continued, _) = run(&["--set", "budget=30000", "--set", "stop_value=0"]);
    for name in ["0/0/x.npy", "1/0/x.npy"] {
        assert!((continued[name][1] - 0.5).abs() < 0.15, "{name}: {:?}", continued[name]);
    }
    assert_ne!(continued["2/0/x.npy"], reopened["2/0/x.npy"]);
}

/// Runs a sample of `formats/1/automatic`. Returns its iterates, and all that was printed.
fn reopen(sample: &str, settings: &[&str]) -> (BTreeMap<String, Vec<f64>>, String) {
    let out = tempfile::tempdir().unwrap();
    let workspace = samples("../automatic").join(sample).join("workspace.zoba");
    let output = Command::new(zoba()).arg("run").arg(workspace).arg("--out").arg(out.path()).args(settings).output();
    let output = output.unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{printed}");
    (iterates(&out.path().join("workspace.zoba")), printed)
}

/// Release f30c1a9 wrote these three. It called this saddle converged.
#[test]
fn a_stored_verdict_of_the_weaker_check_is_given_again() {
    let (found, printed) = reopen("saddle", &[]);
    assert_eq!(found["0/0/x.npy"], iterates(&samples("../automatic/saddle/workspace.zoba"))["0/0/x.npy"]);
    assert!(printed.contains("this is a saddle") && !printed.contains("converged"), "{printed}");
}

/// It also dropped a leading `max`, so the stored run is that of the minimum.
#[test]
fn a_stored_formula_with_a_leading_max_opens_as_it_was_run() {
    let (found, printed) = reopen("maximum", &[]);
    assert!((found["0/0/x.npy"][0] - 0.5).abs() < 1e-6 && printed.contains("began with `max`"), "{printed}");
}

#[test]
fn stored_calibrations_on_samples_go_on() {
    let (reopened, _) = reopen("samples", &[]);
    let stored = iterates(&samples("../automatic/samples/workspace.zoba"));
    assert!(stored.iter().all(|(name, array)| reopened[name] == *array));
    let (continued, _) = reopen("samples", &["--set", "budget=20000"]);
    assert!(["0/0/x.npy", "1/0/x.npy"].iter().all(|&name| continued[name] != stored[name]));
}

/// This one has the second version of `auto`'s and calibration's memory, saved in the middle of a search.
#[test]
fn the_second_version_of_the_memories_opens_whole_and_goes_on() {
    let (reopened, _) = reopen("second", &[]);
    assert_eq!(reopened, iterates(&samples("../automatic/second/workspace.zoba")));
    let (continued, printed) = reopen("second", &["--set", "budget=30000"]);
    let x = &continued["0/0/x.npy"];
    assert!((x[0] - 2.0).abs() < 1e-3 && (x[1] - 1.0).abs() < 1e-3, "{x:?}: {printed}");
    assert_ne!(continued["1/0/x.npy"], reopened["1/0/x.npy"]);
}

/// This one has the third version of `auto`'s memory, after it went on from a point that its verdict had found.
#[test]
fn the_third_version_of_the_memories_opens_whole_and_goes_on() {
    let (reopened, _) = reopen("third", &[]);
    assert_eq!(reopened, iterates(&samples("../automatic/third/workspace.zoba")));
    let (continued, printed) = reopen("third", &["--set", "budget=8000"]);
    assert!(continued["0/0/x.npy"].iter().all(|x| (x.abs() - 1.0 / 6.0).abs() < 1e-6), "{printed}");
    assert_ne!(continued["2/0/x.npy"], reopened["2/0/x.npy"]);
}

/// This one has HF-ZOBA+'s memory, both in a run of its own and within `auto`.
#[test]
fn the_single_loop_opens_whole_and_goes_on() {
    let (reopened, _) = reopen("loop", &[]);
    assert_eq!(reopened, iterates(&samples("../automatic/loop/workspace.zoba")));
    let (continued, _) = reopen("loop", &["--set", "budget=40000"]);
    // The answer is 1 in every coordinate.
    let error = |x: &[f64]| x.iter().map(|x| (x - 1.0).powi(2)).sum::<f64>();
    for run in ["0/0/x.npy", "1/0/x.npy"] {
        assert!(error(&continued[run]) < 0.5 * error(&reopened[run]), "{:?}", continued[run]);
    }
}

#[test]
fn an_attack_with_strokes_opens_whole_and_goes_on() {
    let stored = iterates(&samples("../strokes/workspace.zoba"));
    assert_eq!(reopen("../strokes", &[]).0, stored);
    assert_ne!(reopen("../strokes", &["--set", "budget=600"]).0["0/0/x.npy"], stored["0/0/x.npy"]);
}

/// An idle constraint made that release call the start converged. Its `global` and its penalty were under way.
#[test]
fn a_false_verdict_under_constraints_is_given_again_and_its_runs_go_on() {
    let stored = iterates(&samples("../automatic/constrained/workspace.zoba"));
    let (reopened, printed) = reopen("constrained", &[]);
    assert_eq!(reopened, stored);
    assert!(!printed.contains("within about 20"), "{printed}");

    let (continued, printed) = reopen("constrained", &["--set", "budget=20000"]);
    for run in ["0/0/x.npy", "1/0/x.npy"] {
        assert!((continued[run][0] - 1.0).abs() + (continued[run][1] - 2.0).abs() < 1e-6, "{printed}");
    }
    assert_eq!(
        continued["2/0/x.npy"].iter().map(|x| (x * 1e6).round()).collect::<Vec<_>>(),
        [1_041_447.0, 2_080_132.0]
    );
}

/// `formats/1/steered` has a steered attack with a colour, a file of class names and its checksum, saved after 600
/// evaluations and again after 1,200. `tuned.zoba` has a search of auto-tune.
#[test]
fn what_later_versions_added_to_format_1_still_opens() {
    let samples = samples("../steered");
    let out = tempfile::tempdir().unwrap();
    let run = |source: &str, name: &str, keys: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_zoba"));
        let output = command
            .arg("run")
            .arg(samples.join(source))
            .arg("--out")
            .arg(out.path().join(name))
            .args(keys)
            .output()
            .unwrap();
        assert!(output.status.success(), "{source}: {}", String::from_utf8_lossy(&output.stderr));
        out.path().join(name).join("workspace.zoba")
    };
    let found = iterates(&run("workspace.zoba", "steered", &["--set", "budget=1200"]));
    for (name, expected) in iterates(&samples.join("continued.zoba")) {
        assert_eq!(expected.len(), found[&name].len(), "{name}");
        assert!(expected.iter().zip(&found[&name]).all(|(a, b)| (a - b).abs() < 1e-3), "{name}");
    }
    let search = |workspace: &Path| {
        let mut archive = zip::ZipArchive::new(File::open(workspace).unwrap()).unwrap();
        std::io::read_to_string(archive.by_name("tuning.json").unwrap()).unwrap()
    };
    assert_eq!(search(&run("tuned.zoba", "tuned", &[])), search(&samples.join("tuned.zoba")));
}

/// Release 389d1a8 wrote `formats/1/bounded`, and the δ beside it, for the first 24 of MNIST's test images. Its search
/// for a start was another.
#[test]
fn a_bounded_attack_keeps_its_delta_and_goes_on() {
    let samples = samples("../bounded");
    let out = tempfile::tempdir().unwrap();
    let run = |name: &str, keys: &[&str]| {
        let mut command = Command::new(zoba());
        command.arg("run").arg(samples.join("workspace.zoba")).arg("--out").arg(out.path().join(name));
        let output = command.args(keys).output().unwrap();
        let notes = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success() && notes.contains("cannot be replayed"), "{notes}");
        iterates(&out.path().join(name).join("workspace.zoba"))
    };
    let stored = iterates(&samples.join("workspace.zoba"));
    assert_eq!(run("same", &[]), stored);
    let delta = |path: PathBuf| npyz::NpyFile::new(File::open(path).unwrap()).unwrap().into_vec::<f64>().unwrap();
    let [then, now] = [samples.join("delta.npy"), out.path().join("same/hf-zoba-plus/0/delta.npy")].map(delta);
    assert!(then.len() == now.len() && then.iter().zip(now).all(|(then, now)| (then - now).abs() < 1e-9));
    assert_ne!(run("longer", &["--set", "budget=1200"])["0/0/x.npy"], stored["0/0/x.npy"]);
}

/// `formats/1/reduced` has two searches on Ψ that their budgets cut short. `whole` has a profit with names, parameters and
/// whole numbers. `solver` has a program with its own inner solver, and its record of answers.
#[test]
fn searches_on_whole_numbers_and_with_a_solver_go_on() {
    let programs = tempfile::tempdir().unwrap();
    support::install_program(programs.path(), "oracle");
    for (sample, answer, words) in [("whole", 8.0, "local maximum, and Ψ is 64"), ("solver", 0.5, "roughness")] {
        let (out, workspace) =
            (tempfile::tempdir().unwrap(), samples("../reduced").join(sample).join("workspace.zoba"));
        let mut command = Command::new(zoba());
        command.env("PATH", programs.path()).arg("run").arg(workspace).arg("--out").arg(out.path());
        let output = command.args(["--set", "budget=20000", "--allow-command"]).output().unwrap();
        let notes = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && notes.contains(words) && !notes.contains("cannot be replayed"), "{notes}");
        assert!((iterates(&out.path().join("workspace.zoba"))["0/0/x.npy"][0] - answer).abs() < 1e-3, "{sample}");
    }
}
