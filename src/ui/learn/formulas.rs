//! The formulas of a step, with its own numbers. The marks follow the microscope's phases:
//! 1 directions, 2 points, 3 values, 4 estimates, 5 update.

use crate::learn::microscope::Dissection;
use crate::methods::Method;
use crate::oracle::Level::{Inner, Outer};
use crate::text;

pub const POINTS: u32 = 2;
pub const VALUES: u32 = 3;
pub const ESTIMATES: u32 = 4;
pub const UPDATE: u32 = 5;

fn number(value: f64) -> String {
    upright(text::short(value))
}

fn upright(digits: String) -> String {
    format!("\\r{{{}}}", digits.replace('-', "−"))
}

/// In brackets if negative, for a number that follows an operator.
fn operand(number: String) -> String {
    if number.starts_with("\\r{−") { format!("({number})") } else { number }
}

/// With enough digits to show the differences that the method lives on.
pub fn precise(value: f64) -> String {
    if value.is_finite() { text::exact(text::rounded(value, 6)) } else { text::short(value) }
}

/// The lines to show in a phase. Vectors are shown by their first coordinate.
pub fn lines(step: &Dissection, phase: u32) -> Vec<String> {
    let mut lines = match (&step.estimates, step.settings.method) {
        (Some(estimates), method) if !estimates.v.is_empty() => {
            let results = [&estimates.z, &estimates.v, &estimates.x].map(|estimate| {
                if phase >= ESTIMATES { format!(" = \\4{{{}}}", number(estimate[0])) } else { String::new() }
            });
            let (rules, points) = if method == Method::Zoba { ZOBA } else { HF_ZOBA };
            let mut lines: Vec<String> =
                rules.into_iter().zip(results).map(|(rule, result)| format!("{rule}{result}")).collect();
            lines.extend(if phase == VALUES {
                first_terms(step)
            } else if phase < VALUES {
                points.map(String::from).to_vec()
            } else {
                Vec::new()
            });
            lines
        }
        _ => vec!["\\r{The written-out rule is for the full steps of ZOBA and HF-ZOBA.}".into()],
    };
    if phase == UPDATE {
        let (before, after, rates) = (&step.before, &step.after, step.rates);
        let iterates = [
            ("z", &before.z, &after.z, "ρ", rates.rho),
            ("v", &before.v, &after.v, "ρ", rates.rho),
            ("x", &before.x, &after.x, "γ", rates.gamma),
        ];
        for (index, (name, before, after, symbol, size)) in iterates.into_iter().enumerate() {
            let estimate =
                step.estimates.as_ref().and_then(|estimates| [&estimates.z, &estimates.v, &estimates.x][index].first());
            let [from, to] = [before[0], after[0]].map(|value| upright(precise(value)));
            // With an extension on, the step is no longer this product.
            lines.push(match estimate.filter(|&estimate| before[0] + -size * estimate == after[0]) {
                Some(&estimate) => format!(
                    "{name} ← {name} − {symbol} D_{name} = {from} − {} · {} = \\5{{{to}}}",
                    number(size),
                    operand(number(estimate))
                ),
                None => format!("{name}\\r{{ moves from }}{from}\\r{{ to }}\\5{{{to}}}"),
            });
        }
    }
    lines
}

type Rules = ([&'static str; 3], [&'static str; 2]);

const ZOBA: Rules = (
    [
        r"\4{D_z} = \f{1}{b_1ℓ_1}∑ \f{\3{g^+ − g^−}}{2h} \1{w}",
        r"\4{D_v} = \f{1}{b_1ℓ_1}∑ \f{\3{g^+ + g^− − 2g}}{2h^2}(\1{ww^{\r{T}}} − I)v + \f{1}{b_2ℓ_2}∑ \f{\3{f^{ z} − f}}{h} \1{w}",
        r"\4{D_x} = \f{1}{b_1ℓ_1}∑ \f{\3{ĝ^+ + ĝ^− − 2g}}{2h^2} \1{uw^{\r{T}}}v + \f{1}{b_2ℓ_2}∑ \f{\3{f^{ x} − f}}{h} \1{u}",
    ],
    [
        r"g^± = g(\2{z ± hw, x})      ĝ^± = g(\2{z ± hw, x ± hu})",
        r"f^{ z} = f(\2{z + hw, x})      f^{ x} = f(\2{z, x + hu})",
    ],
);

const HF_ZOBA: Rules = (
    [
        r"\4{D_z} = \f{1}{b_1ℓ_1}∑ \f{\3{g^z − g}}{h} \1{w}",
        "\\4{D_v} = \\f{1}{b_1ℓ_1}∑ \\f{\\3{(ḡ^z − ḡ) − (g^z − g)}}{h h\u{304}} \\1{w} + \\f{1}{b_2ℓ_2}∑ \\f{\\3{f^{ z} − f}}{h} \\1{w}",
        "\\4{D_x} = \\f{1}{b_1ℓ_1}∑ \\f{\\3{(ḡ^x − ḡ) − (g^x − g)}}{h h\u{304}} \\1{u} + \\f{1}{b_2ℓ_2}∑ \\f{\\3{f^{ x} − f}}{h} \\1{u}",
    ],
    [
        r"g^z = g(\2{z + hw, x})      g^x = g(\2{z, x + hu})      \r{and likewise for }f",
        "ḡ\\r{ is }g\\r{ with }\\2{z + h\u{304}v}\\r{ for }z\\r{, where }h\u{304} = ĥ/‖v‖",
    ],
);

/// The first direction's slopes, from its values.
fn first_terms(step: &Dissection) -> Vec<String> {
    let (h, is_central) = (step.rates.h, step.settings.method == Method::Zoba);
    let slope = |name: &str, ahead: Option<f64>, behind: Option<f64>, length: f64| {
        let (ahead, behind) = (ahead?, behind?);
        let [shown_ahead, shown_behind] = [ahead, behind].map(|value| upright(precise(value)));
        Some(format!(
            "\\r{{First slope of }}{name} = \\f{{\\3{{{shown_ahead} − {}}}}}{{{}}} = {}",
            operand(shown_behind),
            number(length),
            number((ahead - behind) / length)
        ))
    };
    let behind = step.first_value(Inner, 0, [-i8::from(is_central), 0]);
    let of_g =
        slope("g\\r{ along }w", step.first_value(Inner, 0, [1, 0]), behind, if is_central { 2.0 * h } else { h });
    of_g.into_iter()
        .chain(slope("f\\r{ along }u", step.first_value(Outer, 0, [0, 1]), step.first_value(Outer, 0, [0, 0]), h))
        .collect()
}
