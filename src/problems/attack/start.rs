//! The first z and X.

use crate::classifier::ImageShape;
use crate::oracle::Iterates;
use crate::problems::Spec;
use crate::random::Seed;
use crate::vector::{add_scaled, dot, scale};
use std::f64::consts::PI;

pub fn draw(spec: &Spec, shape: ImageShape, seed: Seed) -> Iterates {
    let p = spec.whole("p") as usize;
    let lift = spec.real("lift");
    if spec.text("basis") == Some("dct") {
        let mut z = vec![0.0; p];
        // The first mode is constant, and of length 1.
        z[0] = lift * (shape.pixels() as f64).sqrt();
        return Iterates::new(z, cosine_basis(p, shape));
    }
    let mut z = seed.named("z").gaussian(p);
    let mut x = seed.named("x").gaussian(shape.pixels() * p);
    scale(&mut z, 0.5);
    scale(&mut x, 0.5);
    for row in x.chunks_exact_mut(p) {
        add_scaled(row, lift / dot(&z, &z), &z);
    }
    Iterates::new(z, x)
}

/// The p lowest modes of the two-dimensional DCT-II, as orthonormal columns.
fn cosine_basis(p: usize, shape: ImageShape) -> Vec<f64> {
    let ImageShape { rows, columns } = shape;
    let mut modes: Vec<(usize, usize)> = (0..shape.pixels()).map(|mode| (mode / columns, mode % columns)).collect();
    modes.sort_by_key(|&(down, across)| (down.max(across), down + across));
    let wave = |frequency: usize, at: usize, len: usize| {
        let size = if frequency == 0 { 1.0 } else { 2.0 } / len as f64;
        size.sqrt() * (PI * frequency as f64 * (at as f64 + 0.5) / len as f64).cos()
    };
    let mut basis = Vec::with_capacity(shape.pixels() * p);
    for pixel in 0..shape.pixels() {
        for &(down, across) in &modes[..p] {
            basis.push(wave(down, pixel / columns, rows) * wave(across, pixel % columns, columns));
        }
    }
    basis
}
