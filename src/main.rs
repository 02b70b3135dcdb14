//! The `zoba` program.

fn main() -> std::process::ExitCode {
    zoba::main()
}
