//! Parses tokens into a tree. What people mean in two ways is refused, with both readings.
//!
//! A power binds tighter than a sign, so -x^2 is -(x^2), and groups to the right. Chains are lists
//! and not nested nodes, so that a long formula cannot overflow the stack.

use super::direction::Direction;
use super::flaw::{Parsed, ambiguous, flaw};
use super::functions::{constant, function};
use super::tokens::{Bracket, Placed, Token, is_variable, split_index, tokens, unknown_name};
use super::vocabulary::{Meaning, Vocabulary};
use crate::sense::Sense;
use crate::{limits, text};

#[derive(Clone, Debug)]
pub struct Node {
    pub offset: usize,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Number(f64),
    /// A constant, a variable with or without its index, or the counter or the bound of a sum.
    Name(String),
    Declared(Meaning),
    Indexed {
        name: String,
        counting: Counting,
        index: Index,
    },
    /// The first operand, and each later one with the operator before it.
    Chain(Box<Node>, Vec<(Operator, Node)>),
    /// Bases and exponents from the left, each with whether a minus stands before it.
    Tower(Vec<(bool, Node)>),
    WholePower(Box<Node>, i32),
    Transposed(Box<Node>),
    Call(String, Vec<Node>),
    Vector(Vec<Node>),
    /// Without bounds, the counter runs over the coordinates of what it indexes.
    Summation {
        counter: String,
        bounds: Option<Box<[Node; 2]>>,
        term: Box<Node>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Plus,
    Minus,
    Times,
    Over,
    Dot,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counting {
    /// `x(1)` and `x_i`.
    FromOne,
    /// `x[1]`, which is the second coordinate in Python and the first in Julia and R.
    InSquareBrackets,
}

#[derive(Clone, Debug)]
pub enum Index {
    One(Box<Node>),
    /// Either end may be open.
    Range(Option<Box<Node>>, Option<Box<Node>>),
}

/// With the way that a word before it says to optimise, if there is one.
pub fn parse(formula: &str, vocabulary: &Vocabulary) -> Parsed<(Node, Option<Sense>)> {
    let mut tokens = tokens(formula, vocabulary)?;
    while tokens.pop_if(|last| matches!(last.token, Token::Semicolon | Token::Comma)).is_some() {}
    let parse_from = |first: usize, sense: Option<Sense>| {
        let mut parser = Parser { formula, at: first + head_len(&tokens[first..]), tokens: tokens.clone(), depth: 0 };
        let tree = parser.sum()?;
        if parser.peek().is_some() { parser.unexpected_after_value() } else { Ok((tree, sense)) }
    };
    match Direction::at_start(&tokens) {
        None => parse_from(0, None),
        Some(Direction { sense, .. }) if head_len(&tokens) > 0 => parse_from(0, Some(sense)),
        // `min` and `max` are functions wherever that reading works. Only its argument can then tell the word from the function.
        Some(Direction { sense, len, may_be_function: true }) => parse_from(0, None).or_else(|as_function| {
            parse_from(len, Some(sense))
                .map_err(|as_word| std::cmp::max_by_key(as_word, as_function, |flaw| flaw.offset))
        }),
        Some(Direction { sense, len, .. }) => parse_from(len, Some(sense)),
    }
}

/// The tokens before the formula proper, as in `min_x f(x, z) =`, `f = @(x, z)` or `lambda z, x:`.
fn head_len(tokens: &[Placed]) -> usize {
    let is = |at: usize, token: &Token| tokens.get(at).is_some_and(|placed| placed.token == *token);
    let is_name = |at: usize, name: &str| is(at, &Token::Name(name.into()));
    // The place after names and commas, and then this token.
    let after_names = |from: usize, last: &Token| {
        let names = tokens.iter().skip(from).take_while(|placed| {
            matches!(placed.token, Token::Name(_) | Token::Declared(_) | Token::Comma | Token::Semicolon)
        });
        let at = from + names.count();
        is(at, last).then_some(at + 1)
    };
    let after_arguments = |at: usize| {
        if is(at, &Token::Open(Bracket::Round)) { after_names(at + 1, &Token::Close(Bracket::Round)) } else { None }
    };

    let mut at = 0;
    if Direction::at_start(tokens).is_some() && is(1, &Token::Under) {
        at = if is(2, &Token::Open(Bracket::Curly)) {
            after_names(3, &Token::Close(Bracket::Curly)).unwrap_or(0)
        } else {
            3
        };
    }
    if let Some(Placed { token: Token::Name(name), .. }) = tokens.get(at) {
        let equals = after_arguments(at + 1).unwrap_or(at + 1);
        if is(equals, &Token::Equals) && !is_variable(name) {
            at = equals + 1;
        }
    }
    if is(at, &Token::Dot) {
        after_arguments(at + 1).unwrap_or(at)
    } else if is_name(at, "lambda") {
        after_names(at + 1, &Token::Colon).unwrap_or(at)
    } else {
        at + usize::from(is_name(at, "return"))
    }
}

struct Parser<'a> {
    formula: &'a str,
    tokens: Vec<Placed>,
    at: usize,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&self) -> Option<&Token> {
        self.tokens.get(self.at).map(|placed| &placed.token)
    }

