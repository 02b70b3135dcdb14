//! The formulas of a step, with its own numbers. The marks follow the microscope's phases:
//! 1 directions, 2 points, 3 values, 4 estimates, 5 update.

use crate::learn::microscope::{Dissection, Update};
use crate::methods::Difference;
use crate::methods::knobs::LAZY;
use crate::oracle::Level::{Inner, Outer};
use crate::oracle::Variable::{self, V, X, Z};
use crate::text;

pub const POINTS: u32 = 2;
pub const VALUES: u32 = 3;
pub const ESTIMATES: u32 = 4;
pub const UPDATE: u32 = 5;
const SUMS: &str = r"\r{The sums are over }b\r{ samples and }ℓ\r{ directions: 1 for }g\r{, 2 for }f";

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

/// The lines to show in a phase. Vectors are shown by their first coordinate.
pub fn lines(step: &Dissection, phase: u32) -> Vec<String> {
    let rule = &step.settings.method.about().rule;
    let mut lines: Vec<String> = rule.lines.iter().map(|&line| line.into()).collect();
    for line in lines.iter_mut().filter(|_| phase >= ESTIMATES) {
        *line += &estimate_in(line, step).unwrap_or_default();
    }
    if step.explanation.rates.h.is_nan() {
        lines.push("\\r{This step measures along the coordinates, and draws no random directions.}".into());
    } else if !step.before.steps.is_multiple_of(step.settings.get(LAZY) as u64) {
        lines.push("\\r{That is a full step. This is a light one, which leaves some of the terms out.}".into());
    }
    match phase {
        ..VALUES => {
            lines.extend(rule.symbols.iter().map(|&line| line.into()));
            if rule.lines.iter().any(|line| line.contains("b_1ℓ_1")) {
                lines.push(SUMS.into());
            }
        }
        VALUES => lines.extend(first_terms(step)),
        UPDATE => lines.extend(updates(step)),
        _ => {}
    }
    lines
}

/// What follows the line that defines an estimate: its number.
fn estimate_in(line: &str, step: &Dissection) -> Option<String> {
    let defines = |variable: Variable| line.starts_with(&format!("\\4{{D_{}}}", variable.letter()));
    let (estimate, count) = match &step.explanation.estimates {
        Some(all) => [(Z, &all.z), (V, &all.v), (X, &all.x)]
            .into_iter()
            .find(|pair| defines(pair.0))
            .map(|pair| (pair.1[0], 1))?,
        None => step
            .updates()
            .into_iter()
            .find(|update| defines(update.variable))
            .map(|update| (update.estimate, update.count))?,
    };
    Some(format!(" = \\4{{{}}}{}", number(estimate), if count > 1 { "\\r{ at first}" } else { "" }))
}

fn updates(step: &Dissection) -> Vec<String> {
    let shown = |value: f64| upright(text::precise(value));
    let moved = |name: &str, [from, to]: [f64; 2]| {
        format!("{name}\\r{{ moves from }}{}\\r{{ to }}\\5{{{}}}", shown(from), shown(to))
    };
    let line = |Update { variable, count, size: (symbol, size), estimate, values: [before, first, last] }| {
        let name = variable.letter();
        // A bound or an extension may make it another step than this product.
        if (before - size * estimate - first).abs() > 1e-9 * (before.abs() + first.abs()) {
            return moved(name, [before, last]);
        }
        let product = format!("{} − {} · {}", shown(before), number(size), operand(number(estimate)));
        let later = (count > 1).then(|| format!("\\r{{, and after all {count}: }}\\5{{{}}}", shown(last)));
        format!(
            "{name} ← {name} − {symbol} D_{name} = {product} = \\5{{{}}}{}",
            shown(first),
            later.unwrap_or_default()
        )
    };
    let lines: Vec<String> = step.updates().into_iter().map(line).collect();
    if !lines.is_empty() {
        return lines;
    }
    let [before, after] = [&step.before.iterates, &step.after.iterates];
    vec![
        moved("z", [before.z[0], after.z[0]]),
        moved("v", [before.v[0], after.v[0]]),
        moved("x", [before.x[0], after.x[0]]),
    ]
}

/// The first direction's slopes, from its values.
fn first_terms(step: &Dissection) -> Vec<String> {
    let h = step.explanation.rates.h;
    let slope = |name: &str, pair: Option<[f64; 2]>, length: f64| {
        let [ahead, behind] = pair?;
        let [shown_ahead, shown_behind] = [ahead, behind].map(|value| upright(text::precise(value)));
        Some(format!(
            "\\r{{First slope of }}{name} = \\f{{\\3{{{shown_ahead} − {}}}}}{{{}}} = {}",
            operand(shown_behind),
            number(length),
            number((ahead - behind) / length)
        ))
    };
    let (behind, length) = match step.settings.method.about().rule.difference {
        Difference::Central => (-1.0, 2.0 * h),
        Difference::Forward => (0.0, h),
    };
    let of_g = slope("g\\r{ along }w", step.first_pair(Inner, [1.0, 0.0], behind), length);
    let of_f = slope("f\\r{ along }u", step.first_pair(Outer, [0.0, 1.0], 0.0), h);
    of_g.into_iter().chain(of_f).collect()
}
