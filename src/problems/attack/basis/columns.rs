//! The first columns of an X that is learned whole or by its gains: Gaussian noise, cosine modes or squares of pixels.

use super::Start;
use super::gains::Gains;
use super::matrix::{Matrix, product};
use crate::classifier::ImageShape;
use crate::classifier::data::{Dataset, spread};
use crate::error::{Result, require};
use crate::problems::attack::Target;
use crate::problems::{BuildContext, Spec};
use crate::random::Seed;
use crate::vector::{add_scaled, dot, mean, scale};
use crate::{limits, text};
use std::f64::consts::PI;

/// With `p = 0`: the columns of a Gaussian or cosine basis, and the most of a pixel basis.
const USUAL_COLUMNS: usize = 100;
const MOST_SQUARES: usize = 800;
/// The middle of an image, as a share of its side, and how much of the images' variance must lie there
/// for the rest to be left alone. MNIST's digits fill the middle 20 of 28 pixels.
const MIDDLE: f64 = 5.0 / 7.0;
const MIDDLE_VARIANCE: f64 = 0.85;

pub enum Columns {
    /// Row by row.
    Dense(Vec<f64>),
    Squares(Squares),
}

/// Columns that each cover a square of pixels in one channel.
#[derive(Clone)]
pub struct Squares {
    /// For each value of an image, the column that covers it, or `count` if none does.
    column_of: Vec<u32>,
    pub count: usize,
    /// A column's entries on its square.
    pub height: f64,
}

pub fn starts(spec: &Spec, target: &Target, seeds: &[Seed], context: &BuildContext) -> Result<Vec<Start>> {
    let shape = target.shape();
    let wanted = Some(spec.whole("p") as usize).filter(|&p| p > 0);
    require!(
        wanted.is_none_or(|p| p <= shape.values()),
        "`p` is {}, above the limit of {}, the number of values in an image",
        spec.whole("p"),
        shape.values()
    );
    let squares = (spec.text("basis") == Some("pixel"))
        .then(|| wanted.map_or_else(|| Squares::fitted(target.data()), |p| Squares::central(shape, p)));
    let p = squares.as_ref().map_or(wanted.unwrap_or(USUAL_COLUMNS.min(shape.values())), |squares| squares.count);
    let learns_gains = spec.text("learn") == Some("gains");
    let entries = (p * shape.values() * seeds.len()) as u64;
    require!(
        entries <= limits::ITERATE_ENTRIES || learns_gains && squares.is_some(),
        "X would have {} entries over all repeats, above the limit of {}; lower `p`, or use basis = \"pixel\" with learn = \"gains\"",
        text::grouped(entries),
        text::grouped(limits::ITERATE_ENTRIES)
    );

    let has_height = squares.is_some() && target.aim.is_steered(spec);
    let (height, setup_calls) = if has_height { column_height(target, context)? } else { (1.0, 0) };
    let lift = spec.real("lift");
    let start = |&seed: &Seed| {
        let (columns, z) = match &squares {
            Some(squares) => (Columns::Squares(Squares { height, ..squares.clone() }), vec![lift / height; p]),
            None if spec.text("basis") == Some("dct") => {
                let mut z = vec![0.0; p];
                // The first mode of each channel is constant, and of length 1.
                z.iter_mut().take(shape.channels).for_each(|z| *z = lift * (shape.pixels() as f64).sqrt());
                (Columns::Dense(cosine_modes(p, shape)), z)
            }
            None => gaussian(p, shape, lift, seed),
        };
        let gains = vec![1.0; p];
        let start = if learns_gains {
            Start::new(Gains(columns), z, gains)
        } else {
            Start::new(Matrix, z, columns.matrix(&gains))
        };
        Start { setup_calls, ..start }
    };
    Ok(seeds.iter().map(start).collect())
}

/// Of the pixel basis's columns: 1, or less for a sensitive model, so that one step size suits all. With it come the
/// images that it took.
fn column_height(target: &Target, context: &BuildContext) -> Result<(f64, u64)> {
    const DRAWS: u64 = 8;
    const H: f64 = 0.02;
    const LEAST_HEIGHT: f64 = 1.0 / 1024.0;
    let squares = Squares::fitted(target.data());
    let indices = spread(&target.attacked, if context.policy.has_low_cap() { 2 } else { 24 });
    let mut squared_slopes = Vec::new();
    for draw in 0..DRAWS {
        let direction = squares.mixed(&Seed::new(draw).named("height").gaussian(squares.count));
        let judge = |step: f64| {
            target.judge(&indices, &direction.iter().map(|value| step * value).collect::<Vec<_>>(), &context.cancel)
        };
        let pairs = judge(H)?.into_iter().zip(judge(-H)?);
        squared_slopes.extend(pairs.map(|(ahead, behind)| ((ahead.margin - behind.margin) / (2.0 * H)).powi(2)));
    }
    let slope = mean(squared_slopes).sqrt() / target.clean.margin;
    // A power of two, so that similar models get the very same columns.
    Ok((slope.recip().log2().round().exp2().clamp(LEAST_HEIGHT, 1.0), 2 * DRAWS * indices.len() as u64))
}

impl Columns {
    pub fn mixed(&self, weights: &[f64]) -> Vec<f64> {
        match self {
            Self::Dense(matrix) => product(matrix, weights),
            Self::Squares(squares) => squares.mixed(weights),
        }
    }