    fn eat(&mut self, token: &Token) -> bool {
        let is_next = self.peek() == Some(token);
        self.at += usize::from(is_next);
        is_next
    }

    fn offset(&self) -> usize {
        self.tokens.get(self.at).map_or(self.formula.len(), |placed| placed.start)
    }

    /// The text from an offset to the end of the last token that was read.
    fn text_from(&self, offset: usize) -> String {
        text::excerpt(&self.formula[offset..self.tokens[self.at - 1].end.max(offset)], 60)
    }

    fn unexpected_after_value<T>(&self) -> Parsed<T> {
        let cause = match self.peek() {
            Some(Token::Comma) => "a decimal comma must be a point, as in 0.5",
            Some(Token::Equals) => {
                "write only the right-hand side; a constraint goes under inner_constraints or outer_constraints"
            }
            Some(Token::Number(_)) => "an operator is missing before this number",
            _ => "an operator should come here: + - * / or ^",
        };
        flaw(self.offset(), cause)
    }

    fn close(&mut self, bracket: Bracket) -> Parsed<()> {
        if self.eat(&Token::Close(bracket)) { Ok(()) } else { self.unexpected_after_value() }
    }

    /// Whether a factor follows with no operator before it, as in `2x`.
    fn factor_follows(&self) -> bool {
        matches!(
            self.peek(),
            Some(Token::Name(_) | Token::Declared(_) | Token::Open(_) | Token::Fraction | Token::Summation)
        )
    }

    fn sum(&mut self) -> Parsed<Node> {
        let first = self.product()?;
        let mut rest = Vec::new();
        loop {
            let operator = match self.peek() {
                Some(Token::Plus) => Operator::Plus,
                Some(Token::Minus) => Operator::Minus,
                _ => return Ok(chain(first, rest)),
            };
            self.at += 1;
            rest.push((operator, self.product()?));
        }
    }

    fn product(&mut self) -> Parsed<Node> {
        let start = self.offset();
        let first = self.tower()?;
        let mut rest = Vec::new();
        loop {
            let operator = match self.peek() {
                Some(Token::Times) => Operator::Times,
                Some(Token::Over) => Operator::Over,
                Some(Token::Dot) => Operator::Dot,
                _ if self.factor_follows() => {
                    rest.push((Operator::Times, self.tower()?));
                    continue;
                }
                _ => return Ok(chain(first, rest)),
            };
            let before = self.text_from(start);
            self.at += 1;
            let operand_start = self.offset();
            rest.push((operator, self.tower()?));
            if operator == Operator::Over && self.factor_follows() {
                let divisor = self.text_from(operand_start);
                let factor = self.next_factor_text()?;
                return ambiguous(
                    start,
                    &format!("({before}/{divisor})*{factor}"),
                    &format!("{before}/({divisor}*{factor})"),
                );
            }
        }
    }

    fn next_factor_text(&mut self) -> Parsed<String> {
        let start = self.offset();
        self.tower()?;
        Ok(self.text_from(start))
    }

