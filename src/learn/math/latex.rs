//! Builds the tree from the events of `pulldown-latex`, with TeX's spaces around operators.

use super::{Accent, Columns, Face, Node};
use crate::error::{Error, Result, bad_input, require};
use crate::figure::font;
use pulldown_latex::event::{
    Content, DelimiterSize, DelimiterType, Dimension, DimensionUnit, EnvironmentFlow, Event, Font, Grouping,
    ScriptPosition, ScriptType, StateChange, Visual,
};
use pulldown_latex::{Parser, Storage};
use std::error::Error as _;
use std::iter::Peekable;

const PREAMBLE: &str = concat!(
    r"\def\argmin{\operatorname{argmin}}\def\argmax{\operatorname{argmax}}\def\bm{\mathbf}",
    r"\def\mathop#1{{#1}}",
    r"\def\nonumber{}\def\notag{}\def\label#1{}\def\norm#1{\left\|#1\right\|}\def\abs#1{\left|#1\right|}",
);
/// Macros could take any time to expand, and the symbols have their own colours.
const REFUSED: [&str; 15] = [
    "def",
    "edef",
    "gdef",
    "xdef",
    "let",
    "futurelet",
    "newcommand",
    "renewcommand",
    "providecommand",
    "color",
    "textcolor",
    "colorbox",
    "fcolorbox",
    "hline",
    "hdashline",
];
const DEEPEST: usize = 40;
const FENCES: &str = "()[]{}/|‖∥⟨⟩⌊⌋⌈⌉";
const THIN: f32 = 0.17;
const MEDIUM: f32 = 0.22;
const THICK: f32 = 0.28;

/// TeX's classes of atom, which decide the spaces.
#[derive(Clone, Copy, PartialEq)]
enum Class {
    Ordinary,
    Operator,
    Binary,
    Relation,
    Open,
    Punctuation,
    Space,
}

#[derive(Clone, Copy)]
struct Manner {
    font: Option<Font>,
    is_script: bool,
    depth: usize,
}

/// Each without its backslash.
fn commands(typed: &str) -> impl Iterator<Item = &str> {
    let name = |after: &'_ str| after.find(|letter: char| !letter.is_ascii_alphabetic()).unwrap_or(after.len());
    typed.split(r"\\").flat_map(|part| part.split('\\').skip(1)).map(move |after| &after[..name(after)])
}

fn cannot_draw(what: &str) -> Error {
    bad_input!("`{what}` cannot be drawn")
}

/// The parser says what is wrong, but not with which name.
fn named(typed: &str, cause: &str) -> Error {
    let is_unknown = |command: &&str| {
        let (alone, storage) = (format!("{PREAMBLE}\\{command}{{x}}"), Storage::new());
        Parser::new(&alone, &storage)
            .find_map(|event| event.err())
            .is_some_and(|error| error.to_string().contains("unknown primitive"))
    };
    let environment = typed.split(r"\begin{").nth(1).and_then(|after| after.split('}').next());
    match (commands(typed).find(is_unknown), environment) {
        (Some(command), _) => cannot_draw(&format!("\\{command}")),
        (None, Some(name)) if cause.contains("mathematical environment") => cannot_draw(&format!("\\begin{{{name}}}")),
        _ => bad_input!("{cause}"),
    }
}

fn without_delimiters(typed: &str) -> &str {
    let pairs = [("$$", "$$"), ("$", "$"), (r"\[", r"\]"), (r"\(", r"\)")];
    let typed = typed.trim();
    pairs.into_iter().find_map(|(open, close)| typed.strip_prefix(open)?.strip_suffix(close)).unwrap_or(typed)
}

/// For a formula with `&` or `\\` outside all its braces and environments.
fn implied_environment(typed: &str) -> Option<&'static str> {
    let (mut depth, mut environment, mut letters) = (0, None, typed.chars());
    while let Some(letter) = letters.next() {
        match letter {
            '{' => depth += 1,
            '}' => depth -= 1,
            '&' if depth == 0 => return Some("aligned"),
            '\\' if letters.as_str().starts_with("begin") => depth += 1,
            '\\' if letters.as_str().starts_with("end") => depth -= 1,
            // The letter after a backslash is no brace and no `&`.
            '\\' if letters.next() == Some('\\') && depth == 0 => environment = Some("gathered"),
            _ => {}
        }
    }
    environment
}

