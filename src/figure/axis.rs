//! Linear and logarithmic axes: projection, range and ticks.

use super::{Colour, palette};
use crate::text;

/// Linear values are clamped to this, well inside what a painter's floats can hold.
const LARGEST: f64 = 1e30;
/// What a range has beyond its values on each side, as a share of their spread.
pub(super) const MARGIN: f64 = 0.03;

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
    /// The range to show, in place of one that fits the values.
    pub window: Option<[f64; 2]>,
    /// Smaller differences mean nothing, as those under 1 in a count.
    pub resolution: f64,
    /// Of its label, if that is a symbol with a colour.
    pub colour: Option<Colour>,
}

pub struct Tick {
    pub at: f64,
    pub label: String,
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Self {
        let (includes, resolution) = if scale == Scale::Share { (vec![0.0, 1.0], 1e-3) } else { (Vec::new(), 0.0) };
        Self {
            label: label.into(),
            scale,
            includes,
            limits: [f64::MIN, f64::MAX],
            window: None,
            resolution,
            colour: None,
        }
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

    #[must_use]
    pub fn within(self, window: [f64; 2]) -> Self {
        Self { window: Some(window), ..self }
    }

    /// In the colour of the symbol with which its label ends.
    #[must_use]
    pub fn coloured(self) -> Self {
        let symbol = self.label.split(' ').next_back().and_then(|word| word.chars().next());
        Self { colour: symbol.and_then(palette::of_symbol), ..self }
    }

    /// The projected window. An end that this scale cannot show is taken from `natural`.
    pub(super) fn zoomed(&self, natural: [f64; 2]) -> [f64; 2] {
        let Some(window) = self.window else { return natural };
        let [low, high] = window.map(|end| self.project(end));
        let low = if low.is_finite() { low } else { natural[0].min(high - 1.0) };
        if low < high && high.is_finite() { [low, high] } else { natural }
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
        let margin = if flat { (0.1 * high.abs()).max(0.5) } else { MARGIN * (high - low) };
        self.zoomed([low - margin, high + margin])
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

    /// About `wanted` ticks in a projected range, at round values. One tick shows no scale, so there are two at least.
    pub fn ticks(&self, range: [f64; 2], wanted: usize) -> Vec<Tick> {
        let mut ever_finer = (0..4).map(|halvings| self.ticks_near(range, wanted << halvings));
        ever_finer.find(|ticks| ticks.len() >= 2).unwrap_or_else(|| self.ticks_near(range, wanted))
    }

    fn ticks_near(&self, [low, high]: [f64; 2], wanted: usize) -> Vec<Tick> {
        let per_tick = (high - low) / wanted.max(2) as f64;
        if !(per_tick.is_normal() && per_tick > 0.0) {
            return Vec::new();
        }
        let multiples = |step: f64, low: f64, high: f64| {
            (0..100).map(move |index| ((low / step).ceil() + f64::from(index)) * step).take_while(move |&at| at <= high)
        };
        if self.scale != Scale::Log || high - low < 0.7 {
            let [low, high] = [low, high].map(|at| self.unproject(at));
            let step = round_step((high - low) / wanted.max(2) as f64).max(self.resolution);
            return multiples(step, low, high)
                .map(|value| Tick {
                    at: self.project(value),
                    label: self.tick_label(value, step, low.abs().max(high.abs())),
                })
                .collect();
        }
        let decades = if per_tick <= 1.2 { 1.0 } else { round_step(per_tick).max(2.0) };
        let is_plain = low > -3.0 && high < 4.0;
        let is_count = !is_plain && low > -0.5 && high < 9.0;
        let power_of_ten = |factor: &str, exponent| match is_count {
            true => abbreviated(factor.parse().unwrap_or(1.0) * 10_f64.powf(exponent)),
            false => power_of_ten(factor, exponent, is_plain),
        };
        let mut ticks = Vec::new();
        for exponent in multiples(decades, low - 1.0, high) {
            ticks.push(Tick { at: exponent, label: power_of_ten("", exponent) });
            for factor in [2, 5].into_iter().filter(|_| per_tick < 0.3) {
                let label = power_of_ten(&factor.to_string(), exponent);
                ticks.push(Tick { at: exponent + f64::from(factor).log10(), label });
            }
        }
        ticks.retain(|tick| (low..=high).contains(&tick.at));
        ticks
    }

    /// All ticks of an axis have one style, which its step and its largest value decide.
    fn tick_label(&self, value: f64, step: f64, largest: f64) -> String {
        let value = text::rounded((value / step).round() * step, 9) + 0.0;
        let plain = |value: f64| text::rounded(value, 9).to_string();
        let label = match largest {
            _ if self.scale == Scale::Share => format!("{}%", plain(100.0 * value)),
            _ if value == 0.0 => "0".into(),
            1e9.. | ..1e-3 => format!("{value:e}"),
            2e6.. if step >= 1e5 => format!("{}M", plain(value / 1e6)),
            1e4.. if step >= 1e3 => format!("{}k", plain(value / 1e3)),
            1e4.. if step >= 1.0 && value > 0.0 => text::grouped(value as u64),
            _ => plain(value),
        };
        label.replace('-', "−")
    }
}

/// 1, 2 or 5 times a power of ten, near `rough`.
fn round_step(rough: f64) -> f64 {
    let unit = 10_f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0, 10.0].into_iter().map(|factor| factor * unit).find(|&step| 1.2 * step >= rough).unwrap_or(rough)
}

/// 20000 as "20k".
fn abbreviated(count: f64) -> String {
    match count.round() {
        count @ 1e6.. => format!("{}M", count / 1e6),
        count @ 1e3.. => format!("{}k", count / 1e3),
        count => count.to_string(),
    }
}

fn power_of_ten(factor: &str, exponent: f64, is_plain: bool) -> String {
    if is_plain {
        return text::rounded(factor.parse().unwrap_or(1.0) * 10_f64.powf(exponent), 1).to_string();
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
        axis.ticks(range, 6).into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn a_window_survives_a_change_of_scale() {
        let log = Axis::log("").within([0.01, 100.0]);
        assert_eq!(
            [log.zoomed([0.0, 1.0]), log.clone().within([-3.0, 100.0]).zoomed([0.0, 1.0])],
            [[-2.0, 2.0], [0.0, 2.0]]
        );
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(&Axis::log(""), [-4.2, 0.1]), ["10⁻⁴", "10⁻³", "10⁻²", "10⁻¹", "10⁰"]);
        assert_eq!(labels(&Axis::linear(""), [0.0, 0.026]), ["0", "0.005", "0.01", "0.015", "0.02", "0.025"]);
        assert_eq!(labels(&Axis::log(""), [1.9, 5.1]), ["100", "1k", "10k", "100k"]);
        assert_eq!(labels(&Axis::log(""), [-1.1, 0.1]), ["0.1", "0.2", "0.5", "1"]);
        assert_eq!(labels(&Axis::linear(""), [-3e3, 1.03e5]), ["0", "20k", "40k", "60k", "80k", "100k"]);
        let counts = Axis { resolution: 1.0, ..Axis::linear("") };
        assert_eq!(labels(&counts, [59_596.5, 59_599.5]), ["59,597", "59,598", "59,599"]);
    }

    #[test]
    fn every_range_has_two_ticks() {
        for axis in [Axis::linear(""), Axis::log("")] {
            for low in crate::vector::spaced(-7.3, 7.3, 101) {
                for span in crate::vector::log_spaced(1e-3, 30.0, 41) {
                    assert!(axis.ticks([low, low + span], 3).len() >= 2, "{:?} from {low} for {span}", axis.scale);
                }
            }
        }
    }
}
