//! A problem that is not quadratic and meets all of the paper's assumptions. Our extension.
//!
//! ```text
//! g = ½‖z − Mx‖² + ln cosh(aⱼ·z − bⱼ·x)      strongly convex in z, with a Lipschitz Hessian
//! f = ln cosh(cᵢ·z − tᵢ) + ¼ Σ ln cosh xₖ    Lipschitz, with a Lipschitz gradient
//! ```
//! The two terms of f pull apart, so the solution cannot be found without v.

use super::Metric;
use super::custom::Problem;
use super::metric::OBJECTIVES;
use super::pointwise::Pointwise;
use super::{Cost, Form, Goal, Instance, Kind, Param, Prominence, Scope, Shows, Spec, Statement, Truth};
use crate::error::Result;
use crate::oracle::{Batch, Control, Iterates, Objectives, Shape};
use crate::random::Seed;
use crate::text;
use crate::vector::{dot, norm, plus_scaled};
use nalgebra::{DMatrix, DVector, DVectorView};
use std::sync::Arc;

const DIMENSION: Form = Form::Whole { default: 5, least: 1, most: 100 };
const SAMPLES: usize = 64;
const X_WEIGHT: f64 = 0.25;

pub const KIND: Kind = Kind {
    name: "logcosh",
    statement: |spec| {
        Statement::new(
            "Beyond the quadratic",
            "A random problem that is not quadratic, yet meets all of the paper's assumptions.",
            ["d numbers, which we choose", "p numbers, which follow from x"],
            [
                "ln cosh(c·z − t) over 64 samples, and a pull of x to zero",
                "½‖z − Mx‖² + ln cosh(a·z − b·x), over 64 samples",
            ],
        )
        .in_brief(
            [&text::counted(spec.whole("d"), "number"), &text::counted(spec.whole("p"), "number")],
            ["a smooth loss over samples", "another such loss"],
        )
    },
    params: &[
        Param { key: "p", label: "Size of z", form: DIMENSION, help: "Dimension of z." },
        Param { key: "d", label: "Size of x", form: DIMENSION, help: "Dimension of x." },
    ],
    metrics: |_| [&Truth::METRICS[..], &OBJECTIVES.map(Metric::unplotted)].concat(),
    aliases: &[],
    prominence: |_, _| Prominence::Usual,
    goal: |_| Goal::least(Truth::GAP),
    cost: Cost::Low,
    is_rough: false,
    is_own: false,
    shows: Shows::Nothing,
    program: |_| None,
    reading: None,
    dimensions: |spec| Ok(Some([spec.whole("p"), spec.whole("d")])),
    build: |spec, seeds, _| seeds.iter().map(|&seed| Ok(Arc::new(Solved::new(spec, seed)?) as _)).collect(),
};

/// Written so that it cannot overflow.
fn ln_cosh(t: f64) -> f64 {
    t.abs() + (-2.0 * t.abs()).exp().ln_1p() - std::f64::consts::LN_2
}

/// a, b and c have a column for each sample; `m` is Mᵀ.
struct LogCosh {
    m: DMatrix<f64>,
    a: DMatrix<f64>,
    b: DMatrix<f64>,
    c: DMatrix<f64>,
    t: DVector<f64>,
    start: Iterates,
}

fn column(matrix: &DMatrix<f64>, index: usize) -> &[f64] {
    &matrix.as_slice()[index * matrix.nrows()..][..matrix.nrows()]
}

impl Problem for LogCosh {
    fn z0(&self) -> Vec<f64> {
        self.start.z.clone()
    }
    fn x0(&self) -> Vec<f64> {
        self.start.x.clone()
    }
    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        let pull: f64 = z.iter().enumerate().map(|(k, z)| (z - dot(column(&self.m, k), x)).powi(2)).sum();
        0.5 * pull + ln_cosh(dot(column(&self.a, sample as usize), z) - dot(column(&self.b, sample as usize), x))
    }
    fn outer(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        ln_cosh(dot(column(&self.c, sample as usize), z) - self.t[sample as usize])
            + X_WEIGHT * x.iter().map(|&x| ln_cosh(x)).sum::<f64>()
    }
    fn inner_samples(&self) -> u64 {
        SAMPLES as u64
    }
    fn outer_samples(&self) -> u64 {
        SAMPLES as u64
    }
}