pub fn parse(typed: &str) -> Result<Node> {
    let typed = without_delimiters(typed).replace(r"\operatorname*", r"\operatorname");
    // The parser has no `\mathop`, and takes `\limits` only after its own operators.
    let typed = if typed.contains(r"\mathop") { typed.replace(r"}\limits", "}") } else { typed };
    if let Some(command) = commands(&typed).find(|command| REFUSED.contains(command)) {
        return Err(cannot_draw(&format!("\\{command}")));
    }
    let whole = match implied_environment(&typed) {
        Some(environment) => format!("{PREAMBLE}\\begin{{{environment}}}{typed}\\end{{{environment}}}"),
        None => format!("{PREAMBLE}{typed}"),
    };
    let storage = Storage::new();
    let events: std::result::Result<Vec<Event>, _> = Parser::new(&whole, &storage).collect();
    let events = events.map_err(|error| named(&typed, &error.source().map(ToString::to_string).unwrap_or_default()))?;
    Reader(events.into_iter().peekable()).row(Manner { font: None, is_script: false, depth: 0 }, None)
}

/// The letter of another alphabet. Unicode keeps some of them outside their block.
fn in_alphabet(letter: char, font: Font) -> Option<char> {
    let (capitals, usual, elsewhere) = match font {
        Font::Script | Font::BoldScript => (0x1d49c, "BEFHILMRego", "ℬℰℱℋℐℒℳℛℯℊℴ"),
        Font::Fraktur | Font::BoldFraktur => (0x1d504, "CHIRZ", "ℭℌℑℜℨ"),
        Font::DoubleStruck | Font::DoubleStruckItalic => (0x1d538, "CHNPQRZ1", "ℂℍℕℙℚℝℤ𝟙"),
        _ => return None,
    };
    let place = match letter {
        _ if usual.contains(letter) => return elsewhere.chars().nth(usual.find(letter)?),
        'A'..='Z' => letter as u32 - 'A' as u32,
        'a'..='z' => letter as u32 - 'a' as u32 + 26,
        _ => return None,
    };
    char::from_u32(capitals + place)
}

fn glyphs(text: &str, face: Face) -> Result<Node> {
    font::missing(text).chars().next().map_or(Ok(Node::Glyphs(text.into(), face)), |letter| {
        Err(bad_input!("no font here has the sign U+{:04X}", u32::from(letter)))
    })
}

fn symbol(text: &str, manner: Manner) -> Result<Node> {
    let only_letter = text.parse::<char>().ok();
    if let Some(other) = only_letter.zip(manner.font).and_then(|(letter, font)| in_alphabet(letter, font)) {
        return Ok(Node::Glyphs(other.into(), Face::Symbol));
    }
    let face = match manner.font {
        Some(Font::Bold | Font::BoldItalic | Font::BoldSymbol | Font::BoldSansSerif) => Face::Bold,
        Some(Font::UpRight | Font::SansSerif | Font::Monospace) => Face::Upright,
        _ => Face::Symbol,
    };
    glyphs(text, face)
}

/// What stands in `\text{…}`, which may hold formulas again.
fn words(typed: &str) -> Result<Node> {
    let escapes = [(r"\,", " "), (r"\;", " "), (r"\ ", " "), ("~", " "), (r"\%", "%"), (r"\&", "&"), (r"\_", "_")];
    let part = |(place, part): (usize, &str)| {
        let plain = escapes.iter().fold(part.to_owned(), |text, (escape, meant)| text.replace(escape, meant));
        match commands(&plain).next() {
            _ if place % 2 == 1 => parse(part),
            Some(command) => Err(bad_input!("`\\{command}` cannot be drawn within text")),
            None => glyphs(&plain, Face::Upright),
        }
    };
    typed.split('$').enumerate().map(part).collect::<Result<_>>().map(Node::Row)
}

fn length(Dimension { value, unit }: Dimension) -> f32 {
    let in_points = match unit {
        DimensionUnit::Em => 10.0,
        DimensionUnit::Mu => 10.0 / 18.0,
        DimensionUnit::Ex => 4.3,
        DimensionUnit::Mm => 2.85,
        DimensionUnit::Cm => 28.5,
        DimensionUnit::In => 72.0,
        _ => 1.0,
    };
    (value * in_points / 10.0).clamp(-20.0, 20.0)
}