    /// Row by row, with a factor on each column.
    pub fn matrix(&self, gains: &[f64]) -> Vec<f64> {
        let p = gains.len();
        match self {
            Self::Dense(matrix) => matrix.iter().zip(gains.iter().cycle()).map(|(entry, gain)| entry * gain).collect(),
            Self::Squares(squares) => {
                let mut matrix = vec![0.0; squares.column_of.len() * p];
                for (row, &column) in matrix.chunks_mut(p).zip(&squares.column_of) {
                    if let Some(entry) = row.get_mut(column as usize) {
                        *entry = squares.height * gains[column as usize];
                    }
                }
                matrix
            }
        }
    }
}

/// How far a pixel lies from the centre: 1 at the edges.
fn outwardness(shape: ImageShape, row: usize, column: usize) -> [f64; 2] {
    [(row, shape.rows), (column, shape.columns)].map(|(at, len)| ((2 * at + 1) as f64 / len as f64 - 1.0).abs())
}

impl Squares {
    /// The `count` single values nearest to the centre, in the order of the image.
    fn central(shape: ImageShape, count: usize) -> Self {
        let distance = |[row, column, _]: [usize; 3]| {
            let [down, across] = outwardness(shape, row, column);
            down.max(across) + 1e-6 * down.min(across)
        };
        let mut order: Vec<(usize, f64)> = shape.places().map(distance).enumerate().collect();
        order.sort_by(|a, b| a.1.total_cmp(&b.1));
        order[..count].sort_by_key(|&(index, _)| index);
        let mut column_of = vec![count as u32; shape.values()];
        (0..).zip(&order[..count]).for_each(|(column, &(index, _))| column_of[index] = column);
        Self { column_of, count, height: 1.0 }
    }

    /// The smallest squares that cover the image or, if little happens elsewhere, its middle.
    pub fn fitted(data: &Dataset) -> Self {
        let shape = data.shape;
        let some = spread(&(0..data.len()).collect::<Vec<_>>(), 200);
        let variance = |index: usize| {
            let bytes = || some.iter().map(|&image| f64::from(data.image(image)[index]));
            let centre = mean(bytes());
            mean(bytes().map(|byte| (byte - centre).powi(2)))
        };
        let [top, left] = [shape.rows, shape.columns].map(|len| (0.5 * (1.0 - MIDDLE) * len as f64).round() as usize);
        let is_within = |[top, left]: [usize; 2], [row, column, _]: [usize; 3]| {
            (top..shape.rows - top).contains(&row) && (left..shape.columns - left).contains(&column)
        };
        let mut inside = 0.0;
        let mut total = 0.0;
        for (place, variance) in shape.places().zip((0..shape.values()).map(variance)) {
            inside += if is_within([top, left], place) { variance } else { 0.0 };
            total += variance;
        }
        let [top, left] = if inside > MIDDLE_VARIANCE * total { [top, left] } else { [0, 0] };

        let grid = |side: usize| ImageShape {
            rows: (shape.rows - 2 * top).div_ceil(side),
            columns: (shape.columns - 2 * left).div_ceil(side),
            ..shape
        };
        let side =
            (1..).find(|&side| grid(side).values() <= MOST_SQUARES).expect("one square for each channel is few enough");
        let count = grid(side).values();
        let column_of = |place @ [row, column, channel]: [usize; 3]| match is_within([top, left], place) {
            true => grid(side).index((row - top) / side, (column - left) / side, channel) as u32,
            false => count as u32,
        };
        Self { column_of: shape.places().map(column_of).collect(), count, height: 1.0 }
    }

    pub fn mixed(&self, weights: &[f64]) -> Vec<f64> {
        self.column_of
            .iter()
            .map(|&column| weights.get(column as usize).map_or(0.0, |weight| self.height * weight))
            .collect()
    }
}

/// The paper's start, and its z.
fn gaussian(p: usize, shape: ImageShape, lift: f64, seed: Seed) -> (Columns, Vec<f64>) {
    let mut z = seed.named("z").gaussian(p);
    let mut x = seed.named("x").gaussian(shape.values() * p);
    scale(&mut z, 0.5);
    scale(&mut x, 0.5);
    for row in x.chunks_exact_mut(p) {
        add_scaled(row, lift / dot(&z, &z), &z);
    }
    (Columns::Dense(x), z)
}

/// The p lowest modes of the two-dimensional DCT-II in each channel, as orthonormal columns.
fn cosine_modes(p: usize, shape: ImageShape) -> Vec<f64> {
    let mut modes: Vec<[usize; 3]> = shape.places().collect();
    modes.sort_by_key(|&[down, across, _]| (down.max(across), down + across));
    let wave = |frequency: usize, at: usize, len: usize| {
        let size = if frequency == 0 { 1.0 } else { 2.0 } / len as f64;
        size.sqrt() * (PI * frequency as f64 * (at as f64 + 0.5) / len as f64).cos()
    };
    let mut basis = Vec::with_capacity(shape.values() * p);
    for [row, column, channel] in shape.places() {
        for &[down, across, of_channel] in &modes[..p] {
            basis.push(if channel == of_channel {
                wave(down, row, shape.rows) * wave(across, column, shape.columns)
            } else {
                0.0
            });
        }
    }
    basis
}
