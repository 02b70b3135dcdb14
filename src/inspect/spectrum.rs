//! How sensitive a model is to a grey wave of each frequency, and the paths of a run's frequencies across that.

use crate::cancel::Cancel;
use crate::classifier::data::spread;
use crate::error::Result;
use crate::figure::{Axis, Colour, Figure, Layout, Raster, Scale, Series, Shading, Style, palette};
use crate::methods::State;
use crate::problems::attack::Target;
use crate::problems::attack::basis::waves::{Waves, folded};
use crate::problems::attack::patterns::Pattern;
use crate::vector::{distance, mean, spaced};
use std::sync::Arc;

/// Across and down. A wave and its opposite are the same, so half of the plane is enough.
const CELLS: [usize; 2] = [21, 11];
/// The images for each frequency hold about this many values, within these counts.
const VALUES: usize = 50_000;
const IMAGES: [usize; 2] = [2, 16];
const SHOWN_WAVES: usize = 5;

fn images(target: &Target) -> Vec<usize> {
    spread(&target.attacked, (VALUES / target.shape().values()).clamp(IMAGES[0], IMAGES[1]))
}

pub fn calls(target: &Target) -> u64 {
    ((CELLS[0] * CELLS[1] + 1) * images(target).len()) as u64
}

/// The share of the clean images' margin that is left under each wave.
pub fn measure(target: &Target, epsilon: f64, cancel: &Cancel) -> Result<Raster> {
    let images = images(target);
    let margin = |delta: &[f64]| Ok(mean(target.judge(&images, delta, cancel)?.iter().map(|result| result.margin)));
    let clean: f64 = margin(&target.no_delta())?;
    let (across, down): (Vec<f64>, Vec<f64>) =
        (spaced(-0.5, 0.5, CELLS[0]).collect(), spaced(0.0, 0.5, CELLS[1]).collect());
    let frequencies = down.iter().flat_map(|&down| across.iter().map(move |&across| [across, down]));
    let left = |frequency| {
        margin(&Pattern::grey_wave(frequency).delta(target.shape(), epsilon)).map(|margin: f64| margin / clean)
    };
    let values = frequencies.map(left).collect::<Result<_>>()?;
    Ok(Raster::new("Margin left", across, down, values, Shading::Map(Scale::Linear)))
}

/// With the paths of a run's strongest waves through these states.
pub fn figure(map: Option<Arc<Raster>>, waves: Waves, states: &[Arc<State>], colour: Colour) -> Figure {
    let heights = waves.heights(&states[states.len() - 1].iterates.z);
    let mut strongest: Vec<usize> = (0..waves.count).collect();
    strongest.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));
    let path = |&wave: &usize| {
        let mut points: Vec<[f64; 2]> = Vec::new();
        for at in states.iter().map(|state| folded(waves.frequencies(&state.iterates.x)[wave])) {
            // A path that leaves the map comes back elsewhere.
            points.extend(points.last().is_some_and(|last| distance(last, &at) > 0.2).then_some([f64::NAN; 2]));
            points.push(at);
        }
        // With a rim, so that it shows on any colour of the map.
        [
            Series::new("", palette::CANVAS, Style::Bold, points.clone()),
            Series::new("", colour, Style::Solid, points).headed(),
        ]
    };
    let [across, down] = [("Cycles per pixel, across", [-0.5, 0.5]), ("Down", [0.0, 0.5])]
        .map(|(label, ends)| Axis::linear(label).including(ends));
    let figure = Figure { raster: map, layout: Layout::Plot, ..Figure::new("Frequencies", across, down) };
    figure
        .with(strongest.iter().take(SHOWN_WAVES).flat_map(path))
        .noting("Bright is where a grey wave harms the model most. Dots are the run's strongest waves")
}
