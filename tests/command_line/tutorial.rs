//! Follows `docs/tutorial.md`, command by command.

use crate::folder::Folder;

const MODEL: &str = "examples/own-model/model.onnx";

/// Such a command has loaded its source by the time that it misses the display.
fn opens_the_window(line: &str) -> bool {
    !line.contains(' ')
}

#[test]
fn its_commands_do_what_it_says() {
    let folder = Folder::new();
    folder.write(MODEL, include_bytes!("../../examples/own-model/model.onnx"));
    for block in include_str!("../../docs/tutorial.md").split("```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        if language == "toml" {
            folder.write(text.lines().next().unwrap().strip_prefix("# ").unwrap(), text);
            continue;
        }
        for line in text.lines().map(|line| line.strip_prefix("zoba ").unwrap()) {
            if !opens_the_window(line) {
                folder.run(line);
            } else if cfg!(target_os = "linux") {
                folder.fails(line, 1, "needs a display");
            }
        }
    }
    let metric = |out: &str, run: usize, name: &str| folder.results(out)[run]["metrics"][name].as_f64().unwrap();
    assert!(metric("watched", 0, "travel_time") < 1.51 && metric("watched", 1, "travel_time") > 1.81);
    assert!(metric("spoiled", 0, "gap") > 0.94 && metric("tuned", 0, "gap") < 0.01);
    assert!(
        folder.results("prices")[0]["verdict"] == "converged" && (metric("prices", 0, "value") + 16.0).abs() < 1e-6
    );
    assert!(metric("fooled", 0, "accuracy") < 0.05 && folder.path("fooled/hf-zoba-plus/0/delta.png").exists());
}
