//! Estimates the noise in f or g from a few values along a very short line.
//!
//! As in Moré and Wild's ECnoise, high differences cancel the smooth part and leave the noise.

use super::roughness::inward;
use super::{Interruptible, Values};
use crate::oracle::Level;
use crate::solver::parameters::*;
use crate::solver::typical_sizes;
use crate::text;
use crate::vector::{largest_magnitude, mean};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Noise {
    pub source: Source,
    /// The standard deviation at the point where it was measured.
    pub size: f64,
    /// That deviation as a fraction of the value, if it should grow with the value.
    #[serde(rename = "share")]
    pub relative: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Source {
    /// Nothing beyond the rounding of 64-bit arithmetic.
    #[default]
    None,
    /// Values are written with this many significant digits.
    Digits(u32),
    /// The same point gives the same value, but nearby values scatter.
    Arithmetic,
    /// The same point and sample give different values.
    Unseeded,
    /// The values are smooth over very short distances, and jump over longer ones.
    Rough,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Noises {
    pub inner: Noise,
    pub outer: Noise,
}

impl Noise {
    /// The most points that measuring takes.
    pub const POINTS: u64 = ((NOISE_SPACINGS.len() + 1) * (NOISE_FIRST_POINTS - 1) + NOISE_ALL_POINTS
        - NOISE_FIRST_POINTS
        + 2 * NOISE_REPEATS
        + 2) as u64;

    /// Of values that are rounded to 32 bits.
    pub const SINGLE_PRECISION: Self =
        Self { source: Source::Arithmetic, size: 0.0, relative: 0.3 * f32::EPSILON as f64 };

    /// Whether the noise exceeds the rounding error of 64-bit arithmetic.
    pub fn matters(self) -> bool {
        self.source != Source::None
    }

    pub fn is_unseeded(self) -> bool {
        self.source == Source::Unseeded
    }

    pub fn at(self, value: f64) -> f64 {
        self.size.max(self.relative.max(f64::EPSILON) * value.abs())
    }

    pub fn measure(source: &Values, level: Level, z: &[f64], x: &[f64]) -> Interruptible<Self> {
        let line = Line::new(source, level, z, x);
        let centre = source.at(level, z, x)?;
        let mut values = Vec::new();
        let mut spacing = 0.0;
        for next in NOISE_SPACINGS {
            spacing = next;
            values = [vec![centre], line.values(spacing, 1..NOISE_FIRST_POINTS)?].concat();
            if !values.iter().all(|value| value.is_finite()) {
                return Ok(Self::default());
            }
            if distinct(&values) >= NOISE_FIRST_POINTS - 1 {
                break;
            }
        }
        let scale = largest_magnitude(&values);
        if let Some(noise) = Self::from_digits(&values) {
            return Ok(if line.varies(centre)? {
                Self { source: Source::Unseeded, size: noise.size.max(scatter(&values)), relative: 0.0 }
            } else {
                noise
            });
        }
        if distinct(&values) > 1
            && values.iter().all(|&value| f64::from(value as f32) == value)
            && !line.varies(centre)?
        {
            let relative = Self::SINGLE_PRECISION.relative;
            let seen = if spacing > MAX_NOISE_SPACING { 0.0 } else { scatter(&values) };
            return Ok(Self { source: Source::Arithmetic, size: seen.max(relative * scale), relative });
        }
        // The points themselves are rounded, which moves a value by its slope times the precision.
        let slope = (values[NOISE_FIRST_POINTS - 1] - centre).abs() / spacing;
        let is_smooth = |values: &[f64]| scatter(values) <= 30.0 * f64::EPSILON * (scale + slope);
        if spacing > MAX_NOISE_SPACING || is_smooth(&values) {
            return Ok(Self::default());
        }
        // Far from zero, even the shortest line can show truncation error. Unlike noise, that shrinks with it.
        let finer = [vec![centre], line.values(spacing / 100.0, 1..NOISE_FIRST_POINTS)?].concat();
        if distinct(&finer) == NOISE_FIRST_POINTS && (is_smooth(&finer) || scatter(&finer) < 1e-3 * scatter(&values)) {
            return Ok(Self::default());
        }
        values.extend(line.values(spacing, NOISE_FIRST_POINTS..NOISE_ALL_POINTS)?);
        let size = scatter(&values).max(0.0);
        let far = line.values(NOISE_REFERENCE_STEP, 1..2)?[0];
        let source = if line.varies(centre)? {
            Source::Unseeded
        } else if size <= HARMLESS_NOISE * (far - centre).abs() {
            Source::None
        } else {
            Source::Arithmetic
        };
        Ok(Self { source, size, relative: 0.0 })
    }

    /// The rounding error of values that were printed with few digits. `None` if they do not look rounded.
    fn from_digits(values: &[f64]) -> Option<Self> {
        let mut digits = 0;
        let mut last_place = i32::MAX;
        for value in values.iter().filter(|&&value| value != 0.0) {
            let scientific = format!("{value:e}");
            let (mantissa, exponent) = scientific.split_once('e')?;
            let count = mantissa.bytes().filter(u8::is_ascii_digit).count() as u32;
            digits = digits.max(count);
            last_place = last_place.min(exponent.parse::<i32>().ok()? + 1 - count as i32);
        }
        // Rounding errors are uniform over one unit of the last place.
        let size = 10_f64.powi(last_place) / 12_f64.sqrt();
        // With very few digits it is more likely the decimals that are fixed.
        let relative = if digits >= 4 { 10_f64.powi(-(digits as i32)) } else { 0.0 };
        (distinct(values) > 1 && digits <= MAX_ROUNDED_DIGITS).then_some(Self {
            source: Source::Digits(digits),
            size,
            relative,
        })
    }

    fn describe(self, name: &str) -> Option<String> {
        let size = text::short(self.size);
        match self.source {
            Source::Digits(digits) => {
                Some(format!("{name} is rounded to {digits} digit{}", if digits == 1 { "" } else { "s" }))
            }
            Source::Unseeded => Some(format!("{name} has noise of about {size} that is not seeded by the sample")),
            Source::Arithmetic => Some(format!("{name} has rounding errors of about {size}")),
            Source::Rough => Some(format!("{name} is rough, with jumps and errors of about {size}")),
            Source::None => None,
        }
    }
}

impl Noises {
    pub fn measure(source: &Values, z: &[f64], x: &[f64]) -> Interruptible<Self> {
        Ok(Self {
            inner: Noise::measure(source, Level::Inner, z, x)?,
            outer: Noise::measure(source, Level::Outer, z, x)?,
        })
    }

    /// Where the values are too flat to show their noise, the earlier finding stands.
    #[must_use]
    pub fn or(self, earlier: Self) -> Self {
        let found = |now: Noise, earlier: Noise| if now.source == Source::None { earlier } else { now };
        Self { inner: found(self.inner, earlier.inner), outer: found(self.outer, earlier.outer) }
    }

    /// Drops [`Source::Arithmetic`], which a steep slope or a kink can imitate.
    #[must_use]
    pub fn rounded_or_unseeded(self) -> Self {
        let certain = |noise: Noise| if noise.source == Source::Arithmetic { Noise::default() } else { noise };
        Self { inner: certain(self.inner), outer: certain(self.outer) }
    }

    /// The noise in a mean of `copies` values.
    #[must_use]
    pub fn of_mean(self, copies: u64) -> Self {
        let averaged = |noise: Noise| match noise.source {
            Source::Unseeded => Noise { size: noise.size / (copies as f64).sqrt(), ..noise },
            _ => noise,
        };
        Self { inner: averaged(self.inner), outer: averaged(self.outer) }
    }

    pub fn is_unseeded(self) -> bool {
        self.inner.is_unseeded() || self.outer.is_unseeded()
    }

    /// Whether either objective is less than exact.
    pub fn matter(self) -> bool {
        self.inner.matters() || self.outer.matters()
    }

    /// Such as "f is rounded to 6 digits". `None` if both are as good as exact.
    pub fn describe(self) -> Option<String> {
        let parts: Vec<String> = self.outer.describe("f").into_iter().chain(self.inner.describe("g")).collect();
        (!parts.is_empty()).then(|| parts.join(", and "))
    }
}

struct Line<'a> {
    source: &'a Values<'a>,
    level: Level,
    z: &'a [f64],
    x: &'a [f64],
    along_z: Vec<f64>,
    along_x: Vec<f64>,
}

/// The spacing is uneven, since equal steps along a slope can give rounded values that lie exactly on a line.
fn abscissa(point: usize) -> f64 {
    point as f64 + 0.3 * (2.4 * point as f64).sin()
}

impl<'a> Line<'a> {
    fn new(source: &'a Values<'a>, level: Level, z: &'a [f64], x: &'a [f64]) -> Self {
        let bounds = source.bounds();
        let along_z = inward(z, &typical_sizes(z, &bounds.z), &bounds.z, 1.0);
        let along_x = inward(x, &typical_sizes(x, &bounds.x), &bounds.x, 4.0);
        Self { source, level, z, x, along_z, along_x }
    }

    fn values(&self, spacing: f64, points: std::ops::Range<usize>) -> Interruptible<Vec<f64>> {
        self.source.around(self.level, self.z, self.x, points.len(), &|index, z, x| {
            let length = spacing * abscissa(points.start + index);
            crate::vector::add_scaled(z, length, &self.along_z);
            crate::vector::add_scaled(x, length, &self.along_x);
        })
    }

    /// Whether asking for the centre again gives another value.
    fn varies(&self, centre: f64) -> Interruptible<bool> {
        let again = self.source.around(self.level, self.z, self.x, NOISE_REPEATS, &|_, _, _| {})?;
        Ok(again.iter().any(|value| (value - centre).abs() > 1e-11 * centre.abs()))
    }
}

fn distinct(values: &[f64]) -> usize {
    (0..values.len()).filter(|&index| !values[..index].contains(&values[index])).count()
}

/// The root mean square of the third divided differences, each scaled to the deviation of one value.
fn scatter(values: &[f64]) -> f64 {
    let squared = |first: usize| {
        let points = first..first + 4;
        let weight = |own: usize| {
            1.0 / points
                .clone()
                .filter(|&other| other != own)
                .map(|other| abscissa(own) - abscissa(other))
                .product::<f64>()
        };
        let sum: f64 = points.clone().map(|point| weight(point) * (values[point] - values[first])).sum();
        sum * sum / points.clone().map(|point| weight(point).powi(2)).sum::<f64>()
    };
    mean((0..values.len() - 3).map(squared)).sqrt()
}
