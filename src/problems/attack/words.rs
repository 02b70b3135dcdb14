//! The words for an attack's images and figures.

use super::Target;
use super::aim::Original;

const DIGITS: [&str; 10] = ["zeros", "ones", "twos", "threes", "fours", "fives", "sixes", "sevens", "eights", "nines"];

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

    /// What to call the share of the images that are not fooled.
    pub fn unfooled_words(&self) -> String {
        match (self.target_class, self.aim.original()) {
            (Some(class), _) => format!("not taken for {}", self.class_name(class)),
            (None, Original::Label) => "read correctly".into(),
            (None, Original::Prediction) => "read as before".into(),
        }
    }

    /// What an image's margin is.
    pub fn margin_words(&self) -> &'static str {
        match (self.target_class, self.aim.original()) {
            (Some(_), _) => "the best other logit minus the target's",
            (None, Original::Label) => "the true class's logit minus the best other",
            (None, Original::Prediction) => "the clean class's logit minus the best other",
        }
    }
}
