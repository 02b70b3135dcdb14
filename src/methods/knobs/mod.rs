//! What a knob is. Sliders, file checks, sweeps, auto-tune and the reference page all come from
//! its one declaration: in `shared.rs`, or in the file of the only method that has it.

pub mod links;
mod shared;

pub use shared::*;

use crate::error::{Checked, require};
use crate::{limits, text};

pub struct Knob {
    /// In files.
    pub name: &'static str,
    /// In the window.
    pub symbol: &'static str,
    /// Beside the symbol, unless that is words itself.
    pub words: &'static str,
    pub help: &'static str,
    pub group: Group,
    pub range: Range,
    pub default: f64,
    /// `None` if auto-tune leaves it alone.
    pub search: Option<Search>,
}

pub type Key = &'static Knob;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Range {
    /// Above zero. These are the slider's ends; typed values may pass them.
    Positive(f64, f64),
    /// Likewise, or zero.
    PositiveOrZero(f64, f64),
    /// A whole number from 1; the slider ends at this one.
    Count(f64),
    /// From 0 up to this, on a linear scale.
    UpTo(f64),
    Switch,
}

/// Where the window and the reference page show a knob.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Main,
    More,
    Schedule,
    /// Not in the paper, and off by default.
    Extension,
    /// An extension that showed no gain in our measurements.
    Rare,
}

/// How auto-tune treats a knob.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Search {
    pub role: Role,
    /// It tries values from 10 to the first of these up to 10 to the second.
    pub decades: [f64; 2],
    /// The deviation of its first tries about the present value, in decades.
    pub spread: f64,
}

/// What a knob does, in the order in which auto-tune lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    InnerStep,
    LoopLength,
    Balance,
    OuterStep,
    StepRatio,
    Sampling,
    /// Searched only on a problem whose values are rough.
    DifferenceLength,
}

impl Search {
    pub const fn real(role: Role) -> Option<Self> {
        Some(Self { role, decades: [-12.0, 6.0], spread: 0.8 })
    }

    pub const fn count(role: Role) -> Option<Self> {
        Some(Self { role, decades: [0.0, 2.5], spread: 0.6 })
    }
}

/// A sweep numbers its cells and lays out its table in this order, so it is part of format 1.
const FORMAT_1_ORDER: [&str; 28] = [
    "rho",
    "gamma",
    "h",
    "b",
    "l",
    "lambda",
    "b1",
    "b2",
    "l1",
    "l2",
    "h_hat",
    "rho_v",
    "n_inner",
    "n_inverse",
    "gamma_lock",
    "rho_decay",
    "gamma_decay",
    "h_decay",
    "h_hat_decay",
    "adaptive",
    "orthogonal",
    "control_variate",
    "low_rank",
    "lazy",
    "v_step",
    "v_radius",
    "momentum",
    "anneal",
];

/// What knobs are sorted by. Newer ones come last, by name, so that they need no entry above.
pub fn rank(knob: &Knob) -> (usize, &'static str) {
    (FORMAT_1_ORDER.iter().position(|&name| name == knob.name).unwrap_or(usize::MAX), knob.name)
}

impl PartialEq for Knob {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl std::fmt::Debug for Knob {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.name)
    }
}

impl Knob {
    pub fn is_count(&self) -> bool {
        matches!(self.range, Range::Count(_))
    }

    /// Such as "ρ, inner step".
    pub fn label(&self) -> String {
        if self.words.is_empty() { self.symbol.into() } else { format!("{}, {}", self.symbol, self.words) }
    }

    /// By its name in any case, or by its symbol.
    pub fn is_called(&self, typed: &str) -> bool {
        text::folded(self.name) == text::folded(typed) || self.symbol == typed
    }

    pub fn check(&self, value: f64) -> Checked<()> {
        let name = self.name;
        let shown = || text::exact(value);
        require!(value.is_finite(), [name], "`{name}` must be a finite number, not {value}");
        match self.range {
            Range::Positive(..) => {
                require!(value > 0.0, [name], "`{name}` must be above zero, not {}", shown());
            }
            Range::PositiveOrZero(..) => {
                require!(value >= 0.0, [name], "`{name}` must not be negative, but is {}", shown());
            }
            Range::Count(_) => {
                let is_count = value >= 1.0 && value.fract() == 0.0;
                require!(is_count, [name], "`{name}` must be a whole number from 1, not {}", shown());
                let is_within = value <= limits::DIRECTIONS as f64;
                let limit = || text::grouped(limits::DIRECTIONS);
                require!(is_within, [name], "`{name}` is {}, above the limit of {}", shown(), limit());
            }
            Range::UpTo(most) => {
                require!((0.0..=most).contains(&value), [name], "`{name}` must be from 0 to {most}, not {}", shown());
            }
            Range::Switch => {
                require!(value == 0.0 || value == 1.0, [name], "`{name}` must be true or false, not {}", shown());
            }
        }
        Ok(())
    }

    /// The value as the interface shows it.
    pub fn show(&self, value: f64) -> String {
        match self.range {
            Range::Switch => if value == 0.0 { "off" } else { "on" }.into(),
            _ => text::short(value),
        }
    }
}

/// Hands a method the values of its knobs, and notes which it asked for.
pub struct Knobs<'a> {
    value_of: &'a dyn Fn(Key) -> f64,
    asked: Vec<Key>,
}

impl<'a> Knobs<'a> {
    pub fn new(value_of: &'a dyn Fn(Key) -> f64) -> Self {
        Self { value_of, asked: Vec::new() }
    }

    /// The knobs that a function reads.
    pub fn read_by<T>(read: fn(&mut Knobs) -> T) -> Vec<Key> {
        let mut knobs = Knobs::new(&|key| key.default);
        read(&mut knobs);
        knobs.asked
    }

    /// For a knob that acts only by setting others.
    pub fn offer(&mut self, key: Key) {
        self.asked.push(key);
    }

    pub fn real(&mut self, key: Key) -> f64 {
        self.offer(key);
        (self.value_of)(key)
    }

    /// For a method that measures its knobs, which gets NaN for those that the run leaves out.
    pub fn if_given(&mut self, key: Key) -> Option<f64> {
        Some(self.real(key)).filter(|value| !value.is_nan())
    }

    pub fn count(&mut self, key: Key) -> u64 {
        self.real(key) as u64
    }

    pub fn switch(&mut self, key: Key) -> bool {
        self.real(key) != 0.0
    }
}
