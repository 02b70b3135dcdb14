//! The terms of a generated Ψ. Each has one or two coordinates of its own, and all its local minima are listed.

pub struct Term {
    pub name: &'static str,
    /// Of its coordinates, and a steepness from 1 to 30.
    pub value: fn(&[f64], f64) -> f64,
    /// The strict ones. A term that is flat wherever it is lowest has none.
    pub minima: &'static [&'static [f64]],
    /// A start from which symmetry or a slope of zero leads a method astray.
    pub trap: &'static [f64],
    /// Whether Ψ is flat round a point.
    pub is_flat: fn(&[f64]) -> bool,
}

const fn term(
    name: &'static str,
    value: fn(&[f64], f64) -> f64,
    minima: &'static [&'static [f64]],
    trap: &'static [f64],
) -> Term {
    Term { name, value, minima, trap, is_flat: |_| false }
}

const ZERO: &[&[f64]] = &[&[0.0]];
const ONES: &[&[f64]] = &[&[-1.0], &[1.0]];
const SIN_60: f64 = 0.866_025_403_784_438_6;

pub const SMOOTH: &[Term] = &[
    term("bowl", |u, steep| steep * u[0] * u[0], ZERO, &[0.0]),
    term("bowl", |u, _| u[0] * u[0], ZERO, &[1.0]),
    term("cosh", |u, _| u[0].cosh(), ZERO, &[1.0]),
    term("skewed", |u, _| u[0].exp() - u[0], ZERO, &[-1.0]),
];

pub const HARD: &[Term] = &[
    term("maximum", |u, _| (u[0] * u[0] - 1.0).powi(2), ONES, &[0.0]),
    term("shallow maximum", |u, _| 0.01 * (u[0] * u[0] - 1.0).powi(2), ONES, &[0.0]),
    term("flat maximum", |u, _| u[0].powi(6) / 3.0 - u[0].powi(4) / 2.0, ONES, &[0.0]),
    term("inflection", |u, _| u[0].powi(3) + 0.75 * u[0].powi(4), &[&[-1.0]], &[0.0]),
    term("inflection ahead", |u, _| u[0].powi(3) + 0.75 * u[0].powi(4), &[&[-1.0]], &[0.7]),
    term("half-smooth pause", |u, _| u[0] * u[0].abs() + 0.5 * u[0].powi(4), &[&[-1.0]], &[0.5]),
    term("quartic", |u, _| u[0].powi(4), ZERO, &[1.0]),
    term("kink", |u, steep| steep * u[0].abs(), ZERO, &[0.0]),
    term("lopsided kink", |u, steep| (steep * u[0]).max(-0.3 * u[0]) + 0.1 * u[0] * u[0], ZERO, &[1.0]),
    term("ridge", |u, _| (u[0].abs() - 1.0).powi(2), ONES, &[0.0]),
    term("kinked pause", |u, _| u[0].max(0.0) + (u[0].min(0.0).powi(2) - 1.0).powi(2), &[&[-1.0]], &[0.5]),
    term("saddle", |u, _| u[0] * u[1] + u[0].powi(4) + u[1].powi(4), &[&[0.5, -0.5], &[-0.5, 0.5]], &[1.0, 1.0]),
    term(
        "monkey saddle",
        |u, _| u[0].powi(3) - 3.0 * u[0] * u[1] * u[1] + 0.75 * (u[0] * u[0] + u[1] * u[1]).powi(2),
        &[&[-1.0, 0.0], &[0.5, SIN_60], &[0.5, -SIN_60]],
        &[0.0, 0.0],
    ),
    term(
        "Peano's surface",
        |u, _| (u[0] - u[1] * u[1]) * (u[0] - 2.0 * u[1] * u[1]) + u[1].powi(6) / 6.0,
        &[&[1.5, 1.0], &[1.5, -1.0]],
        &[1.0, 0.0],
    ),
    term(
        "one quadrant down",
        |u, _| u[0] * u[0] + u[1] * u[1] - 4.0 * u[0].max(0.0) * u[1].max(0.0) + 0.5 * (u[0].powi(4) + u[1].powi(4)),
        &[&[1.0, 1.0]],
        &[-1.0, -0.5],
    ),
    term(
        "banana",
        |u, steep| steep * (u[1] - u[0] * u[0]).powi(2) + (u[0] - 1.0).powi(2),
        &[&[1.0, 1.0]],
        &[-1.0, 1.0],
    ),
    term(
        "kinked banana",
        |u, steep| steep.sqrt() * (u[1] - u[0] * u[0]).abs() + (u[0] - 1.0).powi(2),
        &[&[1.0, 1.0]],
        &[-1.0, 1.0],
    ),
    term(
        "higher of two",
        |u, _| (u[0] - 1.0).powi(2).max((u[0] + 1.0).powi(2)) + u[1] * u[1] + u[0] * u[1],
        &[&[0.0, 0.0]],
        &[0.0, 1.0],
    ),
];

pub const PLATEAUS: &[Term] = &[
    Term { is_flat: |u| u[0].abs() > 2.0, ..term("capped", |u, _| (u[0] * u[0]).min(4.0), ZERO, &[3.0]) },
    Term { is_flat: |u| u[0] > 1.0, ..term("priced out", |u, _| -(u[0] + 1.0) * (1.0 - u[0]).max(0.0), ZERO, &[2.5]) },
    Term { is_flat: |_| true, ..term("stairs", |u, _| (2.0 * u[0]).floor().powi(2), &[], &[1.7]) },
    Term {
        is_flat: |u| u[0].abs() < 0.5,
        ..term("dead zone", |u, _| (u[0].abs() - 0.5).max(0.0).powi(2), &[], &[0.0])
    },
    Term { is_flat: |_| true, ..term("ignored", |_, _| 0.0, &[], &[0.0]) },
];

/// The follower stops at zero, so that 2·w − u in f is |u|.
pub const STOPPED: Term = term("kink from z", |u, steep| steep * (u[0].abs() + 0.1 * u[0] * u[0]), ZERO, &[0.0]);

/// For a coordinate of x whose lower bound is at zero.
pub const AT_BOUND: &[Term] = &[
    term("on a bound", |u, _| u[0] + u[0] * u[0], ZERO, &[1.0]),
    term("maximum on a bound", |u, _| (u[0] * u[0] - 1.0).powi(2), &[&[1.0]], &[0.0]),
];
