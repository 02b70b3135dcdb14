//! The `zoba` program.

// `tools/release.py` builds a second copy for Windows, which a double click opens without a console.
#![cfg_attr(windowed, windows_subsystem = "windows")]

fn main() -> std::process::ExitCode {
    zoba::main()
}
