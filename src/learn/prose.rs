//! A paragraph of a lesson, in which `$…$` is a formula and `*word*` is a word that is being introduced.

use super::math::{self, Node};
use crate::error::Result;

/// Between two marks, anything longer is taken for ordinary text, unless it has LaTeX's signs.
const LONGEST_MARKED: usize = 32;

#[derive(Debug)]
pub enum Span<'a> {
    Plain(&'a str),
    New(&'a str),
    /// Letters and signs that stand in a row.
    Symbols(&'a str),
    /// As it was typed, and as it was read.
    Formula(&'a str, Result<Node>),
}

/// The span that a text starts with, if that is marked, and what follows it.
fn marked(text: &str) -> Option<(Span<'_>, &str)> {
    let pairs = [("$$", "$$"), ("$", "$"), (r"\(", r"\)"), (r"\[", r"\]"), ("*", "*")];
    let between = |(open, close): (&'static str, &str)| Some((open, text.strip_prefix(open)?.split_once(close)?));
    let (open, (inside, after)) = pairs.into_iter().find_map(between)?;
    let is_tight = !inside.is_empty() && inside.trim() == inside;
    let is_short = is_tight && inside.len() <= LONGEST_MARKED && inside.starts_with(char::is_alphabetic);
    let is_latex = inside.contains(['\\', '^', '_']) || math::swallowed_command(inside).is_some();
    let span = match open {
        "*" => Span::New(Some(inside).filter(|_| is_short)?),
        "$" if is_short && !is_latex => Span::Symbols(inside),
        // Prices are no formula: "$5 or $6".
        "$" if !is_latex && (!is_tight || after.starts_with(|next: char| next.is_ascii_digit())) => return None,
        _ => Span::Formula(inside, math::parse_latex(inside)),
    };
    Some((span, after))
}

pub fn spans(text: &str) -> Vec<Span<'_>> {
    let (mut spans, mut plain_from, mut place) = (Vec::new(), 0, 0);
    while let Some(letter) = text[place..].chars().next() {
        let follows_word = text[plain_from..place].ends_with(|before: char| before.is_ascii_alphanumeric());
        match marked(&text[place..]).filter(|_| !follows_word) {
            Some((span, after)) => {
                spans.extend([Span::Plain(&text[plain_from..place]), span]);
                place = text.len() - after.len();
                plain_from = place;
            }
            None => place += letter.len_utf8(),
        }
    }
    spans.push(Span::Plain(&text[plain_from..]));
    spans
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_are_told_from_ordinary_signs() {
        let outline = |text| {
            let part = |span: Span| match span {
                Span::Plain(text) => text.to_owned(),
                Span::New(word) => format!("<new {word}>"),
                Span::Symbols(symbols) => format!("<symbols {symbols}>"),
                Span::Formula(_, node) => format!("<formula {}>", node.unwrap()),
            };
            spans(text).into_iter().map(part).collect::<String>()
        };
        assert_eq!(outline("The *gap* of ∇²$g$ at $z*(x)$"), "The <new gap> of ∇²<symbols g> at <symbols z*(x)>");
        assert_eq!(
            outline(r"Raise $\rho$ to $10^{-2}$, or \(h\)"),
            "Raise <formula ρ> to <formula 10^−2>, or <formula h>"
        );
        assert_eq!(outline("It costs $5 or $6, and 2*x*y"), "It costs $5 or $6, and 2*x*y");
    }
}
