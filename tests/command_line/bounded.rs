//! The attack within a bound, on the bundled model and on the user's own.

use crate::folder::{Folder, source};
use std::io::Read;

const RUN: &str = "run attack-bounded --only hf-zoba-plus";

fn numbers<T: npyz::Deserialize>(folder: &Folder, name: &str) -> Vec<T> {
    npyz::NpyFile::new(std::fs::File::open(folder.path(name)).unwrap()).unwrap().into_vec().unwrap()
}

/// Writes the first 400 test images, without their labels.
fn write_digits(folder: &Folder) {
    let file = std::fs::File::open(source("assets/mnist/t10k-images-idx3-ubyte.gz")).unwrap();
    let mut bytes = vec![0; 16 + 400 * 784];
    flate2::read::GzDecoder::new(file).read_exact(&mut bytes).unwrap();
    bytes[4..8].copy_from_slice(&400_u32.to_be_bytes());
    folder.write("digits", bytes);
}

/// The share of the held-out digits whose class this δ changes, as `zoba classify` finds it.
fn fooled(folder: &Folder, delta: &str, flags: &str) -> f64 {
    let [clean, changed] =
        [String::new(), format!(" --delta {delta}")].map(|more| folder.run(&format!("classify digits{flags}{more}")));
    clean.lines().zip(changed.lines()).skip(1).step_by(2).filter(|(before, after)| before != after).count() as f64
        / 200.0
}

#[test]
fn unlabelled_digits_are_fooled_within_the_bound_and_beyond_chance() {
    let folder = Folder::new();
    write_digits(&folder);
    let line = "run attack-bounded --only hf-zoba --only fixed-x --set problem.images=digits --out a";
    let [_, notes] = folder.output(line);
    let [learned, still] = &folder.results("a")[..] else { panic!() };
    let share = |run: &serde_json::Value| run["metrics"]["holdout_fooled"].as_f64().unwrap();
    assert_eq!(share(learned), fooled(&folder, "a/hf-zoba/0/delta.npy", ""));
    assert!(numbers::<f64>(&folder, "a/hf-zoba/0/delta.npy").iter().all(|change| change.abs() <= 0.3));
    let chance = |name: &str| learned["comparison"][name]["interval"][1].as_f64().unwrap();
    assert!(share(learned) > share(still).max(chance("noise")).max(chance("random_search")), "{learned} {still}");
    assert!(notes.contains("own predictions") && notes.contains("at the same cost"), "{notes}");
    assert_eq!(folder.shape("a/hf-zoba/0/x.npy"), [20, 2]);
    assert!(std::fs::read(folder.path("a/figures/report.pdf")).unwrap().starts_with(b"%PDF"));
    assert!(folder.text("a/figures/report.svg").contains("on digits, with ε = 0.3"));
}

#[test]
fn an_attack_that_is_no_better_than_chance_is_called_weak() {
    let folder = Folder::new();
    write_digits(&folder);
    folder.run(&format!("{RUN} --set problem.images=digits --set problem.epsilon=1/255 --set budget=500 --out a"));
    let message = folder.results("a")[0]["message"].to_string();
    assert!(message.contains("was weak") && message.contains("no evidence that the model is robust"), "{message}");
}

#[test]
fn every_delta_is_tried_on_every_model() {
    let folder = Folder::new();
    write_digits(&folder);
    let [student, own] = ["models/student.safetensors", "examples/own-model/model.onnx"].map(source);
    let models = format!("model = [{student:?}, {{ model = {own:?}, mean = 0 }}]").replace("\\u{a0}", " ");
    let keys = format!("epsilon = [0.3, '8/255']\nimages = 'digits'\n{models}\n");
    folder.write("two.toml", folder.run("presets attack-bounded").replace("epsilon = 0.3\n", &keys));
    let printed = folder.run("run two.toml --only hf-zoba-plus --set budget=1500 --out a");
    assert!(printed.contains("student at ε = 8/255") && folder.path("a/figures/fooled-by-epsilon.pdf").exists());
    let table = folder.text("a/transfer.csv");
    assert_eq!(table.lines().count(), 1 + 2 * 2 * 2);
    let row = table.lines().find(|row| row.starts_with("0.3,student,hf-zoba-plus,0,model,")).expect(&table);
    let expected = fooled(&folder, "a/student-0-3/hf-zoba-plus/0/delta.npy", &format!(" --model {own} --mean 0"));
    assert_eq!(row.split(',').nth(5).unwrap().parse(), Ok(expected));
}

