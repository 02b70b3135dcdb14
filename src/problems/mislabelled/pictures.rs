//! The training images in the order of their weights.

use super::features::CLASSES;
use super::{Cleaning, IMAGES, ranking, sigmoid, test_accuracy};
use crate::figure::{Align, Axis, Drawing, Figure, Ink, Series, Style, palette};
use crate::oracle::Iterates;

const COLUMNS: usize = 11;
const ROWS: usize = IMAGES.div_ceil(COLUMNS);
/// Around each image, as a share of its place.
const BORDER: f64 = 0.09;

pub fn rank_at([x, y]: [f64; 2]) -> Option<usize> {
    let is_inside = (0.0..COLUMNS as f64).contains(&x) && (0.0..ROWS as f64).contains(&y);
    is_inside.then(|| (ROWS - 1 - y as usize) * COLUMNS + x as usize)
}

pub fn gallery(problem: &Cleaning, at: &Iterates) -> Figure {
    let mut drawings = Vec::new();
    for (rank, index) in ranking(&at.x).into_iter().enumerate() {
        let image = &problem.sets.problem.training[index];
        let [left, bottom] = [(rank % COLUMNS) as f64, (ROWS - 1 - rank / COLUMNS) as f64];
        let square = |inset: f64| {
            [[inset, inset], [1.0 - inset, inset], [1.0 - inset, 1.0 - inset], [inset, 1.0 - inset]]
                .map(|[x, y]| [left + x, bottom + y])
        };
        if image.is_wrong() {
            drawings.push(Drawing::Quad(square(0.01), Ink::fill(palette::VERMILION, 1.0)));
        }
        drawings.push(Drawing::Image([square(BORDER)[0], square(BORDER)[2]], problem.bitmaps[index].clone()));
        drawings.push(Drawing::Quad(
            square(BORDER),
            Ink::fill(palette::CANVAS, (0.6 - 1.2 * sigmoid(at.x[index])).max(0.0)),
        ));
        let label = CLASSES[usize::from(image.sign > 0.0)].to_string();
        drawings.push(Drawing::Caption {
            at: [left + 0.78, bottom + 0.24],
            words: label,
            height: 0.3,
            colour: palette::colour(0xf0d442, 0xf0d442),
        });
    }
    let arrow_at = [(IMAGES % COLUMNS) as f64 + 0.1, 0.5];
    let is_level = at.x.iter().all(|&weight| weight == at.x[0]);
    let order = if is_level { "All weights are still equal" } else { "← lowest weight; the highest is top left" };
    drawings.push(Drawing::label(arrow_at, order, palette::VIOLET, Align::Start));
    let title = format!("{:.0}% test accuracy", 100.0 * test_accuracy(&at.z));
    let legend = Series::new("wrong label (in the corner)", palette::VERMILION, Style::Bold, []);
    Figure::diagram(title, [COLUMNS as f64, ROWS as f64]).drawing(drawings).with([legend])
}

pub fn weights(problem: &Cleaning, x: &[f64]) -> Figure {
    let dots = |name: &str, colour, is_wrong: bool| {
        let images =
            problem.sets.problem.training.iter().zip(x).zip(0..).filter(|((image, _), _)| image.is_wrong() == is_wrong);
        Series::new(name, colour, Style::Dots(3.2), images.map(|((_, &x), index)| [f64::from(index), sigmoid(x)]))
    };
    Figure::new(
        "The weights",
        Axis::linear("Training image"),
        Axis::linear("Weight, from x").coloured().including([0.0, 1.0]),
    )
    .with([dots("right label", palette::MUTED, false), dots("wrong label", palette::VERMILION, true)])
}
