//! A problem typed as two formulas.

mod expression;

pub use expression::Expression;

use super::custom::{Pointwise, Problem};
use super::metric::OBJECTIVES;
use super::{Cost, Form, Goal, Kind, Param, Shows, Spec};
use crate::error::{Checked, mistake, require};
use crate::limits;
use crate::oracle::Iterates;
use crate::random::Seed;
use expression::Variable;
use std::sync::Arc;

const DIMENSION: Form = Form::Automatic { most: limits::FORMULA_DIMENSION };
const NOISE_SAMPLES: u64 = 1 << 40;

pub const KIND: Kind = Kind {
    name: "formula",
    params: &[
        Param {
            key: "outer",
            form: Form::Formula("f(z, x)"),
            help: "f(z, x), such as x^2 + z^2. `noise` is a Gaussian drawn for each sample.",
        },
        Param { key: "inner", form: Form::Formula("g(z, x)"), help: "g(z, x), such as (x + z - 1)^2." },
        Param { key: "p", form: DIMENSION, help: "Dimension of z; 0 takes it from the formulas." },
        Param { key: "d", form: DIMENSION, help: "Dimension of x; 0 takes it from the formulas." },
        Param { key: "x0", form: Form::Point, help: "The start of x." },
        Param { key: "z0", form: Form::Point, help: "The start of z." },
    ],
    metrics: |_| OBJECTIVES.to_vec(),
    goal: Goal::least(0),
    cost: Cost::Low,
    is_rough: false,
    shows: Shows::Nothing,
    program: None,
    dimensions: |spec| {
        Formulas::new(spec).map(|formulas| [formulas.start.z.len() as u64, formulas.start.x.len() as u64])
    },
    build: |spec, seeds| Ok(vec![Arc::new(Pointwise::new(Formulas::new(spec)?)?) as _; seeds.len()]),
};

pub struct Formulas {
    outer: Expression,
    inner: Expression,
    start: Iterates,
}

impl Formulas {
    pub fn new(spec: &Spec) -> Checked<Self> {
        let flawed = |key: &str, flaw: expression::Flaw| {
            mistake!([key], "`{key}`, {}", flaw.describe(spec.text(key).unwrap_or_default()))
        };
        let parse = |key: &str| {
            let formula = spec.text(key).ok_or_else(|| mistake!([key], "a formula problem needs `{key}`"))?;
            Expression::parse(formula).map_err(|flaw| flawed(key, flaw))
        };
        let outer = parse("outer")?;
        let inner = parse("inner")?;
        let dimension = |key: &str, start: &str, variable: Variable| {
            let used = outer.dimension(variable).max(inner.dimension(variable)) as u64;
            let listed = spec.value(start).and_then(toml::Value::as_array).map_or(1, |list| list.len().max(1) as u64);
            let given = spec.whole(key);
            require!(
                given == 0 || given >= used,
                [key],
                "`{key}` is {given}, but the formulas use {}{used}",
                &start[..1]
            );
            Ok(if given == 0 { used.max(listed.min(limits::FORMULA_DIMENSION)) } else { given })
        };
        let dimensions = [dimension("p", "z0", Variable::Z)?, dimension("d", "x0", Variable::X)?];
        outer.check_bare(dimensions).map_err(|flaw| flawed("outer", flaw))?;
        inner.check_bare(dimensions).map_err(|flaw| flawed("inner", flaw))?;
        let formulas = Self { outer, inner, start: spec.start(dimensions)? };
        let Iterates { z, x, .. } = &formulas.start;
        for (key, value) in [("outer", formulas.outer(z, x, 0)), ("inner", formulas.inner(z, x, 0))] {
            require!(value.is_finite(), [key], "`{key}` is {value} at the start; choose another `x0` or `z0`");
        }
        Ok(formulas)
    }
}

fn samples(expression: &Expression) -> u64 {
    if expression.dimension(Variable::Noise) > 0 { NOISE_SAMPLES } else { 1 }
}

impl Problem for Formulas {
    fn z0(&self) -> Vec<f64> {
        self.start.z.clone()
    }
    fn x0(&self) -> Vec<f64> {
        self.start.x.clone()
    }
    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.inner.evaluate(z, x, Seed::new(0), sample)
    }
    fn outer(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.outer.evaluate(z, x, Seed::new(1), sample)
    }
    fn inner_samples(&self) -> u64 {
        samples(&self.inner)
    }
    fn outer_samples(&self) -> u64 {
        samples(&self.outer)
    }
}
