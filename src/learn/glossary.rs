//! The glossary of the docs, for the palette and for the words of a lesson.

use std::ops::Range;
use std::sync::LazyLock;

/// A lesson mostly means these in their everyday sense.
const EVERYDAY: [&str; 10] =
    ["bound", "value", "call", "run", "active", "repeat", "teacher", "student", "experiment", "fork"];

pub struct Entry {
    /// Several, parted by commas.
    pub words: String,
    pub meaning: String,
}

pub static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let row = |line: &str| {
        let (words, meaning) = line.strip_prefix("| ")?.strip_suffix(" |")?.split_once(" | ")?;
        (!matches!(words, "Word" | "---")).then(|| Entry { words: plain(words), meaning: plain(meaning) })
    };
    include_str!("../../docs/glossary.md").lines().filter_map(row).collect()
});

/// Without Markdown's marks, and with a link's words alone.
fn plain(markdown: &str) -> String {
    let without_target = |(place, part): (usize, &str)| match part.split_once(')') {
        Some((_, after)) if place > 0 => after.to_owned(),
        _ => part.to_owned(),
    };
    let text: String = markdown.split("](").enumerate().map(without_target).collect();
    text.replace(r"\*", "∗").replace(['`', '[', '*'], "").replace('∗', "*")
}

/// The entry of a symbol such as `v`.
pub fn of_symbol(symbol: &str) -> Option<&'static Entry> {
    ENTRIES.iter().find(|entry| entry.words.split(", ").any(|word| word == symbol))
}

/// Where each word first stands in a text, in the singular or the plural, from left to right.
pub fn find(text: &str) -> Vec<(Range<usize>, &'static Entry)> {
    let lower = text.to_ascii_lowercase();
    let is_joined = |letter: Option<char>| letter.is_some_and(|letter| letter.is_alphanumeric() || letter == '-');
    let place = |word: &str| {
        let word = word.to_ascii_lowercase();
        let stem = word.strip_suffix('s').unwrap_or(&word);
        let whole = |(start, _): (usize, &str)| {
            let end = start + stem.len() + usize::from(lower[start + stem.len()..].starts_with('s'));
            (!is_joined(lower[..start].chars().next_back()) && !is_joined(lower[end..].chars().next()))
                .then_some(start..end)
        };
        let is_term = !EVERYDAY.contains(&stem) && stem.len() > 1;
        lower.match_indices(stem).filter(|_| is_term).find_map(whole)
    };
    let mut found: Vec<_> = ENTRIES
        .iter()
        .filter_map(|entry| Some((entry.words.split(", ").filter_map(place).min_by_key(|range| range.start)?, entry)))
        .collect();
    found.sort_by_key(|(range, _)| (range.start, usize::MAX - range.end));
    found.dedup_by(|later, earlier| later.0.start < earlier.0.end);
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_found_whole_and_once() {
        let text = "HF-ZOBA closes the Gap with few evaluations; a gapless run has no gap, whatever ρ is.";
        let found: Vec<_> = find(text).into_iter().map(|(range, entry)| (&text[range], &entry.words[..])).collect();
        let expected = [("HF-ZOBA", "HF-ZOBA"), ("Gap", "Gap"), ("evaluations", "Evaluation, budget"), ("ρ", "ρ, γ")];
        assert_eq!(found, expected);
        assert!(ENTRIES.iter().all(|entry| !entry.meaning.contains(".md")));
    }
}