    fn tower(&mut self) -> Parsed<Node> {
        let offset = self.offset();
        let mut storeys = vec![self.storey()?];
        while self.peek() == Some(&Token::Raise) {
            let base = self.text_from(offset);

            self.at += 1;

            let exponent_start = self.offset();
            storeys.push(self.storey()?);
            // MATLAB works a tower of powers from the left, and everyone else from the right.
            if storeys.len() > 2 && self.text_from(offset).contains(".^") {
                let base = base.trim_end_matches('.');
                let last = self.text_from(exponent_start);
                let (lowest, middle) = base.rsplit_once('^').unwrap_or_default();
                return ambiguous(offset, &format!("({base}).^{last}"), &format!("{lowest}^({middle}.^{last})"));
            }
            // x^2z is a product to everyone, but e^2x is just as often e^(2x).
            let is_base_constant = match &storeys[storeys.len() - 2].1.shape {
                Shape::Name(name) => constant(name).is_some(),
                shape => matches!(shape, Shape::Number(_)),
            };
            let last = &self.tokens[self.at - 1];
            if is_base_constant
                && self.factor_follows()
                && !matches!(last.token, Token::Close(_))
                && last.end >= self.offset()
            {
                let exponent = self.text_from(exponent_start);
                let factor = self.next_factor_text()?;
                return ambiguous(
                    offset,
                    &format!("{base}^({exponent}*{factor})"),
                    &format!("{base}^{exponent}*{factor}"),
                );
            }
        }
        Ok(match storeys.pop() {
            Some((false, only)) if storeys.is_empty() => only,
            last => Node { offset, shape: Shape::Tower(storeys.into_iter().chain(last).collect()) },
        })
    }

    /// A value with its signs, and whether they come to a minus.
    fn storey(&mut self) -> Parsed<(bool, Node)> {
        let mut is_negated = false;
        while matches!(self.peek(), Some(Token::Plus | Token::Minus)) {
            is_negated ^= self.peek() == Some(&Token::Minus);
            self.at += 1;
        }
        let mut node = self.value()?;
        let offset = node.offset;
        if self.eat_transpose() {
            node = Node { offset, shape: Shape::Transposed(node.into()) };
        }
        if let Some(&Token::Superscript(exponent)) = self.peek() {
            self.at += 1;
            node = Node { offset, shape: Shape::WholePower(node.into(), exponent) };
        }
        Ok((is_negated, node))
    }

    /// `'`, `.T`, `^T` or `^{\top}`.
    fn eat_transpose(&mut self) -> bool {
        let is_mark = |token: &Token| *token == Token::Transpose || *token == Token::Name("t".into());
        let next: Vec<&Token> = self.tokens[self.at..].iter().take(4).map(|placed| &placed.token).collect();
        let len = match next[..] {
            [Token::Transpose, ..] => 1,
            [Token::Raise, mark, ..] if is_mark(mark) => 2,
            [Token::Raise, Token::Open(Bracket::Curly), mark, Token::Close(_)] if is_mark(mark) => 4,
            _ => 0,
        };
        self.at += len;
        len > 0
    }

    fn value(&mut self) -> Parsed<Node> {
        let offset = self.offset();
        self.depth += 1;
        if self.depth > 2 * limits::FORMULA_NESTING {
            return flaw(offset, "functions nest too deeply here");
        }
        let token = self.peek().cloned();
        self.at += 1;
        let shape = match token {
            Some(Token::Number(number)) => Shape::Number(number),
            Some(Token::Name(name)) if function(&name).is_some() => self.call(name, offset)?,
            Some(Token::Name(name)) => self.named(name, offset)?,
            Some(Token::Declared(meaning)) => Shape::Declared(meaning),
            Some(Token::Open(bracket)) => self.bracketed(bracket)?,
            Some(Token::Fraction) => {
                let above = self.value()?;
                Shape::Chain(above.into(), vec![(Operator::Over, self.value()?)])
            }
            Some(Token::Summation) => self.summation()?,
            _ => return flaw(offset, "a number, a variable or a bracket should come here"),
        };
        self.depth -= 1;
        Ok(Node { offset, shape })
    }

    /// Values with commas between them, up to the closing bracket.
    fn list(&mut self, bracket: Bracket) -> Parsed<Vec<Node>> {
        let mut items = vec![self.sum()?];
        while self.eat(&Token::Comma) || (bracket == Bracket::Square && self.eat(&Token::Semicolon)) {
            items.push(self.sum()?);
        }
        self.close(bracket).map(|()| items)
    }

    fn bracketed(&mut self, bracket: Bracket) -> Parsed<Shape> {
        if bracket == Bracket::Square {
            self.refuse_spaced_list()?;
            return self.list(bracket).map(Shape::Vector);
        }
        let inside = self.sum()?;
        self.close(bracket)?;
        Ok(match bracket {
            Bracket::Bar => Shape::Call("abs".into(), vec![inside]),
            Bracket::DoubleBar if self.eat(&Token::Under) => Shape::Call("norm".into(), vec![inside, self.value()?]),
            Bracket::DoubleBar => Shape::Call("norm".into(), vec![inside]),
            _ => inside.shape,
        })
    }