fn fence(bracket: char) -> Result<char> {
    if FENCES.contains(bracket) {
        Ok(bracket)
    } else {
        Err(bad_input!("`{bracket}` cannot be drawn as a tall bracket"))
    }
}

fn accent(event: Option<&Event>, is_high: bool) -> Option<Accent> {
    let Some(Event::Content(Content::Ordinary { content, .. })) = event else { return None };
    Some(match (content, is_high) {
        ('^', true) => Accent::Hat,
        ('ˇ', true) => Accent::Check,
        ('~', true) => Accent::Tilde,
        ('‾', true) => Accent::Bar,
        ('→', true) => Accent::Arrow,
        ('˙', true) => Accent::Dot,
        ('¨', true) => Accent::Dots,
        ('⏞', true) => Accent::Brace,
        ('_', false) => Accent::BarBelow,
        ('⏟', false) => Accent::BraceBelow,
        _ => return None,
    })
}

fn content(content: Content, manner: Manner) -> Result<(Node, Class)> {
    let sign = |sign: char| glyphs(&sign.to_string(), Face::Upright);
    Ok(match content {
        Content::Text(text) => (words(text)?, Class::Ordinary),
        Content::Function(name) => (words(name)?, Class::Operator),
        Content::Number(digits) => (symbol(digits, manner)?, Class::Ordinary),
        Content::Ordinary { content, .. } => (symbol(&content.to_string(), manner)?, Class::Ordinary),
        Content::LargeOp { content, .. } => (glyphs(&content.to_string(), Face::Large)?, Class::Operator),
        Content::BinaryOp { content, .. } => (sign(content)?, Class::Binary),
        Content::Relation { content, .. } => {
            (glyphs(&String::from_utf8_lossy(content.encode_utf8_to_buf(&mut [0; 8])), Face::Upright)?, Class::Relation)
        }
        Content::Punctuation(mark) => (sign(mark)?, if mark == '.' { Class::Ordinary } else { Class::Punctuation }),
        Content::Delimiter { content, size, ty } => {
            let height = size.map(|size| match size {
                DelimiterSize::Big => 1.2,
                DelimiterSize::BIG => 1.8,
                DelimiterSize::Bigg => 2.4,
                DelimiterSize::BIGG => 3.0,
            });
            let node = height.map_or_else(|| sign(content), |height| Ok(Node::Fence(fence(content)?, height)))?;
            (node, if ty == DelimiterType::Open { Class::Open } else { Class::Ordinary })
        }
    })
}

fn space_between(left: Class, right: Class) -> Option<f32> {
    match (left, right) {
        (Class::Relation, Class::Relation) | (Class::Open, _) => None,
        (Class::Relation, _) | (_, Class::Relation) => Some(THICK),
        (Class::Binary, _) | (_, Class::Binary) => Some(MEDIUM),
        (Class::Operator, Class::Open) => None,
        (Class::Punctuation | Class::Operator, _) | (_, Class::Operator) => Some(THIN),
        _ => None,
    }
}

struct Reader<'a>(Peekable<std::vec::IntoIter<Event<'a>>>);

