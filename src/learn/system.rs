//! The linear system that v solves, ∇²g v = −∇f, and the slope of Ψ that x takes from the run's v. For p = 2 and d = 1.

use super::landscape::contours;
use super::paths::Traffic;
use super::truth::{inner_gradient, mean_value, truth};
use crate::cancel::Cancel;
use crate::error::{Result, require};
use crate::figure::{Align, Axis, Drawing, Figure, Point, Series, Style, palette};
use crate::oracle::{Iterates, Level};
use crate::problems::Instance;
use crate::sense::Sense;
use crate::text;
use crate::vector::spaced;
use nalgebra::{Matrix2, Vector2};

/// Of the central differences.
const H: f64 = 1e-3;
/// How much shorter a force's arrow is than the shift that it would cause where g curves most.
const FORCE_SCALE: f64 = 0.6;

/// The true derivatives at a run's present z and x.
struct Derivatives {
    /// ∇²_zz g.
    hessian: Matrix2<f64>,
    /// −∇_z f.
    pull: Vector2<f64>,
    /// ∇²_xz g.
    cross: Vector2<f64>,
    /// ∂f/∂x.
    direct: f64,
}

impl Derivatives {
    fn at(problem: &dyn Instance, at: &Iterates) -> Self {
        // Of g's gradient and of f, along z₁, z₂ or x.
        let slopes = |axis: usize| {
            let [ahead, behind] = [H, -H].map(|step| {
                let mut moved = at.clone();
                *moved.z.get_mut(axis).unwrap_or(&mut moved.x[0]) += step;
                (
                    Vector2::from_vec(inner_gradient(problem, &moved)),
                    mean_value(problem, Level::Outer, &moved.z, &moved.x),
                )
            });
            ((ahead.0 - behind.0) / (2.0 * H), (ahead.1 - behind.1) / (2.0 * H))
        };
        let [first, second, (cross, direct)] = [0, 1, 2].map(slopes);
        let hessian = Matrix2::from_columns(&[first.0, second.0]);
        Self { hessian, pull: -Vector2::new(first.1, second.1), cross, direct }
    }

    /// `None` where g is flat in some direction, as far as the differences can tell.
    fn solution(&self) -> Option<Vector2<f64>> {
        let curvatures = self.hessian.symmetric_eigenvalues();
        self.hessian.lu().solve(&self.pull).filter(|_| curvatures.min() > 1e-5 * curvatures.max())
    }
}

/// From the least to the greatest, with a margin.
fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    let [low, high] = values.filter(|value| value.abs() < 1e3).fold([-0.5, 0.5], widen);
    let margin = 0.25 * (high - low);
    // Whole halves, so that the frame seldom moves while the run does.
    [(2.0 * (low - margin)).floor() / 2.0, (2.0 * (high + margin)).ceil() / 2.0]
}

/// The plane of v, Ψ along x, and x over time.
pub fn figures(problem: &dyn Instance, traffic: &Traffic, cancel: &Cancel) -> Result<[Figure; 3]> {
    let now = &traffic.selected_states().last().unwrap_or(&traffic.start).iterates;
    require!(now.z.len() == 2 && now.x.len() == 1, "This pane needs a problem with two z and one x.");
    let derivatives = Derivatives::at(problem, now);
    let way_of_x = Figure::new("The way of x", Axis::linear("Steps"), Axis::linear("x").coloured())
        .with(traffic.trails(&|state| Some([state.steps as f64, state.iterates.x[0]])));
    Ok([plane_of_v(&derivatives, now, traffic, cancel)?, slopes_of_x(problem, &derivatives, now, traffic), way_of_x])
}

