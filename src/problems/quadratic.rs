//! The paper's quadratic:
//! `g = ½(Aⱼz − Bⱼx − aⱼ)²` and `f = ½(Cᵢz − Dᵢx − bᵢ)² + ½‖x − x̄‖²`, with Gaussian A, B, C, D,
//! and a, b such that every residual vanishes at z̄ = (2, …, 2), x̄ = (1, …, 1).
//!
//! There v* vanishes at the solution, and f pulls x to it by itself, so a method does well without ever solving for z. The
//! coupled quadratic, our extension, has the same solution but needs both levels:
//! `g = ½(Aⱼ(z − Mx) − aⱼ)²` and `f = ½(Cᵢz − bᵢ)² + ½λ‖x − c‖²`, where f's residuals do not vanish at z̄.

use super::kind::Instances;
use super::{Cost, Form, Goal, Instance, Kind, Param, Prominence, Scope, Shows, Spec, Statement, Truth};
use crate::error::{Checked, Result, bad_input, require};
use crate::oracle::{Batch, Control, Iterates, Level, Objectives, Shape, Threading};
use crate::random::Seed;
use crate::vector::{difference, dot, widest};
use crate::{limits, text};
use nalgebra::{DMatrix, DMatrixView, DVector};
use rand::RngExt;
use std::sync::Arc;

const DIMENSION: Form = Form::Whole { default: 25, least: 1, most: limits::QUADRATIC_DIMENSION };
const ROWS: Form = Form::Whole { default: 1000, least: 1, most: limits::QUADRATIC_ROWS };

pub const KIND: Kind = Kind {
    name: "quadratic",
    statement: |spec| {
        Statement::new(
            &format!("A quadratic in {}", text::counted(spec.whole("d"), "variable")),
            "The paper's test: two random least-squares problems, one inside the other, whose solution is known.",
            ["d numbers, which we choose", "p numbers, which follow from x"],
            [
                "the mean squared residual of n random equations in z and x",
                "the mean squared residual of m other such equations",
            ],
        )
        .in_brief(
            [&text::counted(spec.whole("d"), "number"), &text::counted(spec.whole("p"), "number")],
            ["a least-squares error in x and z", "another such error"],
        )
    },
    params: &[
        Param { key: "p", label: "Size of z", form: DIMENSION, help: "Dimension of z." },
        Param { key: "d", label: "Size of x", form: DIMENSION, help: "Dimension of x." },
        Param { key: "n", label: "Samples of f", form: ROWS, help: "Samples of f." },
        Param { key: "m", label: "Samples of g", form: ROWS, help: "Samples of g; at least p." },
        Param {
            key: "scale",
            label: "Scale",
            form: Form::Real { default: 1.0, least: 1e-12, most: 1e12 },
            help: "Multiplies f and g. Our extension.",
        },
    ],
    metrics: |_| Truth::METRICS.to_vec(),
    aliases: &[],
    prominence: |_, _| Prominence::Usual,
    goal: |_| Goal::least(Truth::GAP),
    cost: Cost::Low,
    is_rough: false,
    is_own: false,
    shows: Shows::Nothing,
    program: |_| None,
    reading: None,
    dimensions: |spec| dimensions(spec).map(Some),
    build,
};

pub const COUPLED: Kind = Kind {
    name: "coupled-quadratic",
    statement: |spec| {
        Statement::new(
            "A coupled quadratic",
            "Two random least-squares problems, in which x acts on f mainly through z. The solution is known.",
            ["d numbers, which we choose", "p numbers, which follow from x"],
            [
                "the mean squared residual of n random equations in z, and a weak pull on x",
                "the mean squared residual of m equations that tie z to x",
            ],
        )
        .in_brief(
            [&text::counted(spec.whole("d"), "number"), &text::counted(spec.whole("p"), "number")],
            ["a least-squares error in z", "one that ties z to x"],
        )
    },
    ..KIND
};

const Z_BAR: f64 = 2.0;
const X_BAR: f64 = 1.0;
/// In the coupled quadratic: λ, and how far beyond z̄ each coordinate of z would have to be for f's residuals to vanish.
const WEAK_PULL: f64 = 0.1;
const SHORTFALL: f64 = 0.5;

fn dimensions(spec: &Spec) -> Checked<[u64; 2]> {
    let [p, d, m] = ["p", "d", "m"].map(|key| spec.whole(key));
    require!(m >= p, ["m"], "`m` is {m}, but z*(x) is unique only with at least p = {p} samples of g");
    check_size(spec, 1)?;
    Ok([p, d])
}

fn check_size(spec: &Spec, repeats: u64) -> Checked<()> {
    let [p, d, n, m] = ["p", "d", "n", "m"].map(|key| spec.whole(key));
    let entries = repeats * (n + m + 2 * (p + d)) * (p + d);
    require!(
        entries <= limits::QUADRATIC_ENTRIES,
        ["p", "d", "n", "m"],
        "`p`, `d`, `n`, `m` and `repeats` ask for {} matrix entries, above the limit of {}",
        text::grouped(entries),
        text::grouped(limits::QUADRATIC_ENTRIES)
    );
    Ok(())
}

