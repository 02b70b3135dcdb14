//! The layers of `docs/architecture.md`: a module may use only those in the rows before its own.

use std::path::{Path, PathBuf};

/// Modules in one row may not use each other.
const LAYERS: &[&[&str]] = &[
    &["base"],
    &["files"],
    &["program", "calls"],
    &["oracle", "figure", "classifier"],
    &["solver"],
    &["methods", "problems"],
    &["experiment"],
    &["engine"],
    &["plots", "inspect", "api"],
    &["store"],
    &["learn"],
    &["cli", "ui::widgets"],
    &["ui::shared"],
    &["ui::drawing"],
    &["ui::attack_bar"],
    &[
        "ui::top_bar",
        "ui::sidebar",
        "ui::header",
        "ui::transport",
        "ui::explore",
        "ui::inspect",
        "ui::tune",
        "ui::learn",
    ],
    &["ui::app"],
];

/// These join the layers.
const OUTSIDE: [&str; 3] = ["lib", "main", "ui"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let product = paths.filter(|path| path.file_stem().unwrap() != "tests" && !path.ends_with("dev"));
    let all = product.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    all.filter(|path| path.extension().unwrap() == "rs").collect()
}

/// The row and the name of the layer that holds a path such as `ui::tune::auto`.
fn layer_of(path: &str) -> Option<(usize, &'static str)> {
    let holds = |name: &&str| format!("{path}::").starts_with(&format!("{name}::"));
    LAYERS.iter().enumerate().find_map(|(row, names)| Some((row, names.iter().copied().find(holds)?)))
}

/// Every path in the code that starts with `crate` or `super`, from the crate's root.
fn paths_in(code: &str, module: &str) -> Vec<String> {
    let is_in_path = |letter: char| letter.is_alphanumeric() || "_:".contains(letter);
    let mut paths = Vec::new();
    for (start, _) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        let path: String = code[start..].chars().take_while(|&letter| is_in_path(letter)).collect();
        let mut base: Vec<&str> = if path.starts_with("crate") { Vec::new() } else { module.split("::").collect() };
        let mut rest = path.trim_start_matches("crate::");
        while let Some(inner) = rest.strip_prefix("super::") {
            base.pop();
            rest = inner;
        }
        base.push(rest);
        let stem = base.join("::");
        match code[start + path.len()..].strip_prefix('{').and_then(|group| group.split_once('}')) {
            Some((group, _)) => paths.extend(group.split(',').map(|item| format!("{stem}{}", item.trim()))),
            None => paths.push(stem),
        }
    }
    paths
}

fn upward_imports(source: &str, module: &str) -> Vec<String> {
    let (own_row, own_name) = layer_of(module).unwrap_or_else(|| panic!("{module} is in no layer"));
    let product = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: Vec<&str> = product.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let goes_up =
        |path: &String| layer_of(path).is_some_and(|(row, name)| row > own_row || (row == own_row && name != own_name));
    paths_in(&code.join("\n"), module).into_iter().filter(goes_up).collect()
}

#[test]
fn no_import_goes_up_a_layer() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for file in sources(&root) {
        let relative = file.strip_prefix(&root).unwrap().with_extension("");
        let parts: Vec<&str> =
            relative.iter().map(|part| part.to_str().unwrap()).filter(|&part| part != "mod").collect();
        let module = parts.join("::");
        if !OUTSIDE.contains(&module.as_str()) {
            let upward = upward_imports(&std::fs::read_to_string(&file).unwrap(), &module);
            assert!(upward.is_empty(), "{module} uses {upward:?}");
        }
    }
}

#[test]
fn an_upward_import_is_found_however_it_is_written() {
    for code in
        ["use crate::engine::Run;", "use crate::{text, engine};", "use super::super::cli;", "crate::ui::app::f()"]
    {
        assert!(!upward_imports(code, "methods::zoba").is_empty(), "{code}");
    }
    assert_eq!(upward_imports("use super::{shared, learn::Learn};", "ui::tune"), ["ui::learn::Learn"]);
}