fn plane_of_v(derivatives: &Derivatives, now: &Iterates, traffic: &Traffic, cancel: &Cancel) -> Result<Figure> {
    let Derivatives { hessian, pull, .. } = derivatives;
    let (v, solution) = (Vector2::from_column_slice(&now.v), derivatives.solution());
    let visited = traffic.selected_states().iter().flat_map(|state| state.iterates.v.clone());
    let side = span(visited.chain(solution.iter().flatten().copied()));
    let bowl = contours(("v's bowl", Sense::Minimise), [side; 2], 41, cancel, |v1, v2| {
        let v = Vector2::new(v1, v2);
        0.5 * v.dot(&(hessian * v)) - pull.dot(&v)
    })?;
    let equation = |row: usize| {
        let normal = hessian.row(row).transpose();
        let foot = normal * pull[row] / normal.norm_squared();
        let along = Vector2::new(-normal.y, normal.x).normalize() * 2.0 * (side[1] - side[0]);
        let name = if row == 0 { "the system's two rows" } else { "" };
        Series::new(name, palette::MUTED, Style::DASHED, [foot - along, foot + along].map(Point::from))
    };
    let forces = [("f pulls", *pull, palette::BLUE), ("g pulls back", -hessian * v, palette::AMBER)];
    let arrow = |force: Vector2<f64>| [v, v + force * FORCE_SCALE / hessian.norm()].map(Point::from);
    let title = if solution.is_some() { "v descends to the solution" } else { "The system has no single solution" };
    let [across, up] = ["v₁", "v₂"].map(|label| Axis::linear(label).coloured());
    let solution = solution.filter(|at| at.iter().all(|value| (side[0]..side[1]).contains(value)));
    Ok(Figure { raster: Some(bowl), ..Figure::new(title, across, up) }
        .with([0, 1].map(equation))
        .with(traffic.trails(&|state| Some([state.iterates.v[0], state.iterates.v[1]])))
        .with(forces.map(|(name, _, colour)| Series::new(name, colour, Style::Bold, [])))
        .drawing(forces.map(|(_, force, colour)| Drawing::Arrow(arrow(force), colour)))
        .drawing(solution.map(|at| Drawing::Landmark {
            at: at.into(),
            words: "solution".into(),
            colour: palette::INK,
        })))
}

fn slopes_of_x(problem: &dyn Instance, derivatives: &Derivatives, now: &Iterates, traffic: &Traffic) -> Figure {
    let sense = problem.terms().outer;
    let [low, high] = span(traffic.states().map(|state| state.iterates.x[0]));
    let value = |x: f64| truth(problem, &[x]).map_or(f64::NAN, |truth| sense.signed(truth.value));
    let curve: Vec<Point> = spaced(low, high, 41).map(|x| [x, value(x)]).collect();
    let (x, across) = (now.x[0], Axis::linear("x").coloured().within([low, high]));
    let Some(truth) = derivatives.solution().and_then(|_| truth(problem, &now.x)) else {
        let words = Drawing::label([low.midpoint(high), 0.5], "g has no single minimum", palette::MUTED, Align::Middle);
        return Figure::new("Ψ is not defined", across, Axis::linear("Ψ").within([0.0, 1.0])).drawing([words]);
    };
    let believed = derivatives.direct + derivatives.cross.dot(&Vector2::from_column_slice(&now.v));
    let (height, reach) = (sense.signed(truth.value), 0.2 * (high - low));
    let tangent = |name: &str, slope: f64, colour, style| {
        let slope = sense.signed(slope);
        let ends = [-reach, reach].map(|offset| [x + offset, height + slope * offset]);
        Series::new(format!("{name} {}", text::hundredths(slope)), colour, style, ends)
    };
    let heights = curve.iter().map(|point| point[1]).filter(|height| height.is_finite());
    let [least, most] = [heights.clone().fold(height, f64::min), heights.fold(height, f64::max)];
    let up = Axis::linear("Ψ").coloured().within([least - 0.15 * (most - least), most]);
    let is_misled = believed * truth.hypergradient[0] < 0.0 && (believed - truth.hypergradient[0]).abs() > 0.5;
    let words = Drawing::label(
        [low.midpoint(high), most - 0.1 * (most - least)],
        "x goes the wrong way",
        palette::PINK,
        Align::Middle,
    );
    Figure::new("x follows the slope that v gives", across, up)
        .with([
            Series::new("Ψ", palette::BLUE, Style::Bold, curve),
            tangent("true slope", truth.hypergradient[0], palette::INK, Style::DASHED),
            tangent("estimated slope", believed, palette::PINK, Style::Bold),
            Series::new("", palette::VIOLET, Style::Dots(6.0), [[x, height]]),
        ])
        .drawing(is_misled.then_some(words))
}
