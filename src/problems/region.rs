//! Where a user's own problem starts, and the bounds that it stays in.

use super::{Form, Param, Spec, terms};
use crate::error::{Checked, mistake, require};
use crate::oracle::{Bounds, Iterates, Limits, Variable};
use crate::text;
use toml::Value;

pub const X0: Param = Param {
    key: "x0",
    label: "Start of x",
    form: Form::Point,
    help: "The start of x. A single 0 is moved into the bounds.",
};
pub const Z0: Param = Param { key: "z0", label: "Start of z", form: Form::Point, help: "The start of z, likewise." };
pub const X_MIN: Param = Param { key: "x_min", label: "Least x", form: Form::Limit, help: "The least x." };
pub const X_MAX: Param = Param { key: "x_max", label: "Greatest x", form: Form::Limit, help: "The greatest x." };
pub const Z_MIN: Param =
    Param { key: "z_min", label: "Least z", form: Form::Limit, help: "The least z, which g is minimised within." };
pub const Z_MAX: Param = Param { key: "z_max", label: "Greatest z", form: Form::Limit, help: "The greatest z." };

pub const INTEGER: Param = Param {
    key: "integer",
    label: "Whole numbers",
    form: Form::Names,
    help: "The coordinates of x that are whole numbers, as in [\"x1\", \"x3\"], or \"x\" for all. Their start is rounded.",
};

#[derive(Clone)]
pub struct Region {
    pub start: Iterates,
    pub bounds: Bounds,
}

/// One variable's start and limits, as they were given.
pub struct Given {
    pub start: Vec<f64>,
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

impl Region {
    pub fn new(z: Given, x: Given) -> Checked<Self> {
        let bounds = Bounds { z: z.limits("z")?, x: x.limits("x")?, ..Bounds::default() };
        Ok(Self { start: Iterates::new(z.start, x.start), bounds })
    }

    /// For the kinds that have the keys above.
    pub fn read(spec: &Spec, [p, d]: [u64; 2]) -> Checked<Self> {
        Self::new(Given::read(spec, "z", "p", p as usize)?, Given::read(spec, "x", "d", d as usize)?)
    }
}

impl Region {
    /// Adds a constraint on one coordinate, and moves the start to meet it. Returns whether any room is left.
    pub fn tighten(&mut self, is_z: bool, index: usize, [least, most]: [f64; 2]) -> bool {
        let (limits, start) =
            if is_z { (&mut self.bounds.z, &mut self.start.z) } else { (&mut self.bounds.x, &mut self.start.x) };
        let (mut min, mut max): (Vec<f64>, Vec<f64>) = (0..start.len()).map(|index| limits.of(index).into()).unzip();
        (min[index], max[index]) = (min[index].max(least), max[index].min(most));
        start[index] = start[index].max(min[index]).min(max[index]);
        let has_room = min[index] <= max[index] && start[index].is_finite();
        *limits = Limits::new(min, max);
        has_room
    }

