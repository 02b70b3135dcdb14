//! A formula as a tree, read from LaTeX or from the shorter markup of the methods' rules and the first lessons.

mod latex;
pub mod markup;
#[cfg(test)]
mod tests;

use crate::error::{Result, bad_input, guarded, require};
use std::fmt;

const MOST_CHARACTERS: usize = 2000;
/// Within double quotes, TOML takes the start of these commands for a line break or a tab.
const SWALLOWED: [&str; 9] = ["\nabla", "\neq", "\norm", "\tau", "\text", "\tfrac", "\theta", "\tilde", "\times"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Face {
    /// Letters are italic, and the problem's symbols have their colours.
    Symbol,
    Bold,
    Upright,
    /// As a sum's sign.
    Large,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accent {
    Hat,
    Check,
    Tilde,
    Bar,
    Arrow,
    Dot,
    Dots,
    Brace,
    BarBelow,
    BraceBelow,
}

/// How the cells of several lines stand in their columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Columns {
    /// In pairs that meet at the `&`.
    Aligned,
    Left,
    Centred,
}

/// Lengths are in sizes of the type.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Glyphs(String, Face),
    Space(f32),
    Row(Vec<Node>),
    Fraction {
        top: Box<Node>,
        bottom: Box<Node>,
        has_rule: bool,
    },
    /// Beside the base, or under and over it.
    Scripts {
        base: Box<Node>,
        low: Option<Box<Node>>,
        high: Option<Box<Node>>,
        are_stacked: bool,
    },
    Accented(Accent, Box<Node>),
    Root {
        body: Box<Node>,
        index: Option<Box<Node>>,
    },
    /// Between brackets as tall as it is.
    Fenced(Option<char>, Box<Node>, Option<char>),
    /// A bracket of this height.
    Fence(char, f32),
    Lines(Vec<Vec<Node>>, Columns),
    /// A part that can be lit by its number.
    Marked(u32, Box<Node>),
}

/// The error names what cannot be drawn.
pub fn parse(typed: &str) -> Result<Node> {
    require!(typed.chars().count() <= MOST_CHARACTERS, "it is longer than the limit of {MOST_CHARACTERS} characters");
    refuse_swallowed_command(typed)?;
    if markup::is_meant(typed) { Ok(markup::parse(typed)) } else { parse_latex(typed) }
}

pub fn parse_latex(typed: &str) -> Result<Node> {
    refuse_swallowed_command(typed)?;
    guarded("reading it", || latex::parse(typed))
}

/// Where a command has lost its backslash and its first letter.
pub fn swallowed_command(typed: &str) -> Option<String> {
    typed.char_indices().find_map(|(place, letter)| {
        let rest = &typed[place + letter.len_utf8()..];
        let tail: String = rest.chars().take_while(char::is_ascii_alphabetic).collect();
        let is_known = SWALLOWED.contains(&format!("{letter}{tail}").as_str());
        let first = match letter {
            '\n' if is_known => 'n',
            '\t' if is_known => 't',
            '\r' => 'r',
            '\u{8}' => 'b',
            '\u{c}' => 'f',
            '\u{1b}' => 'e',
            _ => return None,
        };
        (!tail.is_empty()).then(|| format!("\\{first}{tail}"))
    })
}

fn refuse_swallowed_command(typed: &str) -> Result<()> {
    swallowed_command(typed).map_or(Ok(()), |command| {
        Err(bad_input!("`{command}` has lost its backslash; in a file, put text with LaTeX in single quotes"))
    })
}

/// As plain text, for a screen reader.
impl fmt::Display for Node {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Glyphs(text, _) => out.write_str(text),
            Self::Space(_) => out.write_str(" "),
            Self::Row(parts) => parts.iter().try_for_each(|part| part.fmt(out)),
            Self::Fraction { top, bottom, .. } => write!(out, "{top} over {bottom}"),
            Self::Scripts { base, low, high, .. } => {
                base.fmt(out)?;
                low.iter().try_for_each(|low| write!(out, "_{low}"))?;
                high.iter().try_for_each(|high| write!(out, "^{high}"))
            }
            Self::Accented(Accent::Brace | Accent::BraceBelow, body) | Self::Marked(_, body) => body.fmt(out),
            Self::Accented(accent, body) => write!(out, "{body} {}", format!("{accent:?}").to_lowercase()),
            Self::Root { body, index } => {
                index.iter().try_for_each(|index| index.fmt(out))?;
                write!(out, "√({body})")
            }
            Self::Fenced(open, body, close) => write!(out, "{}{body}{}", open.unwrap_or(' '), close.unwrap_or(' ')),
            Self::Fence(bracket, _) => bracket.fmt(out),
            Self::Lines(lines, _) => {
                let line = |cells: &Vec<Node>| cells.iter().map(Node::to_string).collect::<String>();
                out.write_str(&lines.iter().map(line).collect::<Vec<_>>().join("; "))
            }
        }
    }
}
