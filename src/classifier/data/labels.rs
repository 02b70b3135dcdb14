//! Labels as files give them, and the names of classes.

use super::{arrays, idx, packing, table};
use crate::error::{Result, bad_input, require};
use crate::files::{self, npy};
use crate::text;
use std::collections::{BTreeSet, HashMap};

#[derive(Clone, Debug, PartialEq)]
pub enum Labels {
    Numbers(Vec<usize>),
    Names(Vec<String>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Classes {
    pub count: usize,
    /// Empty, or one for each.
    names: Vec<String>,
}

impl Classes {
    pub fn numbered(count: usize) -> Self {
        Self { count, names: Vec::new() }
    }

    /// Without names, they are numbered.
    pub fn named(count: usize, names: Vec<String>) -> Result<Self> {
        require!(
            names.is_empty() || names.len() == count,
            "there are {} class names, but the network has {count} classes",
            names.len()
        );
        Ok(Self { count, names })
    }

    pub fn name(&self, class: usize) -> String {
        self.names.get(class).cloned().unwrap_or_else(|| class.to_string())
    }

    /// By its name or its number.
    pub fn find(&self, typed: &str) -> Result<usize> {
        let exact = self.names.iter().position(|name| name == typed);
        let alike = || self.names.iter().position(|name| text::folded(name) == text::folded(typed));
        let numbered = typed.parse().ok().filter(|&class| class < self.count);
        numbered.or(exact).or_else(alike).ok_or_else(|| {
            let last = self.count - 1;
            if self.names.is_empty() || typed.parse::<u64>().is_ok() {
                bad_input!("there is no class {typed}; the network has classes 0 to {last}")
            } else {
                let advice = text::suggestion(typed, self.names.iter().map(String::as_str));
                bad_input!("there is no class {typed:?}; {}", text::excerpt(&advice, 300))
            }
        })
    }
}

fn class_number(number: f64) -> Option<usize> {
    (number >= 0.0 && number.fract() == 0.0).then_some(number as usize)
}

/// With a decimal comma, or with the full-width digits that East Asian keyboards type.
fn written_number(word: &str) -> Option<usize> {
    let plain = |letter: char| match letter {
        ',' => '.',
        '０'..='９' => char::from(b'0' + (letter as u32 - '０' as u32) as u8),
        other => other,
    };
    class_number(word.trim().chars().map(plain).collect::<String>().parse().ok()?)
}

/// A few words among class numbers are a slip, and no names.
fn refuse_strays(labels: &[String]) -> Result<()> {
    let strays: Vec<usize> = (0..labels.len()).filter(|&at| written_number(&labels[at]).is_none()).collect();
    match strays.first().filter(|_| 10 * strays.len() <= labels.len()) {
        Some(&at) => Err(bad_input!(
            "label number {} is {:?}, but most are class numbers",
            at + 1,
            text::excerpt(&labels[at], 30)
        )),
        None => Ok(()),
    }
}

/// The 3 of "03_cat" or "class 3".
fn number_in(name: &str) -> Option<usize> {
    let mut numbers = name.split(|letter: char| !letter.is_ascii_digit()).filter(|digits| !digits.is_empty());
    numbers.next()?.parse().ok()
}

impl Labels {
    /// Goes by the content, not the name.
    pub fn parse(stored: &[u8]) -> Result<Self> {
        if packing::is_npz(stored) {
            return arrays::npz_labels(stored);
        }
        match &*packing::unzipped(stored)? {
            bytes if npy::is_npy(bytes) => arrays::labels(&npy::Array::parse(bytes)?),
            bytes if idx::is_binary(bytes) => idx::labels(bytes).map(Self::Numbers),
            bytes => table::labels(&files::decode(bytes)?),
        }
    }

    pub fn of_numbers(numbers: impl Iterator<Item = f64>) -> Result<Self> {
        let class = |(place, number)| {
            class_number(number)
                .ok_or_else(|| bad_input!("label number {place} is {number}, but classes are numbered 0, 1, 2, …"))
        };
        (1..).zip(numbers).map(class).collect::<Result<_>>().map(Self::Numbers)
    }

    /// Numbers, if all of them are.
    pub fn of_words(words: Vec<String>) -> Self {
        let numbers = words.iter().map(|word| written_number(word)).collect::<Option<_>>();
        numbers.map_or(Self::Names(words), Self::Numbers)
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Names(names) => names.len(),
        }
    }

    /// For a network with so many classes, which may have been given names.
    pub fn resolve(&self, count: usize, names: Vec<String>) -> Result<(Vec<usize>, Classes)> {
        match self {
            Self::Numbers(numbers) => match numbers.iter().position(|&label| label >= count) {
                Some(at) => Err(bad_input!(
                    "label number {} is {}, but the network has classes 0 to {}",
                    at + 1,
                    numbers[at],
                    count - 1
                )),
                None => Ok((numbers.clone(), Classes::named(count, names)?)),
            },
            Self::Names(labels) => {
                let distinct: BTreeSet<&str> = labels.iter().map(String::as_str).collect();
                let guessed = || guess_order(&distinct, count).or_else(|error| refuse_strays(labels).and(Err(error)));
                let classes = Classes::named(count, if names.is_empty() { guessed()? } else { names })?;
                let numbers = distinct.into_iter().map(|name| Ok((name, classes.find(name)?)));
                let numbers = numbers.collect::<Result<HashMap<_, _>>>()?;
                Ok((labels.iter().map(|name| numbers[name.as_str()]).collect(), classes))
            }
        }
    }
}

/// By the numbers in the names, if they all have one, or else in the alphabetical order that torchvision and Keras use.
fn guess_order(distinct: &BTreeSet<&str>, count: usize) -> Result<Vec<String>> {
    let numbered = |name: &&str| Some((number_in(name).filter(|&class| class < count)?, (*name).to_owned()));
    let by_number: Option<HashMap<usize, String>> = distinct.iter().map(numbered).collect();
    if let Some(mut by_number) = by_number.filter(|by_number| by_number.len() == distinct.len()) {
        return Ok((0..count).map(|class| by_number.remove(&class).unwrap_or_else(|| class.to_string())).collect());
    }
    require!(
        distinct.len() == count,
        "the labels name {} classes, but the network has {count}; list all of them in its order under `classes`",
        distinct.len()
    );
    Ok(distinct.iter().map(|&name| name.to_owned()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn full_width_digits_are_numbers_and_a_stray_word_is_named() {
        let with = |odd: &str| Labels::parse(format!("{}{odd}\n1\n", "0\n1\n".repeat(10)).as_bytes()).unwrap();
        assert_eq!(with("１"), with("1"));
        let error = with("l").resolve(2, Vec::new()).unwrap_err().to_string();
        assert!(error.contains("label number 21 is \"l\""), "{error}");
    }
}
