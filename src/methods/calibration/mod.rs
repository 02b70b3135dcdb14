//! `calibrate = true`, our extension: any method, in units and with settings that are measured.
//!
//! The first two steps only measure. Later ones measure again when the run has moved on, within a
//! small share of its evaluations. The settings follow from the last survey, and the steps
//! are halved whenever the run has stopped making headway.

mod rescaled;
mod settling;

use super::Settings;
use super::algorithm::{Algorithm, Explanation};
use super::choices::Choices;
use super::knobs::{GAMMA, Knobs};
use super::memory::{self, Memory};
use super::step::Step;
use crate::error::{Error, Result};
use crate::oracle::Iterates;
use crate::solver::{Features, Survey};
use crate::text;
use crate::vector::{difference, largest_ratio};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use settling::Settling;
use std::sync::Arc;

/// How often calibration's steps have changed since the first release.
const REVISIONS: u32 = 2;
/// Surveys after the first take at most this share of a run's evaluations.
const SHARE: f64 = 0.08;
/// A small problem gets this many more early on, when it moves fastest.
const EARLY_EVALS: f64 = 600.0;
/// A survey is out of date when a variable has moved by this share of its size.
const FAR: f64 = 0.3;
/// x moves by at most this many sizes between two surveys.
const TRUSTED: f64 = 1.5;
/// The steps are shorter while a survey is out of date.
const OVERDUE_HALVINGS: i32 = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    start: Iterates,
    ground: Option<Features>,
    survey: Option<Survey>,
    /// Where the last survey was, after how many evaluations, and how many it took.
    surveyed_at: Iterates,
    surveyed_after: u64,
    last_cost: u64,
    /// On all surveys.
    spent: u64,
    is_due: bool,
    /// A cheap survey is out of date, and the next cannot be paid for yet.
    is_overdue: bool,
    settling: Settling,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CalibratedMemory<M> {
    pub calibration: Calibration,
    /// In the survey's units.
    method: M,
}

pub struct Calibrated<A> {
    settings: Settings,
    /// Choosing the settings takes longer than a small step.
    built: Mutex<Option<Arc<Built<A>>>>,
}

struct Built<A> {
    surveyed_after: u64,
    halvings: i32,
    algorithm: A,
    /// See [`Settling::watch`].
    stretch: u64,
}

impl Calibration {
    /// `given` with a value for each knob that it leaves out.
    pub fn settings(&self, given: &Settings) -> Option<Settings> {
        Some(Choices::make(given, self.survey.as_ref()?, self.halvings()).0)
    }

    /// What was measured, in sentences.
    pub fn findings(&self) -> Option<String> {
        let survey = self.survey.as_ref()?;
        let mut sentences = vec![format!(
            "g has a curvature of about {} in z, and Ψ about {} in x.",
            text::short(survey.inner.usual()),
            text::short(survey.outer.usual() / survey.usual_x_unit.powi(2))
        )];
        for (name, units) in [("z", &survey.z_units), ("x", &survey.x_units)] {
            let ratio = units.iter().copied().fold(0.0, f64::max) / units.iter().copied().fold(f64::INFINITY, f64::min);
            if ratio > 2.0 {
                sentences
                    .push(format!("The coordinates of {name} get scales up to {} times apart.", text::short(ratio)));
            }
        }
        sentences.extend(survey.noises.describe().map(|noise| format!("{noise}, so h is longer.")));
        sentences.push(format!("Measuring took {} evaluations.", text::grouped(self.spent)));
        Some(sentences.join(" "))
    }

    pub fn cost(&self) -> u64 {
        self.ground.map_or(Features::cost(), |ground| ground.survey_cost())
    }

