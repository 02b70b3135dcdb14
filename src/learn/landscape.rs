//! A small problem's landscape, and the methods' paths across it.

use super::truth::{mean_value, truth};
use crate::cancel::Cancel;
use crate::engine::{Run, Task};
use crate::error::Result;
use crate::figure::{Axis, Figure, Raster, Series, Shading, Style, palette};
use crate::methods::{State, Stepper};
use crate::oracle::{Control, Level, Oracle};
use crate::plots::curves;
use crate::problems::{Instance, Truth};
use crate::vector::spaced;
use std::sync::Arc;

const PATH_POINTS: usize = 500;
/// What is shown beyond a bound, as a share of what lies within.
const MARGIN: f64 = 0.06;

/// The ranges of the two coordinates that are drawn: x and z, or x₁ and x₂.
pub type Window = [[f64; 2]; 2];

/// `None` unless p = d = 1 or d = 2.
pub fn coordinates(state: &State) -> Option<[f64; 2]> {
    match (&state.iterates.x[..], &state.iterates.z[..]) {
        (&[x], &[z]) => Some([x, z]),
        (&[x1, x2], _) => Some([x1, x2]),
        _ => None,
    }
}

/// The least and the greatest value of each coordinate that is drawn.
fn limits(problem: &dyn Instance) -> Window {
    let bounds = problem.bounds();
    [bounds.x.of(0), if problem.shape().d == 2 { bounds.x.of(1) } else { bounds.z.of(0) }]
}

