//! Every reader that we wrote, for `tools/fuzz/run` and for the tests below. No part of the API.
//!
//! `tests/fuzz` has a folder for each reader, with valid samples and with whatever once broke it.

use crate::classifier::data::{Contents, Expected, Labels};
use crate::classifier::onnx::graph;
use crate::engine::sweep::Grid;
use crate::experiment::{Experiment, typed_value};
use crate::files::{self, npy, paths};
use crate::learn::lesson::Lesson;
use crate::problems::{Spec, formula};
use crate::program::reply;
use crate::store::{journal, workspace};
use crate::typed;
use std::io::Cursor;
use std::path::Path;

/// Returns whether it took the bytes.
pub type Reader = fn(&[u8]) -> bool;

pub const READERS: [(&str, Reader); 6] = [
    ("experiment", experiment),
    ("formula", formula),
    ("workspace", |bytes| workspace::unpack(Cursor::new(bytes), Path::new("."), &[]).is_ok()),
    ("images", images),
    ("onnx", |bytes| graph::trim(bytes, false, None).is_ok() & graph::trim(bytes, true, None).is_ok()),
    ("line", line),
];

fn text(bytes: &[u8]) -> String {
    files::decode(bytes).unwrap_or_default()
}

/// Whatever is read must also be read back as it is written.
fn experiment(bytes: &[u8]) -> bool {
    let here = Path::new(".");
    if let Ok(lesson) = Lesson::parse(&text(bytes), here) {
        return lesson.script.flaw().is_none();
    }
    let Ok(experiment) = Experiment::parse(&text(bytes), here, &[]) else { return false };
    let written = experiment.to_toml(None);
    let again = Experiment::parse(&written, here, &[]).map(|again| again.to_toml(None));
    assert_eq!(again.map_err(|error| error.to_string()), Ok(written));
    Grid::new(experiment).is_ok()
}

fn formula(bytes: &[u8]) -> bool {
    let spec = Spec::new(&formula::KIND, Path::new("."))
        .with("inner", "z1 + x2")
        .and_then(|spec| spec.with("outer", text(bytes)));
    spec.is_ok_and(|spec| spec.dimensions().is_ok() && !spec.reading().is_empty())
}

fn images(bytes: &[u8]) -> bool {
    Contents::parse(bytes, &Expected::default()).is_ok() | Labels::parse(bytes).is_ok() | npy::decode(bytes).is_ok()
}

/// A program's answer, a journal's line, or what is typed into a field.
fn line(bytes: &[u8]) -> bool {
    let typed = String::from_utf8_lossy(bytes);
    drop((typed_value(&typed), paths::pasted(&typed), typed::count(&typed, 0, u64::MAX)));
    reply::values(&reply::split(bytes, reply::VALUES).1, 2).is_ok()
        | reply::scores(&reply::split(bytes, reply::SCORES).1, 2).is_ok()
        | (journal::outcomes(bytes).count() > 0)
        | typed::number(&typed).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Seed, Stream};
    use rand::RngExt;
    use rand::seq::IndexedRandom;

    const ROUNDS: usize = 600;
    const TOKENS: &str = "0 -1 1e999 nan 99999999999999999999 [ ] ( ) \" \n , ² \0 = [[run]]\n . “ / k";

    /// With their names.
    fn samples(reader: &str) -> Vec<(String, Vec<u8>)> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz").join(reader);
        let sample =
            |entry: std::fs::DirEntry| (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap());
        let mut samples: Vec<_> = folder.read_dir().unwrap().flatten().map(sample).collect();
        samples.sort();
        samples
    }

    fn mutated(mut bytes: Vec<u8>, random: &mut Stream) -> Vec<u8> {
        let tokens: Vec<&str> = TOKENS.split(' ').collect();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(0..=bytes.len());
            let end = bytes.len().min(at + random.random_range(0..4));
            let replacement = match random.random_range(0..3) {
                0 => (at..end).map(|_| random.random::<u8>() >> random.random_range(0..8)).collect(),
                1 => tokens.choose(random).unwrap().as_bytes().to_vec(),
                _ => Vec::new(),
            };
            bytes.splice(at..end, replacement);
        }
        bytes
    }

    #[test]
    fn readers_take_valid_samples_and_survive_the_others_and_their_mutations() {
        for (reader, read) in READERS {
            for (name, bytes) in samples(reader) {
                let is_taken = read(&bytes);
                if name.starts_with("valid") {
                    let mut random = Seed::new(0).named(&name).stream();
                    let taken = (0..ROUNDS).filter(|_| read(&mutated(bytes.clone(), &mut random))).count();
                    assert!(is_taken && taken < ROUNDS, "{reader}/{name}: {is_taken}, and {taken} mutations");
                }
            }
        }
    }
}
