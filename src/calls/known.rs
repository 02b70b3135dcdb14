//! Which questions need no asking.
//!
//! Three kinds are asked again all the same. The first few repeats test for noise. The first repeat of each
//! objective from a record tests whether the program has changed. And a value that failed gets a second chance.
//! None of that holds for a solve, which is dear, and whose answer may rightly depend on the z that it started from.

use super::Level;
use super::memory::{Entry, Memory};
use super::question::{Columns, Key};
use super::table::{Row, is_telling};
use crate::vector::largest_magnitude;
use std::collections::{HashMap, HashSet, VecDeque};

/// For each objective. No question has more than two of them, as noise may vanish at one point.
const NOISE_TESTS: u8 = 3;
const MOST_ASKED: u8 = 3;

pub struct Known {
    tolerance: f64,
    memory: Memory,
    /// What was paid for after the last checkpoint. Work that goes on takes each once, as if it had just asked.
    unclaimed: HashMap<Key, VecDeque<Row>>,
    /// What some thread is asking now.
    pending: HashSet<Key>,
    /// By level: the tests for noise so far, and whether the old answers have been tested.
    noise_tests: [u8; 2],
    is_verified: [bool; 2],
    pub is_noisy: bool,
    gives_both: bool,
    pub has_changed: bool,
    /// The solver's last answer that did not fail.
    pub last_z: Option<Box<[f64]>>,
}

/// What to do about one question.
pub enum Way {
    Recall(Box<[f64]>),
    Claim,
    Ask,
    /// Ask, to see whether an old answer still holds. No run is charged for that.
    Verify,
    Wait,
}

fn is_finite(answer: &[f64]) -> bool {
    answer.iter().all(|number| number.is_finite())
}

impl Known {
    pub fn new(columns: Columns) -> Self {
        Self {
            tolerance: columns.tolerance(),
            memory: Memory::new(columns.width()),
            unclaimed: HashMap::new(),
            pending: HashSet::new(),
            noise_tests: [0; 2],
            is_verified: [false; 2],
            is_noisy: false,
            gives_both: false,
            has_changed: false,
            last_z: None,
        }
    }

    /// Marks a question as being asked. Returns the mark, unless it was set already.
    pub fn reserve(&mut self, key: Key) -> Option<Key> {
        let mark = self.pending_key(key);
        self.pending.insert(mark).then_some(mark)
    }

    pub fn release(&mut self, mark: &Key) {
        self.pending.remove(mark);
    }

    pub fn pending(&self) -> usize {
        self.pending.len()
    }

    pub fn unclaimed(&self) -> u64 {
        self.unclaimed.values().map(|rows| rows.len() as u64).sum()
    }

    pub fn add_unclaimed(&mut self, row: Row) {
        let differs = self.old_answer(&row.key).is_some_and(|earlier| self.differ(earlier, &row.answer));
        self.is_noisy |= differs && !row.key.is_solve;
        self.unclaimed.entry(row.key).or_default().push_back(row);
    }

    fn pending_key(&self, key: Key) -> Key {
        if self.gives_both { Key { level: Level::Inner, ..key } } else { key }
    }

    fn old_answer(&self, key: &Key) -> Option<&[f64]> {
        let unclaimed = self.unclaimed.get(key).and_then(VecDeque::front).map(|row| &*row.answer);
        unclaimed.or_else(|| self.memory.get(key).filter(|entry| entry.is_old).map(|entry| &*entry.answer))
    }

    /// `tests` has, by level, whether this round already holds a test. The rest must wait for its result.
    pub fn way(&self, key: Key, only_looks: bool, tests: &mut [bool; 2]) -> Way {
        let level = key.level as usize;
        let entry = self.memory.get(&key);
        if only_looks {
            let known = entry.map(|entry| &*entry.answer).or_else(|| self.old_answer(&key));
            return known.map_or(Way::Ask, |answer| Way::Recall(answer.into()));
        }
        let is_unclaimed = self.unclaimed.contains_key(&key);
        if key.is_solve {
            return match entry {
                _ if self.pending.contains(&key) => Way::Wait,
                _ if is_unclaimed => Way::Claim,
                Some(entry) => Way::Recall(entry.answer.clone()),
                None => Way::Ask,
            };
        }
        if self.is_noisy {
            return if is_unclaimed { Way::Claim } else { Way::Ask };
        }
        if self.pending.contains(&self.pending_key(key)) || tests[level] && (is_unclaimed || entry.is_some()) {
            return Way::Wait;
        }
        if !self.is_verified[level] && self.old_answer(&key).is_some_and(is_telling) {
            tests[level] = true;
            return Way::Verify;
        }
        match entry {
            _ if is_unclaimed => Way::Claim,
            None => Way::Ask,
            Some(entry) if !is_finite(&entry.answer) && entry.asked < 2 => Way::Ask,
            Some(entry)
                if is_finite(&entry.answer) && self.noise_tests[level] < NOISE_TESTS && entry.asked < MOST_ASKED =>
            {
                tests[level] = true;
                Way::Ask
            }
            Some(entry) => Way::Recall(entry.answer.clone()),
        }
    }

    pub fn differ(&self, one: &[f64], other: &[f64]) -> bool {
        let allowed = self.tolerance * largest_magnitude(one);
        is_finite(one) && is_finite(other) && one.iter().zip(other).any(|(a, b)| (a - b).abs() > allowed)
    }

    /// Once an old answer of this level has been found to hold.
    pub fn trust(&mut self, level: Level) {
        self.is_verified[level as usize] = true;
    }

    /// Takes in an answer, and learns from it if it is a repeat.
    pub fn learn(&mut self, Row { key, answer, other }: Row, is_old: bool) {
        let earlier = self.memory.get(&key);
        let asked = earlier.map_or(1, |earlier| earlier.asked.saturating_add(1));
        if key.is_solve {
            self.last_z = is_finite(&answer).then(|| answer.clone()).or(self.last_z.take());
        } else if let Some(earlier) = earlier.filter(|earlier| is_finite(&earlier.answer)) {
            self.is_noisy |= self.differ(&earlier.answer, &answer);
            let tests = &mut self.noise_tests[key.level as usize];
            *tests = tests.saturating_add(1);
        }
        self.memory.insert(key, Entry { answer, asked, is_old });
        if let Some(other) = other {
            self.gives_both = true;
            self.memory
                .insert(Key { level: key.level.other(), ..key }, Entry { answer: [other].into(), asked, is_old });
        }
    }

    pub fn claim(&mut self, key: Key) -> Option<Box<[f64]>> {
        let rows = self.unclaimed.get_mut(&key)?;
        let row = rows.pop_front()?;
        if rows.is_empty() {
            self.unclaimed.remove(&key);
        }
        let answer = row.answer.clone();
        self.learn(row, true);
        Some(answer)
    }

    /// Compares a new answer with the old one, and returns whether that holds. If not, nothing old can be trusted.
    pub fn verify(&mut self, row: &Row) -> bool {
        let holds = !self.old_answer(&row.key).is_some_and(|old| self.differ(old, &row.answer));
        if holds {
            self.is_verified[row.key.level as usize] = true;
        } else {
            self.memory.forget_old();
            self.unclaimed.clear();
            (self.noise_tests, self.is_verified, self.has_changed) = ([0; 2], [true; 2], true);
            self.learn(row.clone(), false);
        }
        holds
    }
}
