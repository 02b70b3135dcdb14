//! The markup of the methods' rules, which the first release's lessons use too.
//!
//! Spaces count, `_{…}` and `^{…}` are scripts, `\f{…}{…}` is a fraction, `\r{…}` is upright text,
//! `\u{…}{…}` puts the second part under the first, and `\1{…}` to `\9{…}` mark parts that can be lit.

use super::{Face, Node};
use std::iter::Peekable;
use std::str::Chars;

/// Whether it has only this markup's commands, and nothing that needs LaTeX.
pub fn is_meant(typed: &str) -> bool {
    let is_ours = |after: &str| {
        let letters = after.chars().take_while(char::is_ascii_alphabetic).count();
        after.starts_with(|first: char| first.is_ascii_digit())
            || after.starts_with(['f', 'r', 'u']) && letters == 1
            // With one letter as its argument, as in `\rd`.
            || after.starts_with('r') && letters == 2 && !after.starts_with("rm")
    };
    let has_bare_group = || typed.match_indices('{').any(|(place, _)| !typed[..place].ends_with(['_', '^']));
    match typed.contains('\\') {
        true => typed.split('\\').skip(1).all(is_ours),
        false => !(has_bare_group() || typed.contains('&') || typed.trim().starts_with('$')),
    }
}

pub fn parse(markup: &str) -> Node {
    Reader(markup.chars().peekable()).row(Face::Symbol)
}

struct Reader<'a>(Peekable<Chars<'a>>);

fn glyphs(text: String, face: Face) -> Node {
    let face = if text == "∑" { Face::Large } else { face };
    Node::Glyphs(text, face)
}

impl Reader<'_> {
    /// `{…}`, or a single letter.
    fn argument(&mut self, face: Face) -> Box<Node> {
        Box::new(match self.0.next() {
            Some('{') => self.row(face),
            letter => glyphs(letter.into_iter().collect(), face),
        })
    }

    fn scripts(&mut self, base: Node, face: Face) -> Node {
        let (mut low, mut high) = (None, None);
        while let Some(sign) = self.0.next_if(|sign| matches!(sign, '_' | '^')) {
            *(if sign == '_' { &mut low } else { &mut high }) = Some(self.argument(face));
        }
        Node::Scripts { base: base.into(), low, high, are_stacked: false }
    }

    /// Up to the closing brace, or the end.
    fn row(&mut self, face: Face) -> Node {
        let mut parts = Vec::new();
        loop {
            if matches!(self.0.peek(), Some('_' | '^')) {
                let base = parts.pop().unwrap_or(Node::Row(Vec::new()));
                parts.push(self.scripts(base, face));
            }
            let Some(letter) = self.0.next().filter(|&letter| letter != '}') else { return Node::Row(parts) };
            parts.push(match self.0.next_if(|_| letter == '\\') {
                Some('f') => Node::Fraction { top: self.argument(face), bottom: self.argument(face), has_rule: true },
                Some('u') => {
                    let (base, low) = (self.argument(face), Some(self.argument(face)));
                    Node::Scripts { base, low, high: None, are_stacked: true }
                }
                Some('r') => *self.argument(Face::Upright),
                Some(mark) => Node::Marked(mark.to_digit(10).unwrap_or(0), self.argument(face)),
                None => {
                    // A combining accent goes with its letter.
                    let accent = self.0.next_if(|next| ('\u{300}'..'\u{370}').contains(next));
                    glyphs([letter].into_iter().chain(accent).collect(), face)
                }
            });
        }
    }
}