impl LogCosh {
    fn new(p: usize, d: usize, seed: Seed) -> Self {
        let draw = |name: &str, rows: usize, columns: usize, size: f64| {
            DMatrix::from_vec(rows, columns, seed.named(name).gaussian(rows * columns)) * (size / (rows as f64).sqrt())
        };
        let start = |name: &str, len: usize| draw(name, 1, len, 2.0).data.into();
        let c = draw("c", p, SAMPLES, 2.0);
        let t = c.tr_mul(&DVector::repeat(p, 1.0)) + DVector::from_vec(seed.named("t").gaussian(SAMPLES)) * 0.3;
        let m = DMatrix::identity(d, p) + draw("m", d, p, 0.3);
        Self {
            m,
            a: draw("a", p, SAMPLES, 1.0),
            b: draw("b", d, SAMPLES, 1.0),
            c,
            t,
            start: Iterates::new(start("z", p), start("x", d)),
        }
    }

    /// z*(x) by a damped Newton method, and from it the rest.
    fn solve(&self, x_values: &[f64]) -> Option<Truth> {
        let x = DVectorView::from(x_values);
        let p = self.a.nrows();
        let share = 1.0 / SAMPLES as f64;
        let target = self.m.tr_mul(&x);
        let offsets = self.b.tr_mul(&x);
        let slopes = |z: &DVector<f64>| (self.a.tr_mul(z) - &offsets).map(f64::tanh);
        let gradient = |z: &DVector<f64>| z - &target + &self.a * slopes(z) * share;
        let curved_a =
            |z: &DVector<f64>| &self.a * DMatrix::from_diagonal(&slopes(z).map(|slope| share * (1.0 - slope * slope)));
        let hessian = |z: &DVector<f64>| (DMatrix::identity(p, p) + curved_a(z) * self.a.transpose()).cholesky();
        let mut z = target.clone();
        for _ in 0..50 {
            let slope = gradient(&z);
            if slope.norm() <= 1e-13 * (1.0 + z.norm()) {
                break;
            }
            let newton = hessian(&z)?.solve(&slope);
            z = (0..30)
                .map(|halvings| &z - &newton * 0.5_f64.powi(halvings))
                .find(|next| gradient(next).norm() < slope.norm())?;
        }
        let residuals = self.c.tr_mul(&z) - &self.t;
        let v = -hessian(&z)?.solve(&(&self.c * residuals.map(f64::tanh) * share));
        let hypergradient = x.map(f64::tanh) * X_WEIGHT - &self.m * &v - &self.b * curved_a(&z).tr_mul(&v);
        let value = residuals.map(ln_cosh).mean() + X_WEIGHT * x.map(ln_cosh).sum();
        Some(Truth { z: z.data.into(), v: v.data.into(), value, hypergradient: hypergradient.data.into() })
    }

    /// The best x and its value, by gradient descent with Armijo's rule on the exact Ψ.
    fn minimum(&self) -> Option<(Vec<f64>, f64)> {
        let mut x = vec![0.0; self.b.nrows()];
        let mut here = self.solve(&x)?;
        for _ in 0..2000 {
            let slope = norm(&here.hypergradient);
            let better = (0..20).map(|halvings| 4.0 * 0.5_f64.powi(halvings)).find_map(|step| {
                let next = plus_scaled(&x, -step, &here.hypergradient);
                self.solve(&next)
                    .filter(|there| there.value < here.value - 0.3 * step * slope * slope)
                    .map(|there| (next, there))
            });
            let Some(better) = better else { break };
            (x, here) = better;
        }
        Some((x, here.value))
    }
}

struct Solved {
    values: Pointwise<LogCosh>,
    start_value: f64,
    least_value: f64,
    solution: Option<Vec<f64>>,
}

impl Solved {
    fn new(spec: &Spec, seed: Seed) -> Result<Self> {
        let problem = LogCosh::new(spec.whole("p") as usize, spec.whole("d") as usize, seed);
        let start_value = problem.solve(&problem.start.x).map_or(f64::NAN, |truth| truth.value);
        let (solution, least_value) = problem.minimum().unzip();
        Ok(Self {
            start_value,
            least_value: least_value.unwrap_or(f64::NAN),
            solution,
            values: Pointwise::new(problem)?,
        })
    }
}

impl Objectives for Solved {
    fn shape(&self) -> Shape {
        self.values.shape()
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        self.values.evaluate(batch, values, control)
    }
}

impl Instance for Solved {
    fn start(&self) -> Iterates {
        self.values.start()
    }

    fn measure(&self, at: &Iterates, scope: Scope, _: &Control) -> Result<Vec<f64>> {
        let errors = self.truth(&at.x).map(|truth| truth.errors(at, self.start_value, self.least_value));
        let mut metrics = errors.unwrap_or(vec![f64::NAN; Truth::METRICS.len()]);
        metrics.extend(self.values.means(&at.z, &at.x, scope));
        Ok(metrics)
    }

    fn measuring_interval(&self) -> u64 {
        500
    }

    fn truth(&self, x: &[f64]) -> Option<Truth> {
        self.values.problem.solve(x)
    }

    fn solution(&self) -> Option<Vec<f64>> {
        self.solution.clone()
    }
}
