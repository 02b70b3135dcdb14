//! What sweeps and benchmarks share: a job of numbered trials that is split into shards, resumed, and merged again.
//!
//! Its folder has a manifest, and a [journal](super::journal) of the trials that have ended.

use super::{OutputFolder, journal};
use crate::engine::ledger::Outcome;
use crate::error::{Error, Result, bad_input, require};
use crate::{files, limits, text};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const FORMAT: u64 = 1;

/// The `index`-th of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// Dealt in turn, so that slow settings are spread over all shards.
    pub fn holds(self, cell: usize) -> bool {
        cell % self.count + 1 == self.index
    }

    fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count as u64 <= limits::SWEEP_CELLS
    }
}

impl std::str::FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = |(index, count): (&str, &str)| {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        text.split_once('/')
            .and_then(parse)
            .filter(|shard| shard.is_valid())
            .ok_or_else(|| bad_input!("write I/N with I from 1 to N, such as 2/8"))
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

#[derive(Serialize, Deserialize)]
struct Manifest<D> {
    format: u64,
    shard: Shard,
    #[serde(flatten)]
    description: D,
}

pub trait Job: Sized {
    const MANIFEST: &str;
    const JOURNAL: &str;
    /// The word for it in messages.
    const KIND: &str;
    /// What the manifest says of it.
    type Description: Serialize + DeserializeOwned;

    fn restore(
        folder: &Path,
        shard: Shard,
        description: Self::Description,
        outcomes: impl Iterator<Item = (u64, Outcome)>,
    ) -> Result<Self>;

    fn shard(&self) -> Shard;

    /// The trials of its shard that have no outcome yet.
    fn missing(&self) -> Vec<usize>;

    /// Why this is not the same job as another, whatever their shards.
    fn difference(&self, other: &Self) -> Option<String>;

    /// Takes in another shard's outcomes, and so stands for the whole job.
    fn absorb(&mut self, part: Self);

    fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::MANIFEST);
        require!(path.exists(), "{} is no {}'s folder: it has no {}", folder.display(), Self::KIND, Self::MANIFEST);
        let Manifest { format, shard, description } = serde_json::from_str(&files::read_text(&path)?)
            .map_err(|error| bad_input!("{}: {error}", path.display()))?;
        require!(format <= FORMAT, "{}: format {format} needs a newer zoba", path.display());
        require!(shard.is_valid(), "{}: there is no shard {shard}", path.display());
        Self::restore(folder, shard, description, journal::read(&folder.join(Self::JOURNAL))?)
    }

    fn write_manifest(&self, folder: &OutputFolder, description: Self::Description) -> Result<()> {
        let manifest = Manifest { format: FORMAT, shard: self.shard(), description };
        folder.write(Self::MANIFEST, &serde_json::to_vec(&manifest).expect("numbers and text always serialise"))
    }

    fn write_journal<'a>(folder: &OutputFolder, outcomes: impl Iterator<Item = (usize, &'a Outcome)>) -> Result<()> {
        let lines: Vec<u8> = outcomes.flat_map(|(cell, outcome)| journal::line(cell as u64, outcome)).collect();
        folder.write(Self::JOURNAL, &lines)
    }

    /// What the folder has of this very job and shard. `None` if it holds no job, or that is to be overwritten.
    fn earlier_work(&self, folder: &OutputFolder, overwrite: bool) -> Result<Option<Self>> {
        if overwrite || !folder.path().join(Self::MANIFEST).exists() {
            return Ok(None);
        }
        let stored = Self::load(folder.path())?;
        let other_shard = (stored.shard() != self.shard()).then(|| format!("it is shard {}", stored.shard()));
        match stored.difference(self).or(other_shard) {
            None => Ok(Some(stored)),
            Some(difference) => Err(bad_input!(
                "{} holds another {} or shard, as {difference}; choose another --out, or add --force to overwrite it",
                folder.path().display(),
                Self::KIND
            )),
        }
    }

    /// Joins shards, all of one job and each complete.
    fn merge(folders: &[PathBuf]) -> Result<Self> {
        let (mut merged, first) = (Self::load(&folders[0])?, folders[0].display());
        let count = merged.shard().count;
        let mut homes: Vec<Option<&Path>> = vec![None; count];
        for folder in folders {
            let part = Self::load(folder)?;
            let (here, shard, missing) = (folder.display(), part.shard(), part.missing().len());
            if let Some(difference) = merged.difference(&part) {
                return Err(bad_input!(
                    "{here} is foreign: it belongs to another {} than {first}, as {difference}",
                    Self::KIND
                ));
            }
            require!(shard.count == count, "{here} is foreign: it is shard {shard}, but {first} is one of {count}");
            if let Some(other) = homes[shard.index - 1].replace(folder) {
                return Err(bad_input!("shard {shard} is given twice: {} and {here}", other.display()));
            }
            require!(
                missing == 0,
                "shard {shard} in {here} is unfinished, with {missing} cells that failed or are still to run; run it again to resume"
            );
            merged.absorb(part);
        }
        let absent =
            (1..=count).filter(|index| homes[index - 1].is_none()).map(|index| Shard { index, count }.to_string());
        let absent: Vec<String> = absent.collect();
        require!(absent.is_empty(), "shard {} is missing", text::excerpt(&absent.join(", "), 200));
        Ok(merged)
    }
}
