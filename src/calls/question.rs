//! What can be asked, and of whom.

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_128;

/// Which of the two objectives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// g.
    Inner,
    /// f.
    Outer,
}

impl Level {
    /// The objective's name.
    pub fn letter(self) -> &'static str {
        match self {
            Self::Inner => "g",
            Self::Outer => "f",
        }
    }

    /// As files and programs have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Inner => "inner",
            Self::Outer => "outer",
        }
    }

    pub fn other(self) -> Self {
        match self {
            Self::Inner => Self::Outer,
            Self::Outer => Self::Inner,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Question<'a> {
    Value {
        level: Level,
        sample: u64,
        z: &'a [f64],
        x: &'a [f64],
    },
    /// All those of one level.
    Constraints {
        level: Level,
        z: &'a [f64],
        x: &'a [f64],
    },
    /// z*(x) from the user's solver. The z that it starts from is no part of the question.
    Solve {
        x: &'a [f64],
    },
    /// `feed` tells one way of preparing the image from another.
    Scores {
        feed: u64,
        image: &'a [f32],
    },
}

/// Stands for a question. With 128 bits, two that differ never meet by chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub place: u128,
    pub level: Level,
    pub is_solve: bool,
}

impl Key {
    pub fn new(place: u128, level: Level) -> Self {
        Self { place, level, is_solve: false }
    }
}

pub fn digest(bytes: &[u8]) -> u128 {
    XxHash3_128::oneshot(bytes)
}

impl Question<'_> {
    pub(super) fn key(self) -> Key {
        match self {
            Self::Value { level, sample, z, x } => {
                // Adding zero makes −0 and 0 one point.
                let numbers: Vec<f64> = z.iter().chain(x).map(|number| number + 0.0).collect();
                Key::new(XxHash3_128::oneshot_with_seed(sample, bytemuck::cast_slice(&numbers)), level)
            }
            // No sample has this number.
            Self::Constraints { level, z, x } => Self::Value { level, sample: u64::MAX, z, x }.key(),
            Self::Solve { x } => {
                Key { is_solve: true, ..Self::Value { level: Level::Inner, sample: 0, z: &[], x }.key() }
            }
            Self::Scores { feed, image } => {
                Key::new(XxHash3_128::oneshot_with_seed(feed, bytemuck::cast_slice(image)), Level::Inner)
            }
        }
    }
}

/// What a source's questions and answers consist of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Columns {
    /// With the counts of the inner and the outer constraints.
    Values {
        p: usize,
        d: usize,
        constraints: [usize; 2],
        has_solver: bool,
    },
    Scores {
        classes: usize,
    },
}

impl Columns {
    /// The most numbers in one answer.
    pub fn width(self) -> usize {
        match self {
            Self::Values { p, constraints, has_solver, .. } => {
                constraints.into_iter().fold(if has_solver { p } else { 1 }, usize::max)
            }
            Self::Scores { classes } => classes,
        }
    }

    /// Two answers to one question may differ by this share and be the same, as the order of a sum can change.
    pub(super) fn tolerance(self) -> f64 {
        match self {
            Self::Values { .. } => 1e-11,
            Self::Scores { .. } => 1e-5,
        }
    }
}

/// A program or a model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    /// Changes whenever its answers may.
    pub identity: u64,
    pub columns: Columns,
    /// Only a program's answers are written down.
    pub is_program: bool,
}

impl Source {
    /// From all that decides its answers.
    pub fn new(parts: &[Vec<u8>], columns: Columns, is_program: bool) -> Self {
        let digests: Vec<u128> = parts.iter().map(|part| digest(part)).collect();
        Self { identity: digest(bytemuck::cast_slice(&digests)) as u64, columns, is_program }
    }
}
