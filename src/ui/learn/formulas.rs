//! The formulas of a step, with its own numbers. The marks follow the microscope's phases:
//! 1 directions, 2 points, 3 values, 4 estimates, 5 update.

use crate::learn::microscope::Dissection;
use crate::methods::Difference;
use crate::methods::knobs::LAZY;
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
    let rule = &step.settings.method.about().rule;
    let mut lines: Vec<String> = rule.lines.iter().map(|&line| line.into()).collect();
    if let Some(estimates) = step.explanation.estimates.as_ref().filter(|_| phase >= ESTIMATES) {
        for (line, estimate) in lines.iter_mut().zip([&estimates.z, &estimates.v, &estimates.x]) {
            *line += &format!(" = \\4{{{}}}", number(estimate[0]));
        }
    }
    if step.explanation.rates.h.is_nan() {
        lines.push("\\r{This step measures along the coordinates, and draws no random directions.}".into());
    } else if !step.before.steps.is_multiple_of(step.settings.get(LAZY) as u64) {
        lines.push("\\r{That is a full step. This is a light one, which leaves some of the terms out.}".into());
    }
    match phase {
        ..VALUES => lines.extend(rule.symbols.iter().map(|&line| line.into())),
        VALUES => lines.extend(first_terms(step)),
        UPDATE => lines.extend(updates(step)),
        _ => {}
    }
    lines
}

fn updates(step: &Dissection) -> [String; 3] {
    let before = &step.before.iterates;
    let after = &step.after.iterates;
    let rates = step.explanation.rates;
    let estimates = step.explanation.estimates.as_ref();
    [
        update("z", [before.z[0], after.z[0]], ("ρ", rates.rho), estimates.map(|all| all.z[0])),
        update("v", [before.v[0], after.v[0]], ("ρ", rates.rho), estimates.map(|all| all.v[0])),
        update("x", [before.x[0], after.x[0]], ("γ", rates.gamma), estimates.map(|all| all.x[0])),
    ]
}

fn update(name: &str, [before, after]: [f64; 2], (symbol, size): (&str, f64), estimate: Option<f64>) -> String {
    let [from, to] = [before, after].map(|value| upright(precise(value)));
    // With an extension on, the step is no longer this product.
    match estimate.filter(|estimate| before + -size * estimate == after) {
        Some(estimate) => format!(
            "{name} ← {name} − {symbol} D_{name} = {from} − {} · {} = \\5{{{to}}}",
            number(size),
            operand(number(estimate))
        ),
        None => format!("{name}\\r{{ moves from }}{from}\\r{{ to }}\\5{{{to}}}"),
    }
}

/// The first direction's slopes, from its values.
fn first_terms(step: &Dissection) -> Vec<String> {
    let h = step.explanation.rates.h;
    let slope = |name: &str, ahead: Option<f64>, behind: Option<f64>, length: f64| {
        let ahead = ahead?;
        let behind = behind?;
        let [shown_ahead, shown_behind] = [ahead, behind].map(|value| upright(precise(value)));
        Some(format!(
            "\\r{{First slope of }}{name} = \\f{{\\3{{{shown_ahead} − {}}}}}{{{}}} = {}",
            operand(shown_behind),
            number(length),
            number((ahead - behind) / length)
        ))
    };
    let (behind, length) = match step.settings.method.about().rule.difference {
        Difference::Central => (-1, 2.0 * h),
        Difference::Forward => (0, h),
    };
    let of_g = slope("g\\r{ along }w", step.first_value(Inner, 1, 0), step.first_value(Inner, behind, 0), length);
    let of_f = slope("f\\r{ along }u", step.first_value(Outer, 0, 1), step.first_value(Outer, 0, 0), h);
    of_g.into_iter().chain(of_f).collect()
}
