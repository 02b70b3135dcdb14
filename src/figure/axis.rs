//! Linear and logarithmic axes: projection, range and ticks.

use crate::text;

/// Linear values are clamped to this, well inside what a painter's floats can hold.
const LARGEST: f64 = 1e30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
    /// From 0 to 1, shown in per cent.
    Share,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    /// Values that the range must hold.
    pub includes: Vec<f64>,
    /// Values outside these do not widen the range.
    pub limits: [f64; 2],
}

pub struct Tick {
    pub at: f64,
    /// Minor ticks have none.
    pub label: Option<String>,
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Self {
        let includes = if scale == Scale::Share { vec![0.0, 1.0] } else { Vec::new() };
        Self { label: label.into(), scale, includes, limits: [f64::MIN, f64::MAX] }
    }

    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Linear)
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Log)
    }

    #[must_use]
    pub fn including(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.includes.extend(values);
        self
    }

    pub fn project(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Log if value <= 0.0 => f64::NEG_INFINITY,
            Scale::Log => value.log10(),
            _ => value.clamp(-LARGEST, LARGEST),
        }
    }

    pub fn unproject(&self, at: f64) -> f64 {
        if self.scale == Scale::Log { 10_f64.powf(at) } else { at }
    }

    pub(super) fn place(&self, value: f64, [low, high]: [f64; 2]) -> Option<f64> {
        // Far enough out that a line to there leaves the frame in about the right direction.
        let reach = 10.0 * (high - low);
        let at = self.project(value);
        (!at.is_nan()).then(|| if at == f64::NEG_INFINITY { low } else { at.clamp(low - reach, high + reach) })
    }

    pub(super) fn span(&self, values: impl Iterator<Item = f64>) -> [f64; 2] {
        let usable = |value: &f64| value.is_finite() && (self.scale != Scale::Log || *value > 0.0);
        let values = values
            .filter(usable)
            .map(|value| value.clamp(self.limits[0], self.limits[1]))
            .chain(self.includes.iter().copied().filter(usable));
        let (low, high) =
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let [low, high] = if low <= high { [low, high].map(|value| self.project(value)) } else { [0.0, 1.0] };
        let flat = high - low <= 1e-6 * high.abs().max(1e-24);
        let margin = if flat { (0.1 * high.abs()).max(0.5) } else { 0.03 * (high - low) };
        [low - margin, high + margin]
    }

    /// The borders between cells that are centred on rising values.
    pub fn edges(&self, centres: &[f64]) -> Vec<f64> {
        let at: Vec<f64> = centres.iter().map(|&centre| self.project(centre)).collect();
        let half = |pair: Option<&[f64; 2]>| pair.map_or(0.5, |pair| (pair[1] - pair[0]) / 2.0);
        let between = at.windows(2).map(|pair| pair[0].midpoint(pair[1]));
        [at[0] - half(at.first_chunk())]
            .into_iter()
            .chain(between)
            .chain([at[at.len() - 1] + half(at.last_chunk())])
            .collect()
    }

    /// The index and value of the centre whose cell holds `value`.
    pub fn nearest(&self, centres: &[f64], value: f64) -> (usize, f64) {
        let index =
            self.edges(centres).partition_point(|&edge| edge <= self.project(value)).clamp(1, centres.len()) - 1;
        (index, centres[index])
    }

    pub fn show(&self, value: f64) -> String {
        match self.scale {
            Scale::Share => text::percent(value),
            _ if value >= 1000.0 && value.fract() == 0.0 && value < 1e12 => text::grouped(value as u64),
            _ => text::short(value),
        }
    }

    /// About `wanted` labelled ticks in a projected range, at round values.
    pub fn ticks(&self, [low, high]: [f64; 2], wanted: usize) -> Vec<Tick> {
        let per_tick = (high - low) / wanted.max(2) as f64;
        if !(per_tick.is_normal() && per_tick > 0.0) {
            return Vec::new();
        }
        let multiples = |step: f64, low: f64, high: f64| {
            (0..100).map(move |index| ((low / step).ceil() + f64::from(index)) * step).take_while(move |&at| at <= high)
        };
        if self.scale != Scale::Log || high - low < 0.7 {
            let [low, high] = [low, high].map(|at| self.unproject(at));
            let step = round_step((high - low) / wanted.max(2) as f64);
            return multiples(step, low, high)
                .map(|value| Tick { at: self.project(value), label: Some(self.tick_label(value)) })
                .collect();
        }
        let decades = if per_tick <= 1.2 { 1.0 } else { round_step(per_tick).max(2.0) };
        let mut ticks = Vec::new();
        for exponent in multiples(decades, low - 1.0, high) {
            ticks.push(Tick { at: exponent, label: Some(power_of_ten("", exponent)) });
            for factor in (2..10).filter(|_| per_tick < 0.9) {
                let label =
                    (per_tick < 0.4 && matches!(factor, 2 | 5)).then(|| power_of_ten(&factor.to_string(), exponent));
                ticks.push(Tick { at: exponent + f64::from(factor).log10(), label });
            }
        }
        ticks.retain(|tick| (low..=high).contains(&tick.at));
        ticks
    }

    fn tick_label(&self, value: f64) -> String {
        let plain = |value: f64| text::exact(text::rounded(value, 9) + 0.0).replace('-', "−");
        match value.abs() {
            _ if self.scale == Scale::Share => format!("{}%", plain(100.0 * value)),
            size if size >= 1e9 => format!("{:e}", text::rounded(value, 9)),
            size if size >= 1e6 => format!("{}M", plain(value / 1e6)),
            size if size >= 1e4 => format!("{}k", plain(value / 1e3)),
            _ => plain(value),
        }
    }
}

/// 1, 2 or 5 times a power of ten, near `rough`.
fn round_step(rough: f64) -> f64 {
    let unit = 10_f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0, 10.0].into_iter().map(|factor| factor * unit).find(|&step| 1.2 * step >= rough).unwrap_or(rough)
}

fn power_of_ten(factor: &str, exponent: f64) -> String {
    if (-2.0..=2.0).contains(&exponent) {
        return text::short(factor.parse().unwrap_or(1.0) * 10_f64.powf(exponent));
    }
    let raise =
        |digit: char| digit.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    let raised: String = (exponent as i64).to_string().chars().map(raise).collect();
    if factor.is_empty() { format!("10{raised}") } else { format!("{factor}·10{raised}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, range: [f64; 2]) -> Vec<String> {
        axis.ticks(range, 6).into_iter().filter_map(|tick| tick.label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(&Axis::log(""), [-4.2, 0.1]), ["10⁻⁴", "10⁻³", "0.01", "0.1", "1"]);
        assert_eq!(labels(&Axis::log(""), [-1.1, 0.1]), ["0.1", "0.2", "0.5", "1"]);
        assert_eq!(labels(&Axis::linear(""), [-3e3, 1.03e5]), ["0", "20k", "40k", "60k", "80k", "100k"]);
    }
}
