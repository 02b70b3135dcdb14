//! A problem typed as two formulas.

mod constraints;
mod direction;
mod expand;
mod expression;
mod flaw;
mod functions;
mod pair;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod vocabulary;

pub use constraints::comparisons;
pub use pair::unknown_names;
pub use vocabulary::Vocabulary;

use super::constraint::{self, Constraint};
use super::custom::Problem;
use super::metric::VALUE;
use super::pointwise::Pointwise;
use super::region::{self, Region};
use super::{Cost, Form, Goal, Kind, Param, Prominence, Shows, Spec, Statement};
use super::{own, parameters, terms};
use crate::error::{Checked, require};
use crate::oracle::{InnerLevel, Iterates, Level, Terms};
use crate::random::Seed;
use crate::sense::Sense;
use crate::{limits, text};
use constraints::Line;
use expression::{Expression, Operation, Variable};
use pair::Pair;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// Of each formula, as it is shown back to the user.
const SHOWN_CHARACTERS: usize = 400;
const DIMENSION: Form = Form::Automatic { most: limits::FORMULA_DIMENSION };
const NOISE_SAMPLES: u64 = 1 << 40;

pub const KIND: Kind = Kind {
    name: "formula",
    statement: |spec| {
        let (best, optimises) = (spec.terms().outer.best(), spec.terms().inner.optimises());
        Statement::new(
            "Your formulas",
            &format!("Two formulas: find the x at which the outer one is {best}, while z {optimises} the inner one."),
            ["the outer variable, which we choose", "the inner variable, which follows from x"],
            ["outer", "inner"].map(|key| spec.text(key).unwrap_or_default()),
        )
    },
    params: &[
        Param {
            key: "outer",
            label: "Outer objective",
            form: Form::Formula("f(z, x)"),
            help: "f(z, x), such as x^2 + z^2. `max` before it maximises it. `noise` is a Gaussian drawn for each sample.",
        },
        Param {
            key: "inner",
            label: "Inner objective",
            form: Form::Formula("g(z, x)"),
            help: "g(z, x), such as (x + z - 1)^2.",
        },
        constraint::OUTER,
        constraint::INNER,
        Param { key: "p", label: "Size of z", form: DIMENSION, help: "Dimension of z; 0 takes it from the formulas." },
        Param { key: "d", label: "Size of x", form: DIMENSION, help: "Dimension of x; 0 takes it from the formulas." },
        region::X0,
        region::Z0,
        region::X_MIN,
        region::X_MAX,
        region::Z_MIN,
        region::Z_MAX,
        region::INTEGER,
        terms::X_NAMES,
        terms::Z_NAMES,
        parameters::PARAMETERS,
        terms::MAXIMIZE,
        own::LEAST,
    ],
    metrics: |spec| own::metrics(spec, constraint::are_stated(spec)),
    aliases: terms::ALIASES,
    prominence: |_, key| {
        if [own::LEAST.key, terms::MAXIMIZE.key].contains(&key) { Prominence::Rare } else { Prominence::Usual }
    },
    goal: |_| Goal::least(VALUE),
    cost: Cost::Low,
    is_rough: false,
    is_own: true,
    shows: Shows::Nothing,
    program: |_| None,
    reading: Some(reading),
    dimensions: |spec| {
        let start = Formulas::new(spec)?.region.start;
        Ok(Some([start.z.len() as u64, start.x.len() as u64]))
    },
    build: |spec, seeds, _| {
        let formulas = Formulas::new(spec)?;
        let integer = formulas.region.bounds.integer.clone();
        let mut problem = Pointwise::new(formulas)?;
        problem.bounds.integer = integer;
        problem.stated.are_stated = constraint::are_stated(spec);
        problem.terms = spec.terms().clone();
        Ok(vec![Arc::new(problem) as _; seeds.len()])
    },
};

/// Where the formula stops making sense, in bytes, if its grammar is at fault.
pub fn first_flaw(formula: &str, vocabulary: &Vocabulary) -> Option<usize> {
    syntax::parse(formula, vocabulary).err().map(|flaw| flaw.offset)
}

pub(super) fn terms(spec: &Spec) -> Terms {
    let [outer, inner] = Pair::read(spec).map(|pair| pair.senses).unwrap_or_default();
    Terms { outer, inner, ..terms::of_keys(spec) }
}

