//! The functions and constants that a formula may name.

use std::f64::consts::{E, PI};

#[derive(Clone, Copy, Debug)]
pub enum Function {
    /// Of one number, or of each in a vector.
    Unary(fn(f64) -> f64),
    /// Of two numbers, or pairwise.
    Binary(fn(f64, f64) -> f64),
    /// `min` and `max`: of any number of arguments, or of one vector's coordinates.
    Extreme(fn(f64, f64) -> f64),
    Sum,
    Mean,
    Product,
    Norm,
    Dot,
    /// NumPy's `array`, which changes nothing.
    Identity,
}

use Function::{Binary, Extreme, Unary};

const FUNCTIONS: &[(&str, Function)] = &[
    ("abs", Unary(f64::abs)),
    ("sqrt", Unary(f64::sqrt)),
    ("cbrt", Unary(f64::cbrt)),
    ("square", Unary(|t| t * t)),
    ("exp", Unary(f64::exp)),
    ("expm1", Unary(f64::exp_m1)),
    ("ln", Unary(f64::ln)),
    ("log2", Unary(f64::log2)),
    ("log10", Unary(f64::log10)),
    ("log1p", Unary(f64::ln_1p)),
    ("sin", Unary(f64::sin)),
    ("cos", Unary(f64::cos)),
    ("tan", Unary(f64::tan)),
    ("asin", Unary(f64::asin)),
    ("acos", Unary(f64::acos)),
    ("atan", Unary(f64::atan)),
    ("sinh", Unary(f64::sinh)),
    ("cosh", Unary(f64::cosh)),
    ("tanh", Unary(f64::tanh)),
    ("asinh", Unary(f64::asinh)),
    ("acosh", Unary(f64::acosh)),
    ("atanh", Unary(f64::atanh)),
    ("floor", Unary(f64::floor)),
    ("ceil", Unary(f64::ceil)),
    ("sign", Unary(|t| if t == 0.0 { 0.0 } else { t.signum() })),
    ("pow", Binary(f64::powf)),
    ("atan2", Binary(f64::atan2)),
    ("hypot", Binary(f64::hypot)),
    ("min", Extreme(f64::min)),
    ("max", Extreme(f64::max)),
    ("sum", Function::Sum),
    ("mean", Function::Mean),
    ("prod", Function::Product),
    ("norm", Function::Norm),
    ("dot", Function::Dot),
    ("array", Function::Identity),
];

/// Other names for them.
const ALIASES: &[(&str, &str)] = &[
    ("√", "sqrt"),
    ("log", "ln"),
    ("fabs", "abs"),
    ("absolute", "abs"),
    ("sgn", "sign"),
    ("power", "pow"),
    ("minimum", "min"),
    ("maximum", "max"),
    ("arcsin", "asin"),
    ("arccos", "acos"),
    ("arctan", "atan"),
    ("arctan2", "atan2"),
    ("arcsinh", "asinh"),
    ("arccosh", "acosh"),
    ("arctanh", "atanh"),
    ("asarray", "array"),
];

/// A function with its own name, from any of its names.
pub fn function(typed: &str) -> Option<(&'static str, Function)> {
    let name = ALIASES.iter().find(|alias| alias.0 == typed).map_or(typed, |alias| alias.1);
    FUNCTIONS.iter().copied().find(|entry| entry.0 == name)
}

pub fn function_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|entry| entry.0).chain(["log"])
}

pub fn constant(name: &str) -> Option<(&'static str, f64)> {
    match name {
        "pi" | "π" => Some(("pi", PI)),
        "e" => Some(("e", E)),
        _ => None,
    }
}
