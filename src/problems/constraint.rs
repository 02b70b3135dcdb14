//! A constraint of a problem that is written in Rust, and the keys that give a file's problem constraints.

use super::{Form, Param, Spec};
use crate::error::{Checked, require};
use crate::limits;
use crate::oracle::{self, Constraints, InnerLevel, Level};
use std::sync::Arc;

pub const INNER: Param = Param {
    key: "inner_constraints",
    label: "Inner constraints",
    form: Form::Constraints,
    help: "They limit the z among which g is minimised, as in [\"z1 + z2 <= x\", \"z1 >= 0\"].",
};
pub const OUTER: Param = Param {
    key: "outer_constraints",
    label: "Outer constraints",
    form: Form::Constraints,
    help: "They limit x, and may involve z*(x).",
};
pub const KEYS: [(Level, &str); 2] = [(Level::Inner, INNER.key), (Level::Outer, OUTER.key)];

pub fn are_stated(spec: &Spec) -> bool {
    KEYS.iter().any(|(_, key)| spec.value(key).is_some())
}

/// Our solver fits a quadratic in all variables to each constraint, or in x alone if the user's solver gives z.
pub fn check_size(constraints: &Constraints, [p, d]: [usize; 2], inner_level: InnerLevel) -> Checked<()> {
    let (count, [most, largest]) =
        (constraints.inner.len() + constraints.outer.len(), [limits::CONSTRAINTS, limits::FITTED_DIMENSION]);
    require!(
        count <= most,
        [INNER.key, OUTER.key],
        "{count} constraints that are no bounds are more than the limit of {most}"
    );
    require!(
        !inner_level.has_solver() || d <= largest,
        ["d", "x0"],
        "with an inner solver, x may have {largest} coordinates at most, not {d}"
    );
    require!(
        count == 0 || inner_level.has_solver() || p + d <= largest,
        [INNER.key, OUTER.key],
        "with constraints that are no bounds, p + d may be {largest} at most, not {}",
        p + d
    );
    Ok(())
}

type Function = dyn Fn(&[f64], &[f64]) -> f64 + Send + Sync;

/// A function of `(z, x)` that must be at least zero, or exactly zero. See [`constrained`](crate::constrained).
///
/// It is also called at points that break it, though never outside the bounds.
#[derive(Clone)]
pub struct Constraint {
    pub(super) level: Level,
    pub(super) stated: oracle::Constraint,
    pub(super) function: Arc<Function>,
}

impl Constraint {
    /// g is minimised among the z at which `function` is at least zero. Verdicts call it by this name.
    pub fn inner(name: &str, function: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            level: Level::Inner,
            stated: oracle::Constraint { name: name.into(), is_equality: false },
            function: Arc::new(function),
        }
    }

    /// Only those x count at which `function` is at least zero, once z has responded.
    pub fn outer(name: &str, function: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { level: Level::Outer, ..Self::inner(name, function) }
    }

    /// The function must be exactly zero.
    #[must_use]
    pub fn equality(mut self) -> Self {
        self.stated.is_equality = true;
        self
    }
}

impl std::fmt::Debug for Constraint {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Constraint({:?})", self.stated.name)
    }
}

pub fn stated(constraints: &[Constraint]) -> Constraints {
    let of = |level| constraints.iter().filter(|each| each.level == level).map(|each| each.stated.clone()).collect();
    Constraints { inner: of(Level::Inner), outer: of(Level::Outer), are_stated: !constraints.is_empty() }
}
