//! Reads the values of flags as people type them.

use crate::files::{paths, rhythm};
use crate::typed;
use clap::builder::{PathBufValueParser, TypedValueParser};
use std::path::PathBuf;
use std::time::Duration;

pub fn path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().map(paths::home_expanded)
}

pub fn count(least: u64, most: u64) -> impl Fn(&str) -> Result<u64, String> + Clone {
    move |text| typed::count(text, least, most).map_err(|cause| format!("it {cause}"))
}

pub fn number(text: &str) -> Result<f64, String> {
    typed::number(text).map_err(|refusal| format!("it {}", refusal.explain(text)))
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = Some(number(text.trim_end_matches('s'))?).filter(|seconds| (0.001..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "it must be from 0.001 to 1000000 seconds".into())
}

#[derive(clap::Args)]
pub struct Saving {
    /// Save this often [default: every 3 to 8 seconds, by how long saving takes]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    checkpoint_every: Option<Duration>,
}

impl Saving {
    pub fn interval(&self) -> Duration {
        self.checkpoint_every.unwrap_or(rhythm::USUAL_INTERVAL)
    }
}
