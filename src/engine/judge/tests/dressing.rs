//! An answer must not depend on how its problem is dressed: on idle constraints, wider bounds, or units.

use crate::engine::judge::Finding;
use crate::engine::judge::generated::judged;
use crate::methods::Method;
use crate::problems::constraint::Constraint;
use crate::problems::custom::Problem;
use crate::random::{Seed, Stream};
use crate::vector::{distance, dot, pairwise};
use rand::RngExt;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The problems each have one minimum, near x = z = 1.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    Smooth,
    Kinked,
    Noisy,
    /// An outer constraint holds x₁ at 0.5.
    Capped,
    /// An inner constraint holds z₁ below x₁.
    Crowded,
}

#[derive(Clone, Debug)]
struct Dress {
    z_units: Vec<f64>,
    x_units: Vec<f64>,
    /// Of f, of g and of each constraint.
    value_units: [f64; 3],
    /// How many units away the bounds lie, and an idle constraint of each level.
    bounds: f64,
    idle: Option<f64>,
}

#[derive(Clone)]
struct Dressed {
    family: Family,
    dress: Dress,
    /// Of f and g.
    values: Arc<AtomicU64>,
}

impl Dress {
    fn plain(len: usize) -> Self {
        Self {
            z_units: vec![1.0; len],
            x_units: vec![1.0; len],
            value_units: [1.0; 3],
            bounds: f64::INFINITY,
            idle: None,
        }
    }

    fn random(len: usize, random: &mut Stream) -> Self {
        let mut dress = Self::plain(len);
        let mut power = |exponents: std::ops::Range<f64>| 10_f64.powf(random.random_range(exponents));
        match power(0.0..1.0).log10() {
            ..0.3 => dress.idle = Some(power(3.0..7.0)),
            ..0.5 => dress.bounds = power(3.0..7.0),
            ..0.8 => (dress.z_units, dress.x_units) = (vec![power(-4.0..4.0); len], vec![power(-4.0..4.0); len]),
            _ => dress.value_units = [0; 3].map(|_| power(-6.0..6.0)),
        }
        dress
    }

    fn undressed(&self, z: &[f64], x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        (pairwise(z, &self.z_units, |z, unit| z / unit), pairwise(x, &self.x_units, |x, unit| x / unit))
    }
}

impl Dressed {
    fn constraint(
        &self,
        is_inner: bool,
        function: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Constraint {
        let dress = self.dress.clone();
        let dressed = move |z: &[f64], x: &[f64]| {
            let (z, x) = dress.undressed(z, x);
            dress.value_units[2] * function(&z, &x)
        };
        if is_inner { Constraint::inner("inner", dressed) } else { Constraint::outer("outer", dressed) }
    }

    fn noise(&self, sample: u64, index: usize) -> f64 {
        if self.family == Family::Noisy { 0.02 * Seed::new(sample).gaussian(index + 1)[index] } else { 0.0 }
    }
}

impl Problem for Dressed {
    fn z0(&self) -> Vec<f64> {
        self.dress.z_units.iter().map(|unit| -0.4 * unit).collect()
    }

    fn x0(&self) -> Vec<f64> {
        self.dress.x_units.iter().enumerate().map(|(index, unit)| (0.2 - 0.3 * (index % 3) as f64) * unit).collect()
    }

    fn inner_samples(&self) -> u64 {
        if self.family == Family::Noisy { u64::MAX } else { 1 }
    }

    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.values.fetch_add(1, Ordering::Relaxed);
        let (z, x) = self.dress.undressed(z, x);
        self.dress.value_units[1]
            * (0..z.len()).map(|index| (z[index] - x[index] + self.noise(sample, index)).powi(2)).sum::<f64>()
    }

    fn outer(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        self.values.fetch_add(1, Ordering::Relaxed);
        let (z, x) = self.dress.undressed(z, x);
        let kink = if self.family == Family::Kinked { 3.0 * (z[0] - 2.0 * x[1] + 1.0).abs() } else { 0.0 };
        self.dress.value_units[0] * (kink + z.iter().map(|z| (z - 1.0).cosh()).sum::<f64>())
    }

    fn z_bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.dress.z_units.iter().map(|unit| -self.dress.bounds * unit..=self.dress.bounds * unit).collect()
    }

    fn x_bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.dress.x_units.iter().map(|unit| -self.dress.bounds * unit..=self.dress.bounds * unit).collect()
    }

    fn constraints(&self) -> Vec<Constraint> {
        let own = match self.family {
            Family::Capped => Some(self.constraint(false, |_, x| 0.5 - x[0])),
            Family::Crowded => Some(self.constraint(true, |z, x| 0.5 * x[0] - z[0])),
            Family::Smooth | Family::Kinked | Family::Noisy => None,
        };
        let idle = self.dress.idle.into_iter().flat_map(|far| {
            [
                self.constraint(false, move |_, x| far - x.iter().sum::<f64>()),
                self.constraint(true, move |z, _| far - dot(z, z)),
            ]
        });
        own.into_iter().chain(idle).collect()
    }
}

/// The finding, x in plain units, and the values of f and g that the run and its verdict took.
fn outcome(family: Family, dress: &Dress, method: Method) -> (Option<Finding>, Vec<f64>, u64) {
    let problem = Dressed { family, dress: dress.clone(), values: Arc::default() };
    let run = judged(problem.clone(), 0, method);
    let at = &run.state.iterates;
    (run.finding(), dress.undressed(&at.z, &at.x).1, problem.values.load(Ordering::Relaxed))
}

fn assert_alike(family: Family, len: usize, method: Method, dresses: u64) {
    let (finding, x, values) = outcome(family, &Dress::plain(len), method);
    assert_eq!(finding, Some(Finding::Converged), "{family:?}");
    for seed in 0..dresses {
        let dress = Dress::random(len, &mut Seed::new(seed).named("dress").stream());
        let (dressed_finding, dressed_x, dressed_values) = outcome(family, &dress, method);
        let is_alike = dressed_finding == finding && distance(&dressed_x, &x) < 2e-3 && dressed_values <= 2 * values;
        assert!(
            is_alike,
            "{family:?} {seed} {}: {dressed_finding:?}, {:e} away, {dressed_values} values against {values}, {dress:.0?}",
            method.name(),
            distance(&dressed_x, &x)
        );
    }
}

#[test]
fn dressing_changes_neither_the_answer_nor_the_verdict_and_at_most_doubles_the_values() {
    for family in [Family::Smooth, Family::Kinked, Family::Capped, Family::Crowded] {
        assert_alike(family, 3, Method::Auto, 16);
        assert_alike(family, 2, Method::Global, 6);
    }
}

#[test]
fn that_holds_with_noise_and_for_150_variables() {
    assert_alike(Family::Noisy, 2, Method::Auto, 6);
    assert_alike(Family::Smooth, 75, Method::Auto, 6);
}
