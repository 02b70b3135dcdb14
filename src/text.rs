//! Numbers and names as people read and type them.

/// Three significant digits, with an exponent only when it is shorter.
pub fn short(value: f64) -> String {
    if !value.is_finite() {
        return if value.is_nan() {
            "–"
        } else if value > 0.0 {
            "∞"
        } else {
            "-∞"
        }
        .into();
    }
    if value == 0.0 || (0.01..1e5).contains(&value.abs()) {
        return if value.abs() >= 100.0 { format!("{value:.0}") } else { (rounded(value, 3) + 0.0).to_string() };
    }
    let text = format!("{value:.2e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{}e{exponent}", digits.trim_end_matches('0').trim_end_matches('.'))
}

pub fn rounded(value: f64, significant_digits: usize) -> f64 {
    format!("{value:.*e}", significant_digits - 1).parse().unwrap_or(value)
}

/// Such as "1.50", and never "-0.00".
pub fn hundredths(value: f64) -> String {
    format!("{:.2}", (100.0 * value).round() / 100.0 + 0.0)
}

/// The shortest text that reads back as the same number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (0.01..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// A point for a message: a number, or the first few in brackets.
pub fn point(values: &[f64]) -> String {
    const SHOWN: usize = 5;
    let numbers: Vec<String> = values.iter().take(SHOWN).map(|&value| exact(rounded(value, 6) + 0.0)).collect();
    match values.len() {
        1 => numbers.concat(),
        ..=SHOWN => format!("({})", numbers.join(", ")),
        _ => format!("({}, …)", numbers.join(", ")),
    }
}

/// The first `most` numbers in square brackets, each with at most this many digits.
pub fn list(values: &[f64], most: usize, digits: usize) -> String {
    let numbers = values.iter().take(most).map(|&value| exact(rounded(value, digits) + 0.0));
    format!("[{}]", numbers.chain((values.len() > most).then(|| "…".into())).collect::<Vec<_>>().join(", "))
}

pub fn percent(share: f64) -> String {
    if share.is_finite() { format!("{:.1}%", 100.0 * share) } else { short(share) }
}

/// 41200 as "41,200".
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// A name without its case and separators, so that `HF-ZOBA` and `hf_zoba` are the same.
pub fn folded(name: &str) -> String {
    name.chars()
        .filter(|letter| !matches!(letter, '-' | '_' | '–' | '‑') && !letter.is_whitespace())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The choice that was probably meant, if one is only a slip of the finger away.
pub fn nearest<'a>(typed: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = folded(typed);
    // The distance is quadratic in the length, and nothing that long is a slip.
    if typed.len() > 40 {
        return None;
    }
    let distance = |choice: &&str| strsim::damerau_levenshtein(&typed, &folded(choice));
    choices.into_iter().min_by_key(distance).filter(|choice| distance(choice) <= typed.len().div_ceil(3))
}

/// "did you mean `x`?" if one of the choices is close, or else the list of them.
pub fn suggestion<'a>(typed: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let choices: Vec<&str> = choices.into_iter().collect();
    match nearest(typed, choices.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("the choices are {}", choices.join(", ")),
    }
}

/// The start of a text that may be long, for a message.
pub fn excerpt(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        let cases = [
            (0.0, "0"),
            (-0.0, "0"),
            (0.12345, "0.123"),
            (1e-3, "1e-3"),
            (2.5e-7, "2.5e-7"),
            (1234.5, "1234"),
            (1e300, "1e300"),
        ];
        for (value, text) in cases {
            assert_eq!(short(value), text);
        }
        assert_eq!(grouped(1_041_200), "1,041,200");
    }
}