    /// In MATLAB `[1 -2]` and `[x1 x2]` are vectors, and in a paper a difference and a product.
    fn refuse_spaced_list(&self) -> Parsed<()> {
        let inside: Vec<&Placed> = self.tokens[self.at..]
            .iter()
            .take_while(|placed| !matches!(placed.token, Token::Open(_) | Token::Close(_)))
            .collect();
        let is_value = |placed: &Placed| matches!(placed.token, Token::Number(_) | Token::Name(_) | Token::Declared(_));
        let is_listed = inside.iter().all(|placed| is_value(placed) || placed.token == Token::Minus);
        for (index, pair) in inside.windows(2).enumerate() {
            let is_sign =
                pair[1].token == Token::Minus && inside.get(index + 2).is_some_and(|next| next.start == pair[1].end);
            if is_listed && is_value(pair[0]) && pair[0].end < pair[1].start && (is_value(pair[1]) || is_sign) {
                return flaw(
                    pair[1].start,
                    "this is ambiguous; put commas between a vector's entries, or use round brackets",
                );
            }
        }
        Ok(())
    }

    fn call(&mut self, name: String, offset: usize) -> Parsed<Shape> {
        if matches!(self.peek(), Some(Token::Raise | Token::Superscript(_))) {
            return self.refuse_raised_function(&name, offset);
        }
        if name == "sqrt" && self.eat(&Token::Open(Bracket::Square)) {
            let degree = self.sum()?;
            self.close(Bracket::Square)?;
            let exponent = chain(Node { offset, shape: Shape::Number(1.0) }, vec![(Operator::Over, degree)]);
            return Ok(Shape::Call("pow".into(), vec![self.value()?, exponent]));
        }
        if let Some(&Token::Open(bracket @ (Bracket::Round | Bracket::Curly))) = self.peek() {
            self.at += 1;
            return self.list(bracket).map(|arguments| Shape::Call(name, arguments));
        }
        // As in `\sin x`. It is clear only if nothing could still belong to the argument.
        if !self.factor_follows() && !matches!(self.peek(), Some(Token::Number(_))) {
            return flaw(offset, format!("`{name}` needs brackets, as in {name}(x)"));
        }
        let start = self.offset();
        let argument = self.value()?;
        let goes_on = match self.peek() {
            Some(Token::Name(next)) => function(next).is_none(),
            Some(Token::Raise | Token::Superscript(_) | Token::Over) => true,
            _ => self.factor_follows(),
        };
        if goes_on {
            let argument = self.text_from(start);
            return ambiguous(offset, &format!("{name}({argument}) …"), &format!("{name}({argument} …)"));
        }
        Ok(Shape::Call(name, vec![argument]))
    }

    /// `sin^2(x)` is a square in papers and a composition elsewhere, and `sin^-1(x)` an inverse.
    fn refuse_raised_function(&mut self, name: &str, offset: usize) -> Parsed<Shape> {
        let exponent = match self.peek() {
            Some(&Token::Superscript(exponent)) => {
                self.at += 1;
                exponent.to_string()
            }
            _ => {
                self.at += 1;
                let start = self.offset();
                self.storey()?;
                self.text_from(start).replace(['{', '}'], "")
            }
        };
        let start = self.offset();
        self.value()?;
        let argument = self.text_from(start);
        let argument = argument.strip_prefix('(').and_then(|inside| inside.strip_suffix(')')).unwrap_or(&argument);
        let other =
            if exponent == "-1" { format!("a{name}({argument})") } else { format!("{name}({name}({argument}))") };
        ambiguous(offset, &format!("{name}({argument})^{exponent}"), &other)
    }

    /// A name that is no function, with any index that follows it.
    fn named(&mut self, name: String, offset: usize) -> Parsed<Shape> {
        let next = self.peek().cloned();
        if !is_variable(&name) {
            let is_called =
                next == Some(Token::Open(Bracket::Round)) && name.chars().count() > 1 && constant(&name).is_none();
            return if is_called { flaw(offset, unknown_name(&name, true)) } else { Ok(Shape::Name(name)) };
        }
        let (counting, bracket) = match next {
            _ if !split_index(&name).1.is_empty() => return Ok(Shape::Name(name)),
            Some(Token::Under) => {
                self.at += 1;
                return Ok(Shape::Indexed {
                    name,
                    counting: Counting::FromOne,
                    index: Index::One(self.subscript()?.into()),
                });
            }
            Some(Token::Open(Bracket::Square)) => (Counting::InSquareBrackets, Bracket::Square),
            Some(Token::Open(Bracket::Round)) if self.index_follows(&name, offset)? => {
                (Counting::FromOne, Bracket::Round)
            }
            _ => return Ok(Shape::Name(name)),
        };
        self.at += 1;
        let first = self.end_of_range()?;
        let index = match first {
            _ if self.eat(&Token::Colon) => Index::Range(first, self.end_of_range()?),
            Some(only) => Index::One(only),
            None => return flaw(self.offset(), "an index should come here"),
        };
        self.close(bracket)?;
        Ok(Shape::Indexed { name, counting, index })
    }

