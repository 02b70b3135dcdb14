//! Where a small problem's constraints are broken, and where its z*(x) jumps.

use super::framing::Window;
use super::truth::control;
use crate::figure::{Drawing, Ink, Point, Raster, palette};
use crate::oracle::{Level, Oracle};
use crate::problems::Instance;
use crate::vector::spaced;

/// A step of z*(x) is a jump if it is this share of the window, and this many times its neighbours.
const JUMP: [f64; 2] = [0.03, 4.0];

/// An equality holds only on a line, so it is left out.
pub fn is_broken(problem: &dyn Instance, level: Level, [x, z]: Point) -> bool {
    let control = control();
    let is_inside = problem.bounds().z.holds(&[z]) && problem.bounds().x.holds(&[x]);
    let found = is_inside.then(|| Oracle::new(problem, &control).constrain(level, &[z], &[x]).ok()).flatten();
    problem
        .constraints()
        .of(level)
        .iter()
        .zip(found.unwrap_or_default())
        .any(|(constraint, value)| !constraint.is_equality && value < 0.0)
}

/// Slanted lines across all places that pass a test. `slant` is 1 or −1, and `count` the lines along a side.
pub fn hatching(
    [across, up]: Window,
    slant: f64,
    count: usize,
    ink: Ink,
    is_hatched: impl Fn(Point) -> bool,
) -> Vec<Drawing> {
    let mut lines = Vec::new();
    for offset in spaced(-1.0, 1.0, 2 * count) {
        let place = |along: f64| {
            let height = along + offset;
            let at = [
                across[0] + (across[1] - across[0]) * if slant > 0.0 { along } else { 1.0 - along },
                up[0] + (up[1] - up[0]) * height,
            ];
            Some(at).filter(|&at| (0.0..=1.0).contains(&height) && is_hatched(at))
        };
        let places: Vec<Option<Point>> = spaced(0.0, 1.0, count * count / 4).map(place).collect();
        let ends = places.split(Option::is_none).filter_map(|run| Some(vec![(*run.first()?)?, (*run.last()?)?]));
        lines.extend(ends.map(|ends| Drawing::Line(ends, ink)));
    }
    lines
}

pub fn ink(level: Level) -> Ink {
    Ink { opacity: 0.55, ..Ink::new(if level == Level::Inner { palette::MUTED } else { palette::VERMILION }, 1.0) }
}

/// The z of the lowest feasible cell in the column of a map of g.
pub fn lowest_cell(problem: &dyn Instance, g: &Raster, x: f64) -> Option<f64> {
    let cells =
        g.ys.iter()
            .map(|&z| (z, g.sense.signed(g.value_at([x, z]))))
            .filter(|&(z, g)| g.is_finite() && !is_broken(problem, Level::Inner, [x, z]));
    cells.min_by(|a, b| a.1.total_cmp(&b.1)).map(|cell| cell.0)
}

/// Whether the curve is not to be drawn from one point to the next.
pub fn breaks(points: &[Point], [across, up]: Window, count: usize) -> Vec<bool> {
    let step = |at: usize| points.get(at).zip(points.get(at.wrapping_add(1))).map_or(0.0, |(a, b)| (b[1] - a[1]).abs());
    let is_gap = |at: usize| {
        points
            .get(at + 1)
            .is_some_and(|next| next[0] - points[at][0] > 1.5 * (across[1] - across[0]) / (count - 1) as f64)
    };
    let is_jump =
        |at: usize| step(at) > (JUMP[0] * (up[1] - up[0])).max(JUMP[1] * step(at.wrapping_sub(1)).max(step(at + 1)));
    (0..points.len()).map(|at| is_gap(at) || is_jump(at)).collect()
}
