//! A word before a formula that says which way to optimise. zoba minimises, so a word for the other way is refused.

use super::flaw::{Parsed, flaw};
use super::tokens::{Placed, Token};

const MINIMISE: &[&str] = &["min", "minimise", "minimize", "argmin"];
const MAXIMISE: &[&str] = &["maximise", "maximize", "argmax"];
/// Also tells an error of this kind from others.
pub const ONLY_MINIMISES: &str = "zoba only minimises";

fn first_name(tokens: &[Placed]) -> &str {
    if let Some(Placed { token: Token::Name(name), .. }) = tokens.first() { name } else { "" }
}

/// The tokens of a word such as `minimise` or `minimize:`, if the formula starts with one.
pub fn minimise_len(tokens: &[Placed]) -> Option<usize> {
    let has_colon = tokens.get(1).is_some_and(|placed| placed.token == Token::Colon);
    MINIMISE.contains(&first_name(tokens)).then_some(1 + usize::from(has_colon))
}

/// `max(…)` may be the function, which only its argument can tell. Any other `max` at the start is refused here.
/// `has_head` says that it would be skipped as the formula's name, as in `max = …`.
pub fn refuse_maximise(tokens: &[Placed], has_head: bool) -> Parsed<()> {
    let name = first_name(tokens);
    let is_call = !has_head
        && tokens.get(1).is_some_and(|next| !matches!(next.token, Token::Under | Token::Colon | Token::Minus));
    if MAXIMISE.contains(&name) || (name == "max" || name == "maximum") && !is_call {
        return maximises(tokens[0].start);
    }
    Ok(())
}

pub fn maximises<T>(offset: usize) -> Parsed<T> {
    flaw(offset, format!("{ONLY_MINIMISES}. To maximise, leave this word out and write -( … ) round the rest"))
}
