//! An attack's results, taken out of the program and brought back.

use crate::folder::{Folder, source};

fn mnist() -> String {
    let [images, labels] =
        ["images-idx3", "labels-idx1"].map(|name| source(&format!("assets/mnist/t10k-{name}-ubyte.gz")));
    format!("{images} --labels {labels}")
}

fn correct(printed: &str) -> f64 {
    printed.split(['(', ' ']).nth(3).unwrap().parse().unwrap()
}

#[test]
fn the_exported_images_and_delta_give_the_reported_accuracy() {
    for (preset, run, formula) in
        [("attack-pixels", "hf-zoba-plus", "np.clip(image + delta"), ("attack", "penalty-zoba", "np.arctanh(0.999999")]
    {
        let folder = Folder::new();
        let [_, notes] = folder.output(&format!("run {preset} --only {run} --set budget=2000 --out a"));
        assert!(notes.starts_with("Clean accuracy: 9"), "{notes}");
        let result = &folder.results("a")[0];
        let reported = (982.0 * result["metrics"]["accuracy"].as_f64().unwrap()).round();
        assert!(reported < 900.0 && result["metrics"]["distortion_linf"].as_f64() > Some(0.0));
        assert_eq!(folder.shape(&format!("a/{run}/0/adversarial.npy")), [982, 28, 28]);
        assert!(folder.text(&format!("a/{run}/0/delta.txt")).contains(formula));
        let labels = format!("--labels a/{run}/0/adversarial_labels.npy");
        let [printed, notes] = folder.output(&format!("classify a/{run}/0/adversarial.npy {labels}"));
        assert!(correct(&printed) == reported && !notes.contains("seems to want"), "{printed} {notes}");

        // Without a step, the exported images of the additive attack are the clean ones.
        folder.run("run attack-pixels --only zoba --set budget=1 --out clean");
        let with_delta = format!("classify clean/zoba/0/adversarial.npy {labels} --delta a/{run}/0/delta.npy");
        let [printed, notes] = folder.output(&with_delta);
        assert!(correct(&printed) == reported && notes.contains("clean accuracy 99.19%"), "{printed} {notes}");
        std::fs::remove_file(folder.path(&format!("a/{run}/0/delta.txt"))).unwrap();
        let [printed, notes] = folder.output(&with_delta);
        assert!(correct(&printed) == reported && notes.contains(formula), "{printed} {notes}");
    }
}

#[test]
fn a_wrong_scaling_is_named_and_never_passes_for_an_attack() {
    let folder = Folder::new();
    let [_, notes] = folder.output(&format!("classify {} --invert", mnist()));
    assert!(notes.contains("no --invert"), "{notes}");
    folder.run("run attack-pixels --only zoba --set budget=200 --set problem.transpose=true --out a");
    let message = folder.results("a")[0]["message"].to_string();
    assert!(message.contains("clean accuracy is only") && message.contains("transpose = false"), "{message}");
    folder.fails(&format!("classify {} --mean 0.1,0.2,0.3", mnist()), 2, "3 numbers, but the images have 1");
    folder.fails("run attack-pixels --set problem.target=4 --out b", 2, "the attacked class itself");
    folder.fails("run attack-pixels --set problem.class=10 --out b", 2, "classes 0 to 9");
}

#[test]
fn a_program_is_attacked_with_permission_only() {
    let folder = Folder::new();
    folder.install_program("");
    let row = |label: &str, top: u32, bottom: u32| {
        format!("{label}{}{}\n", format!(",{top}").repeat(8), format!(",{bottom}").repeat(8))
    };
    folder.write(
        "images.csv",
        (0..10).map(|more| row("top", 120 + more, 100) + &row("bottom", 100, 120 + more)).collect::<String>(),
    );
    let keys = "--set problem.command=['./oracle'] --set problem.images=images.csv --set problem.class=top";
    let line = format!("run attack-pixels --only hf-zoba-plus --set budget=4000 {keys}");
    folder.fails(&format!("{line} --out a"), 2, "--allow-command");
    folder.run(&format!("{line} --out a --allow-command"));
    folder.run(&format!("{line} --out b --allow-command --set problem.processes=3"));
    let result = &folder.results("a")[0];
    assert!(result["clean_accuracy"] == 1.0 && result["metrics"]["accuracy"] == 0.0, "{result}");
    assert_eq!(folder.results("a"), folder.results("b"));
    let skipping = line.replace("'./oracle'", "'./oracle','skips-an-image'");
    folder.fails(&format!("{skipping} --out c --allow-command"), 1, "2 rows of scores for 3 images");
}

#[test]
fn strokes_that_move_need_far_less_ink_than_strokes_that_are_held_still() {
    let folder = Folder::new();
    let model = format!("--set problem.model={} --set problem.mean=0", source("examples/own-model/model.onnx"));
    folder.run(&format!("run attack-strokes --only hf-zoba-plus --only hf-zoba --only fixed-x {model} --out a"));
    let results = folder.results("a");
    let [recommended, still, plain] = [0, 1, 2].map(|run| results[run]["metrics"]["distortion"].as_f64().unwrap());
    assert!(recommended.max(plain) < still / 1.5, "{recommended} {plain} {still}");
    assert!(results[0]["metrics"]["accuracy"].as_f64() < Some(0.08));
    assert_eq!(folder.shape("a/hf-zoba-plus/0/x.npy"), [8, 5]);
}

#[test]
fn given_strokes_are_checked_by_name() {
    let folder = Folder::new();
    for (keys, words) in [
        ("x0=[1,2,3]", "each stroke needs five"),
        ("x0=[1,2,3,40,5]", "number 4 of `x0` is 40"),
        ("x0=[1,2,3,4,5] --set problem.strokes=3", "`x0` lists 1"),
        ("z0=[1,2]", "which makes 8"),
    ] {
        folder.fails(&format!("run attack-strokes --set problem.{keys} --out a"), 2, words);
    }
}
