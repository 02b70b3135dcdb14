//! The slope of g in a single z, as a step takes it from pairs of values.

use super::microscope::Dissection;
use super::truth::{inner_gradient, mean_value, sample_value};
use crate::cancel::Cancel;
use crate::engine::Task;
use crate::error::{Result, require};
use crate::figure::{Align, Axis, Drawing, Figure, Point, Series, Style, palette};
use crate::methods::{Settings, State};
use crate::oracle::{Anchor, Evaluated, Level};
use crate::text;
use crate::vector::{mean, spaced};

/// How far the picture reaches to each side of z.
const REACH: f64 = 2.4;
const DRAWN_PAIRS: usize = 40;

pub struct Slopes {
    /// z, and the mean of g there.
    here: Point,
    pub truth: f64,
    /// The mean slope of the pairs.
    pub estimate: f64,
    pairs: Vec<[Point; 2]>,
    mean_curve: Vec<Point>,
    /// Empty if g has only one.
    sample_curves: Vec<Vec<Point>>,
}

impl Slopes {
    /// From the probes of the next step.
    pub fn new(task: &Task, settings: Settings, state: &State, cancel: &Cancel) -> Result<Self> {
        let at = &state.iterates;
        require!(at.z.len() == 1, "This pane needs a problem with a single z. Open the scene `bowl`, or a lesson.");
        let step = Dissection::new(task, settings, state, cancel)?;
        let is_along_z = |found: &&Evaluated| {
            found.probe.level == Level::Inner && found.probe.anchor == Anchor::First && found.x == at.x
        };
        let probes = || step.batches.iter().take(1).flatten().filter(is_along_z);
        let pair = |ahead: &Evaluated| {
            let centre = probes().find(|other| other.probe.is_centre() && other.probe.sample == ahead.probe.sample)?;
            Some([centre, ahead].map(|found| [found.z[0], found.value]))
        };
        let pairs: Vec<[Point; 2]> = probes().filter(|found| found.probe.along_w > 0.0).filter_map(pair).collect();
        require!(!pairs.is_empty(), "This step draws no random directions. Select another run, or take a step.");
        let problem = &*task.problem;
        let curve = |height: &dyn Fn(f64) -> f64| {
            spaced(at.z[0] - REACH, at.z[0] + REACH, 80).map(|z| [z, height(z)]).collect()
        };
        let of_mean = |z: f64| mean_value(problem, Level::Inner, &[z], &at.x);
        let samples =
            probes().filter(|found| found.probe.is_centre() && problem.shape().inner_samples > 1).take(DRAWN_PAIRS);
        Ok(Self {
            here: [at.z[0], of_mean(at.z[0])],
            truth: inner_gradient(problem, at)[0],
            estimate: mean(pairs.iter().map(|[from, to]| (to[1] - from[1]) / (to[0] - from[0]))),
            mean_curve: curve(&of_mean),
            sample_curves: samples
                .map(|found| curve(&|z| sample_value(problem, found.probe.sample, &[z], &at.x)))
                .collect(),
            pairs,
        })
    }

    /// Through the mean of the values that were measured at z.
    fn measured_line(&self, name: &str, colour: palette::Colour) -> Series {
        let height = mean(self.pairs.iter().map(|[from, _]| from[1]));
        line(name, [self.here[0], height], self.estimate, colour, Style::Solid)
    }

    pub fn figure(&self, before: Option<&Self>) -> Figure {
        let has_samples = !self.sample_curves.is_empty();
        let heights = || self.mean_curve.iter().map(|point| point[1]).filter(|height| height.is_finite());
        let [low, high] = [heights().fold(f64::INFINITY, f64::min), heights().fold(f64::NEG_INFINITY, f64::max)];
        let across = Axis::linear("z").coloured().within([self.here[0] - REACH, self.here[0] + REACH]);
        let up = Axis::linear("Inner objective g").coloured().within([low - 0.2 * (high - low), high]);
        let sample = |(index, points): (usize, &Vec<Point>)| {
            Series::new(if index == 0 { "g for one sample" } else { "" }, palette::AMBER, Style::Faint, points.clone())
        };
        let values = self.pairs.iter().take(DRAWN_PAIRS).flatten().copied();
        let mut figure = Figure::new("The slope of g, from its values", across, up)
            .with([Series::new(
                if has_samples { "g, the mean of all samples" } else { "g" },
                palette::AMBER,
                Style::Bold,
                self.mean_curve.clone(),
            )])
            .with(self.sample_curves.iter().enumerate().map(sample))
            .with([line("true slope", self.here, self.truth, palette::INK, Style::DASHED)])
            .with(before.map(|before| before.measured_line("before:", palette::MUTED)))
            .with(before.map(|before| Series::new("", palette::MUTED, Style::Dots(4.0), before.pairs.concat())))
            .with([self.measured_line("measured:", palette::VERMILION)])
            .with([Series::new("", palette::VERMILION, Style::Dots(if has_samples { 3.0 } else { 5.0 }), values)]);
        if let (&[[from, to]], false) = (&self.pairs[..], has_samples) {
            let gap = 0.05 * (high - low);
            figure.drawings.extend([
                Drawing::label([from[0], from[1] - gap], "g(z)", palette::VERMILION, Align::Start),
                Drawing::label([to[0], to[1] + 1.2 * gap], "g(z + hw)", palette::VERMILION, Align::End),
            ]);
        }
        figure
    }
}

fn line(name: &str, through: Point, slope: f64, colour: palette::Colour, style: Style) -> Series {
    let points = [-REACH, REACH].map(|offset| [through[0] + offset, through[1] + slope * offset]);
    Series::new(format!("{name} {}", text::short(slope)), colour, style, points)
}
