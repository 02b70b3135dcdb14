//! What an attack has achieved, in one sentence.

use super::Target;
use crate::text;

const DIGITS: [&str; 10] = ["zeros", "ones", "twos", "threes", "fours", "fives", "sixes", "sevens", "eights", "nines"];
/// A change counts as small up to this share of the distance between two images.
const SMALL: f64 = 0.25;

impl Target {
    /// Such as "fours".
    pub fn plural(&self) -> String {
        match (self.class, self.are_digits) {
            (Some(class), true) => DIGITS[class].into(),
            (None, true) => "digits".into(),
            (Some(_), false) => format!("images of {}", self.class_words()),
            (None, false) => "images".into(),
        }
    }
}

/// `missed` is the share that is not fooled.
pub fn of(target: &Target, missed: f64, distortion: f64) -> String {
    // Rounded down, so that "100 of 100" means all.
    let count = |missed: f64| (100.0 * (1.0 - missed) + 1e-9).floor();
    let images = target.plural();
    if target.aim.is_none() && target.clean.accuracy < 0.5 {
        return format!("The model misreads {} of 100 {images} even without a change", count(target.clean.accuracy));
    }
    let fate = target.aim.map_or("misread".into(), |aim| format!("read as {}", target.class_name(aim)));
    let change = match distortion / target.clean.distance {
        0.0 => "No change yet",
        ..SMALL => "One small change",
        ..=1.0 => "One large change",
        _ => "A change that ruins the images",
    };
    format!(
        "{change}, and {} of 100 {images} {} {fate}",
        count(missed),
        if count(missed) == 1.0 { "is" } else { "are" }
    )
}

pub fn of_bounded(target: &Target, fooled: f64) -> String {
    let count = (100.0 * fooled + 1e-9).floor();
    let unseen = if target.held_out.is_empty() || target.aim.is_some() { "" } else { "unseen " };
    let fate = target.aim.map_or("change class".into(), |aim| format!("are read as {}", target.class_name(aim)));
    format!(
        "Within ε = {}, {count} of 100 {unseen}{} {fate}",
        text::shade(target.psi.epsilon.unwrap_or(1.0)),
        target.plural()
    )
}
