//! A grid of values drawn as colours: a sweep's map, or the filled contours of a function.

use super::palette::{self, CANVAS};
use super::{Axis, Bitmap, Colour, Point, Scale};
use crate::sense::Sense;
use crate::vector::{quantile, sorted};
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// Cells above a map's ceiling, and those that diverged, which are also crossed.
const USELESS: Colour = palette::GRID;
const BANDS: usize = 9;
const BITMAP_WIDTH: usize = 480;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shading {
    /// Bright is low. Infinity is a diverged cell, and NaN one that is not yet known.
    Map(Scale),
    /// Bands between labelled levels. The deeper this colour, the lower.
    Contours(Colour),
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
    /// A map's cells above this take no part in its scale.
    ceiling: f64,
    /// Whether the low or the high values are the good ones.
    pub sense: Sense,
    /// For each of the bands' borders, the lines of which it is made.
    pub contours: Vec<Vec<Vec<Point>>>,
    /// For a light and for a dark background.
    bitmaps: [OnceLock<Arc<Bitmap>>; 2],
}

/// Round values that part the sorted ones into bands, narrower where they are low.
fn round_levels(known: &[f64]) -> Vec<f64> {
    let rough: Vec<f64> = (0..=BANDS).map(|band| quantile(known, (band as f64 / BANDS as f64).powf(1.8))).collect();
    let rounded = |three: &[f64]| {
        let unit = 10_f64.powf((three[2] - three[0]).log10().floor());
        let unit = if three[2] - three[0] > 2.0 * unit { unit } else { unit / 2.0 };
        crate::text::rounded((three[1] / unit).round() * unit, 12) + 0.0
    };
    let mut levels: Vec<f64> = rough.windows(3).map(rounded).filter(|&level| level > rough[0]).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

/// The paths through things that each have one or two neighbours. A ring ends where it began.
fn chains<T: Ord + Copy>(mut links: BTreeMap<T, Vec<T>>) -> Vec<Vec<T>> {
    let mut starts: Vec<T> = links.keys().copied().collect();
    starts.sort_by_key(|start| links[start].len());
    let follow = |start: T| {
        let mut chain = vec![start];
        while let Some(&last) = chain.last()
            && let Some(next) = links.get_mut(&last).and_then(Vec::pop)
        {
            links.entry(next).or_default().retain(|&other| other != last);
            chain.push(next);
        }
        chain
    };
    starts.into_iter().map(follow).filter(|chain| chain.len() > 1).collect()
}

impl Raster {
    pub fn new(label: &str, xs: Vec<f64>, ys: Vec<f64>, values: Vec<f64>, shading: Shading) -> Self {
        Self::up_to(f64::MAX, label, [xs, ys], values, shading)
    }

    pub fn up_to(ceiling: f64, label: &str, [xs, ys]: [Vec<f64>; 2], values: Vec<f64>, shading: Shading) -> Self {
        let usable = |&value: &f64| {
            (f64::MIN..=ceiling).contains(&value) && (shading != Shading::Map(Scale::Log) || value > 0.0)
        };
        let known = sorted(values.iter().copied().filter(usable));
        let levels = match shading {
            // A few cells on the edge of divergence must not take the whole scale.
            Shading::Map(_) => vec![quantile(&known, 0.0), quantile(&known, 0.9)],
            Shading::Contours(_) => round_levels(&known),
        };
        let (sense, contours, bitmaps) = Default::default();
        let mut raster =
            Self { label: label.into(), xs, ys, values, shading, levels, ceiling, sense, contours, bitmaps };
        if matches!(shading, Shading::Contours(_)) {
            raster.contours = raster.levels.iter().map(|&level| raster.contour(level)).collect();
        }
        raster
    }

    /// For values that were minimised: the same picture, with its numbers in the user's sign.
    #[must_use]
    pub fn shown_in(mut self, sense: Sense) -> Self {
        if sense == Sense::Maximise {
            self.values.iter_mut().chain(&mut self.levels).for_each(|value| *value = sense.signed(*value));
            self.levels.reverse();
            self.contours.reverse();
        }
        Self { sense, ..self }
    }

    /// Marching squares. A side of a square is named by the places of its two ends among the values.
    fn contour(&self, level: f64) -> Vec<Vec<Point>> {
        let width = self.xs.len();
        let crossing = |[from, to]: [usize; 2]| {
            let [start, end] = [self.values[from], self.values[to]];
            let share = (level - start) / (end - start);
            let between = |a: f64, b: f64| a + share * (b - a);
            ((start < level) != (end < level) && share.is_finite()).then(|| {
                [
                    between(self.xs[from % width], self.xs[to % width]),
                    between(self.ys[from / width], self.ys[to / width]),
                ]
            })
        };
        let mut links: BTreeMap<[usize; 2], Vec<[usize; 2]>> = BTreeMap::new();
        for low in (0..self.values.len() - width).filter(|low| (low + 1) % width != 0) {
            let high = low + width;
            let sides = [[low, low + 1], [low + 1, high + 1], [high, high + 1], [low, high]];
            let crossed: Vec<[usize; 2]> = sides.into_iter().filter(|&side| crossing(side).is_some()).collect();
            for &[a, b] in crossed.as_chunks().0 {
                links.entry(a).or_default().push(b);
                links.entry(b).or_default().push(a);
            }
        }
        chains(links).into_iter().map(|sides| sides.into_iter().filter_map(crossing).collect()).collect()
    }

    /// From 0 for the lowest colour to 1 for the highest.
    pub fn ramp(&self, share: f64) -> Colour {
        let share = self.sense.choose(share, 1.0 - share);
        match self.shading {
            Shading::Map(_) => Colour::same(colorous::VIRIDIS.eval_continuous(1.0 - share).as_array()),
            Shading::Contours(colour) => CANVAS.toward(colour, 0.3 * (1.0 - share)),
        }
    }

    /// `None` leaves the cell empty.
    pub fn colour(&self, value: f64) -> Option<Colour> {
        let share = match self.shading {
            _ if value.is_nan() => return None,
            Shading::Map(_) if self.sense.signed(value) > self.ceiling => return Some(USELESS),
            Shading::Map(Scale::Log) => (value / self.levels[0]).ln() / (self.levels[1] / self.levels[0]).ln(),
            Shading::Map(_) => (value - self.levels[0]) / (self.levels[1] - self.levels[0]),
            Shading::Contours(_) => {
                self.levels.partition_point(|&level| level < value) as f64 / self.levels.len() as f64
            }
        };
        Some(self.ramp(if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }))
    }

    /// The bands, from the first centre to the last. Where the function has no value it is hatched.
    pub fn bitmap(&self, is_dark: bool) -> &Arc<Bitmap> {
        let pixel = |index: usize| {
            let [across, down] = [index % BITMAP_WIDTH, index / BITMAP_WIDTH];
            let place = |pixel: usize, cells: usize| (pixel as f64 + 0.5) / BITMAP_WIDTH as f64 * (cells - 1) as f64;
            let value = self.value_between(place(across, self.xs.len()), place(BITMAP_WIDTH - 1 - down, self.ys.len()));
            let hatching = CANVAS.toward(palette::MUTED, if (across + down) % 8 == 0 { 0.5 } else { 0.12 });
            self.colour(value).unwrap_or(hatching).on(is_dark)
        };
        let draw = || Bitmap { width: BITMAP_WIDTH, pixels: (0..BITMAP_WIDTH.pow(2)).map(pixel).collect() };
        self.bitmaps[usize::from(is_dark)].get_or_init(|| Arc::new(draw()))
    }

    /// At a column and a row, interpolated if they are not whole.
    pub fn value_between(&self, column: f64, row: f64) -> f64 {
        let blend = |at: f64, value: &dyn Fn(usize) -> f64| match at.fract() {
            0.0 => value(at as usize),
            share => (1.0 - share) * value(at as usize) + share * value(at as usize + 1),
        };
        blend(row, &|row| blend(column, &|column| self.values[row * self.xs.len() + column]))
    }

    /// For evenly spaced centres. NaN beyond them.
    pub fn value_at(&self, [x, y]: Point) -> f64 {
        let place = |value: f64, centres: &[f64]| {
            let share = (value - centres[0]) / (centres[centres.len() - 1] - centres[0]);
            (0.0..=1.0).contains(&share).then(|| share * (centres.len() - 1) as f64)
        };
        place(x, &self.xs).zip(place(y, &self.ys)).map_or(f64::NAN, |(column, row)| self.value_between(column, row))
    }

    /// x, y and value.
    pub fn cells(&self) -> impl Iterator<Item = [f64; 3]> {
        self.values
            .iter()
            .enumerate()
            .map(|(index, &value)| [self.xs[index % self.xs.len()], self.ys[index / self.xs.len()], value])
    }

    /// Round values along a map's colours, each with its share of the way from low to high.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let Shading::Map(scale) = self.shading else { return Vec::new() };
        let axis = Axis::new("", scale);
        let [low, high] = [0, 1].map(|end| axis.project(self.levels[end]));
        axis.ticks([low, high], 4).into_iter().map(|tick| ((tick.at - low) / (high - low), tick.label)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::spaced;

    #[test]
    fn the_contour_of_a_bowl_is_one_closed_circle() {
        let centres: Vec<f64> = spaced(-2.0, 2.0, 41).collect();
        let values = centres.iter().flat_map(|y| centres.iter().map(move |x| x * x + y * y)).collect();
        let raster = Raster::new("", centres.clone(), centres, values, Shading::Contours(palette::BLUE));
        let [ring] = &raster.contour(1.1)[..] else { panic!("not one line") };
        assert!(ring.len() > 40 && ring.first() == ring.last());
        assert!(ring.iter().all(|[x, y]| (x * x + y * y - 1.1).abs() < 0.01));
    }
}
