//! The keys that let a user's problem keep its own words: maximising, and names for the variables.

use super::{Form, Param, Spec};
use crate::error::{Checked, require};
use crate::oracle::Terms;
use crate::sense::Sense;
use std::collections::HashSet;

pub const MAXIMIZE: Param = Param {
    key: "maximize",
    label: "Maximise",
    form: Form::OptionalChoice(&["outer", "inner", "both"]),
    help: "The levels whose objective is maximised. Values and messages then have your sign.",
};
pub const X_NAMES: Param = Param {
    key: "x_names",
    label: "Names in x",
    form: Form::Names,
    help: "A name for each coordinate of x, which formulas, plots and results use.",
};
pub const Z_NAMES: Param = Param { key: "z_names", label: "Names in z", form: Form::Names, help: "Likewise for z." };
pub const ALIASES: &[(&str, &str)] = &[("maximise", MAXIMIZE.key)];

/// As far as these keys say. A formula may also begin with `max`.
pub fn of_keys(spec: &Spec) -> Terms {
    let sense = |level: &str| match spec.text(MAXIMIZE.key) {
        Some(chosen) if chosen == level || chosen == "both" => Sense::Maximise,
        _ => Sense::Minimise,
    };
    let [x_names, z_names] =
        [X_NAMES, Z_NAMES].map(|param| spec.words(param.key).into_iter().map(String::from).collect());
    Terms { outer: sense("outer"), inner: sense("inner"), x_names, z_names }
}

pub fn check_names(spec: &Spec, [p, d]: [u64; 2]) -> Checked<()> {
    let mut seen = HashSet::new();
    for (key, letter, len) in [(X_NAMES.key, "x", d), (Z_NAMES.key, "z", p)] {
        let names = spec.words(key);
        require!(
            names.is_empty() || names.len() as u64 == len,
            [key],
            "`{key}` has {}, but {letter} has {}",
            crate::text::counted(names.len() as u64, "name"),
            crate::text::counted(len, "coordinate")
        );
        for name in names {
            require!(seen.insert(name), [key], "`{key}` has {name:?}, which another coordinate is called already");
        }
    }
    Ok(())
}