    /// The i of `x_i z_i` takes no index of its own, so it is not read as a value.
    fn subscript(&mut self) -> Parsed<Node> {
        let offset = self.offset();
        let Some(Token::Name(name)) = self.peek().cloned() else { return self.value() };
        self.at += 1;
        Ok(Node { offset, shape: Shape::Name(name) })
    }

    /// `x(2)` and `x(2:end)` are indices, and `x(z + 1)` is a product.
    fn index_follows(&self, name: &str, offset: usize) -> Parsed<bool> {
        let inside = self.tokens[self.at + 1..]
            .iter()
            .map(|placed| &placed.token)
            .take_while(|token| !matches!(token, Token::Close(_)));
        let inside: Vec<&Token> = inside.collect();
        Ok(match inside[..] {
            [Token::Name(other)] if is_variable(other) => {
                return flaw(offset, format!("`{name}` is no function; to multiply, write {name}*({other})"));
            }
            [Token::Number(number)] => number.fract() == 0.0,
            [Token::Name(other)] => constant(other).is_none(),
            _ => inside.contains(&&Token::Colon) || inside.contains(&&Token::Name("end".into())),
        })
    }

    fn end_of_range(&mut self) -> Parsed<Option<Box<Node>>> {
        if matches!(self.peek(), Some(Token::Colon | Token::Close(_))) {
            Ok(None)
        } else {
            Ok(Some(self.sum()?.into()))
        }
    }

    /// `\sum_{i=1}^{n} term`, `\sum_i term`, or `\sum term` over a vector.
    fn summation(&mut self) -> Parsed<Shape> {
        let offset = self.offset();
        if !self.eat(&Token::Under) {
            return Ok(Shape::Call("sum".into(), vec![self.product()?]));
        }
        let is_braced = self.eat(&Token::Open(Bracket::Curly));
        let counter = match self.subscript()?.shape {
            Shape::Name(name) if !is_variable(&name) => name,
            _ => return flaw(offset, "write a sum as \\sum_{i=1}^{n} or \\sum_i"),
        };
        let first = if is_braced && self.eat(&Token::Equals) { Some(self.sum()?) } else { None };
        if is_braced {
            self.close(Bracket::Curly)?;
        }
        let bounds = match first {
            Some(first) if self.eat(&Token::Raise) => Some(Box::new([first, self.subscript()?])),
            Some(_) => return flaw(self.offset(), "the sum's upper bound should come here, as in ^{n}"),
            None => None,
        };
        Ok(Shape::Summation { counter, bounds, term: self.product()?.into() })
    }
}

fn chain(first: Node, rest: Vec<(Operator, Node)>) -> Node {
    if rest.is_empty() { first } else { Node { offset: first.offset, shape: Shape::Chain(first.into(), rest) } }
}

impl Node {
    /// This node and all below it.
    pub fn visit<'a>(&'a self, see: &mut dyn FnMut(&'a Node)) {
        see(self);
        let below: Vec<&Node> = match &self.shape {
            Shape::Number(_) | Shape::Name(_) | Shape::Declared(_) => Vec::new(),
            Shape::Indexed { index: Index::One(only), .. } => vec![only],
            Shape::Indexed { index: Index::Range(first, last), .. } => {
                first.iter().chain(last).map(Box::as_ref).collect()
            }
            Shape::Chain(first, rest) => [&**first].into_iter().chain(rest.iter().map(|link| &link.1)).collect(),
            Shape::Tower(storeys) => storeys.iter().map(|storey| &storey.1).collect(),
            Shape::WholePower(only, _) | Shape::Transposed(only) => vec![only],
            Shape::Call(_, items) | Shape::Vector(items) => items.iter().collect(),
            Shape::Summation { bounds, term, .. } => {
                bounds.iter().flat_map(|bounds| bounds.iter()).chain([&**term]).collect()
            }
        };
        below.into_iter().for_each(|node| node.visit(see));
    }
}