/// A round square about the origin that holds these points, so that it stays put while the start is
/// dragged within it. It reaches only a little beyond the bounds.
pub fn window(problem: &dyn Instance, points: impl IntoIterator<Item = [f64; 2]>) -> Window {
    let reach = points.into_iter().flatten().fold(0.0, |reach, value| value.abs().max(reach));
    let half = 3.0 * 2_f64.powf((reach / 3.0).log2().ceil().max(0.0));
    limits(problem).map(|[min, max]| {
        let [low, high] = if max > min { [min.max(-half), max.min(half)] } else { [-half, half] };
        let margin = MARGIN * (high - low).max(1e-9 * half);
        [if low == min { low - margin } else { low }, if high == max { high + margin } else { high }]
    })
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

pub struct Landscape {
    ground: Ground,
    /// The bounds of the two coordinates, and their lines.
    pub limits: Window,
    fences: Vec<Series>,
}

enum Ground {
    /// p = d = 1: f and g over (x, z), and the truth along x.
    Line { f: Arc<Raster>, g: Arc<Raster>, truths: Vec<(f64, Truth)> },
    /// d = 2: Ψ over x.
    Plane { value: Arc<Raster> },
}

fn contours(
    label: &str,
    [across, up]: Window,
    side: usize,
    cancel: &Cancel,
    value: impl Fn(f64, f64) -> f64,
) -> Result<Arc<Raster>> {
    let [xs, ys] = [across, up].map(|[low, high]| spaced(low, high, side).collect::<Vec<f64>>());
    let rows = ys.iter().map(|&y| cancel.check().map(|()| xs.iter().map(|&x| value(x, y)).collect::<Vec<_>>()));
    let values = rows.collect::<Result<Vec<_>>>()?.concat();
    Ok(Arc::new(Raster::new(label, xs, ys, values, Shading::Contours(palette::BLUE))))
}

/// The states that a run's first repeat went through, replayed: every early step, and fewer later.
pub fn path(task: &Task, run: &Run, cancel: &Cancel) -> Result<Vec<Arc<State>>> {
    let control = Control::serial(cancel);
    let end = run.trajectories.first().map_or(0, |trajectory| trajectory.state.steps);
    let oracle = Oracle::new(&*task.problem, &control);
    let mut stepper = Stepper::new(&run.plan.initial);
    let mut state = State::clone(&task.start);
    let mut states = vec![task.start.clone()];
    for share in spaced(0.0, 1.0, PATH_POINTS) {
        while state.steps < (share * share * end as f64).round() as u64 {
            if let Some(settings) = run.plan.change_at(state.steps) {
                stepper = Stepper::new(settings);
            }
            stepper.step(&oracle, task.seed, &mut state)?;
        }
        if states.last().is_some_and(|last| last.steps < state.steps) {
            states.push(Arc::new(state.clone()));
        }
    }
    Ok(states)
}

/// The shown runs' paths, each under an empty series with its name, colour and style.
pub type Paths = Vec<(Series, Vec<Arc<State>>)>;

pub fn paths(task: &Task, runs: &[Run], cancel: &Cancel) -> Result<Paths> {
    let of_run = |run: &Run| {
        Ok((Series::new(&run.name, curves::colour(runs, run), curves::style(run), []), path(task, run, cancel)?))
    };
    runs.iter().filter(|run| run.enabled).map(of_run).collect()
}

impl Ground {
    fn new(problem: &dyn Instance, window: Window, cancel: &Cancel) -> Result<Self> {
        if problem.shape().d == 2 {
            let value = |x1, x2| truth(problem, &[x1, x2]).map_or(f64::NAN, |truth| truth.value);
            return Ok(Self::Plane { value: contours("Ψ", window, 100, cancel, value)? });
        }
        let of_level =
            |label, level| contours(label, window, 120, cancel, |x, z| mean_value(problem, level, &[z], &[x]));
        let truths = spaced(window[0][0], window[0][1], 240).filter_map(|x| Some((x, truth(problem, &[x])?))).collect();
        Ok(Self::Line { f: of_level("f", Level::Outer)?, g: of_level("g", Level::Inner)?, truths })
    }
}

impl Landscape {
    pub fn new(problem: &dyn Instance, window: Window, cancel: &Cancel) -> Result<Self> {
        Ok(Self {
            ground: Ground::new(problem, window, cancel)?,
            limits: limits(problem),
            fences: fences(limits(problem), window),
        })
    }

    /// Those with contours come first; a click on them can set the start.
    pub fn figures(&self, paths: &Paths, start: &State) -> Vec<Figure> {
        let trails = |place: &dyn Fn(&State) -> Option<[f64; 2]>| {
            let trail = |(series, states): &(Series, Vec<Arc<State>>)| {
                Series { points: states.iter().filter_map(|state| place(state)).collect(), ..series.clone() }.headed()
            };
            paths.iter().map(trail).collect::<Vec<_>>()
        };
        let map = |title: &str, [x, y]: [&str; 2], raster: &Arc<Raster>, beneath: Option<Series>| {
            let start = Series::new("start", palette::INK, Style::Dots(4.5), coordinates(start));
            let figure =
                Figure { raster: Some(raster.clone()), ..Figure::new(title, Axis::linear(x), Axis::linear(y)) };
            figure.with(self.fences.clone()).with(beneath).with(trails(&coordinates)).with([start])
        };
        let (f, g, truths) = match &self.ground {
            Ground::Plane { value } => return vec![map("Value function Ψ(x)", ["x₁", "x₂"], value, None)],
            Ground::Line { f, g, truths } => (f, g, truths),
        };
        let along_x = |name: &str, part: fn(&Truth) -> f64| {
            Series::new(name, palette::INK, Style::Dotted, truths.iter().map(|(x, truth)| [*x, part(truth)]))
        };
        // The truth sets the range, so that a path which blows up only leaves it.
        let over_x = |title: &str, label: &str, curve: Series| {
            let range = |axis: usize| {
                curve
                    .points
                    .iter()
                    .fold([0.0_f64; 2], |[low, high], point| [low.min(point[axis]), high.max(point[axis])])
            };
            let x = Axis { limits: range(0), ..Axis::linear("x") };
            let y = Axis { limits: range(1).map(|end| 1.3 * end), ..Axis::linear(label) };
            Figure::new(title, x, y).with([curve])
        };
        let value_at = |x: f64| {
            let pair = truths.windows(2).find(|pair| (pair[0].0..=pair[1].0).contains(&x))?;
            Some([x, pair[0].1.value + (pair[1].1.value - pair[0].1.value) * (x - pair[0].0) / (pair[1].0 - pair[0].0)])
        };
        let solution = along_x("z*(x)", |truth| truth.z[0]);
        vec![
            map("Outer objective f, with z*(x) dotted", ["x", "z"], f, Some(solution.clone())),
            map("Inner objective g, lowest along z*(x)", ["x", "z"], g, Some(solution)),
            over_x("Value function Ψ(x) = f(z*(x), x)", "Ψ", along_x("Ψ(x)", |truth| truth.value))
                .with(trails(&|state| value_at(state.iterates.x[0]))),
            over_x("v, with v*(x) dotted", "v", along_x("v*(x)", |truth| truth.v[0]))
                .with(trails(&|state| Some([state.iterates.x[0], state.iterates.v[0]]))),
        ]
    }
}
