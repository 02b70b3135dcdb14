//! What is wrong with a formula, and where.

use crate::text;

#[derive(Clone, Debug, PartialEq)]
pub struct Flaw {
    /// In bytes.
    pub offset: usize,
    pub cause: String,
}

pub type Parsed<T> = Result<T, Flaw>;

pub fn flaw<T>(offset: usize, cause: impl Into<String>) -> Parsed<T> {
    Err(Flaw { offset, cause: cause.into() })
}

/// For what people mean in two ways. Each reading is written so that it can be pasted back.
pub fn ambiguous<T>(offset: usize, first: &str, second: &str) -> Parsed<T> {
    flaw(offset, format!("this is ambiguous; write {first} or {second}"))
}

impl Flaw {
    pub fn describe(&self, formula: &str) -> String {
        let (before, after) = formula.split_at(self.offset);
        let place = if after.is_empty() { "at the end".into() } else { format!("at `{}`", text::excerpt(after, 12)) };
        format!("character {}, {place}: {}", before.chars().count() + 1, self.cause)
    }
}