    /// Changes nothing if it fails. Returns whether the method's memory is out of date.
    fn measure(&mut self, step: &Step, at: &mut Iterates) -> Result<bool> {
        let counted_before = step.oracle.count();
        let mut is_memory_stale = false;
        if let Some(ground) = &self.ground {
            match (
                Survey::measure(step.oracle, ground, &self.start, at, self.survey.as_ref(), step.seed)?,
                &self.survey,
            ) {
                (Some(survey), Some(earlier)) if survey.has_exploded_since(earlier) => {
                    at.clone_from(&self.surveyed_at);
                    self.settling.halve();
                    is_memory_stale = true;
                }
                (Some(survey), earlier) => {
                    is_memory_stale = earlier
                        .as_ref()
                        .is_none_or(|earlier| earlier.z_units != survey.z_units || earlier.x_units != survey.x_units);
                    self.survey = Some(survey);
                }
                (None, Some(_)) => {}
                (None, None) => {
                    let failure = step.oracle.take_failures().last;
                    let cause =
                        failure.map_or("f or g has no curvature at the start".into(), |failure| failure.to_string());
                    return Err(Error::Failed(format!("calibration cannot measure the problem: {cause}")));
                }
            }
            self.is_due = false;
            self.is_overdue = false;
        } else {
            self.ground = Some(Features::measure(step.oracle, at)?);
        }
        self.last_cost = step.oracle.count() - counted_before;
        self.spent += self.last_cost;
        self.surveyed_at = at.clone();
        self.surveyed_after = step.evals + self.last_cost;
        Ok(is_memory_stale)
    }

    fn halvings(&self) -> i32 {
        self.settling.halvings + if self.is_overdue { OVERDUE_HALVINGS } else { 0 }
    }

    /// After each step of the method. Returns whether its memory has been spoilt.
    fn watch(&mut self, at: &mut Iterates, evals: u64, stretch: u64) -> bool {
        let Some(survey) = &self.survey else { return false };
        // Only steps that are too long take v this far, and x must not follow it there.
        let is_unstable =
            survey.is_convex && !survey.is_z_far && largest_ratio(&at.v, &survey.z_units) >= survey.v_limit;
        if is_unstable {
            at.v.fill(0.0);
            self.settling.halve();
        }
        // x waits at the edge of what has been measured, since it decides how hard z is to solve.
        let sizes = survey.sizes();
        for ((x, from), size) in at.x.iter_mut().zip(&self.surveyed_at.x).zip(&sizes[at.z.len()..]) {
            *x = x.max(from - TRUSTED * size).min(from + TRUSTED * size);
        }
        self.settling.watch(at, survey, stretch);
        let moved = [difference(&at.z, &self.surveyed_at.z), difference(&at.x, &self.surveyed_at.x)].concat();
        let has_left = is_unstable || largest_ratio(&moved, &sizes) > FAR;
        let is_old = evals > 2 * self.surveyed_after + 20 * self.last_cost;
        let can_pay = (self.spent + self.last_cost) as f64 <= EARLY_EVALS + SHARE * evals as f64;
        self.is_due = can_pay && (has_left || is_old || self.is_overdue);
        self.is_overdue |= has_left && !survey.is_sampled && 2.0 * (self.last_cost as f64) < EARLY_EVALS;
        is_unstable
    }
}

impl<A: Algorithm> Calibrated<A> {
    /// It rises with the method's own version, and with calibration's.
    pub const VERSION: u32 = A::VERSION + REVISIONS;

    /// Calibration's measurements are stored as they always were. The method starts afresh if its own have changed.
    pub fn migrate(earlier: toml::Value, at: &Iterates) -> Result<CalibratedMemory<A::Memory>> {
        let CalibratedMemory::<toml::Value> { calibration, method } = memory::typed(earlier)?;
        let Ok(method) = memory::typed(method) else {
            let mut fresh = CalibratedMemory { calibration, method: A::first_memory(at) };
            Self::start_method_afresh(at, &mut fresh);
            return Ok(fresh);
        };
        Ok(CalibratedMemory { calibration, method })
    }

    pub fn calibration(memory: &Memory) -> Option<&Calibration> {
        memory.get::<CalibratedMemory<A::Memory>>().map(|memory| &memory.calibration)
    }

