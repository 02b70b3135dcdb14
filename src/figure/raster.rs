//! A grid of values drawn as colours: a sweep's map, or the filled contours of a function.

use super::Scale;
use super::palette::Rgb;
use crate::vector::{quantile, sorted};

/// Cells that diverged, which are also crossed.
const DIVERGED: Rgb = [110, 110, 116];
const BANDS: usize = 14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shading {
    /// Bright is low. Infinity is a diverged cell, and NaN one that is not yet known.
    Map(Scale),
    /// Bands of equal area, muted so that paths stand out. Light is low.
    Contours,
}

#[derive(Clone, Debug)]
pub struct Raster {
    pub label: String,
    /// The cells' centres, rising.
    pub xs: Vec<f64>,
    pub ys: Vec<f64>,
    /// Row by row, from the first y.
    pub values: Vec<f64>,
    pub shading: Shading,
    /// A map's two ends, or the borders of the bands.
    pub levels: Vec<f64>,
}

impl Raster {
    pub fn new(label: &str, xs: Vec<f64>, ys: Vec<f64>, values: Vec<f64>, shading: Shading) -> Self {
        let usable = |value: &f64| value.is_finite() && (shading != Shading::Map(Scale::Log) || *value > 0.0);
        let known = sorted(values.iter().copied().filter(usable));
        let levels = match shading {
            // A few cells on the edge of divergence must not take the whole scale.
            Shading::Map(_) => vec![quantile(&known, 0.0), quantile(&known, 0.9)],
            Shading::Contours => {
                (1..BANDS).map(|band| quantile(&known, (band as f64 / BANDS as f64).powf(1.5))).collect()
            }
        };
        Self { label: label.into(), xs, ys, values, shading, levels }
    }

    /// From 0 for the lowest colour to 1 for the highest.
    pub fn ramp(&self, share: f64, dark: bool) -> Rgb {
        match self.shading {
            Shading::Map(_) => colorous::VIRIDIS.eval_continuous(1.0 - share).as_array(),
            Shading::Contours => {
                let (low, high) =
                    if dark { ([86.0, 98.0, 116.0], [20.0, 23.0, 29.0]) } else { ([255.0; 3], [165.0, 178.0, 196.0]) };
                std::array::from_fn(|channel| (low[channel] + share * (high[channel] - low[channel])) as u8)
            }
        }
    }

    /// `None` leaves the cell empty.
    pub fn colour(&self, value: f64, dark: bool) -> Option<Rgb> {
        let share = match self.shading {
            _ if value.is_nan() => return None,
            Shading::Map(_) if value == f64::INFINITY => return Some(DIVERGED),
            Shading::Map(Scale::Log) => (value / self.levels[0]).ln() / (self.levels[1] / self.levels[0]).ln(),
            Shading::Map(_) => (value - self.levels[0]) / (self.levels[1] - self.levels[0]),
            Shading::Contours => self.levels.partition_point(|&level| level < value) as f64 / self.levels.len() as f64,
        };
        Some(self.ramp(if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }, dark))
    }

    /// At a column and a row, interpolated if they are not whole.
    pub fn value_between(&self, column: f64, row: f64) -> f64 {
        let blend = |at: f64, value: &dyn Fn(usize) -> f64| match at.fract() {
            0.0 => value(at as usize),
            share => (1.0 - share) * value(at as usize) + share * value(at as usize + 1),
        };
        blend(row, &|row| blend(column, &|column| self.values[row * self.xs.len() + column]))
    }

    /// x, y and value.
    pub fn cells(&self) -> impl Iterator<Item = [f64; 3]> {
        self.values
            .iter()
            .enumerate()
            .map(|(index, &value)| [self.xs[index % self.xs.len()], self.ys[index / self.xs.len()], value])
    }
}
