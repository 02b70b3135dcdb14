//! Cuts a formula into tokens. The spellings of papers, MATLAB, NumPy and LaTeX become one here.

use super::direction::sense_of;
use super::flaw::{Parsed, flaw};
use super::functions::{constant, function, function_names};
use super::vocabulary::{Meaning, Vocabulary};
use crate::{limits, text};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    /// In lower case, without `np.` or a backslash, and with any index joined on: `x1`.
    Name(String),
    /// A name of the user's.
    Declared(Meaning),
    /// Raised digits, as in x⁻².
    Superscript(i32),
    Open(Bracket),
    Close(Bracket),
    Plus,
    Minus,
    Times,
    Over,
    Raise,
    /// NumPy's `@`.
    Dot,
    Transpose,
    /// A subscript that is more than digits follows.
    Under,
    Fraction,
    /// `\sum` or `∑`.
    Summation,
    Comma,
    Semicolon,
    Colon,
    Equals,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bracket {
    Round,
    Square,
    Curly,
    /// |x|.
    Bar,
    /// ‖x‖.
    DoubleBar,
}

#[derive(Clone, Debug)]
pub struct Placed {
    pub token: Token,
    pub start: usize,
    pub end: usize,
}

/// The longer spellings come first.
const SYMBOLS: &[(&[&str], Token)] = &[
    (&["**", ".^", "^"], Token::Raise),
    (&[".*", "*", "×", "·", "⋅", "∗"], Token::Times),
    (&["./", "/", "÷", "∕"], Token::Over),
    (&[".'", "'", "′", "ᵀ", "⊤", ".T"], Token::Transpose),
    (&["+"], Token::Plus),
    (&["-", "−", "–", "—", "‐", "‑"], Token::Minus),
    (&["@"], Token::Dot),
    (&["_"], Token::Under),
    (&["∑", "Σ"], Token::Summation),
    (&[","], Token::Comma),
    (&[";"], Token::Semicolon),
    (&[":=", "="], Token::Equals),
    (&[":"], Token::Colon),
    (&["("], Token::Open(Bracket::Round)),
    (&[")"], Token::Close(Bracket::Round)),
    (&["["], Token::Open(Bracket::Square)),
    (&["]"], Token::Close(Bracket::Square)),
    (&["{", "\\{"], Token::Open(Bracket::Curly)),
    (&["}", "\\}"], Token::Close(Bracket::Curly)),
];
/// Layout, which means nothing.
const SPACING: &[&str] =
    &["\\,", "\\;", "\\!", "\\:", "\\ ", "\\\\", "\\(", "\\)", "\\[", "\\]", "...", "$", "&", "\u{200b}", "\u{feff}"];
const LAYOUT_COMMANDS: &[&str] = &[
    "left",
    "right",
    "big",
    "Big",
    "bigg",
    "Bigg",
    "bigl",
    "bigr",
    "Bigl",
    "Bigr",
    "biggl",
    "biggr",
    "quad",
    "qquad",
    "displaystyle",
    "limits",
];
/// Their argument is a name in another typeface.
const TYPEFACES: &[&str] = &["mathrm", "mathbf", "mathit", "mathsf", "boldsymbol", "bm", "operatorname", "text"];
/// They are names, as `\alpha` is `alpha`.
const GREEK_COMMANDS: &str = "alpha beta gamma delta epsilon varepsilon zeta eta theta kappa lambda mu nu xi rho sigma tau \
    phi varphi chi psi omega";
const LIBRARIES: &[&str] = &["np.", "numpy.", "math.", "Math.", "jnp.", "torch.", "scipy.", "linalg."];
const COMPARISONS: &[&str] = &["<", ">", "≤", "≥", "==", "\\le", "\\ge", "s.t.", "subject to"];
/// What is left of LaTeX commands in a TOML string in double quotes, where `\f` is an escape.
const ESCAPED_COMMANDS: &[(&str, &str)] = &[
    ("\u{c}rac", "frac"),
    ("\tfrac", "tfrac"),
    ("\times", "times"),
    ("\top", "top"),
    ("\tanh", "tanh"),
    ("\tan", "tan"),
    ("\right", "right"),
    ("\rvert", "rvert"),
    ("\rVert", "rVert"),
];
const RAISED_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
const FRACTIONS: [(char, f64); 5] = [('½', 0.5), ('¼', 0.25), ('¾', 0.75), ('⅓', 1.0 / 3.0), ('⅔', 2.0 / 3.0)];
/// Names that stand for no value: parts of a function's head, of an index, or of a sum's bounds.
const OTHER_NAMES: &[&str] = &["end", "lambda", "return", "inf", "infty", "t", "i", "j", "k", "n", "d", "p"];