impl Reader<'_> {
    /// Up to the end of its group, cell or line.
    fn row(&mut self, mut manner: Manner, mut left: Option<Class>) -> Result<Node> {
        let mut parts = Vec::new();
        while let Some(event) = self.0.peek().filter(|event| !matches!(event, Event::End | Event::EnvironmentFlow(_))) {
            if let Event::StateChange(change) = event {
                manner.font = if let StateChange::Font(font) = change { *font } else { manner.font };
                self.0.next();
                continue;
            }
            let (node, mut class) = self.atom(manner)?;
            // A sign with nothing to its left is no operator.
            if class == Class::Binary && left != Some(Class::Ordinary) {
                class = Class::Ordinary;
            }
            if class != Class::Space {
                let space = left.replace(class).and_then(|left| space_between(left, class));
                parts.extend(space.filter(|_| !manner.is_script).map(Node::Space));
            }
            parts.push(node);
        }
        Ok(Node::Row(parts))
    }

    fn part(&mut self, manner: Manner) -> Result<Box<Node>> {
        Ok(self.atom(manner)?.0.into())
    }

    fn atom(&mut self, manner: Manner) -> Result<(Node, Class)> {
        require!(manner.depth < DEEPEST, "it is nested more than {DEEPEST} deep");
        let manner = Manner { depth: manner.depth + 1, ..manner };
        let node = match self.0.next() {
            Some(Event::Content(item)) => return content(item, manner),
            Some(Event::Script { ty, position }) => return self.scripts(ty, position, manner),
            Some(Event::Space { width, .. }) => return Ok((Node::Space(width.map_or(0.0, length)), Class::Space)),
            Some(Event::Begin(grouping)) => self.group(&grouping, manner)?,
            Some(Event::Visual(Visual::Fraction(rule))) => {
                let has_rule = rule.is_none_or(|rule| rule.value > 0.0);
                Node::Fraction { top: self.part(manner)?, bottom: self.part(manner)?, has_rule }
            }
            Some(Event::Visual(Visual::SquareRoot)) => Node::Root { body: self.part(manner)?, index: None },
            Some(Event::Visual(Visual::Root)) => {
                Node::Root { body: self.part(manner)?, index: Some(self.part(manner)?) }
            }
            Some(Event::Visual(Visual::Negation)) => {
                return Err(bad_input!("`\\not` and `\\cancel` cannot be drawn; write such as \\neq or \\notin"));
            }
            _ => return Err(bad_input!("a command lacks its argument")),
        };
        Ok((node, Class::Ordinary))
    }

    fn scripts(&mut self, kind: ScriptType, position: ScriptPosition, manner: Manner) -> Result<(Node, Class)> {
        let (base, class) = self.atom(manner)?;
        if let Some(accent) = accent(self.0.peek(), kind == ScriptType::Superscript)
            && position == ScriptPosition::AboveBelow
        {
            self.0.next();
            return Ok((Node::Accented(accent, base.into()), Class::Ordinary));
        }
        let is_argmin = ["argmin", "argmax"].contains(&base.to_string().replace(' ', "").as_str());
        let class = if is_argmin { Class::Operator } else { class };
        let takes_limits = position == ScriptPosition::Movable || is_argmin;
        let are_stacked = position == ScriptPosition::AboveBelow || takes_limits && !manner.is_script;
        let manner = Manner { is_script: true, ..manner };
        let low = (kind != ScriptType::Superscript).then(|| self.part(manner)).transpose()?;
        let high = (kind != ScriptType::Subscript).then(|| self.part(manner)).transpose()?;
        Ok((Node::Scripts { base: base.into(), low, high, are_stacked }, class))
    }

    fn group(&mut self, grouping: &Grouping, manner: Manner) -> Result<Node> {
        let columns = match grouping {
            Grouping::Align { .. } | Grouping::Aligned | Grouping::Split => Columns::Aligned,
            Grouping::Alignat { .. } | Grouping::Alignedat { .. } => Columns::Aligned,
            Grouping::Cases { .. } => Columns::Left,
            _ => Columns::Centred,
        };
        let mut lines = vec![vec![self.row(manner, None)?]];
        while let Some(Event::EnvironmentFlow(flow)) = self.0.next() {
            if flow != EnvironmentFlow::Alignment {
                lines.push(Vec::new());
            }
            let cells = lines.last_mut().expect("there is a first line");
            // What follows the `&` keeps its distance from what stands before it.
            let left = (columns == Columns::Aligned && cells.len() % 2 == 1).then_some(Class::Ordinary);
            cells.push(self.row(manner, left)?);
        }
        if lines.len() > 1 {
            lines.pop_if(|last| *last == [Node::Row(Vec::new())]);
        }
        let body = if lines.len() == 1 && lines[0].len() == 1 {
            lines.remove(0).remove(0)
        } else {
            Node::Lines(lines, columns)
        };
        Ok(match *grouping {
            Grouping::LeftRight(open, close) => {
                Node::Fenced(open.map(fence).transpose()?, body.into(), close.map(fence).transpose()?)
            }
            Grouping::Cases { left } => Node::Fenced(left.then_some('{'), body.into(), (!left).then_some('}')),
            _ => body,
        })
    }
}
