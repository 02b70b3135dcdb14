//! The search for a fixed noise estimate. It descends by BFGS, and examines the neighbourhood of the point where that
//! stops. If Ψ is not a convex quadratic there, it restarts nearby with the r-algorithm until that gives no decrease.

use crate::oracle::{Iterates, Limits};
use crate::solver::inner::{Obstacle, Precision};
use crate::solver::neighbourhood::{self, Shape};
use crate::solver::numerics::bfgs::{Bfgs, Differentiable, Progress};
use crate::solver::numerics::restart::{self, End, Restart};
use crate::solver::numerics::{Function, Model, Point};
use crate::solver::parameters::*;
use crate::solver::psi::{Anchor, Psi};
use crate::solver::values::{Interruptible, Values};
use crate::vector::{difference, dot, pairwise, plus_scaled};
use serde::{Deserialize, Serialize};

/// Why the search has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    /// It has found no further decrease.
    AtRest,
    /// It has found no further decrease, and Ψ is flat in some direction.
    OnPlateau,
    /// Ψ has no value at the start, or along the descent direction.
    Blocked(Obstacle),
}

/// The kind of stationary point from which the search has found a further decrease.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Escape {
    Saddle,
    Plateau,
}

/// What follows a stage of the search.
pub enum Next {
    GoOn,
    Escaped(Escape, Vec<f64>),
    /// Ψ is not as smooth as it seemed, so the values should be scanned for roughness.
    Scan,
    End(Outcome),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OuterDescent {
    pub anchor: Anchor,
    /// The lowest point so far, and the model of Ψ there.
    pub lowest: Point,
    pub model: Model,
    phase: Phase,
    /// The last x at which z was solved with full precision.
    polished: Vec<f64>,
    /// How often a descent has stopped, which is limited so that the search ends.
    rests: u64,
    fruitless_restarts: u64,
    /// Whether Ψ has proved not to be smooth.
    is_kinked: bool,
    /// Why Ψ has no value beyond the last edge of its domain that was found.
    edge: Obstacle,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Descend {
        bfgs: Box<Bfgs>,
        steps: usize,
    },
    /// After BFGS has converged, or else stalled.
    Examine {
        has_converged: bool,
    },
    FindEdges(Obstacle),
    BeginRestart,
    Restart(Box<Restart>),
}

impl Phase {
    fn descend(from: Point, model: Model) -> Self {
        Self::Descend { bfgs: Box::new(Bfgs::new(from, model)), steps: 0 }
    }
}

impl OuterDescent {
    pub fn new(anchor: Anchor, at: Point, model: Model) -> Self {
        let phase = Phase::descend(at.clone(), model.clone());
        Self {
            anchor,
            lowest: at,
            model,
            phase,
            polished: Vec::new(),
            rests: 0,
            fruitless_restarts: 0,
            is_kinked: false,
            edge: Obstacle::NotFinite,
        }
    }

    /// Takes one step or runs one test, and brings `best` up to date.
    pub fn advance(&mut self, values: &Values, best: &mut Iterates) -> Interruptible<Next> {
        let psi = Psi::new(values, self.anchor.clone());
        let before = self.lowest.clone();
        let next = match std::mem::replace(&mut self.phase, Phase::BeginRestart) {
            Phase::Descend { bfgs, steps } => self.descend(&psi, bfgs, steps)?,
            Phase::Examine { has_converged } => self.examine(&psi, has_converged)?,
            Phase::FindEdges(obstacle) => self.find_edges(&psi, obstacle)?,
            Phase::BeginRestart => self.begin_restart(&psi)?,
            Phase::Restart(restart) => self.restart(&psi, restart)?,
        };
        if self.lowest != before || self.lowest.position == psi.anchor().x() {
            *best = psi.iterates_at(&self.lowest.position)?;
        }
        psi.move_anchor(if let Phase::Restart(restart) = &self.phase {
            &restart.at().position
        } else {
            &self.lowest.position
        })?;
        debug_assert!(self.lowest.value.is_finite() && values.bounds().x.holds(&self.lowest.position));
        self.anchor = psi.into_anchor();
        Ok(if self.rests > MAX_STATIONARY_POINTS { Next::End(Outcome::AtRest) } else { next })
    }