pub fn tokens(formula: &str, vocabulary: &Vocabulary) -> Parsed<Vec<Placed>> {
    if let Some((offset, _)) = formula.char_indices().nth(limits::FORMULA_CHARACTERS) {
        return flaw(offset, format!("longer than the limit of {} characters", limits::FORMULA_CHARACTERS));
    }
    let mut reader = Reader { formula, vocabulary, at: 0, tokens: Vec::new(), open: Vec::new() };
    while !reader.rest().is_empty() {
        reader.read_one()?;
    }
    match reader.open.pop() {
        Some((_, offset)) => flaw(offset, "this bracket is never closed"),
        None => Ok(reader.tokens),
    }
}

struct Reader<'a> {
    formula: &'a str,
    vocabulary: &'a Vocabulary,
    at: usize,
    tokens: Vec<Placed>,
    /// The brackets that are open, with their offsets.
    open: Vec<(Bracket, usize)>,
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a str {
        &self.formula[self.at..]
    }

    fn eat(&mut self, spellings: &[&str]) -> bool {
        let found = spellings.iter().find(|spelling| self.rest().starts_with(**spelling));
        self.at += found.map_or(0, |spelling| spelling.len());
        found.is_some()
    }

    fn eat_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let len = rest.find(|letter| !test(letter)).unwrap_or(rest.len());
        self.at += len;
        &rest[..len]
    }

    fn push(&mut self, token: Token, start: usize) -> Parsed<()> {
        match token {
            Token::Open(_) if self.open.len() == limits::FORMULA_NESTING => {
                return flaw(start, format!("brackets nest deeper than the limit of {}", self.open.len()));
            }
            Token::Open(bracket) => self.open.push((bracket, start)),
            Token::Close(bracket) => match self.open.pop() {
                None => return flaw(start, "this bracket closes nothing"),
                Some((other, offset)) if other != bracket => return flaw(offset, "this bracket is never closed"),
                Some(_) => {}
            },
            _ => {}
        }
        self.tokens.push(Placed { token, start, end: self.at });
        Ok(())
    }

    fn read_one(&mut self) -> Parsed<()> {
        let start = self.at;
        let rest = self.rest();
        let Some(first) = rest.chars().next() else { return Ok(()) };
        if let Some((escaped, command)) = ESCAPED_COMMANDS.iter().find(|entry| rest.starts_with(entry.0)) {
            self.at += escaped.len();
            return self.command(command, start);
        }
        // A full stop at the very end belongs to the sentence that the formula was copied from.
        if self.eat(SPACING)
            || self
                .rest()
                .chars()
                .next()
                .filter(|letter| letter.is_whitespace())
                .is_some_and(|space| self.eat(&[&space.to_string()]))
            || (rest.trim_end() == "." && self.eat(&["."]))
        {
            return Ok(());
        }
        if !rest.starts_with("\\left") && self.eat(COMPARISONS) {
            return flaw(
                start,
                "a comparison cannot stand here; a constraint goes by itself under inner_constraints or outer_constraints",
            );
        }
        if rest.strip_prefix('.').unwrap_or(rest).starts_with(|letter: char| letter.is_ascii_digit()) {
            return self.number(start);
        }
        if let Some(&(_, value)) = FRACTIONS.iter().find(|entry| entry.0 == first) {
            self.at += first.len_utf8();
            return self.push(Token::Number(value), start);
        }
        if first == '⁻' || RAISED_DIGITS.contains(&first) {
            return self.superscript(start);
        }
        if self.eat(&["‖", "∥", "\\|"]) {
            return self.bar(Bracket::DoubleBar, start);
        }
        if first == '|' || first == '∣' {
            // Two bars are one, unless the first closes an absolute value, as in |x||z|, or no two follow.
            let is_paired =
                self.would_close(Bracket::DoubleBar) || rest.get(2..).is_some_and(|later| later.contains("||"));
            let is_double = is_paired && !self.would_close(Bracket::Bar) && self.eat(&["||"]);
            self.at += if is_double { 0 } else { first.len_utf8() };
            return self.bar(if is_double { Bracket::DoubleBar } else { Bracket::Bar }, start);
        }
        if let Some((len, meaning)) = self.declared(word_at(rest)) {
            self.at += len;
            return self.push(Token::Declared(meaning), start);
        }
        if let Some((_, token)) = SYMBOLS.iter().find(|(spellings, _)| self.eat(spellings)) {
            return self.push(token.clone(), start);
        }
        if self.eat(&["\\"]) {
            let command = self.eat_while(|letter| letter.is_ascii_alphabetic());
            return self.command(command, start);
        }
        if self.eat(&["√"]) {
            return self.push(Token::Name("√".into()), start);
        }
        if first.is_alphabetic() {
            while self.eat(LIBRARIES) {}
            let letters = self.eat_while(is_letter);
            return self.name(letters, start);
        }
        flaw(start, format!("`{}` has no meaning in a formula", first.escape_debug()))
    }

    /// The length and the meaning of the name with which a word begins, if that is the user's.
    fn declared(&self, word: &str) -> Option<(usize, Meaning)> {
        let whole = self.vocabulary.exactly(word).map(|meaning| (word.len(), meaning));
        // The 1 of `c_{1}` is no part of the word, but is part of the name.
        let is_cut_short = word.ends_with('_');
        whole
            .or_else(|| self.vocabulary.first_factor(word).filter(|_| !is_cut_short && !is_known(&word.to_lowercase())))
    }

    fn would_close(&self, bracket: Bracket) -> bool {
        let last = self.tokens.last().map(|last| &last.token);
        let follows_value = matches!(
            last,
            Some(
                Token::Number(_)
                    | Token::Name(_)
                    | Token::Declared(_)
                    | Token::Superscript(_)
                    | Token::Close(_)
                    | Token::Transpose
            )
        );
        follows_value && self.open.last().is_some_and(|open| open.0 == bracket)
    }

    fn bar(&mut self, bracket: Bracket, start: usize) -> Parsed<()> {
        self.push(if self.would_close(bracket) { Token::Close(bracket) } else { Token::Open(bracket) }, start)
    }

    fn number(&mut self, start: usize) -> Parsed<()> {
        let is_digit = |letter: char| letter.is_ascii_digit();
        self.eat_while(is_digit);
        if self.eat(&["."]) {
            self.eat_while(is_digit);
        }
        // Without digits after it, the e is the constant.
        let before_exponent = self.at;
        if self.eat(&["e", "E"]) {
            self.eat(&["+", "-", "−", "–"]);
            if self.eat_while(is_digit).is_empty() {
                self.at = before_exponent;
            }
        }
        match self.formula[start..self.at].replace(['−', '–'], "-").parse::<f64>() {
            Ok(number) if number.is_finite() => self.push(Token::Number(number), start),
            _ => flaw(start, "this number is too large"),
        }
    }

    fn superscript(&mut self, start: usize) -> Parsed<()> {
        let raised = self.eat_while(|letter| letter == '⁻' || RAISED_DIGITS.contains(&letter));
        let lowered = |raised: char| {
            RAISED_DIGITS.into_iter().zip('0'..='9').find(|pair| pair.0 == raised).map_or('-', |pair| pair.1)
        };
        match raised.chars().map(lowered).collect::<String>().parse() {
            Ok(exponent) => self.push(Token::Superscript(exponent), start),
            Err(_) => flaw(start, "this power is too large, or is no number"),
        }
    }

    fn command(&mut self, command: &str, start: usize) -> Parsed<()> {
        let token = match command {
            _ if LAYOUT_COMMANDS.contains(&command) => return Ok(()),
            _ if TYPEFACES.contains(&command) && self.eat(&["{"]) => {
                let letters = self.eat_while(is_letter);
                return if self.eat(&["}"]) {
                    self.name(letters, start)
                } else {
                    flaw(start, "only a name can stand here")
                };
            }
            "cdot" | "times" | "ast" => Token::Times,
            "div" => Token::Over,
            "top" | "intercal" => Token::Transpose,
            "sum" => Token::Summation,
            "frac" | "dfrac" | "tfrac" => return self.fraction(start),
            "vert" | "lvert" | "rvert" => return self.bar(Bracket::Bar, start),
            "Vert" | "lVert" | "rVert" => return self.bar(Bracket::DoubleBar, start),
            _ if function(command).is_some() || matches!(command, "pi" | "infty") => return self.name(command, start),
            _ if GREEK_COMMANDS.split_whitespace().any(|greek| greek == command) => return self.name(command, start),
            _ => return flaw(start, format!("unknown LaTeX command `\\{}`", text::excerpt(command, 20))),
        };
        self.push(token, start)
    }

    /// In `\frac12`, each digit is an argument.
    fn fraction(&mut self, start: usize) -> Parsed<()> {
        self.push(Token::Fraction, start)?;
        for _ in 0..2 {
            self.eat_while(char::is_whitespace);
            let Some(digit) = self.rest().chars().next().and_then(|letter| letter.to_digit(10)) else { break };
            self.at += 1;
            self.push(Token::Number(digit.into()), self.at - 1)?;
        }
        Ok(())
    }

    /// The digits of `x1`, `x₁`, `x_1` and `x_{1}`.
    fn index(&mut self) -> String {
        let before = self.at;
        let is_braced = self.eat(&["_{"]);
        if !is_braced {
            self.eat(&["_"]);
        }
        let plain = |digit: char| ('₀'..='₉').zip('0'..='9').find(|pair| pair.0 == digit).map_or(digit, |pair| pair.1);
        let digits: String = self.eat_while(|letter| plain(letter).is_ascii_digit()).chars().map(plain).collect();
        if digits.is_empty() || (is_braced && !self.eat(&["}"])) {
            self.at = before;
            return String::new();
        }
        digits
    }

    /// The rest of a name such as `unit_cost`. After a name that formulas know, an underscore begins a subscript.
    fn rest_of_name(&mut self, begun: &str) -> &'a str {
        let Some(next) = self.rest().strip_prefix('_').map(word_at).filter(|next| !next.is_empty()) else { return "" };
        let is_subscript = match sense_of(begun) {
            // `max_x` heads a formula, but `max_cost` is a number.
            Some(_) => {
                let is_declared = matches!(self.vocabulary.exactly(next), Some(Meaning::Coordinate(..)));
                next.chars().count() == 1 || is_variable(next) || is_declared
            }
            None => is_variable(begun) || function(begun).is_some() || next.chars().count() == 1 && is_known(begun),
        };
        if is_subscript { "" } else { self.eat_while(is_in_word) }
    }

    fn name(&mut self, typed: &str, start: usize) -> Parsed<()> {
        let (letters, index) = (typed.to_lowercase(), self.index());
        if let Some(meaning) = self.vocabulary.exactly(&format!("{typed}{index}")) {
            return self.push(Token::Declared(meaning), start);
        }
        let mut whole = format!("{letters}{index}");
        whole += &self.rest_of_name(&whole).to_lowercase();
        if whole == "log1" && self.eat(&["p"]) {
            whole.push('p');
        }
        if is_known(&whole) {
            return self.push(Token::Name(whole), start);
        }
        if let Some(meaning) = self.vocabulary.loosely(&whole) {
            return self.push(Token::Declared(meaning), start);
        }
        // `xz1` is x·z1, and `xsin` is x·sin. Only the last factor can have the index.
        let factors = letters.chars().take_while(|letter| "xyzπ".contains(*letter));
        let last_start = factors.map(char::len_utf8).scan(0, |len, more| {
            *len += more;
            Some(*len)
        });
        match last_start.take(8).find(|&len| is_known(&whole[len..]) && !OTHER_NAMES.contains(&&whole[len..])) {
            Some(len) => {
                for factor in whole[..len].chars() {
                    self.push(Token::Name(factor.into()), start)?;
                }
                self.push(Token::Name(whole[len..].into()), start)
            }
            // The parser knows whether it heads the formula, as the f of `f(x, z) =` does.
            None => self.push(Token::Name(whole), start),
        }
    }
}

