//! A word before a formula that says which way to optimise.

use super::tokens::{Placed, Token};
use crate::sense::Sense;

pub fn sense_of(word: &str) -> Option<Sense> {
    match word {
        "min" | "minimise" | "minimize" | "argmin" => Some(Sense::Minimise),
        "max" | "maximum" | "maximise" | "maximize" | "argmax" => Some(Sense::Maximise),
        _ => None,
    }
}

/// A word such as `max` or `minimize:` at the start of a formula.
pub struct Direction {
    pub sense: Sense,
    /// Its tokens.
    pub len: usize,
    pub may_be_function: bool,
}

impl Direction {
    pub fn at_start(tokens: &[Placed]) -> Option<Self> {
        let Token::Name(word) = &tokens.first()?.token else { return None };
        let has_colon = tokens.get(1).is_some_and(|placed| placed.token == Token::Colon);
        let may_be_function = super::functions::function(word).is_some();
        Some(Self { sense: sense_of(word)?, len: 1 + usize::from(has_colon), may_be_function })
    }
}
