//! What a problem's files held, so that a move is told from a change.

use super::command::EVALUATIONS;
use super::{Form, Spec};
use crate::classifier;
use crate::{files, limits};
use flate2::Crc;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// A file that cannot be read has none, and neither has anything that release 0.1 stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fingerprints {
    /// Of the model and the data, by key.
    files: BTreeMap<String, String>,
    /// Of the words of a command that name files in its folder. These may be mended while a run waits.
    program: BTreeMap<String, String>,
}

/// The length and the checksum. Text counts without its carriage returns, which Git adds on Windows.
fn absorb(sum: &mut Crc, path: &Path) -> Option<()> {
    let is_readable = path.metadata().is_ok_and(|file| file.is_file() && file.len() <= limits::MODEL_FILE_BYTES);
    let mut reader = BufReader::with_capacity(1 << 16, files::open(is_readable.then_some(path)?).ok()?.0);
    let is_text = !reader.fill_buf().ok()?.contains(&0);
    loop {
        let bytes = reader.fill_buf().ok()?;
        match bytes.len() {
            0 => return Some(()),
            len => {
                if is_text {
                    bytes.split(|&byte| byte == b'\r').for_each(|part| sum.update(part));
                } else {
                    sum.update(bytes);
                }
                reader.consume(len);
            }
        }
    }
}

fn fingerprint(root: &Path, paths: &[PathBuf]) -> Option<String> {
    let mut sum = Crc::new();
    for path in paths {
        // A picture's subfolder is its label.
        let subfolder = path.strip_prefix(root).ok().and_then(Path::parent);
        sum.update(subfolder.unwrap_or(Path::new("")).to_string_lossy().as_bytes());
        absorb(&mut sum, path)?;
    }
    (!paths.is_empty()).then(|| format!("{}-{:08x}", sum.amount(), sum.sum()))
}

fn first_difference<'a>(then: &'a BTreeMap<String, String>, now: &BTreeMap<String, String>) -> Option<&'a str> {
    then.iter().find(|(name, then)| now.get(*name).is_some_and(|now| now != *then)).map(|(name, _)| name.as_str())
}

impl Fingerprints {
    pub fn of(spec: &Spec) -> Self {
        let mut found = Self::default();
        // A record of answers may grow, and changes no value.
        for (param, path) in spec.paths().filter(|(param, _)| param.key != EVALUATIONS.key) {
            if matches!(param.form, Form::Folder) {
                let of_word = |word: &str| {
                    let file = path.join(word);
                    Some((word.to_owned(), fingerprint(&file, std::slice::from_ref(&file))?))
                };
                let words = spec.words("command").into_iter().filter(|word| Path::new(word).is_relative());
                found.program.extend(words.filter_map(of_word));
            } else if let Some(fingerprint) = fingerprint(path, &classifier::files_behind(path)) {
                found.files.insert(param.key.into(), fingerprint);
            }
        }
        found
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// What lay in the folder that this key names, if it is a program's.
    pub fn program_files(&self, spec: &Spec, key: &str) -> impl Iterator<Item = &String> {
        let is_folder = spec.paths().any(|(param, _)| param.key == key && matches!(param.form, Form::Folder));
        self.program.keys().filter(move |_| is_folder)
    }

    /// Whether these tell what the key's file or folder holds.
    pub fn covers(&self, spec: &Spec, key: &str) -> bool {
        self.files.contains_key(key) || self.program_files(spec, key).next().is_some()
    }

    /// Such as "`model` /a/m.onnx has changed", if a model or data file of the problem has.
    pub fn change(&self, now: &Self, spec: &Spec) -> Option<String> {
        let key = first_difference(&self.files, &now.files)?;
        Some(format!("`{key}` {} has changed", spec.text(key).unwrap_or_default()))
    }

    /// A warning, if the program has been edited.
    pub fn caution(&self, now: &Self) -> Option<String> {
        first_difference(&self.program, &now.program).map(|word| {
            format!(
                "{word} has changed since this work was saved. If its values have too, start again, or they will mix."
            )
        })
    }

    /// Whether two problems differ at most in where their files lie.
    pub fn are_alike([(one, its), (other, others)]: [(&Spec, &Self); 2]) -> bool {
        let is_same_file = |(param, path): (&super::Param, &Path)| {
            let Some(other_path) = other.path(param.key) else { return false };
            match (param.form, its.files.get(param.key).zip(others.files.get(param.key))) {
                _ if path == other_path => true,
                (Form::Folder, _) => its.caution(others).is_none(),
                (_, Some((its, others))) => its == others,
                // Without a record, only a file that is gone can be taken to have moved.
                (_, None) => path.file_name() == other_path.file_name() && !(path.exists() && other_path.exists()),
            }
        };
        one.relocated(|key, _| other.path(key).map(Path::to_owned)) == *other && one.paths().all(is_same_file)
    }

    /// These where they are known, and else what the problem's files hold now.
    #[must_use]
    pub fn or_present(self, spec: &Spec) -> Self {
        if self.is_empty() { Self::of(spec) } else { self }
    }
}
