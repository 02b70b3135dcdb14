//! Reads the values of flags as people type them.

use crate::experiment::Setup;
use crate::files::{paths, rhythm};
use crate::store::results::Figures;
use crate::store::{OutputFolder, calls};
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
    /// For results that Python reads and then throws away: one figure, and no record of answers
    #[arg(long, hide = true)]
    brief: bool,
}

impl Saving {
    pub fn interval(&self) -> Duration {
        self.checkpoint_every.unwrap_or(rhythm::USUAL_INTERVAL)
    }

    pub fn figures(&self) -> Figures {
        if self.brief { Figures::Overview } else { Figures::All }
    }

    /// See [`calls::keep`].
    pub fn keep_calls(&self, folder: &OutputFolder, setup: &Setup, recorded: u64) -> crate::error::Result<()> {
        if self.brief { Ok(()) } else { calls::keep(folder, setup, recorded) }
    }
}
