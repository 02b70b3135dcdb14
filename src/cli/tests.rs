//! Fills the disk at each write of each long command in turn. The same command must then end as if nothing had happened.

use super::Arguments;
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::files::faults;
use clap::Parser;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

const MINE: &str = "notes.txt";

fn execute(line: &str, folder: &Path) -> Result<()> {
    let word = |word: &str| word.strip_prefix('@').map_or(word.into(), |name| folder.join(name).into_os_string());
    let words = ["zoba"].into_iter().chain(line.split(' ')).map(word);
    Arguments::try_parse_from(words).unwrap().command.unwrap().execute(Cancel::default)
}

/// Every file below a folder, without what depends on the clock or on the order of threads.
fn contents(root: &Path, folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut found = BTreeMap::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.strip_prefix(root).unwrap().to_str().unwrap().to_owned();
        if path.is_dir() {
            found.extend(contents(root, &path));
            continue;
        }
        let lines = || fs::read_to_string(&path).unwrap().lines().map(String::from).collect::<Vec<_>>().into_iter();
        let without_seconds =
            |row: String| row.split(',').enumerate().filter(|cell| cell.0 != 4).map(|cell| cell.1).collect();
        let bytes = match name.as_str() {
            "trace.csv" => lines().map(without_seconds).collect::<Vec<String>>().join("\n").into_bytes(),
            "summary.json" => lines().filter(|line| !line.contains("\"seconds\"")).collect::<String>().into_bytes(),
            "workspace.zoba" | "sweep.jsonl" => Vec::new(),
            _ if name.contains("-seconds.") || name.contains("overview.") => Vec::new(),
            _ => fs::read(&path).unwrap(),
        };
        found.insert(name, bytes);
    }
    found
}

/// `@name` is a file in the test's folder, and the results go to `@out`.
fn survives_a_full_disk(folder: &Path, line: &str, least_writes: usize) {
    let out = folder.join("out");
    let start_afresh = || {
        let _ = fs::remove_dir_all(&out);
        fs::create_dir(&out).unwrap();
        fs::write(out.join(MINE), "mine").unwrap();
    };
    start_afresh();
    execute(line, folder).unwrap();
    let whole = contents(&out, &out);
    assert_eq!(whole[MINE], b"mine");
    for writes in 0.. {
        start_afresh();
        match faults::with_room_for(writes, &out, || execute(line, folder)) {
            Ok(()) => return assert!(writes >= least_writes, "{line} wrote only {writes} times"),
            Err(error) => assert!(matches!(error, Error::Write { .. }), "{line}, write {writes}: {error}"),
        }
        execute(line, folder).unwrap_or_else(|error| panic!("{line}, after write {writes}: {error}"));
        let resumed = contents(&out, &out);
        let differing: Vec<_> =
            whole.keys().chain(resumed.keys()).filter(|name| whole.get(*name) != resumed.get(*name)).collect();
        assert!(differing.is_empty(), "{line}, after write {writes}: {differing:?}");
    }
}

fn folder_with(budget: u64, knobs: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let text = format!(
        "budget = {budget}\n[problem]\nkind = 'quadratic'\np = 5\nd = 5\n[[run]]\nmethod = 'hf-zoba'\nl = 2\n{knobs}"
    );
    fs::write(folder.path().join("e.toml"), text).unwrap();
    folder
}

#[test]
fn a_run_survives_a_failure_of_each_write() {
    let folder = folder_with(100_000, "momentum = 0.5");
    survives_a_full_disk(folder.path(), "run @e.toml --out @out --checkpoint-every 0.005", 20);
}

#[test]
fn a_sweep_and_its_merge_survive_a_failure_of_each_write() {
    let folder = folder_with(100_000, "rho = [0.001, 0.01, 1e9]");
    survives_a_full_disk(folder.path(), "sweep @e.toml --out @out --checkpoint-every 0.005", 10);
    for shard in 1..=2 {
        execute(&format!("sweep @e.toml --out @{shard} --shard {shard}/2"), folder.path()).unwrap();
    }
    survives_a_full_disk(folder.path(), "merge @1 @2 --out @out", 7);
}

#[test]
fn a_search_survives_a_failure_of_each_write() {
    let folder = folder_with(20_000, "calibrate = true");
    survives_a_full_disk(folder.path(), "tune @e.toml --effort 10 --out @out --checkpoint-every 0.005", 15);
}

#[test]
fn training_survives_a_failure_of_each_write() {
    let folder = tempfile::tempdir().unwrap();
    let digits = crate::classifier::data::Dataset::mnist_test();
    let images = [&[0, 0, 8, 3, 0, 0, 0, 80, 0, 0, 0, 28, 0, 0, 0, 28], &digits.pixels[..80 * 784]].concat();
    let labels = [0, 0, 8, 1, 0, 0, 0, 80].into_iter().chain(digits.labels[..80].iter().map(|&label| label as u8));
    fs::write(folder.path().join("train-images-idx3-ubyte"), images).unwrap();
    fs::write(folder.path().join("train-labels-idx1-ubyte"), labels.collect::<Vec<u8>>()).unwrap();
    survives_a_full_disk(folder.path(), "train --data @. --out @out --epochs 1 --checkpoint-every 0.001", 4);
}
