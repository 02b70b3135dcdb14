//! A small problem's landscape, seen in several ways, with the methods' paths across it.

use super::feasible;
use super::framing::{self, Window};
use super::paths::Traffic;
use super::surface::Surface;
use super::truth::{LARGEST_DIMENSION, mean_value, truth};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::figure::{Align, Axis, Drawing, Figure, Point, Raster, Series, Shading, Style, palette};
use crate::methods::State;
use crate::oracle::{Level, Terms, Variable};
use crate::problems::{Instance, Shows, Spec, Truth};
use crate::sense::Sense;
use crate::vector::{distance, norm, spaced};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub use super::surface::Turn;

/// The longest arrow, as a share of the window's width.
const ARROW: f64 = 0.2;
const TRUE_PULLS: usize = 8;

/// With these sizes of z and x.
pub fn can_be_drawn(problem: &Spec, [p, d]: [usize; 2]) -> bool {
    let knows_truth = !problem.kind.is_own;
    problem.kind.shows == Shows::Nothing
        && !problem.is_reduced()
        && ([p, d] == [1, 1] || d == 2 && (knows_truth || p <= LARGEST_DIMENSION))
}

/// `None` unless p = d = 1 or d = 2.
pub fn coordinates(state: &State) -> Option<[f64; 2]> {
    match (&state.iterates.x[..], &state.iterates.z[..]) {
        (&[x], &[z]) => Some([x, z]),
        (&[x1, x2], _) => Some([x1, x2]),
        _ => None,
    }
}

/// The least and the greatest value of each coordinate that is drawn.
pub fn limits(problem: &dyn Instance) -> Window {
    let bounds = problem.bounds();
    [bounds.x.of(0), if problem.shape().d == 2 { bounds.x.of(1) } else { bounds.z.of(0) }]
}