    pub fn new(settings: Settings) -> Self {
        Self { settings, built: Mutex::default() }
    }

    pub fn first_memory(start: &Iterates) -> CalibratedMemory<A::Memory> {
        let calibration = Calibration {
            start: start.clone(),
            ground: None,
            survey: None,
            surveyed_at: start.clone(),
            surveyed_after: 0,
            last_cost: 0,
            spent: 0,
            is_due: true,
            is_overdue: false,
            settling: Settling::default(),
        };
        CalibratedMemory { calibration, method: A::first_memory(start) }
    }

    /// The method as it takes the next step, with the survey behind it. `None` if that step measures.
    fn ready<'a>(&self, calibration: &'a Calibration) -> Option<(Arc<Built<A>>, &'a Survey)> {
        let survey = calibration.survey.as_ref().filter(|_| !calibration.is_due)?;
        let surveyed_after = calibration.surveyed_after;
        let halvings = calibration.halvings();
        let mut built = self.built.lock();
        built.take_if(|built| built.surveyed_after != surveyed_after || built.halvings != halvings);
        let built = built.get_or_insert_with(|| {
            let (settings, stretch) = Choices::make(&self.settings, survey, halvings);
            // The knob is in the user's units of x.
            let value_of = |key| settings.get(key) / if key == GAMMA { survey.usual_x_unit.powi(2) } else { 1.0 };
            Arc::new(Built { surveyed_after, halvings, algorithm: A::from_knobs(&mut Knobs::new(&value_of)), stretch })
        });
        Some((built.clone(), survey))
    }

    /// It is of the steps before any halving, since those only follow a run's progress.
    pub fn warning_from(&self, calibration: &Calibration) -> Option<String> {
        let survey = calibration.survey.as_ref()?;
        let settings = Choices::make(&self.settings, survey, 0).0;
        A::from_knobs(&mut Knobs::new(&|key| settings.get(key))).warning(survey)
    }

    pub fn next_cost(&self, steps: u64, memory: &CalibratedMemory<A::Memory>) -> u64 {
        match self.ready(&memory.calibration) {
            Some((built, _)) => Algorithm::cost(&built.algorithm, steps, &memory.method),
            None => memory.calibration.cost(),
        }
    }

    pub fn take_step(&self, step: &Step, at: &mut Iterates, memory: &mut CalibratedMemory<A::Memory>) -> Result<()> {
        let Some((built, survey)) = self.ready(&memory.calibration) else {
            if memory.calibration.measure(step, at)? {
                Self::start_method_afresh(at, memory);
            }
            return Ok(());
        };
        let counted_before = step.oracle.count();
        let mut scaled = rescaled::into_units(at, survey);
        rescaled::with_step(step, survey, |step| {
            Algorithm::step(&built.algorithm, step, &mut scaled, &mut memory.method)
        })?;
        *at = rescaled::out_of_units(&scaled, survey);
        if memory.calibration.watch(at, step.evals + step.oracle.count() - counted_before, built.stretch) {
            Self::start_method_afresh(at, memory);
        }
        Ok(())
    }

    pub fn explain_step(&self, step: &Step, at: &Iterates, memory: &Memory) -> Result<Explanation> {
        let memory = memory.get::<CalibratedMemory<A::Memory>>();
        let ready = memory.and_then(|memory| Some((self.ready(&memory.calibration)?, memory)));
        let Some(((built, survey), memory)) = ready else { return Ok(Explanation::MEASURING) };
        let scaled = rescaled::into_units(at, survey);
        let explanation = rescaled::with_step(step, survey, |step| {
            Algorithm::explain(&built.algorithm, step, &scaled, &memory.method)
        })?;
        Ok(rescaled::explanation_out_of_units(explanation, survey))
    }

    pub fn start_method_afresh(at: &Iterates, memory: &mut CalibratedMemory<A::Memory>) {
        if let Some(survey) = &memory.calibration.survey {
            memory.method = A::first_memory(&rescaled::into_units(at, survey));
        }
    }
}
