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

/// Numbers that stand beneath each other: with equally many decimals if their sizes allow it, and otherwise all with an exponent.
pub fn column(values: &[f64]) -> Vec<String> {
    let sizes = || values.iter().map(|value| value.abs()).filter(|size| size.is_normal());
    let least = sizes().fold(f64::INFINITY, f64::min);
    let decimals = if least.is_finite() { (2.0 - least.log10().floor()).max(0.0) as usize } else { 0 };
    let is_plain = least >= 1e-4 && sizes().all(|size| size < 1e6 && size < 1e5 * least);
    let show = |&value: &f64| match value {
        _ if !value.is_finite() => short(value),
        _ if is_plain => format!("{:.*}", decimals.min(5), value + 0.0),
        _ => format!("{:.2e}", value + 0.0),
    };
    values.iter().map(|value| show(value).replace('-', "−")).collect()
}

pub fn rounded(value: f64, significant_digits: usize) -> f64 {
    format!("{value:.*e}", significant_digits - 1).parse().unwrap_or(value)
}

/// For a label, such as "1.50" or "−0.25", and never "−0.00".
pub fn hundredths(value: f64) -> String {
    format!("{:.2}", (100.0 * value).round() / 100.0 + 0.0).replace('-', "−")
}

/// The shortest text that reads back as the same number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (0.01..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// With at most this many digits, a true minus sign, and an exponent only where zeros would be hard to count.
pub fn plain(value: f64, digits: usize) -> String {
    let value = rounded(value, digits) + 0.0;
    let written = match value.abs() {
        1e-4..1e7 => value.to_string(),
        size if size.is_normal() => format!("{value:e}"),
        _ => short(value),
    };
    written.replace('-', "−")
}

/// Padded on the left with spaces as wide as digits, so that it lines up with a number of this many letters.
pub fn aligned(number: &str, letters: usize) -> String {
    format!("{number:\u{2007}>letters$}")
}

/// With enough digits to tell two values of Ψ apart.
pub fn precise(value: f64) -> String {
    if value.is_finite() { exact(rounded(value, 6) + 0.0) } else { short(value) }
}

/// A point for a message: a number, or the first few in brackets.
pub fn point(values: &[f64]) -> String {
    const SHOWN: usize = 5;
    let numbers: Vec<String> = values.iter().take(SHOWN).map(|&value| precise(value)).collect();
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

/// A change of brightness, as "8/255" where it is so many shades of a byte and has no short decimal.
pub fn shade(share: f64) -> String {
    let shades = (255.0 * share).round();
    if shades / 255.0 == share && rounded(share, 4) != share { format!("{shades}/255") } else { exact(share) }
}

/// 41200 as "41,200".
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Such as "1 run" or "1,200 runs".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// A name without its case and separators, so that `HF-ZOBA` and `hf_zoba` are the same.
pub fn folded(name: &str) -> String {
    name.chars()
        .filter(|letter| !matches!(letter, '-' | '_' | '–' | '‑') && !letter.is_whitespace())
        .flat_map(char::to_lowercase)
        .collect()
}

/// With a capital first, unless that would change a symbol.
pub fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    match (letters.next(), letters.clone().next()) {
        (Some(first), Some(second)) if second.is_ascii_lowercase() => {
            format!("{}{}", first.to_ascii_uppercase(), letters.as_str())
        }
        _ => words.into(),
    }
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

/// Messages put names in back-ticks, as a terminal's do. This gives them quotation marks, for the window.
pub fn quoted(message: &str) -> String {
    let mut quoted = message.to_owned();
    while quoted.matches('`').count() >= 2 {
        quoted = quoted.replacen('`', "“", 1).replacen('`', "”", 1);
    }
    quoted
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
    fn a_column_has_one_format() {
        assert_eq!(column(&[0.0212, 6e-4, 5.31e-3, f64::NAN]), ["0.02120", "0.00060", "0.00531", "–"]);
        assert_eq!(column(&[0.5, -7e-12, 0.0]), ["5.00e−1", "−7.00e−12", "0.00e0"]);
        assert_eq!(column(&[16.84, 140.0]), ["16.8", "140.0"]);
    }

    #[test]
    fn only_paired_back_ticks_become_quotation_marks() {
        assert_eq!(quoted("`b` × `l` has a stray `"), "“b” × “l” has a stray `");
    }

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
