//! Finds the programs that the tests start.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

/// `cargo test` builds the examples, unless it is told to run only some tests.
pub fn example(name: &str) -> PathBuf {
    static BUILDING: Mutex<()> = Mutex::new(());
    let _turn = BUILDING.lock().unwrap();
    let test = std::env::current_exe().unwrap();
    let profile = test.ancestors().nth(2).unwrap();
    let path = profile.join("examples").join(format!("{name}{EXE_SUFFIX}"));
    if !path.exists() {
        let mut build = Command::new(env!("CARGO"));
        build.args(["build", "--example", name]).args(profile.ends_with("release").then_some("--release"));
        assert!(build.current_dir(env!("CARGO_MANIFEST_DIR")).status().unwrap().success());
    }
    path
}

/// Puts `program.rs` into a folder, under this name.
pub fn install_program(folder: &Path, name: &str) {
    std::fs::create_dir_all(folder).unwrap();
    let path = folder.join(format!("{name}{EXE_SUFFIX}"));
    // Linux refuses to start a fresh copy while another thread's child still holds it open.
    #[cfg(unix)]
    std::os::unix::fs::symlink(example("test-program"), path).unwrap();
    #[cfg(not(unix))]
    std::fs::copy(example("test-program"), path).unwrap();
}
