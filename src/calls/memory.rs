//! Answers by their questions, in bounded memory.

use super::question::Key;
use std::collections::HashMap;

const BYTES: usize = 192 << 20;
/// What an entry takes besides its numbers.
const ENTRY_BYTES: usize = 128;

#[derive(Clone)]
pub struct Entry {
    pub answer: Box<[f64]>,
    /// How often it was really asked.
    pub asked: u8,
    /// Whether it comes from a record, and so perhaps from a program that has changed since.
    pub is_old: bool,
}

/// When it is full, it forgets the older half.
pub struct Memory {
    newer: HashMap<Key, Entry>,
    older: HashMap<Key, Entry>,
    half: usize,
}

impl Memory {
    /// For answers of this many numbers.
    pub fn new(width: usize) -> Self {
        Self { newer: HashMap::new(), older: HashMap::new(), half: BYTES / 2 / (ENTRY_BYTES + 8 * width) }
    }

    pub fn get(&self, key: &Key) -> Option<&Entry> {
        self.newer.get(key).or_else(|| self.older.get(key))
    }

    pub fn insert(&mut self, key: Key, entry: Entry) {
        if self.newer.len() >= self.half {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(key, entry);
    }

    pub fn forget_old(&mut self) {
        [&mut self.newer, &mut self.older].into_iter().for_each(|half| half.retain(|_, entry| !entry.is_old));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calls::Level;

    #[test]
    fn it_stays_bounded_and_keeps_the_newest() {
        let mut memory = Memory { half: 10, ..Memory::new(1) };
        let key = |place| Key::new(place, Level::Inner);
        (0..1000).for_each(|place| memory.insert(key(place), Entry { answer: [0.0].into(), asked: 1, is_old: false }));
        assert!(memory.newer.len() + memory.older.len() <= 20);
        assert!((990..1000).all(|place| memory.get(&key(place)).is_some()) && memory.get(&key(0)).is_none());
    }
}