/// A line along each bound, as far as the others and the window let it run.
fn fences(limits: Window, window: Window) -> Vec<Series> {
    let [across, up] = [0, 1].map(|axis| [limits[axis][0].max(window[axis][0]), limits[axis][1].min(window[axis][1])]);
    let upright = limits[0].map(|x| up.map(|y| [x, y]));
    let level = limits[1].map(|y| across.map(|x| [x, y]));
    let lines =
        upright.into_iter().chain(level).filter(|line| line.as_flattened().iter().all(|value| value.is_finite()));
    lines
        .enumerate()
        .map(|(index, line)| Series::new(if index == 0 { "bounds" } else { "" }, palette::INK, Style::Solid, line))
        .collect()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum View {
    /// The contours of f or, with two outer variables, of Ψ.
    #[default]
    Outer,
    Inner,
    /// Ψ along x.
    Value,
    V,
    /// The contours of f, with v as an arrow.
    Pull,
    Surface,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Grain {
    Fine,
    /// For a problem whose values are costly.
    Coarse,
}

impl Grain {
    /// The points along a side of the map of Ψ, along a side of those of f and g, and along the curve of Ψ.
    fn counts(self) -> [usize; 3] {
        if self == Self::Fine { [101, 121, 241] } else { [15, 31, 41] }
    }

    /// How often the inner problem is solved for a landscape with this many outer variables.
    pub fn inner_solves(self, d: usize) -> usize {
        if d == 2 { self.counts()[0].pow(2) } else { self.counts()[2] }
    }
}

/// What only p = d = 1 has.
struct Line {
    g: Arc<Raster>,
    /// Along x.
    truths: Vec<(f64, Truth)>,
    /// For each: whether z*(x) jumps or has no value before the next.
    breaks: Vec<bool>,
}

pub struct Landscape {
    terms: Terms,
    /// f over (x, z), or Ψ over (x₁, x₂).
    ground: Arc<Raster>,
    line: Option<Line>,
    /// The bounds of the two coordinates, and their lines.
    pub limits: Window,
    fences: Vec<Series>,
    /// Over what is infeasible, with what it means.
    hatching: Vec<Drawing>,
    hatched: Option<&'static str>,
    pub window: Window,
    /// The lowest places that are known of Ψ and of f, with their heights.
    lowest_value: Option<[f64; 3]>,
    lowest_f: Option<[f64; 3]>,
}

/// `value` is the one that is minimised.
pub(super) fn contours(
    (label, sense): (&str, Sense),
    [across, up]: Window,
    side: usize,
    cancel: &Cancel,
    mut value: impl FnMut(f64, f64) -> f64,
) -> Result<Arc<Raster>> {
    let [xs, ys] = [across, up].map(|[low, high]| spaced(low, high, side).collect::<Vec<f64>>());
    let rows = ys.iter().map(|&y| cancel.check().map(|()| xs.iter().map(|&x| value(x, y)).collect::<Vec<_>>()));
    let values = rows.collect::<Result<Vec<_>>>()?.concat();
    let shading = Shading::Contours(label.chars().find_map(palette::of_symbol).unwrap_or(palette::BLUE));
    Ok(Arc::new(Raster::new(label, xs, ys, values, shading).shown_in(sense)))
}

/// For a coordinate with its symbol. It keeps the symbol's colour under a name of the user's.
pub(super) fn axis_of(terms: &Terms, (variable, index, symbol): (Variable, usize, &str)) -> Axis {
    let name = terms.names(variable).get(index).map_or(symbol, String::as_str);
    Axis { label: name.into(), ..Axis::linear(symbol).coloured() }
}

/// With the heights that are minimised.
fn cells(raster: &Raster) -> impl Iterator<Item = [f64; 3]> {
    raster.cells().map(|[x, y, value]| [x, y, raster.sense.signed(value)])
}

/// Of some places with their heights.
fn lowest(places: impl Iterator<Item = [f64; 3]>) -> Option<[f64; 3]> {
    places.filter(|place| place[2].is_finite()).min_by(|a, b| a[2].total_cmp(&b[2]))
}

/// z*(x) in the lowest basin that the maps of g show, so that it jumps where another becomes the lowest.
fn line(problem: &dyn Instance, window: Window, g: Arc<Raster>, wider_g: Option<&Raster>, points: usize) -> Line {
    let is_constrained = !problem.constraints().is_empty();
    let truths: Vec<(f64, Truth)> = super::truth::with_responses(problem, |respond| {
        let at = |x: f64| {
            let near = if is_constrained { None } else { truth(problem, &[x]) };
            let height = |z: f64| mean_value(problem, Level::Inner, &[z], &[x]);
            let cells = [&*g].into_iter().chain(wider_g).filter_map(|g| feasible::lowest_cell(problem, g, x));
            let cell = cells.min_by(|&a, &b| height(a).total_cmp(&height(b)));
            if near.as_ref().is_some_and(|near| cell.is_none_or(|cell| height(cell) >= height(near.z[0])))
                || !is_constrained && near.is_none()
            {
                return Some((x, near?));
            }
            let found = respond(&cell.map_or(problem.start().z, |cell| vec![cell]), &[x]);
            Some((
                x,
                found
                    .map(|(z, value)| Truth { z, value, v: vec![f64::NAN], hypergradient: vec![f64::NAN] })
                    .or(near)?,
            ))
        };
        spaced(window[0][0], window[0][1], points).filter_map(at).collect()
    });
    let breaks =
        feasible::breaks(&truths.iter().map(|(x, truth)| [*x, truth.z[0]]).collect::<Vec<_>>(), window, points);
    Line { g, truths, breaks }
}

impl Landscape {
    pub fn new(problem: &dyn Instance, window: Window, grain: Grain, cancel: &Cancel) -> Result<Self> {
        Self::knowing(None, problem, window, grain, cancel)
    }

    /// Another window on it. What this one has shown still counts, so that a higher valley is not taken for the solution.
    pub fn redrawn(&self, problem: &dyn Instance, window: Window, cancel: &Cancel) -> Result<Self> {
        Self::knowing(Some(self), problem, window, Grain::Fine, cancel)
    }

    fn knowing(
        known: Option<&Self>,
        problem: &dyn Instance,
        window: Window,
        grain: Grain,
        cancel: &Cancel,
    ) -> Result<Self> {
        let [known_value, known_f] = known.map_or([None; 2], |known| [known.lowest_value, known.lowest_f]);
        let [plane_side, side, line_points] = grain.counts();
        let (limits, terms) = (limits(problem), problem.terms().clone());
        let fences = fences(limits, window);
        let (is_constrained, hatches) = (!problem.constraints().is_empty(), side / 3);
        if problem.shape().d == 2 {
            let ground = if is_constrained {
                let z = problem.start().z;
                super::truth::with_responses(problem, |respond| {
                    contours(("Ψ", terms.outer), window, plane_side.min(61), cancel, |x1, x2| {
                        respond(&z, &[x1, x2]).map_or(f64::NAN, |found| found.1)
                    })
                })?
            } else {
                contours(("Ψ", terms.outer), window, plane_side, cancel, |x1, x2| {
                    truth(problem, &[x1, x2]).map_or(f64::NAN, |truth| truth.value)
                })?
            };
            let is_infeasible =
                |at: Point| is_constrained && problem.bounds().x.holds(&at) && ground.value_at(at).is_nan();
            return Ok(Self {
                hatching: feasible::hatching(window, 1.0, hatches, feasible::ink(Level::Inner), is_infeasible),
                hatched: is_constrained.then_some("Hatching is where x is infeasible"),
                window,
                lowest_value: lowest(cells(&ground).chain(known_value)),
                lowest_f: None,
                ground,
                line: None,
                terms,
                limits,
                fences,
            });
        }
        let of_level = |label, level| {
            contours((label, terms.sense(level)), window, side, cancel, |x, z| mean_value(problem, level, &[z], &[x]))
        };
        let wider_g = known.and_then(|known| known.line.as_ref()).map(|line| &*line.g);
        let line = line(problem, window, of_level("g", Level::Inner)?, wider_g, line_points);
        let hatching = |(level, slant)| {
            feasible::hatching(window, slant, hatches, feasible::ink(level), |at| {
                feasible::is_broken(problem, level, at)
            })
        };
        let ground = of_level("f", Level::Outer)?;
        Ok(Self {
            hatching: [(Level::Inner, 1.0), (Level::Outer, -1.0)]
                .into_iter()
                .filter(|_| is_constrained)
                .flat_map(hatching)
                .collect(),
            hatched: is_constrained.then_some("Grey hatching breaks an inner constraint, and orange an outer one"),
            window,
            lowest_value: lowest(line.truths.iter().map(|(x, truth)| [*x, truth.z[0], truth.value]).chain(known_value)),
            lowest_f: lowest(cells(&ground).chain(known_f)),
            line: Some(line),
            terms,
            ground,
            limits,
            fences,
        })
    }

    /// `None` on the window's edge, beyond which the function may fall further.
    fn minimum(&self, lowest: Option<[f64; 3]>) -> Option<Point> {
        let is_off_edge =
            |value: f64, ends @ [low, high]: [f64; 2]| ends.iter().all(|end| (value - end).abs() > 1e-6 * (high - low));
        lowest
            .map(|[x, y, _]| [x, y])
            .filter(|&[x, y]| is_off_edge(x, self.window[0]) && is_off_edge(y, self.window[1]))
    }

    pub fn solution(&self) -> Option<Point> {
        self.minimum(self.lowest_value)
    }

    pub fn minimum_of_f(&self) -> Option<Point> {
        self.minimum(self.lowest_f)
    }

    pub fn has(&self, view: View) -> bool {
        self.line.is_some() || matches!(view, View::Outer | View::Surface)
    }

    pub fn figure(&self, view: View, traffic: &Traffic, turn: Turn) -> Figure {
        match (view, &self.line) {
            (View::Surface, _) => Surface::new(&self.ground, turn)
                .figure(&self.with_next_step(self.map("", &self.ground, traffic), traffic), traffic),
            (_, None) => self.with_next_step(self.map("Value function Ψ(x)", &self.ground, traffic), traffic),
            (View::Outer, _) => self.with_next_step(self.map("Outer objective f", &self.ground, traffic), traffic),
            (View::Inner, Some(Line { g, .. })) => {
                self.with_next_step(self.map("Inner objective g", g, traffic), traffic)
            }
            (View::Pull, Some(line)) => self.pull(line, traffic),
            (View::Value, _) => self.values(traffic),
            (View::V, _) => {
                let curve = self.along_x("v*(x), where v is headed", palette::PINK, |truth| truth.v[0]);
                // v starts at zero.
                self.over_x("v", "v", curve, Some(0.0))
                    .with(traffic.trails(&|state| Some([state.iterates.x[0], state.iterates.v[0]])))
            }
        }
    }

    fn along_x(&self, name: &str, colour: palette::Colour, height: impl Fn(&Truth) -> f64) -> Series {
        let truths = self.line.iter().flat_map(|line| line.truths.iter().zip(&line.breaks));
        let points = truths
            .flat_map(|((x, truth), breaks)| [[*x, height(truth)]].into_iter().chain(breaks.then_some([f64::NAN; 2])));
        Series::new(name, colour, Style::Bold, points)
    }

    fn map(&self, title: &str, raster: &Arc<Raster>, traffic: &Traffic) -> Figure {
        let terms = &self.terms;
        let [x, y] = match self.line {
            Some(_) => [(Variable::X, 0, "x"), (Variable::Z, 0, "z")],
            None => [(Variable::X, 0, "x₁"), (Variable::X, 1, "x₂")],
        }
        .map(|coordinate| axis_of(terms, coordinate));
        let [response, own_optimum] =
            [format!("z*(x), where g is {}", terms.inner.best()), format!("f's own {}", terms.outer.optimum())];
        let is_apart =
            |&at: &Point| self.solution().is_none_or(|solution| distance(&solution, &at) > 0.02 * self.width());
        let landmark = |at, words: &str, colour| Drawing::Landmark { at, words: words.into(), colour };
        let mut figure = Figure { raster: Some(raster.clone()), ..Figure::new(title, x, y) };
        figure.notes.extend(self.hatched.map(String::from));
        figure
            .noting(format!(
                "Numbers on the lines are values of {}, and stronger colour is {}",
                raster.label,
                raster.sense.better()
            ))
            .drawing(self.hatching.clone())
            .with(self.fences.clone())
            .with(self.hatched.map(|_| Series::new("hatched: infeasible", palette::MUTED, Style::Solid, [])))
            .with(self.line.is_some().then(|| self.along_x(&response, palette::GREEN, |truth| truth.z[0])))
            .with(traffic.trails(&coordinates))
            .with([Series::new("start", palette::INK, Style::Dots(4.0), coordinates(&traffic.start))])
            .drawing(self.minimum_of_f().filter(is_apart).map(|at| landmark(at, &own_optimum, palette::BLUE)))
            .drawing(self.solution().map(|at| landmark(at, "solution", palette::INK)))
    }

    fn with_next_step(&self, map: Figure, traffic: &Traffic) -> Figure {
        let (arrows, legend) = self.arrows(traffic);
        map.with(legend).drawing(arrows)
    }

    /// v is a shift of z, so its arrow stands upright on the run's point. The true ones stand along z*(x).
    fn pull(&self, line: &Line, traffic: &Traffic) -> Figure {
        let every = (line.truths.len() / TRUE_PULLS).max(1);
        let faint = palette::PINK.toward(palette::CANVAS, 0.68);
        let truths = line.truths.iter().skip(every / 2).step_by(every).filter(|(_, truth)| truth.v[0].is_finite());
        let arrow = |x: f64, z: f64, v: f64, colour| Drawing::Arrow([[x, z], [x, z + v]], colour);
        let own = traffic.selected_states().last().map(|state| {
            let [x, z, v] = [&state.iterates.x, &state.iterates.z, &state.iterates.v].map(|vector| vector[0]);
            let words = format!("v = {}     ", crate::text::hundredths(v));
            [arrow(x, z, v, palette::PINK), Drawing::label([x, z + 0.5 * v], words, palette::PINK, Align::End)]
        });
        let legend = [("the run's v", palette::PINK, Style::Bold), ("the true v at each x", faint, Style::Solid)];
        let mut figure = self.map("How f pulls on z", &self.ground, traffic);
        figure.drawings.splice(0..0, truths.map(|(x, truth)| arrow(*x, truth.z[0], truth.v[0], faint)));
        figure
            .with(legend.map(|(name, colour, style)| Series::new(name, colour, style, [])))
            .drawing(own.into_iter().flatten())
    }

    fn width(&self) -> f64 {
        framing::spans(self.window)[0]
    }

    /// With their entries for the legend. They keep their directions, and shrink as the slope does.
    fn arrows(&self, traffic: &Traffic) -> (Vec<Drawing>, Vec<Series>) {
        let Some((step, truth)) = &traffic.next else { return Default::default() };
        let Some((from, to)) = coordinates(&step.before).zip(coordinates(&step.after)) else {
            return Default::default();
        };
        let downhill = [0, 1].map(|axis| -truth.hypergradient.get(axis).unwrap_or(&0.0));
        let moved = [0, 1].map(|axis| (to[axis] - from[axis]) / step.explanation.rates.gamma.max(1e-12));
        let arrow = |(name, colour, along): (&str, _, Point)| {
            let [width, height] = framing::spans(self.window);
            let factor = ARROW * width.min(height) / (norm(&along) + 1.5);
            (
                Drawing::Arrow([from, [0, 1].map(|axis| from[axis] + factor * along[axis])], colour),
                Series::new(name, colour, Style::Bold, []),
            )
        };
        [
            (self.terms.outer.choose("true way down for x", "true way up for x"), palette::VIOLET, downhill),
            ("next step", palette::INK, moved),
        ]
        .into_iter()
        .map(arrow)
        .unzip()
    }

    /// Ψ, beside what f seems to be to someone who thinks that z stays where it is.
    fn values(&self, traffic: &Traffic) -> Figure {
        let sense = self.terms.outer;
        let curve = self.along_x("Ψ(x): f while z follows x", palette::BLUE, |truth| sense.signed(truth.value));
        let on_curve = |x: f64| {
            let pair = curve.points.windows(2).find(|pair| (pair[0][0]..=pair[1][0]).contains(&x))?;
            Some([x, pair[0][1] + (pair[1][1] - pair[0][1]) * (x - pair[0][0]) / (pair[1][0] - pair[0][0])])
        };
        let mut figure = self.over_x("Value function Ψ(x)", "Ψ", curve.clone(), None);
        if let Some((step, truth)) = &traffic.next {
            let held = self.ground.xs.iter().map(|&x| [x, self.ground.value_at([x, truth.z[0]])]);
            figure.series.push(Series::new("f if z stayed where it is", palette::MUTED, Style::DASHED, held));
            let x = step.before.iterates.x[0];
            let slope = truth.hypergradient[0];
            let run = -ARROW * self.width() * slope / (slope.abs() + 1.5);
            let (value, slope) = (sense.signed(truth.value), sense.signed(slope));
            let tip = [x + run, value + slope * run];
            figure.drawings.push(Drawing::Arrow([[x, value], tip], palette::VIOLET));
            let words = format!("  slope {}", crate::text::short((slope * 100.0).round() / 100.0));
            let [low, high] = figure.frame().y;
            figure.drawings.push(Drawing::label(
                [x, value + 0.06 * (high - low)],
                words,
                palette::VIOLET,
                Align::Start,
            ));
        }
        let solution = self.solution().and_then(|[x, _]| on_curve(x));
        figure
            .with(traffic.trails(&|state| on_curve(state.iterates.x[0])))
            .drawing(solution.map(|at| Drawing::Landmark { at, words: "solution".into(), colour: palette::INK }))
    }

    /// Its ranges are the curve's own, so they stay put under the paths.
    fn over_x(&self, title: &str, label: &str, curve: Series, included: Option<f64>) -> Figure {
        let axes =
            [(axis_of(&self.terms, (Variable::X, 0, "x")), 0, None), (Axis::linear(label).coloured(), 1, included)];
        let [x, y] = axes.map(|(bare, axis, included)| {
            let values = curve.points.iter().map(|point| point[axis]).chain(included);
            let [low, high] =
                values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)]);
            let margin = 0.07 * (high - low) * axis as f64;
            bare.within([low - margin, high + margin])
        });
        Figure::new(title, x, y).with([curve])
    }
}