fn is_letter(letter: char) -> bool {
    letter.is_alphabetic() && letter != 'ᵀ'
}

fn is_in_word(letter: char) -> bool {
    is_letter(letter) || letter.is_ascii_digit() || ('₀'..='₉').contains(&letter) || letter == '_'
}

/// The name with which a text begins, as it is typed. Empty if it begins with anything else.
pub fn word_at(text: &str) -> &str {
    let len = if text.starts_with(is_letter) { text.find(|letter| !is_in_word(letter)) } else { Some(0) };
    &text[..len.unwrap_or(text.len())]
}

/// A name without its index, and the index.
pub fn split_index(name: &str) -> (&str, &str) {
    name.split_at(name.trim_end_matches(|letter: char| letter.is_ascii_digit()).len())
}

pub fn is_variable(name: &str) -> bool {
    matches!(split_index(name).0, "x" | "y" | "z" | "noise")
}

fn is_known(name: &str) -> bool {
    is_variable(name) || function(name).is_some() || constant(name).is_some() || OTHER_NAMES.contains(&name)
}

/// Begins the cause of a flaw that a declaration would mend.
pub const UNKNOWN_NAME: &str = "unknown name";

pub fn unknown_name(name: &str, is_called: bool) -> String {
    let name = text::excerpt(name, 20);
    if is_called {
        format!("unknown function `{name}`; {}", text::suggestion(&name, function_names()))
    } else {
        format!("{UNKNOWN_NAME} `{name}`; give it a number under `parameters`, or list it in `x_names` or `z_names`")
    }
}
