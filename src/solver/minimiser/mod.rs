//! Finds a local minimum of Ψ: BFGS to a stationary point, and then a search nearby for a further decrease.
//!
//! It is a value that advances one stage at a time, so that it can be stored between two, and so that a search
//! from many starts can hold several. It never says that it has found a minimum: that is for the certifier.

mod descent;

pub use descent::{Escape, Outcome};

use super::inner::{Obstacle, Precision, Request};
use super::numerics::{Model, Point, typical_sizes};
use super::psi::{Anchor, Psi};
use super::values::{Interruptible, Noise, Noises, Values, roughness};
use crate::oracle::{Iterates, Level};
use crate::solver::numerics::Function;
use crate::solver::parameters::*;
use crate::vector::difference;
use descent::{Next, OuterDescent};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Stage {
    MeasureNoise,
    Begin(Noises),
    Descend(Box<OuterDescent>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Minimiser {
    /// The problem's starting point, which suggests the variables' sizes.
    start: Iterates,
    /// The best x so far, with its z and v.
    pub best: Iterates,
    precision: Precision,
    stage: Stage,
    /// See [`Model::decrease`].
    decrease: f64,
    scans: u32,
    #[serde(default)]
    has_scanned_start: bool,
    pub outcome: Option<Outcome>,
    /// The first saddle or plateau that it left, with the x there.
    pub first_escape: Option<(Vec<f64>, Escape)>,
}

impl Minimiser {
    /// The search begins at `from`. Without `noises`, it measures them first.
    pub fn new(start: &Iterates, from: &Iterates, noises: Option<Noises>, precision: Precision) -> Self {
        Self {
            start: start.clone(),
            best: from.clone(),
            precision,
            stage: noises.map_or(Stage::MeasureNoise, Stage::Begin),
            decrease: 0.0,
            scans: 0,
            has_scanned_start: false,
            outcome: None,
            first_escape: None,
        }
    }

    /// Sets the decrease of Ψ before this search began, which gives a scale for its values.
    #[must_use]
    pub fn expecting(self, decrease: f64) -> Self {
        Self { decrease: decrease.max(0.0), ..self }
    }

    /// Takes one stage. After an interruption only `best` is valid, so keep a copy from which to go on.
    pub fn advance(&mut self, values: &Values) -> Interruptible<()> {
        debug_assert!(self.outcome.is_none());
        match &mut self.stage {
            Stage::MeasureNoise => self.stage = Stage::Begin(Noises::measure(values, &self.best.z, &self.best.x)?),
            Stage::Begin(noises) => {
                let noises = *noises;
                self.begin(values, noises)?;
            }
            Stage::Descend(descent) => {
                let was_at_kink = descent.anchor.inner().is_at_kink;
                let next = descent.advance(values, &mut self.best)?;
                let has_met_kink = descent.anchor.inner().is_at_kink && !was_at_kink;
                match next {
                    Next::GoOn if has_met_kink && self.scans == 0 => self.scan(values)?,
                    Next::GoOn => {}
                    Next::Escaped(escape, from) => {
                        self.first_escape.get_or_insert((from, escape));
                        // Noise that was measured on a plateau says nothing of the values beyond it.
                        if escape == Escape::Plateau && !descent.anchor.noises.matter() {
                            self.stage = Stage::MeasureNoise;
                        }
                    }
                    Next::Scan => self.scan(values)?,
                    Next::End(outcome) => self.outcome = Some(outcome),
                }
            }
        }
        Ok(())
    }

    /// Takes one stage as if there were no constraints. Returns false if that violates one: it must then stop.
    pub fn advance_if_feasible(&mut self, values: &Values) -> Interruptible<bool> {
        // Without its constraints g may be unbounded, so the first inner solve stops at its first infeasible trial.
        let watched: &[Level] = if self.findings().is_none() { &[Level::Inner, Level::Outer] } else { &[Level::Outer] };
        Ok(values.while_feasible(watched, || self.advance(values))?.is_some() && values.is_feasible(&self.best)?)
    }

    /// Whether g is equally low at another z, at which f differs. This solver cannot choose among them.
    pub fn has_tie(&self, values: &Values) -> Interruptible<bool> {
        let Some((lowest, model, anchor)) = self.findings() else { return Ok(false) };
        let request = Request::first(anchor.x(), anchor.noises.inner);
        let Some(other) = anchor.inner().other_minimiser(values, request)? else { return Ok(false) };
        let change = values.at(Level::Outer, &other, anchor.x())? - lowest.value;
        Ok(change.abs() > TIE_SIGNIFICANCE * model.error(anchor.noises.outer, lowest))
    }

    /// Goes on from the best point after the objectives have changed a little, as when there are more samples.
    pub fn begin_again(&mut self) {
        self.decrease = self.findings().map_or(self.decrease, |(_, model, _)| model.decrease);
        self.stage = Stage::MeasureNoise;
        self.outcome = None;
    }

    /// The lowest point with its model and anchor, once the descent has begun.
    pub(super) fn findings(&self) -> Option<(&Point, &Model, &Anchor)> {
        let Stage::Descend(descent) = &self.stage else { return None };
        Some((&descent.lowest, &descent.model, &descent.anchor))
    }

    fn begin(&mut self, values: &Values, noises: Noises) -> Interruptible<()> {
        // Rough values look like kinks, on which a solve takes thousands of them. So the first kink is a reason to scan.
        let would_scan = !self.has_scanned_start && self.best == self.start && !noises.inner.matters();
        let anchor = Anchor::new(values, &self.start, &self.best, noises, self.precision);
        let psi = Psi::new(values, anchor.needing_smoothness(would_scan));
        let at = Point { position: self.best.x.clone(), value: psi.move_anchor(&self.best.x)? };
        if would_scan && at.value.is_nan() && psi.obstacle() == Obstacle::Stuck {
            let bounds = values.bounds();
            let sizes = [typical_sizes(&self.start.z, &bounds.z), typical_sizes(&self.start.x, &bounds.x)];
            self.stage = Stage::Begin(self.rougher(values, noises, [&sizes[0], &sizes[1]])?);
            self.has_scanned_start = true;
            return Ok(());
        }
        if !at.value.is_finite() {
            self.outcome = Some(Outcome::Blocked(psi.obstacle()));
            return Ok(());
        }
        let mut model = Model::new(typical_sizes(&self.start.x, psi.limits()));
        model.note_move(&difference(&at.position, &self.start.x), psi.limits());
        model.decrease = self.decrease;
        let anchor = psi.into_anchor();
        self.best.z = anchor.inner().z().to_vec();
        let is_at_kink = anchor.inner().is_at_kink;
        self.stage = Stage::Descend(Box::new(OuterDescent::new(anchor, at, model)));
        if is_at_kink && self.scans == 0 { self.scan(values) } else { Ok(()) }
    }

    /// The known noises, or much larger ones that a scan from the best point shows.
    fn rougher(&self, values: &Values, known: Noises, sizes: [&[f64]; 2]) -> Interruptible<Noises> {
        let of = |level: Level, known: Noise| -> Interruptible<Noise> {
            let found = roughness(values, level, &self.best, sizes)?;
            Ok(found.filter(|found| found.size > ROUGHNESS_FACTOR * known.size).unwrap_or(known))
        };
        Ok(Noises { inner: of(Level::Inner, known.inner)?, outer: of(Level::Outer, known.outer)? })
    }

    /// Begins again with longer differences if the values are much rougher than was thought.
    fn scan(&mut self, values: &Values) -> Interruptible<()> {
        let Some((_, model, anchor)) = self.findings().filter(|_| self.scans < MAX_ROUGHNESS_SCANS) else {
            return Ok(());
        };
        let known = anchor.noises;
        let noises = self.rougher(values, known, [&anchor.inner().model.extents, &model.extents])?;
        let decrease = model.decrease;
        self.scans += 1;
        if noises != known {
            self.decrease = decrease;
            self.stage = Stage::Begin(noises);
        }
        Ok(())
    }
}

/// A generous estimate of the points that a first step of x takes.
pub fn points_to_move(p: usize, d: usize) -> u64 {
    2 * super::Inner::usual_points(p) + 14 * (p + d) as u64 + (p * d).min(500) as u64
}