    /// Reads [`INTEGER`], and rounds the start and the bounds of those coordinates. It comes after all other bounds.
    pub fn with_integers(mut self, spec: &Spec) -> Checked<Self> {
        let (key, terms, d) = (INTEGER.key, terms::of_keys(spec), self.start.x.len());
        let named = |name: &str, variable: Variable, len: usize| -> Vec<usize> {
            let (names, letter) = (terms.names(variable), variable.letter());
            let (folded, numbered) = (text::folded(name), |index: usize| format!("{letter}{}", index + 1));
            let is_meant = |&index: &usize| {
                names.get(index).is_some_and(|own| text::folded(own) == folded)
                    || [letter, &numbered(index)].contains(&&*folded)
            };
            names
                .iter()
                .position(|own| own == name)
                .map_or_else(|| (0..len).filter(is_meant).collect(), |index| vec![index])
        };
        for name in spec.words(key) {
            let of_x =
                if terms.z_names.iter().any(|own| own == name) { Vec::new() } else { named(name, Variable::X, d) };
            if of_x.is_empty() {
                let choices: Vec<String> = (0..d.min(8)).map(|index| terms.coordinate(Variable::X, index, d)).collect();
                require!(
                    !named(name, Variable::Z, self.start.z.len()).is_empty(),
                    [key],
                    "`{key}` has {name:?}, which is no coordinate of x; {}",
                    text::suggestion(name, choices.iter().map(String::as_str))
                );
                require!(
                    spec.inner_level().has_solver(),
                    [key],
                    "`{key}` has {name:?}, but zoba finds z by slopes, which whole numbers lack; give a solver of your own as `inner_solver`"
                );
                self.bounds.has_integer_z = true;
            }
            self.bounds.integer.extend(of_x);
        }
        self.bounds.integer.sort_unstable();
        self.bounds.integer.dedup();
        for index in self.bounds.integer.clone() {
            // A bound such as 0.3 / 0.1 misses its whole number by rounding alone.
            let [min, max] = self.bounds.x.of(index).map(|limit| text::rounded(limit, 14));
            let (mut mins, mut maxs): (Vec<f64>, Vec<f64>) = (0..d).map(|index| self.bounds.x.of(index).into()).unzip();
            (mins[index], maxs[index]) = (min.ceil() + 0.0, max.floor() + 0.0);
            let name = terms.coordinate(Variable::X, index, d);
            require!(
                mins[index] <= maxs[index],
                [key],
                "`{key}` has {name}, but no whole number lies within its bounds"
            );
            self.start.x[index] = self.start.x[index].round().clamp(mins[index], maxs[index]) + 0.0;
            self.bounds.x = Limits::new(mins, maxs);
        }
        Ok(self)
    }
}

impl Given {
    fn read(spec: &Spec, letter: &str, dimension: &str, len: usize) -> Checked<Self> {
        let list = |suffix: &str, absent: f64| {
            let key = format!("{letter}{suffix}");
            match spec.value(&key) {
                Some(Value::Array(list)) if list.len() != len => {
                    Err(mistake!([key], "`{key}` has {} numbers, but {dimension} is {len}", list.len()))
                }
                Some(Value::Array(list)) => Ok(list.iter().filter_map(Value::as_float).collect()),
                single => Ok(vec![single.and_then(Value::as_float).unwrap_or(absent); len]),
            }
        };
        let mut given =
            Self { start: list("0", 0.0)?, min: list("_min", f64::NEG_INFINITY)?, max: list("_max", f64::INFINITY)? };
        // This is the default, which nobody chose.
        if spec.value(&format!("{letter}0")) == Some(&Value::Float(0.0)) {
            for ((start, min), max) in given.start.iter_mut().zip(&given.min).zip(&given.max) {
                *start = start.max(*min).min(*max);
            }
        }
        Ok(given)
    }

    fn limits(&self, letter: &str) -> Checked<Limits> {
        let [start_key, min_key, max_key] = ["0", "_min", "_max"].map(|suffix| format!("{letter}{suffix}"));
        let len = self.start.len();
        for (key, limits) in [(&min_key, &self.min), (&max_key, &self.max)] {
            require!(limits.len() == len, [key], "`{key}` has {} numbers, but `{start_key}` has {len}", limits.len());
        }
        for (index, ((&start, &min), &max)) in self.start.iter().zip(&self.min).zip(&self.max).enumerate() {
            let name = || if len == 1 { letter.into() } else { format!("{letter}{}", index + 1) };
            let shown = text::exact;
            require!(
                min <= max && min < f64::INFINITY && max > f64::NEG_INFINITY,
                [min_key, max_key],
                "`{min_key}` is {} and `{max_key}` is {}, which leaves no room for {}",
                shown(min),
                shown(max),
                name()
            );
            require!(
                (min..=max).contains(&start),
                [start_key],
                "`{start_key}` starts {} at {}, outside its bounds of {} to {}",
                name(),
                shown(start),
                shown(min),
                shown(max)
            );
        }
        Ok(Limits::new(self.min.clone(), self.max.clone()))
    }
}
