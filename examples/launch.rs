//! The whole app around a problem written in Rust: `cargo run --release --example launch`.
//! With arguments it is the command line, for files such as `examples/launch.toml`.

/// Chooses a ridge e^x so that the fit z of two noisy readings predicts a third.
struct Ridge;

impl zoba::Problem for Ridge {
    fn z0(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn x0(&self) -> Vec<f64> {
        vec![1.5]
    }

    fn inner_samples(&self) -> u64 {
        2
    }

    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        (z[0] - [1.8, 2.2][sample as usize]).powi(2) + x[0].exp() * z[0].powi(2)
    }

    fn outer(&self, z: &[f64], _: &[f64], _: u64) -> f64 {
        (z[0] - 1.0).powi(2)
    }
}

fn main() -> std::process::ExitCode {
    zoba::launch(Ridge)
}