fn build(spec: &Spec, seeds: &[Seed], _: &super::BuildContext) -> Result<Instances> {
    check_size(spec, seeds.len() as u64)?;
    seeds.iter().map(|&seed| Ok(Arc::new(Quadratic::new(spec, seed)?) as _)).collect()
}

/// The samples of one objective. Sample j has the residual `on_z[j]·z − on_x[j]·x − offsets[j]`.
struct Residuals {
    /// A column for each sample.
    on_z: DMatrix<f64>,
    on_x: DMatrix<f64>,
    offsets: Vec<f64>,
}

impl Residuals {
    fn new(p: usize, d: usize, count: usize, seed: Seed) -> Self {
        let on_z = DMatrix::from_vec(p, count, seed.named("z").gaussian(p * count));
        let on_x = DMatrix::from_vec(d, count, seed.named("x").gaussian(d * count));
        Self::vanishing_at(Z_BAR, on_z, on_x)
    }

    /// They vanish at x̄, where each coordinate of z has this value.
    fn vanishing_at(z: f64, on_z: DMatrix<f64>, on_x: DMatrix<f64>) -> Self {
        let offsets = (0..on_z.ncols()).map(|j| z * on_z.column(j).sum() - X_BAR * on_x.column(j).sum()).collect();
        Self { on_z, on_x, offsets }
    }

    fn rows(&self, sample: usize) -> (&[f64], &[f64]) {
        let p = self.on_z.nrows();
        let d = self.on_x.nrows();
        (&self.on_z.as_slice()[sample * p..][..p], &self.on_x.as_slice()[sample * d..][..d])
    }
}

/// `a bᵀ` over the number of columns, without copying the transpose.
fn mean_outer_product(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    a * DMatrixView::from_slice_with_strides(b.as_slice(), b.ncols(), b.nrows(), b.nrows(), 1) / a.ncols() as f64
}

struct Quadratic {
    /// For g and for f.
    residuals: [Residuals; 2],
    scale: f64,
    start: Iterates,
    /// λ and c.
    pull: f64,
    centre: Vec<f64>,
    /// With e = x − x̄: z*(x) = z̄ + to_z e, v*(x) = v_bar + to_v e, and Ψ(x) = least + ½ scale · eᵀ hessian e.
    v_bar: DVector<f64>,
    least: f64,
    to_z: DMatrix<f64>,
    to_v: DMatrix<f64>,
    hessian: DMatrix<f64>,
    start_value: f64,
}

impl Quadratic {
    fn new(spec: &Spec, seed: Seed) -> Result<Self> {
        let [p, d, n, m] = ["p", "d", "n", "m"].map(|key| spec.whole(key) as usize);
        let mut g = Residuals::new(p, d, m, seed.named("g"));
        let mut f = Residuals::new(p, d, n, seed.named("f"));
        let is_coupled = spec.kind.name == COUPLED.name;
        let [pull, shortfall] = if is_coupled { [WEAK_PULL, SHORTFALL] } else { [1.0, 0.0] };
        if is_coupled {
            let on_x = DMatrix::from_vec(d, p, seed.named("M").gaussian(d * p)) * &g.on_z / (p as f64).sqrt();
            g = Residuals::vanishing_at(Z_BAR, g.on_z, on_x);
            f = Residuals::vanishing_at(Z_BAR + shortfall, f.on_z, DMatrix::zeros(d, n));
        }
        let inner_hessian = mean_outer_product(&g.on_z, &g.on_z).cholesky();
        let inner_hessian = inner_hessian.ok_or_else(|| bad_input!("g's Hessian is singular; raise `m`"))?;
        let to_z = inner_hessian.solve(&mean_outer_product(&g.on_z, &g.on_x));
        // Column i is the gradient in x of f's residual i along z*(x).
        let along_solution = to_z.transpose() * &f.on_z - &f.on_x;
        // f's residuals at the solution, and the c whose pull cancels their gradient there.
        let left = f.on_z.row_sum_tr() * -shortfall;
        let to_centre = &along_solution * &left / (n as f64 * pull);
        let mut stream = seed.named("start").stream();
        let mut uniform = |len: usize| (0..len).map(|_| stream.random_range(-5.0..10.0)).collect::<Vec<f64>>();
        let mut problem = Self {
            to_v: -inner_hessian.solve(&mean_outer_product(&f.on_z, &along_solution)),
            v_bar: -inner_hessian.solve(&(&f.on_z * &left / n as f64)),
            least: 0.5 * spec.real("scale") * (left.norm_squared() / n as f64 + pull * to_centre.norm_squared()),
            hessian: mean_outer_product(&along_solution, &along_solution) + DMatrix::identity(d, d) * pull,
            pull,
            centre: to_centre.add_scalar(X_BAR).data.into(),
            to_z,
            residuals: [g, f],
            scale: spec.real("scale"),
            start: Iterates::new(uniform(p), uniform(d)),
            start_value: 0.0,
        };
        problem.start_value = problem.solve(&problem.start.x).value;
        Ok(problem)
    }

