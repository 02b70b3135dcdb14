//! From a survey to settings. Each method makes its own choices, with the step sizes from here.

use crate::methods::Settings;
use crate::methods::knobs::{ADAPTIVE, ANNEAL, GAMMA, GAMMA_LOCK, Group, H, H_HAT, Key, RHO, Role};
use crate::solver::{Spread, Survey};
use crate::text;
use crate::vector::mean;

/// A step is this share of the longest that is stable on average.
const CAUTION: f64 = 0.3;
/// Likewise for a Hessian estimate, whose scatter is reckoned at its worst.
const HESSIAN_CAUTION: f64 = 0.5;
/// x's rate as a share of z's. It follows z and v in turn, and above this it overshoots.
const LAG_SHARE: f64 = 0.4;
/// What is left of γ where g curves down.
const WAITING: f64 = 0.05;
/// The squared scatter that x may have at first, as a share of its squared reach.
const SCATTER_SHARE: f64 = 0.15;
/// A run's progress is judged over this many of its time constants.
const STRETCH: f64 = 3.0;
const SHORTEST_STRETCH: f64 = 10.0;

pub struct Choices<'a> {
    pub survey: &'a Survey,
    settings: Settings,
    /// The share of its error that the slowest iterate loses in a step.
    rate: f64,
}

/// The longest step for which an estimate from b samples and ℓ directions still shrinks the mean squared error.
fn stable_step(spread: Spread, b: f64, l: f64) -> f64 {
    2.0 / (spread.largest + (spread.of_sample - spread.largest).max(0.0) / b + spread.of_direction / (b * l))
}

impl<'a> Choices<'a> {
    /// The settings after this many halvings of the steps, and the steps in a stretch between two.
    pub fn make(given: &Settings, survey: &'a Survey, halvings: i32) -> (Settings, u64) {
        let mut choices = Self { survey, settings: *given, rate: 1.0 / SHORTEST_STRETCH };
        let h = choices.choose(H, survey.h);
        choices.choose(H_HAT, h);
        (given.method.definition().calibrate)(&mut choices);
        if given.is_on(ADAPTIVE) {
            // These are lengths then, and they fall by themselves.
            choices.choose(RHO, survey.length);
            choices.choose_gamma_unless_locked(survey.length);
        }

        let has_schedule = given
            .method
            .knobs()
            .any(|key| given.is_on(key) && (key.group == Group::Schedule || [ADAPTIVE, ANNEAL].contains(&key)));
        if has_schedule { (choices.settings, u64::MAX) } else { choices.shortened(0.5_f64.powi(halvings)) }
    }

    fn shortened(self, share: f64) -> (Settings, u64) {
        let is_step =
            |key: &Key| key.search.is_some_and(|search| matches!(search.role, Role::InnerStep | Role::OuterStep));
        let mut settings = self.settings;
        for key in settings.method.knobs().filter(is_step) {
            settings = settings.with_chosen(key, text::rounded(share * self.settings.get(key), 3));
        }
        (settings, (STRETCH / (share * self.rate)).max(SHORTEST_STRETCH) as u64)
    }

    /// Returns the value in force, which is the user's if there is one.
    pub fn choose(&mut self, key: Key, value: f64) -> f64 {
        if !self.settings.is_given(key) {
            self.settings = self
                .settings
                .with_chosen(key, if key.is_count() { value.round().max(1.0) } else { text::rounded(value, 3) });
        }
        self.settings.get(key)
    }

    pub fn get(&self, key: Key) -> f64 {
        self.settings.get(key)
    }

    /// Samples in a step.
    pub fn batch(&self) -> f64 {
        if self.survey.is_sampled { 4.0 } else { 1.0 }
    }

    /// Directions for each sample: the count that makes most progress for its cost.
    pub fn directions(&self) -> f64 {
        let inner = self.survey.inner;
        (2.0 * (inner.of_direction / inner.of_sample).sqrt()).min(100.0)
    }

    /// For z, and for a v that is moved by differences of slopes.
    pub fn inner_step(&self, b: f64, l: f64) -> f64 {
        let Survey { inner, curvature_error, .. } = self.survey;
        // The error multiplies v, so it too limits the step.
        let against_error = 2.0 * inner.least * b * l / (inner.dimension as f64 * curvature_error.powi(2));
        CAUTION * stable_step(*inner, b, l).min(against_error)
    }

    /// For a v that is multiplied by a whole Hessian estimate, which scatters far more.
    pub fn hessian_step(&self, b: f64, l: f64) -> f64 {
        let Survey { inner, curvature_error, .. } = self.survey;
        let weight_squares = inner.trace * (inner.trace + 2.0 * inner.of_sample) + curvature_error.powi(2);
        let scatter = weight_squares * (inner.dimension + 8) as f64 / (4.0 * b * l);
        self.inner_step(b, l).min(HESSIAN_CAUTION * 2.0 * inner.usual() / scatter)
    }

    /// For an x that is moved by differences of slopes.
    pub fn outer_step(&self, b: f64, l: f64) -> f64 {
        CAUTION * stable_step(self.survey.outer, b, l)
    }

    /// For an x that is moved by ZOBA's estimate of ∇²_xz g, which scatters in proportion to v.
    pub fn cross_hessian_step(&self, b: f64, l: f64) -> f64 {
        let Survey { inner, outer, x_reach, outer_weight, v_size, joint_squares, curvature_error, .. } = self.survey;
        let reach_squares = mean(x_reach.iter().map(|reach| reach * reach));
        let v_squares = v_size.powi(2) + outer_weight * outer.trace / inner.usual() * reach_squares;
        let variance = (joint_squares + curvature_error.powi(2)) * v_squares / (b * l);
        self.outer_step(b, l).min(2.0 * SCATTER_SHARE * outer.usual() * reach_squares / variance)
    }

    /// Chooses γ up to `longest`, given the share of their error that z and v lose between two steps of x.
    pub fn choose_gamma(&mut self, longest: f64, inner_rate: f64) {
        let Survey { outer, lagging_fraction, usual_x_unit, .. } = self.survey;
        let inner_rate = inner_rate.min(1.0);
        // x waits for a z that is far off, whose v would send it anywhere.
        let share = match (self.survey.is_z_far, self.survey.is_convex) {
            (true, _) => 0.0,
            (false, false) => WAITING,
            (false, true) => 1.0,
        };
        let behind_z = LAG_SHARE * inner_rate / (outer.largest * lagging_fraction);
        self.choose_gamma_unless_locked(longest.min(behind_z) * share);
        let outer_rate = self.settings.get(GAMMA) / usual_x_unit.powi(2) * outer.usual();
        self.rate = if outer_rate > 0.0 { outer_rate.min(inner_rate) } else { inner_rate };
    }

    /// The knob is in the user's units of x.
    fn choose_gamma_unless_locked(&mut self, in_units: f64) {
        if !self.settings.is_on(GAMMA_LOCK) {
            self.choose(GAMMA, in_units * self.survey.usual_x_unit.powi(2));
        }
    }

    /// A penalty's error is about the inverse of this factor, and it multiplies noise by it.
    pub fn penalty(&self) -> f64 {
        self.survey.outer_weight * if self.survey.noises.matter() { 20.0 } else { 300.0 }
    }
}
