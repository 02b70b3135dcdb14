//! Numbers as people type them, in files, flags and fields.

/// Why a text is not taken as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    NoNumber,
    /// "1,500" is 1.5 in half of the world.
    Comma,
    /// "5m" may be five million or 0.005.
    SmallM,
}

impl Refusal {
    /// What follows the name of a key or flag in a message.
    pub fn explain(self, typed: &str) -> String {
        let typed = crate::text::excerpt(typed.trim(), 40);
        match self {
            Self::NoNumber => format!("must be a number, not \"{typed}\""),
            Self::Comma => {
                format!("has a decimal comma or a thousands separator in {typed}; write it as in 0.5 or 100000")
            }
            Self::SmallM => format!("is {typed}, where m may be a million or a thousandth; write M or e-3"),
        }
    }
}

const GROUPERS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '_', '\'', '’'];
const SUFFIXES: [(char, i32); 5] = [('k', 3), ('K', 3), ('M', 6), ('G', 9), ('%', -2)];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺";

/// Reads 0.01, .01, 1e-2, 1/100, 1%, 10^-2, 2×10⁻², 100 000 and 100k, with any kind of minus.
pub fn number(typed: &str) -> Result<f64, Refusal> {
    let plain = plain(typed);
    let read = |text: &str| match text.split_once('/') {
        Some((above, below)) => Some(scaled(above)? / scaled(below).filter(|&below| below != 0.0)?),
        None => scaled(text),
    };
    read(&plain).ok_or_else(|| {
        if plain.contains(',') && read(&plain.replace([',', '.'], "")).is_some() {
            Refusal::Comma
        } else if plain.strip_suffix('m').and_then(scaled).is_some() {
            Refusal::SmallM
        } else {
            Refusal::NoNumber
        }
    })
}

/// With ASCII for the signs of typography.
fn plain(typed: &str) -> String {
    let mut plain = String::new();
    let mut is_raised = false;
    for letter in typed.trim().chars() {
        let raised = SUPERSCRIPTS.chars().zip("0123456789-+".chars()).find(|pair| pair.0 == letter);
        if raised.is_some() && !is_raised {
            plain.push('^');
        }
        is_raised = raised.is_some();
        plain.push(match raised.map_or(letter, |pair| pair.1) {
            '−' | '–' | '‑' => '-',
            '×' | '·' | '⋅' | 'x' => '*',
            other => other,
        });
    }
    plain.replace("**", "^").replace('∞', "inf")
}

/// A number with a suffix or a power of ten. The exponent goes into the text, so that 1.1k is exactly 1100.
fn scaled(text: &str) -> Option<f64> {
    let text = text.trim();
    let suffixed = SUFFIXES.iter().find_map(|&(suffix, power)| Some((text.strip_suffix(suffix)?, power)));
    let (digits, power) = match (suffixed, text.split_once("10^")) {
        (Some(suffixed), _) => suffixed,
        (None, Some((before, power))) => {
            let digits = match before.trim_end() {
                "" | "+" => "1",
                "-" => "-1",
                factor => factor.strip_suffix('*')?,
            };
            (digits, power.trim().trim_matches(['(', ')', '{', '}']).parse().ok()?)
        }
        (None, None) => return ungrouped(text)?.parse().ok(),
    };
    format!("{}e{power}", ungrouped(digits.trim())?).parse().ok()
}

/// Only groups of three are joined: "1 2" is two numbers.
fn ungrouped(text: &str) -> Option<String> {
    let is_group = |group: &str| group.bytes().take_while(u8::is_ascii_digit).count() == 3;
    let mut groups = text.split(GROUPERS);
    let first = groups.next()?;
    let is_grouped = first.ends_with(|letter: char| letter.is_ascii_digit()) && groups.all(is_group);
    (first == text || is_grouped).then(|| text.replace(GROUPERS, ""))
}

/// Whether a point may stand between thousands, as in "100.000".
pub fn may_be_grouped(typed: &str) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    typed.trim().split_once('.').is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && is_digits(first)
            && rest.split('.').all(|group| group.len() == 3 && is_digits(group))
    })
}

/// Why this cannot be a count of at most `most`, if its point may stand between thousands.
pub fn doubt_of_count(typed: &str, most: u64) -> Option<String> {
    let joined = typed.trim().replace('.', "");
    let is_doubtful = may_be_grouped(typed) && joined.parse().is_ok_and(|count: u64| count <= most);
    is_doubtful.then(|| {
        format!("is {}, whose point may separate thousands; write a plain count, such as {joined}", typed.trim())
    })
}

/// A whole number in a range. The error follows the name of a flag.
pub fn count(typed: &str, least: u64, most: u64) -> Result<u64, String> {
    if let Some(doubt) = doubt_of_count(typed, most) {
        return Err(doubt);
    }
    let count = match typed.trim().parse() {
        Ok(exact) => Some(exact),
        Err(_) => {
            let number = number(typed).map_err(|refusal| refusal.explain(typed))?;
            (number.fract() == 0.0 && (0.0..1e15).contains(&number)).then_some(number as u64)
        }
    };
    count
        .filter(|count| (least..=most).contains(count))
        .ok_or_else(|| format!("must be a whole number from {least} to {}", crate::text::grouped(most)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_is_read_exactly() {
        let spellings: [(f64, &[&str]); 5] = [
            (0.01, &[".01", "1/100", "1%", "1 %", "10^-2", "10**-2", "10⁻²", "1×10^(-2)", "1E−2", "+0.01"]),
            (1e5, &["100 000", "100\u{202f}000", "100'000", "100_000", "100k", "0.1M", "10^5", "100000."]),
            (1100.0, &["1.1k", "1.1 x 10^3"]),
            (-0.25, &["−1/4", "–.25", "-25%"]),
            (f64::NEG_INFINITY, &["-inf", "−∞"]),
        ];
        for (value, texts) in spellings {
            texts.iter().for_each(|text| assert_eq!(number(text), Ok(value), "{text}"));
        }
    }

    #[test]
    fn what_may_mean_two_things_is_refused() {
        for text in ["", "1 2", "1 0000", "1/0", "k", "210^2", "1e3k", "1/2/3", "infk", "- 100"] {
            assert_eq!(number(text), Err(Refusal::NoNumber), "{text}");
        }
        assert_eq!(["0,5", "1,000,000", "1.000,5"].map(number), [Err(Refusal::Comma); 3]);
        assert_eq!(number("5m"), Err(Refusal::SmallM));
        assert!(count("100.000", 1, u64::MAX).unwrap_err().contains("such as 100000"));
        assert_eq!([count("2.000", 1, 100), count("1k", 1, 1000)], [Ok(2), Ok(1000)]);
    }
}
