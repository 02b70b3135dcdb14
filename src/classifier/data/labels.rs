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
    /// The subfolder of each picture, and all subfolders in the order of their names.
    Folders {
        of_images: Vec<String>,
        all: Vec<String>,
    },
}

/// One way to turn labels into a model's classes.
pub struct Reading {
    pub labels: Vec<usize>,
    pub classes: Classes,
    /// How their order was guessed, if it was.
    pub guess: Option<&'static str>,
}

const BY_NUMBER: &str = "by the numbers in their names";
const BY_ALPHABET: &str = "in alphabetical order, as torchvision and Keras have them";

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

    fn named_so(&self, typed: &str) -> Option<usize> {
        let exact = self.names.iter().position(|name| name == typed);
        exact.or_else(|| self.names.iter().position(|name| text::folded(name) == text::folded(typed)))
    }

    /// By its number or its name.
    pub fn find(&self, typed: &str) -> Result<usize> {
        let numbered = typed.parse().ok().filter(|&class| class < self.count);
        numbered.or_else(|| self.named_so(typed)).ok_or_else(|| {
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

    pub fn is_text(stored: &[u8]) -> bool {
        !(packing::is_npz(stored) || npy::is_npy(stored) || idx::is_binary(stored) || stored.starts_with(&[0x1f, 0x8b]))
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
            Self::Names(names) | Self::Folders { of_images: names, .. } => names.len(),
        }
    }

    /// For a network with so many classes, which may have been given names. There is one, or two that differ.
    pub fn readings(&self, count: usize, names: Vec<String>) -> Result<Vec<Reading>> {
        let classes = Classes::named(count, names)?;
        match self {
            Self::Numbers(numbers) => match numbers.iter().position(|&label| label >= count) {
                Some(at) => Err(bad_input!(
                    "label number {} is {}, but the network has classes 0 to {}",
                    at + 1,
                    numbers[at],
                    count - 1
                )),
                None => Ok(vec![Reading { labels: numbers.clone(), classes, guess: None }]),
            },
            Self::Names(labels) => {
                let distinct: BTreeSet<&String> = labels.iter().collect();
                let all: Vec<String> = distinct.into_iter().cloned().collect();
                read_names(labels, &all, classes).or_else(|error| refuse_strays(labels).and(Err(error)))
            }
            Self::Folders { of_images, all } => read_names(of_images, all, classes),
        }
    }
}

/// `all` is sorted, and may hold names that no image has.
fn read_names(labels: &[String], all: &[String], classes: Classes) -> Result<Vec<Reading>> {
    let used: BTreeSet<&String> = labels.iter().collect();
    let count = classes.count;
    // Without names of the user's, each class is called what its labels are.
    let reading = |guess, class_of: &dyn Fn(&String) -> Option<usize>| {
        let numbers: HashMap<&String, usize> =
            used.iter().map(|&name| Some((name, class_of(name)?))).collect::<Option<_>>()?;
        let names: HashMap<usize, &String> = numbers.iter().map(|(&name, &class)| (class, name)).collect();
        let own_name = |class: usize| names.get(&class).map_or_else(|| class.to_string(), |&name| name.clone());
        let classes = if classes.names.is_empty() {
            Classes { count, names: (0..count).map(own_name).collect() }
        } else {
            classes.clone()
        };
        (names.len() == numbers.len()).then(|| Reading {
            labels: labels.iter().map(|name| numbers[name]).collect(),
            classes,
            guess,
        })
    };
    if let Some(by_name) = reading(None, &|name| classes.named_so(name)) {
        return Ok(vec![by_name]);
    }
    let are_numbers = used.iter().all(|name| written_number(name).is_some());
    if !(classes.names.is_empty() || are_numbers) {
        let labels = labels.iter().map(|name| classes.find(name)).collect::<Result<_>>()?;
        return Ok(vec![Reading { labels, classes, guess: None }]);
    }
    let number = |name: &String| written_number(name).or_else(|| number_in(name)).filter(|&class| class < count);
    let mut readings = Vec::from_iter(reading(Some(BY_NUMBER).filter(|_| !are_numbers), &number));
    let alphabetical =
        reading(Some(BY_ALPHABET), &|name| all.iter().position(|known| known == name).filter(|_| all.len() == count));
    if let Some(other) = alphabetical.filter(|other| readings.iter().all(|first| first.labels != other.labels)) {
        readings.iter_mut().for_each(|first| first.guess = Some(BY_NUMBER));
        readings.push(other);
    }
    require!(
        !readings.is_empty(),
        "the labels name {} classes, but the network has {count}; list all of them in its order under `classes`",
        all.len()
    );
    Ok(readings)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn full_width_digits_are_numbers_and_a_stray_word_is_named() {
        let with = |odd: &str| Labels::parse(format!("{}{odd}\n1\n", "0\n1\n".repeat(10)).as_bytes()).unwrap();
        assert_eq!(with("１"), with("1"));
        let error = with("l").readings(2, Vec::new()).err().unwrap().to_string();
        assert!(error.contains("label number 21 is \"l\""), "{error}");
    }
}
