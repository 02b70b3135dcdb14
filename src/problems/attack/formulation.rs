//! The one place where the key `basis` chooses an aim, a start and the keys that go with them.

use super::aim::{Aim, Bounded, LeastDistortion, Variables};
use super::basis::{Start, columns, strokes};
use super::{Target, keys, start};
use crate::error::Result;
use crate::oracle::Level;
use crate::problems::{BuildContext, SCOUTING, Spec};
use crate::random::Seed;

type Starts = fn(&Spec, &Target, &[Seed], &BuildContext) -> Result<Vec<Start>>;

pub struct Formulation {
    pub aim: &'static dyn Aim,
    /// One for each seed.
    pub starts: Starts,
    pub variables: Variables,
    /// The keys that it uses, of those that some formulation does not.
    keys: &'static [&'static str],
}

static COLUMNS: Formulation = Formulation {
    aim: &LeastDistortion { priced_in: Level::Inner },
    starts: columns::starts,
    variables: Variables {
        at_length: [
            "the patterns from which δ is mixed, which are the columns of X",
            "how much of each pattern δ holds",
        ],
        in_brief: ["the patterns in the change", "how much of each"],
    },
    keys: &[keys::ACCURACY, "transform", "p", "learn", "distortion_weight", "kappa", "clamp", "lift", "ridge"],
};

static STROKES: Formulation = Formulation {
    aim: &LeastDistortion { priced_in: Level::Outer },
    starts: strokes::starts,
    variables: Variables {
        at_length: ["the ends and widths of a few strokes, which are the columns of X", "the height of each stroke"],
        in_brief: ["where the strokes lie", "their heights"],
    },
    keys: &[keys::ACCURACY, keys::STROKES, keys::X0, keys::Z0],
};

static WAVES: Formulation = Formulation {
    aim: &Bounded,
    starts: start::starts,
    variables: Variables {
        at_length: [
            "the frequencies of the waves, which are the columns of X",
            "how much of each wave every colour gets",
        ],
        in_brief: ["the waves' frequencies", "their heights"],
    },
    keys: &[keys::WAVES, SCOUTING, "ridge"],
};

impl Formulation {
    pub fn of(spec: &Spec) -> &'static Self {
        match spec.text("basis") {
            Some(keys::WAVES) => &WAVES,
            Some(keys::STROKES) => &STROKES,
            _ => &COLUMNS,
        }
    }

    /// Whether a key belongs only to other formulations.
    pub fn ignores(&self, key: &str) -> bool {
        !self.keys.contains(&key) && [&COLUMNS, &STROKES, &WAVES].iter().any(|other| other.keys.contains(&key))
    }
}
