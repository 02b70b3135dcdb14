//! Constraints for the methods that know none, our extension: f and g each get an augmented Lagrangian's terms.
//!
//! A constraint c ≥ 0 with a shift s adds ½ w · min(c − s, 0)², which is smooth. A first step measures each weight w.
//! The multiplier w·s is then updated from the violation, so a finite weight is enough. f also has the inner
//! constraints, so that x stays where some z is feasible.

use super::step::Step;
use crate::error::Result;
use crate::oracle::{Batch, Bounds, Control, Iterates, Level, Objectives, Oracle, Shape};
use crate::solver::constrained::{LimitScope, Part, ScaledModels, sizing_points};
use crate::solver::{Averaging, Interruption, Values};
use serde::{Deserialize, Serialize};

/// Breaking a constraint by one size costs this many times the objective's change over one.
const STIFFNESS: f64 = 10.0;
/// Where g is linear in a coordinate, that is held to its recent values with this share of g's change.
const LEASH: f64 = 0.3;
/// The shifts take about this many evaluations to settle.
const DRIFT_EVALS: f64 = 1500.0;

/// The default is that of a problem without constraints.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Penalty {
    /// See [`Constraints::cost`](crate::oracle::Constraints::cost).
    levels: u64,
    /// For g, and for f. Empty before the first step.
    terms: [Terms; 2],
    /// For each coordinate of z: a weight, and the value that it is held to.
    leashes: Vec<f64>,
    posts: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Terms {
    weights: Vec<f64>,
    shifts: Vec<f64>,
}

/// The levels whose constraints an objective carries.
fn carried(level: Level) -> &'static [Level] {
    &[Level::Inner, Level::Outer][..=level as usize]
}

impl Penalty {
    pub fn new(problem: &dyn Objectives) -> Self {
        Self { levels: problem.constraints().cost(), ..Self::default() }
    }

    pub fn is_needed(&self) -> bool {
        self.levels > 0
    }

    pub fn is_measured(&self) -> bool {
        !self.posts.is_empty()
    }

    /// The most evaluations in a step of a method that takes `own` by itself.
    pub fn cost(&self, own: u64, at: &Iterates) -> u64 {
        if self.is_measured() { own * (1 + self.levels) + self.levels } else { sizing_points(at.z.len() + at.x.len()) }
    }

    pub fn measured(&self, oracle: &Oracle, at: &Iterates) -> Result<Self> {
        let values = Values::new(oracle, Averaging::SINGLE, u64::MAX)?;
        let models = Interruption::unless_out(ScaledModels::sketch(&values, at, at, LimitScope::All))?
            .expect("it has no allowance to run out of");
        let usable = |change: f64| if change > 0.0 { change } else { 1.0 };
        let change = |level| usable(models.magnitudes(Part::Objective(level)).sum());
        let terms = [Level::Inner, Level::Outer].map(|level| {
            let changes = carried(level).iter().flat_map(|&level| models.magnitudes(Part::Constraints(level)));
            let weights: Vec<f64> = changes.map(|own| STIFFNESS * change(level) / usable(own).powi(2)).collect();
            Terms { shifts: vec![0.0; weights.len()], weights }
        });
        let leash = |axis| {
            if models.curves_along(axis) { 0.0 } else { LEASH * change(Level::Inner) / models.sizes[axis].powi(2) }
        };
        Ok(Self { levels: self.levels, terms, leashes: (0..at.z.len()).map(leash).collect(), posts: at.z.clone() })
    }

    /// For a step of about so many evaluations from this point.
    pub fn drifted(&self, oracle: &Oracle, at: &Iterates, evals: u64) -> Result<Self> {
        let (mut drifted, share) = (self.clone(), (evals as f64 / DRIFT_EVALS).min(0.5));
        let found =
            [oracle.constrain(Level::Inner, &at.z, &at.x)?, oracle.constrain(Level::Outer, &at.z, &at.x)?].concat();
        for terms in &mut drifted.terms {
            let stated = oracle.constraints.inner.iter().chain(&oracle.constraints.outer);
            for ((shift, value), constraint) in
                terms.shifts.iter_mut().zip(&found).zip(stated).filter(|each| each.0.1.is_finite())
            {
                *shift = (*shift - share * value).max(if constraint.is_equality { f64::NEG_INFINITY } else { 0.0 });
            }
        }
        drifted.posts.iter_mut().zip(&at.z).for_each(|(post, z)| *post += share * (z - *post));
        Ok(drifted)
    }

    /// Does some work with this step as it looks with the penalty.
    pub fn with_step<T>(&self, step: &Step, work: impl FnOnce(&Step) -> T) -> T {
        let problem = Penalised { oracle: step.oracle, penalty: self };
        work(&Step { oracle: &Oracle::new(&problem, step.oracle.control), ..*step })
    }
}

struct Penalised<'a> {
    oracle: &'a Oracle<'a>,
    penalty: &'a Penalty,
}

impl Penalised<'_> {
    /// To the values of one objective.
    fn add_terms(&self, level: Level, batch: &Batch, values: &mut [f64]) -> Result<()> {
        let Self { oracle, penalty } = self;
        let (mut zs, mut xs, mut z, mut x, mut values_of_level) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (probe, value) in batch.probes.iter().zip(values).filter(|(probe, _)| probe.level == level) {
            batch.locate_within(oracle.bounds, probe, &mut z, &mut x);
            if level == Level::Inner {
                *value += z
                    .iter()
                    .zip(&penalty.posts)
                    .zip(&penalty.leashes)
                    .map(|((z, post), leash)| 0.5 * leash * (z - post).powi(2))
                    .sum::<f64>();
            }
            zs.extend(&z);
            xs.extend(&x);
            values_of_level.push(value);
        }
        let Terms { weights, shifts } = &penalty.terms[level as usize];
        let mut first = 0;
        for &owner in carried(level) {
            let stated = oracle.constraints.of(owner);
            for (value, found) in
                values_of_level.iter_mut().zip(oracle.constrain(owner, &zs, &xs)?.chunks(stated.len().max(1)))
            {
                let term = |place: usize| {
                    0.5 * weights[first + place] * stated[place].violation(found[place] - shifts[first + place]).powi(2)
                };
                **value += (0..stated.len()).map(term).sum::<f64>();
            }
            first += stated.len();
        }
        Ok(())
    }
}

impl Objectives for Penalised<'_> {
    fn shape(&self) -> Shape {
        self.oracle.shape
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], _: &Control) -> Result<()> {
        self.oracle.evaluate(batch, values)?;
        [Level::Inner, Level::Outer].into_iter().try_for_each(|level| self.add_terms(level, batch, values))
    }

    fn bounds(&self) -> &Bounds {
        self.oracle.bounds
    }

    fn may_fail(&self) -> bool {
        self.oracle.may_fail
    }

    fn counts_calls(&self) -> bool {
        true
    }
}