    fn descend(&mut self, psi: &Psi, mut bfgs: Box<Bfgs>, steps: usize) -> Interruptible<Next> {
        let progress = bfgs.iterate(psi, OUTER_TOLERANCE)?;
        (self.lowest, self.model) = (bfgs.at.clone(), bfgs.model.clone());
        let len = self.lowest.position.len();
        let is_slow = len <= MAX_EXAMINED_DIMENSION
            && (steps >= MAX_SMOOTH_STEPS + MAX_SMOOTH_STEPS_PER_COORDINATE * len
                || bfgs.cut_steps >= MAX_TRUNCATED_STEPS);
        self.phase = match progress {
            Progress::Moved if !is_slow => Phase::Descend { bfgs, steps: steps + 1 },
            // The error of the loose inner solves may be what hides the decrease.
            Progress::NoiseLimited | Progress::Stalled
                if psi.precision() == Precision::Loose && self.polished != self.lowest.position =>
            {
                self.solve_fully(psi, Precision::Loose)?;
                bfgs.at = self.lowest.clone();
                Phase::Descend { bfgs, steps }
            }
            Progress::Converged | Progress::NoiseLimited => Phase::Examine { has_converged: true },
            Progress::Moved | Progress::Stalled => Phase::Examine { has_converged: false },
            Progress::Blocked => Phase::FindEdges(psi.obstacle()),
        };
        Ok(Next::GoOn)
    }

    /// Whether loose inner solves make up most of Ψ's error.
    fn is_limited_by_solves(&self, psi: &Psi) -> bool {
        psi.noise().size > 1e3 * self.model.error(self.anchor.noises.outer, &self.lowest)
    }

    fn solve_fully(&mut self, psi: &Psi, later: Precision) -> Interruptible<()> {
        if psi.precision() == Precision::Loose {
            let value = psi.solve_fully(&self.lowest.position, later)?;
            self.polished.clone_from(&self.lowest.position);
            self.lowest.value = if value.is_finite() { value } else { self.lowest.value };
        }
        Ok(())
    }

    fn examine(&mut self, psi: &Psi, has_converged: bool) -> Interruptible<Next> {
        self.rests += 1;
        let is_noisy = self.anchor.noises.matter();
        let is_examined = self.lowest.position.len() <= MAX_EXAMINED_DIMENSION;
        if is_examined && (has_converged || is_noisy) {
            match neighbourhood::examine(psi, &self.model, &self.lowest)? {
                Shape::Irregular | Shape::Plateau
                    if psi.precision() == Precision::Loose && !is_noisy && self.is_limited_by_solves(psi) =>
                {
                    self.solve_fully(psi, Precision::Full)?;
                    self.descend_afresh();
                    return Ok(Next::GoOn);
                }
                Shape::Irregular if !is_noisy => {}
                shape => return Ok(self.act_on(psi, shape)),
            }
        }
        self.fruitless_restarts = 0;
        if is_noisy || has_converged && !is_examined {
            return Ok(Next::GoOn);
        }
        self.is_kinked = true;
        self.solve_fully(psi, Precision::Full)?;
        Ok(Next::Scan)
    }

    fn act_on(&mut self, psi: &Psi, shape: Shape) -> Next {
        let (escape, lower) = match shape {
            Shape::Saddle(lower) => (Escape::Saddle, lower),
            Shape::BeyondPlateau(lower) => (Escape::Plateau, lower),
            Shape::Plateau => return Next::End(Outcome::OnPlateau),
            Shape::Convex(bottom) => {
                self.lowest = bottom;
                return Next::End(self.outcome_at_rest(psi));
            }
            Shape::Irregular => return Next::End(self.outcome_at_rest(psi)),
        };
        let from = std::mem::replace(&mut self.lowest, lower);
        self.model.note_move(&difference(&self.lowest.position, &from.position), psi.limits());
        self.model.decrease += from.value - self.lowest.value;
        self.descend_afresh();
        Next::Escaped(escape, from.position)
    }

    fn descend_afresh(&mut self) {
        let mut model = self.model.clone();
        model.forget();
        self.phase = Phase::descend(self.lowest.clone(), model);
    }

    /// A stop on an edge of Ψ's domain that blocks the negative gradient is not a stationary point.
    fn outcome_at_rest(&self, psi: &Psi) -> Outcome {
        let (x, gradient) = (&self.lowest.position, &self.model.gradient);
        let is_at_edge = |index: usize| {
            psi.limits().blocks(index, x[index], -gradient[index])
                && !psi.bounds().blocks(index, x[index], -gradient[index])
        };
        if (0..x.len()).any(is_at_edge) { Outcome::Blocked(self.edge) } else { Outcome::AtRest }
    }

