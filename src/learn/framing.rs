//! Which part of a landscape is shown before any zoom.

use crate::figure::{Figure, Layout, Point};

/// The ranges of the two coordinates that are drawn: x and z, or x₁ and x₂.
pub type Window = [[f64; 2]; 2];

// These are shares of the range that holds the start, the solution and the paths.
/// What is shown beyond that range.
const MARGIN: f64 = 0.25;
/// A frame moves once a path comes this near to its edge.
const LEAST_MARGIN: f64 = 0.02;
/// What is shown beyond a bound, as a share of the frame.
const BEYOND_BOUND: f64 = 0.06;
/// A frame moves once it is this many times wider than a new one would be.
const MOST_SLACK: f64 = 2.5;
/// While the two ranges are within this ratio, a unit is as long across as up.
const MOST_DISPROPORTION: f64 = 4.0;

pub fn spans(window: Window) -> [f64; 2] {
    window.map(|[low, high]| high - low)
}

pub fn holds(window: Window, at: Point) -> bool {
    window.iter().zip(at).all(|([low, high], value)| (low..=high).contains(&&value))
}

fn hull(points: impl Iterator<Item = Point>) -> Window {
    let widen =
        |window: Window, at: Point| [0, 1].map(|axis| [window[axis][0].min(at[axis]), window[axis][1].max(at[axis])]);
    points.filter(|at| at.iter().all(|value| value.is_finite())).fold([[f64::INFINITY, f64::NEG_INFINITY]; 2], widen)
}

fn padded(window: Window, margins: [f64; 2]) -> Window {
    [0, 1].map(|axis| [window[axis][0] - margins[axis], window[axis][1] + margins[axis]])
}

/// It reaches only a little beyond the bounds.
fn clipped(window: Window, bounds: Window) -> Window {
    [0, 1].map(|axis| {
        let ([low, high], [min, max]) = (window[axis], bounds[axis]);
        let [low, high] = if max.min(high) > min.max(low) { [min.max(low), max.min(high)] } else { [low, high] };
        let margin = BEYOND_BOUND * (high - low);
        [if low == min { low - margin } else { low }, if high == max { high + margin } else { high }]
    })
}

/// Where to look for the solution: a round square about the origin that holds these points with room to spare. It
/// stays put while the start is dragged within it.
pub fn search_window(bounds: Window, points: impl IntoIterator<Item = Point>) -> Window {
    let reach = points.into_iter().flatten().fold(0.0, |reach, value| value.abs().max(reach));
    let half = 3.0 * 2_f64.powf(((1.0 + BEYOND_BOUND) * reach / 3.0).log2().ceil().max(0.0));
    clipped([[-half, half]; 2], bounds)
}

pub struct Scene {
    /// They must be in view, and there is one at least.
    pub landmarks: Vec<Point>,
    /// In view unless they lie far off, so that a run which flies away shrinks nothing to a dot.
    pub others: Vec<Point>,
    pub bounds: Window,
    /// It gives the scale while nothing has moved.
    pub searched: Window,
}

impl Scene {
    /// `present` stays while it suits, so that the picture does not move with every step.
    pub fn frame(&self, present: Option<Window>) -> Window {
        let landmarks = hull(self.landmarks.iter().copied());
        let reach = spans(landmarks).into_iter().fold(0.0, f64::max);
        let near = padded(landmarks, [if reach > 0.0 { reach } else { spans(self.searched)[0] / 2.0 }; 2]);
        let tight = hull(self.landmarks.iter().chain(self.others.iter().filter(|&&at| holds(near, at))).copied());
        let [across, up] = spans(tight);
        // A coordinate that has not moved takes its scale from the other.
        let scales = [(across, up, 0), (up, across, 1)].map(|(own, other, axis)| {
            let searched = spans(self.searched)[axis];
            [own, other].into_iter().find(|&span| span > 1e-6 * searched).unwrap_or(searched)
        });
        let fresh = clipped(padded(tight, scales.map(|scale| MARGIN * scale)), self.bounds);
        let suits = |present: &Window| {
            let needed = clipped(padded(tight, scales.map(|scale| LEAST_MARGIN * scale)), self.bounds);
            let is_snug = (0..2).all(|axis| spans(*present)[axis] <= MOST_SLACK * spans(fresh)[axis]);
            is_snug && [0, 1].into_iter().all(|end| holds(*present, needed.map(|range| range[end])))
        };
        present.filter(suits).unwrap_or(fresh)
    }
}

/// A figure of contours that opens on this frame, whatever part of it has been drawn.
pub fn framed(mut figure: Figure, frame: Window) -> Figure {
    if figure.has_contours() {
        let [across, up] = spans(frame);
        let is_proportional = across.max(up) <= MOST_DISPROPORTION * across.min(up);
        figure.layout = if is_proportional { Layout::Proportional } else { Layout::Plot };
        [figure.x.window, figure.y.window] = frame.map(Some);
    }
    figure
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scene(landmarks: &[Point], others: &[Point]) -> Scene {
        let bounds = [[f64::NEG_INFINITY, f64::INFINITY]; 2];
        let searched = search_window(bounds, landmarks.iter().copied());
        Scene { landmarks: landmarks.into(), others: others.into(), bounds, searched }
    }

    #[test]
    fn a_frame_holds_the_start_the_solution_and_the_paths_but_not_a_run_that_flies_off() {
        let landmarks = [[100.0, 50.0], [104.0, 52.0]];
        let frame = scene(&landmarks, &[[102.0, 54.0], [1e9, 0.0], [f64::NAN; 2]]).frame(None);
        assert_eq!(frame, [[99.0, 105.0], [49.0, 55.0]]);
        assert_eq!(scene(&landmarks, &[[104.5, 49.5]]).frame(Some(frame)), frame);
        assert!(holds(scene(&landmarks, &[[106.0, 50.0]]).frame(Some(frame)), [106.5, 50.0]));
    }

    #[test]
    fn a_frame_has_a_size_before_anything_has_moved() {
        for landmarks in [&[[0.0, 0.0]][..], &[[0.0, 1.0], [2.0, 1.0]]] {
            assert!(spans(scene(landmarks, &[]).frame(None)).iter().all(|span| (1.0..4.0).contains(span)));
        }
    }
}
