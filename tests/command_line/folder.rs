//! Runs the program in a folder of its own.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

/// An empty folder to work in.
pub struct Folder(tempfile::TempDir);

pub fn source(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).to_str().unwrap().replace(' ', "\u{a0}")
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Arguments are split at spaces; a no-break space stands for a real one.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_zoba"));
        command.args(line.split_terminator(' ').map(|word| word.replace('\u{a0}', " "))).current_dir(self.0.path());
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env_remove("WAYLAND_SOCKET");
        command.env("HOME", self.path("home")).env("USERPROFILE", self.path("home"));
        command.env("XDG_STATE_HOME", self.path("state"));
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let [printed, _] = self.output(line);
        printed
    }

    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, cause: &str) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && message.contains(cause),
            "{line}: {}: {message}",
            output.status
        );
    }

    /// Both outputs of a command that succeeds.
    #[track_caller]
    pub fn output(&self, line: &str) -> [String; 2] {
        let output = self.command(line).output().unwrap();
        let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(output.status.success(), "{line}: {}", texts[1]);
        texts
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// Puts the stand-in for a user's program into a subfolder, as `./oracle`.
    pub fn install_program(&self, subfolder: &str) {
        crate::support::install_program(&self.path(subfolder), "oracle");
    }

    /// Until a running command has written a file.
    pub fn wait_for(&self, name: &str, child: &mut Child) {
        while !self.path(name).exists() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The summary's runs, without their seconds.
    pub fn results(&self, out: &str) -> Vec<Value> {
        let summary: Value = serde_json::from_str(&self.text(&format!("{out}/summary.json"))).unwrap();
        let mut runs = summary["runs"].as_array().unwrap().clone();
        runs.iter_mut().for_each(|run| assert!(run["seconds"].take().is_number()));
        runs
    }

    pub fn results_without_calls(&self, out: &str) -> Vec<Value> {
        let mut runs = self.results(out);
        runs.iter_mut().for_each(|run| assert!(run["calls"].take().is_number()));
        runs
    }

    /// The trace, without its seconds.
    pub fn trace(&self, out: &str) -> Vec<String> {
        let cells = |row: &str| {
            row.split(',').enumerate().filter(|cell| cell.0 != 4).map(|cell| format!("{} ", cell.1)).collect()
        };
        self.text(&format!("{out}/trace.csv")).lines().map(cells).collect()
    }

    pub fn rename(&self, from: &str, to: &str) {
        std::fs::rename(self.path(from), self.path(to)).unwrap();
    }

    pub fn shape(&self, name: &str) -> Vec<u64> {
        npyz::NpyFile::new(std::fs::File::open(self.path(name)).unwrap()).unwrap().shape().to_vec()
    }
}