    fn solve(&self, x: &[f64]) -> Truth {
        let error = DVector::from_column_slice(x).add_scalar(-X_BAR);
        let hypergradient = &self.hessian * &error * self.scale;
        Truth {
            z: (&self.to_z * &error).add_scalar(Z_BAR).data.into(),
            v: (&self.to_v * &error + &self.v_bar).data.into(),
            value: self.least + 0.5 * hypergradient.dot(&error),
            hypergradient: hypergradient.data.into(),
        }
    }
}

/// A value that is kept until another key is asked for. Probes come ordered, so one slot is enough.
#[derive(Clone, Copy, Default)]
struct Last<T>(Option<(u64, T)>);

impl<T: Copy> Last<T> {
    #[inline(always)]
    fn get(&mut self, key: u64, compute: impl FnOnce() -> T) -> T {
        match self.0 {
            Some((last, value)) if last == key => value,
            _ => self.0.insert((key, compute())).1,
        }
    }
}

impl Objectives for Quadratic {
    fn shape(&self) -> Shape {
        let [inner_samples, outer_samples] = self.residuals.each_ref().map(|level| level.offsets.len() as u64);
        Shape {
            p: self.to_z.nrows(),
            d: self.to_z.ncols(),
            inner_samples,
            outer_samples,
            matrix_rows: None,
            threading: Threading::ByMethod,
        }
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], _: &Control) -> Result<()> {
        widest(
            #[inline(always)]
            || self.fill_values(batch, values),
        );
        Ok(())
    }
}

impl Quadratic {
    /// A residual is linear, so the probes along one direction share a few dot products.
    #[inline(always)]
    fn fill_values(&self, batch: &Batch, values: &mut [f64]) {
        let mut at_x = [Last::default(); 2];
        let mut at_anchor = [[Last::default(); 2]; 2];
        let mut along_w = [Last::default(); 2];
        let mut along_u = [Last::default(); 2];
        let mut error = None;
        let mut error_along_u = Last::default();
        for (probe, value) in batch.probes.iter().zip(values) {
            let level = probe.level as usize;
            let anchor = probe.anchor as usize;
            let direction = probe.direction;
            let along_key = probe.sample << 32 | u64::from(direction);
            let residuals = &self.residuals[level];
            let (on_z, on_x) = residuals.rows(probe.sample as usize);
            let mut residual = at_anchor[level][anchor].get(
                probe.sample,
                #[inline(always)]
                || dot(on_z, batch.anchors[anchor]),
            ) - at_x[level].get(
                probe.sample,
                #[inline(always)]
                || dot(on_x, batch.x) + residuals.offsets[probe.sample as usize],
            );
            if probe.along_w != 0.0 {
                residual += probe.along_w
                    * along_w[level].get(
                        along_key,
                        #[inline(always)]
                        || dot(on_z, batch.w(direction)),
                    );
            }
            if probe.along_u != 0.0 {
                residual -= probe.along_u
                    * along_u[level].get(
                        along_key,
                        #[inline(always)]
                        || dot(on_x, batch.u(direction)),
                    );
            }
            let mut squares = residual * residual;
            if probe.level == Level::Outer {
                let (error, error_squared) = &*error.get_or_insert_with(|| {
                    let error = difference(batch.x, &self.centre);
                    let squared = dot(&error, &error);
                    (error, squared)
                });
                squares += self.pull * error_squared;
                if probe.along_u != 0.0 {
                    let u = batch.u(direction);
                    let (cross, u_squared) = error_along_u.get(
                        along_key,
                        #[inline(always)]
                        || (dot(error, u), dot(u, u)),
                    );
                    squares += self.pull * probe.along_u * (2.0 * cross + probe.along_u * u_squared);
                }
            }
            *value = 0.5 * self.scale * squares;
        }
    }
}

impl Instance for Quadratic {
    fn start(&self) -> Iterates {
        self.start.clone()
    }

    fn measure(&self, at: &Iterates, _: Scope, _: &Control) -> Result<Vec<f64>> {
        Ok(self.solve(&at.x).errors(at, self.start_value, self.least))
    }

    /// A measurement costs d² and an evaluation d, and large matrices also fall out of the cache.
    fn measuring_interval(&self) -> u64 {
        let size = (self.to_z.nrows() + self.to_z.ncols()) as u64;
        size * size.div_ceil(200)
    }

    fn truth(&self, x: &[f64]) -> Option<Truth> {
        Some(self.solve(x))
    }

    fn solution(&self) -> Option<Vec<f64>> {
        Some(vec![X_BAR; self.to_z.ncols()])
    }
}
