//! The file that a student hands in. It holds a name and answers, and so nothing that could be trusted or started.

use super::exercise::Answer;
use crate::error::{Result, bad_input, require};
use crate::{experiment, files};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

const FORMAT: u64 = 1;

/// Other keys are passed over.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct HandIn {
    #[serde(default)]
    format: u64,
    pub student: String,
    /// By their exercises' titles.
    pub answers: BTreeMap<String, Answer>,
}

impl HandIn {
    pub fn new(student: &str, answers: BTreeMap<String, Answer>) -> Self {
        Self { format: FORMAT, student: student.trim().into(), answers }
    }

    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("it is all text and numbers")
    }

    pub fn load(path: &Path) -> Result<Self> {
        let mut table = experiment::table_of(&files::read_text(path)?)?;
        table = table.into_iter().map(|(key, value)| (key.to_lowercase(), value)).collect();
        require!(table.contains_key("answers"), "it has no `answers`, so it was not made with “Hand in”");
        let hand_in: Self =
            table.try_into().map_err(|error| bad_input!("{}", error.to_string().trim().replace('\n', " ")))?;
        require!(
            hand_in.format <= FORMAT,
            "`format` {} comes from a newer zoba; this one reads up to {FORMAT}",
            hand_in.format
        );
        Ok(hand_in)
    }

    pub fn answer_to(&self, title: &str) -> Option<&Answer> {
        let is_alike = |(known, _): &(&String, &Answer)| crate::text::folded(known) == crate::text::folded(title);
        self.answers.get(title).or_else(|| Some(self.answers.iter().find(is_alike)?.1))
    }
}