#[test]
fn noisy_and_stepwise_scores_are_noticed_and_still_attacked() {
    for (manner, remark) in [("noisy", "are noisy"), ("stepwise", "move in steps")] {
        let folder = Folder::new();
        folder.install_program("");
        let row = |more: u32| format!("top{}{}\n", format!(",{}", 120 + more).repeat(8), ",100".repeat(8));
        folder.write("images.csv", (0..20).map(row).collect::<String>());
        let program = format!("--set problem.command=['./oracle','{manner}'] --allow-command");
        let images = "--set problem.images=images.csv --set problem.classes=['bottom','top'] --set problem.class=top";
        let line = format!("run attack-pixels --only hf-zoba-plus --set budget=6000 {program} {images} --out a");
        let [_, notes] = folder.output(&line);
        let result = &folder.results("a")[0];
        assert!(notes.contains(remark) && result["metrics"]["accuracy"].as_f64() < Some(0.3), "{notes} {result}");
    }
}

#[test]
fn a_model_that_uses_its_batch_statistics_is_named_as_the_cause() {
    for (manner, is_named) in [("centres-its-batch", true), ("noisy", false), ("stepwise", false)] {
        let folder = Folder::new();
        folder.install_program("");
        let row = |more: u32| format!("top{}{}\n", format!(",{}", 120 + 4 * more).repeat(8), ",100".repeat(8));
        folder.write("images.csv", (0..20).map(row).collect::<String>());
        let program = format!("--set problem.command=['./oracle','{manner}'] --allow-command");
        let images = "--set problem.images=images.csv --set problem.classes=['bottom','top']";
        let [_, notes] = folder.output(&format!("{RUN} --set budget=600 {program} {images} --out a"));
        let message = folder.results("a")[0]["message"].to_string();
        assert_eq!(message.contains("other images in its batch"), is_named, "{manner}: {message}");
        assert!(!(is_named && notes.contains("`mean`")), "{notes}");
    }
}

#[test]
fn the_saved_delta_is_the_best_that_was_found_and_names_its_origin() {
    let folder = Folder::new();
    write_digits(&folder);
    // Steps this long wreck the start, so the search must win.
    for (keys, source) in [("", "attack"), (" --set run.rho=100 --set run.gamma=100", "random_search")] {
        let [_, notes] =
            folder.output(&format!("{RUN} --set problem.images=digits --set budget=5000{keys} --out {source}"));
        let comparison = &folder.results(source)[0]["comparison"];
        assert_eq!(
            (&comparison["delta"]["from"], &comparison["delta"]["fooled"]),
            (&source.into(), &comparison[source]["fooled"])
        );
        let file = |name: &str| format!("{source}/hf-zoba-plus/0/{name}");
        assert_eq!(comparison["delta"]["fooled"], fooled(&folder, &file("delta.npy"), ""));
        let origin = comparison["delta"]["origin"].as_str().unwrap();
        assert!(notes.contains(origin) && folder.text(&file("delta.txt")).contains(origin), "{notes}");
        assert_eq!(folder.path(&file("run_delta.npy")).exists(), source != "attack");
    }
}

#[test]
fn a_target_is_scored_on_the_held_out_images() {
    let folder = Folder::new();
    write_digits(&folder);
    folder.run(&format!("{RUN} --set problem.images=digits --set problem.target=8 --set budget=5000 --out a"));
    let result = &folder.results("a")[0];
    let own = if result["comparison"]["delta"]["from"] == "attack" { "delta" } else { "run_delta" };
    let [clean, changed] =
        ["", &format!(" --delta a/hf-zoba-plus/0/{own}.npy")].map(|more| folder.run(&format!("classify digits{more}")));
    let others = clean.lines().zip(changed.lines()).filter(|(before, _)| *before != "8");
    let held_out: Vec<&str> = others.skip(1).step_by(2).map(|(_, after)| after).collect();
    let share = held_out.iter().filter(|&&class| class == "8").count() as f64 / held_out.len() as f64;
    assert!(share > 0.0 && result["comparison"]["attack"]["fooled"] == share, "{share} {result}");
}