fn reading(spec: &Spec) -> Vec<String> {
    let Ok(pair) = Pair::read(spec) else { return Vec::new() };
    let written = |name: &str, formula: &Expression, sense: Sense| {
        let formula = text::excerpt(&formula.written_out(spec.terms()), SHOWN_CHARACTERS);
        format!("{}{name} = {formula}", sense.choose("", "maximise "))
    };
    let of_level = |(level, name): (Level, &str)| {
        let names: Vec<&str> =
            pair.constraints.iter().filter(|each| each.0 == level).map(|each| &*each.1.name).collect();
        (!names.is_empty())
            .then(|| format!("{name} constraints: {}", text::excerpt(&names.join("; "), SHOWN_CHARACTERS)))
    };
    [written("f", &pair.outer, pair.senses[0]), written("g", &pair.inner, pair.senses[1])]
        .into_iter()
        .chain([(Level::Outer, "Outer"), (Level::Inner, "Inner")].map(of_level).into_iter().flatten())
        .chain(pair.remarks.into_iter().map(String::from))
        .collect()
}

pub struct Formulas {
    /// Both are to be minimised.
    outer: Expression,
    inner: Expression,
    /// Those that are no bounds.
    constraints: Vec<Constraint>,
    region: Region,
}

/// The coordinate that a constraint bounds, and its limits. An outer constraint on z is none: it does not hold z back,
/// and only rules out each x whose z breaks it.
fn as_bound(level: Level, is_equality: bool, expression: &Expression) -> Option<(Variable, usize, [f64; 2])> {
    let Line { coordinate, slope, offset } =
        Line::of(expression).filter(|line| line.slope.is_normal() && !line.offset.is_nan())?;
    let (variable, index) = coordinate.filter(|coordinate| level == Level::Inner || coordinate.0 == Variable::X)?;
    // Adding zero keeps a bound from being −0.
    let limit = -offset / slope + 0.0;
    let side = |is_held: bool, open: f64| if is_equality || is_held { limit } else { open };
    Some((variable, index, [side(slope > 0.0, f64::NEG_INFINITY), side(slope < 0.0, f64::INFINITY)]))
}

impl Formulas {
    pub fn new(spec: &Spec) -> Checked<Self> {
        let Pair { mut outer, mut inner, senses, constraints, dimensions, .. } = Pair::read(spec)?;
        for (formula, sense) in [&mut outer, &mut inner].into_iter().zip(senses) {
            formula.0.extend(sense.choose(None, Some(Operation::Negate)));
        }
        let mut formulas = Self { outer, inner, constraints: Vec::new(), region: Region::read(spec, dimensions)? };
        for (level, stated, expression) in constraints {
            let key = constraint::KEYS[level as usize].1;
            if let Some((variable, index, limits)) = as_bound(level, stated.is_equality, &expression) {
                let has_room = formulas.region.tighten(variable == Variable::Z, index, limits);
                require!(
                    has_room,
                    [key],
                    "`{key}` has {}, which leaves no room for {}{}",
                    stated.name,
                    variable.name(),
                    index + 1
                );
            } else {
                let function = Arc::new(move |z: &[f64], x: &[f64]| expression.evaluate(z, x, Seed::new(0), 0));
                formulas.constraints.push(Constraint { level, stated, function });
            }
        }
        formulas.region = formulas.region.with_integers(spec)?;
        constraint::check_size(
            &constraint::stated(&formulas.constraints),
            dimensions.map(|len| len as usize),
            InnerLevel::Objective,
        )?;
        let Iterates { z, x, .. } = &formulas.region.start;
        for (key, value) in [("outer", formulas.outer(z, x, 0)), ("inner", formulas.inner(z, x, 0))] {
            // A start that breaks a constraint may lie outside the domain, and the solver first moves it.
            require!(
                value.is_finite() || !formulas.constraints.is_empty(),
                [key],
                "`{key}` is {value} at the start; choose another `x0` or `z0`"
            );
        }
        Ok(formulas)
    }
}

fn samples(expression: &Expression) -> u64 {
    if expression.has_noise() { NOISE_SAMPLES } else { 1 }
}

impl Problem for Formulas {
    fn z0(&self) -> Vec<f64> {
        self.region.start.z.clone()
    }
    fn x0(&self) -> Vec<f64> {
        self.region.start.x.clone()
    }
    fn z_bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.region.bounds.z.ranges()
    }
    fn x_bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.region.bounds.x.ranges()
    }
    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.inner.evaluate(z, x, Seed::new(0), sample)
    }
    fn outer(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.outer.evaluate(z, x, Seed::new(1), sample)
    }
    fn constraints(&self) -> Vec<Constraint> {
        self.constraints.clone()
    }
    fn inner_samples(&self) -> u64 {
        samples(&self.inner)
    }
    fn outer_samples(&self) -> u64 {
        samples(&self.outer)
    }
}
