//! The names that the user has given to coordinates and to numbers.

use super::expand::variable_named;
use super::expression::Variable;
use super::functions::function;
use super::tokens::{split_index, word_at};
use crate::error::{Checked, require};
use crate::problems::terms::{X_NAMES, Z_NAMES};
use crate::problems::{Spec, parameters};
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    /// Counted from 0.
    Coordinate(Variable, usize),
    Number(f64),
}

/// Its names go before those that formulas know by themselves, such as `e` and `y`.
#[derive(Default)]
pub struct Vocabulary(Vec<(String, Meaning)>);

impl Vocabulary {
    pub fn of(spec: &Spec) -> Self {
        let coordinates = |key, variable| {
            let names = spec.words(key).into_iter().enumerate();
            names.map(move |(index, name)| (name.to_owned(), Meaning::Coordinate(variable, index)))
        };
        let numbers = parameters::values(spec).into_iter().map(|(name, value)| (name, Meaning::Number(value)));
        Self(
            coordinates(X_NAMES.key, Variable::X).chain(coordinates(Z_NAMES.key, Variable::Z)).chain(numbers).collect(),
        )
    }

    pub fn check(&self) -> Checked<()> {
        for (place, (name, meaning)) in self.0.iter().enumerate() {
            let key = match meaning {
                Meaning::Coordinate(Variable::X, _) => X_NAMES.key,
                Meaning::Coordinate(..) => Z_NAMES.key,
                Meaning::Number(_) => parameters::PARAMETERS.key,
            };
            // A coordinate's name may be any text, which then only labels it.
            require!(
                word_at(name) == name || key != parameters::PARAMETERS.key,
                [key],
                "`{key}` has {name:?}, but a name in a formula is a letter followed by letters, digits and underscores"
            );
            require!(function(name).is_none(), [key], "`{key}` has {name:?}, which is a function; choose another name");
            let (letter, number) = split_index(name);
            let own_meaning = variable_named(name)
                .filter(|_| letter != "y")
                .map(|variable| Meaning::Coordinate(variable, number.parse::<usize>().unwrap_or(1).saturating_sub(1)));
            require!(
                own_meaning.is_none_or(|own| own == *meaning) && self.0[..place].iter().all(|other| other.0 != *name),
                [key],
                "`{key}` has {name:?}, which already stands for something else; choose another name"
            );
        }
        Ok(())
    }

    pub fn add(&mut self, name: &str, meaning: Meaning) {
        self.0.push((name.into(), meaning));
    }

    pub fn exactly(&self, word: &str) -> Option<Meaning> {
        self.0.iter().find(|entry| entry.0 == word).map(|entry| entry.1)
    }

    /// In any case and without underscores, unless two names then look alike, as `q` and `Q` do.
    pub fn loosely(&self, word: &str) -> Option<Meaning> {
        let word = text::folded(word);
        let mut alike = self.0.iter().filter(|entry| text::folded(&entry.0) == word);
        alike.next().filter(|_| alike.next().is_none()).map(|entry| entry.1)
    }

    /// The length and the meaning of the first factor of a word such as `ax` or `q1q2`, which has two.
    pub fn first_factor(&self, word: &str) -> Option<(usize, Meaning)> {
        let is_factor = |rest: &str| variable_named(rest).is_some() || self.exactly(rest).is_some();
        let first = self.0.iter().find(|entry| word.strip_prefix(&entry.0).is_some_and(is_factor))?;
        Some((first.0.len(), first.1))
    }
}