    fn begin_restart(&mut self, psi: &Psi) -> Interruptible<Next> {
        let offsets = match self.is_kinked {
            true => restart::offsets(psi, &self.model, &self.lowest)?,
            false => self.model.lengths().iter().map(|length| RESTART_OFFSET * length).collect(),
        };
        let direction = restart::direction(2 * self.rests + self.fruitless_restarts, offsets.len());
        let Some(restart) = Restart::new(psi, &self.lowest, self.model.clone(), &offsets, &direction, self.is_kinked)?
        else {
            return Ok(Next::End(self.outcome_at_rest(psi)));
        };
        if self.is_kinked && psi.uses_formulas() && !self.is_slope_right(psi, restart.at())? {
            psi.distrust_formulas();
        }
        self.phase = Phase::Restart(Box::new(restart));
        Ok(Next::GoOn)
    }

    /// Compares the gradient from the formulas with a difference of Ψ, at a point that should lie on no kink. Returns
    /// false only if they disagree, and so true if values fail.
    fn is_slope_right(&self, psi: &Psi, at: &Point) -> Interruptible<bool> {
        let mut model = self.model.clone();
        model.forget();
        if !psi.differentiate(&mut model, at, 0.0)? {
            return Ok(true);
        }
        let along = difference(&at.position, &self.lowest.position);
        let ahead = psi.point(plus_scaled(&at.position, SLOPE_CHECK_STEP, &along))?;
        let behind = psi.point(plus_scaled(&at.position, -SLOPE_CHECK_STEP, &along))?;
        let step = difference(&ahead.position, &behind.position);
        let size: f64 = pairwise(&model.gradient, &step, |slope, step| (slope * step).abs()).iter().sum();
        let misfit = (ahead.value - behind.value - dot(&model.gradient, &step)).abs();
        Ok(misfit.is_nan() || misfit <= SLOPE_CHECK_TOLERANCE * size + 10.0 * model.error(psi.noise(), at))
    }

    fn restart(&mut self, psi: &Psi, mut restart: Box<Restart>) -> Interruptible<Next> {
        let end = restart.iterate(psi, true)?;
        let error = restart.model().error(psi.noise(), &self.lowest);
        if restart.lowest().value < self.lowest.value - error {
            let decrease = self.model.decrease + self.lowest.value - restart.lowest().value;
            (self.lowest, self.model) = (restart.lowest().clone(), restart.model().clone());
            self.model.decrease = decrease;
        }
        match end {
            None => self.phase = Phase::Restart(restart),
            Some(End::Lower) => {
                self.rests += 1;
                self.fruitless_restarts = 0;
            }
            Some(end) => {
                if end == End::Equal {
                    let travelled = difference(&restart.lowest().position, &restart.centre.position);
                    let shape = neighbourhood::cross_plateau(psi, &self.model, &self.lowest, travelled)?;
                    if !matches!(shape, Shape::Irregular) {
                        return Ok(self.act_on(psi, shape));
                    }
                }
                self.fruitless_restarts += 1;
                if !self.is_kinked || self.fruitless_restarts == MAX_FRUITLESS_RESTARTS {
                    return Ok(Next::End(self.outcome_at_rest(psi)));
                }
            }
        }
        Ok(Next::GoOn)
    }

    /// Where Ψ's domain ends just downhill of a coordinate, that edge becomes its bound, so that the others can go on.
    fn find_edges(&mut self, psi: &Psi, obstacle: Obstacle) -> Interruptible<Next> {
        let (x, model) = (&self.lowest.position, &self.model);
        let limits = psi.limits();
        let step = |index: usize| -DOMAIN_EDGE_STEP * model.extents[index] * model.gradient[index].signum();
        let open: Vec<usize> = (0..x.len())
            .filter(|&index| model.gradient[index] != 0.0 && !limits.blocks(index, x[index], step(index)))
            .collect();
        let ahead = psi.around(x, open.len(), &|number, x| x[open[number]] += step(open[number]))?;
        let (mut min, mut max): (Vec<f64>, Vec<f64>) = (0..x.len()).map(|index| limits.of(index).into()).unzip();
        for (&index, _) in open.iter().zip(&ahead).filter(|(_, value)| !value.is_finite()) {
            *(if step(index) < 0.0 { &mut min[index] } else { &mut max[index] }) = x[index];
        }
        psi.set_edges(Limits::new(min, max));
        self.edge = obstacle;
        self.rests += 1;
        self.descend_afresh();
        Ok(if ahead.iter().all(|value| value.is_finite()) { Next::End(Outcome::Blocked(obstacle)) } else { Next::GoOn })
    }
}
