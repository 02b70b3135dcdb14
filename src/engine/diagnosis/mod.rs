//! What limits a run now, found from values of f and g alone, and the change of knobs that should help. Our extension.
//!
//! The method runs on for a short while in a few branches with random numbers of their own. What they have in
//! common is drift, and the rest is noise. More branches with x held still show how slowly z and v settle, and the
//! run's own curve shows whether it is still on its way.

mod branches;
#[cfg(test)]
mod tests;

use super::comparison::{Comparer, Ruling};
use super::ledger::{NoLedger, Outcome};
use super::{Run, Status, Task, Trajectory};
use crate::error::Result;
use crate::experiment::{Plan, Setup};
use crate::figure::Axis;
use crate::methods::knobs::{GAMMA, GAMMA_LOCK, H, RHO, V_STEP};
use crate::methods::{Key, Settings, State, Stepper};
use crate::oracle::Control;
use crate::random::Seed;
use crate::text;
use crate::vector::{mean, median};
use branches::{Branches, Motion};

/// A stretch of a branch is this share of the budget, within these counts of steps.
const STRETCH: f64 = 0.08;
const STRETCH_STEPS: [u64; 2] = [4, 20_000];
/// Rounding is to blame from this share of a step, and is cured below the next.
const ROUNDING: [f64; 2] = [0.1, 0.005];
/// With x held, an iterate is slow if its second stretch still has this share of the drift of its first.
const SLOW: f64 = 0.5;
/// A drift counts from this share of the scatter, and a fall of the score from this many times its jitter.
const CLEAR_DRIFT: f64 = 0.7;
const CLEAR_TREND: f64 = 3.0;
/// The sizes of a change, in the order in which they are tried.
const FACTORS: [f64; 4] = [3.0, 10.0, 1.7, 60.0];
/// How many changes are tried for a second suspicion, when none helped for the first.
const LATER_CHANGES: usize = 2;
const TEST_SEEDS: usize = 3;
/// A change goes on to the comparison if it lowers the score by this share of it.
const LEAST_GAIN: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Rounding,
    /// The steps are so long that the run blows up.
    Unstable,
    ZLags,
    VLags,
    SmallStep,
    Noise,
}

impl Limit {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rounding => "Rounding in h",
            Self::Unstable => "Too long a step",
            Self::ZLags => "z lags",
            Self::VLags => "v lags",
            Self::SmallStep => "Too small a step",
            Self::Noise => "Noise",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Diagnosis {
    pub limit: Limit,
    /// What was measured, as a sentence.
    pub evidence: String,
    /// `None` if no change that was tried helps.
    pub change: Option<Settings>,
}

/// A finding, and the ways to change the settings for it, the likeliest first.
struct Suspicion {
    limit: Limit,
    evidence: String,
    changes: Vec<Settings>,
}

pub struct Examination<'a> {
    pub run: &'a Run,
    pub task: &'a Task,
    pub setup: &'a Setup,
    pub control: &'a Control,
}

fn times(ratio: f64) -> String {
    if ratio < 100.0 { format!("{} times", text::short(text::rounded(ratio, 2))) } else { "over 100 times".into() }
}

/// The steps of one stretch of a branch, and the cost of each.
fn stretch(settings: &Settings, state: &State, budget: u64) -> (u64, u64) {
    let cost = Stepper::new(settings).cost(state).max(1);
    (((STRETCH * budget as f64) as u64 / cost).clamp(STRETCH_STEPS[0], STRETCH_STEPS[1]), cost)
}

/// The most calls of a diagnosis whose change is not tested.
pub fn calls(settings: &Settings, state: &State, budget: u64) -> u64 {
    let (steps, cost) = stretch(settings, state, budget);
    branches::most_steps(steps) * cost
}

impl Examination<'_> {
    /// With a comparer, whole runs on other seeds choose the size of the change, which must then prove better there.
    pub fn diagnose(&self, comparer: Option<&Comparer>) -> Result<Diagnosis> {
        let suspicions = self.suspect()?;
        let Suspicion { limit, evidence, changes } = &suspicions[0];
        let unproven = Diagnosis { limit: *limit, evidence: evidence.clone(), change: None };
        let Some(comparer) = comparer else {
            return Ok(Diagnosis { change: changes.first().copied(), ..unproven });
        };
        let tasks = Task::drawn_from(
            self.setup,
            Seed::new(self.setup.seed).named("diagnosis"),
            TEST_SEEDS,
            &self.control.cancel,
        )?;
        let score = |settings: Settings| {
            let plan = Plan::new(settings);
            let of_task = |task: &Task| {
                let ended = Trajectory::start(task, self.control)?.completed(
                    task,
                    &plan,
                    self.setup.budget,
                    0,
                    self.control,
                )?;
                Ok(Outcome::of(&ended, &plan, self.setup.budget).score(self.setup.problem.goal()))
            };
            tasks.iter().map(of_task).collect::<Result<Vec<f64>>>().map(median)
        };
        let before = score(self.run.settings())?;
        let is_gain =
            |after: f64| after.is_finite() && (before.is_infinite() || after < before - LEAST_GAIN * before.abs());
        for (place, Suspicion { limit, evidence, changes }) in suspicions.into_iter().enumerate() {
            let tried = changes.into_iter().take(if place == 0 { usize::MAX } else { LATER_CHANGES });
            let scored = tried.map(|change| Ok((change, score(change)?))).collect::<Result<Vec<_>>>()?;
            if let Some((change, _)) =
                scored.into_iter().filter(|tried| is_gain(tried.1)).min_by(|a, b| a.1.total_cmp(&b.1))
                && comparer.compare([self.run.settings(), change], &NoLedger, &self.control.cancel)?.ruling()
                    == Ruling::Better
            {
                return Ok(Diagnosis { limit, evidence, change: Some(change) });
            }
        }
        Ok(unproven)
    }

    /// The knobs that move z, v and x.
    fn step_knobs(&self) -> [Option<Key>; 3] {
        let method = self.run.settings().method;
        let of_v = method.about().v_step.filter(|&key| key != RHO).or(method.takes(V_STEP).then_some(V_STEP));
        [Some(RHO), of_v, method.takes(GAMMA).then_some(GAMMA)]
    }

    /// For each factor and each set of knobs, the settings with those multiplied by its `power`.
    fn scaled(&self, sets: &[&[Option<Key>]], power: f64) -> Vec<Settings> {
        let in_force = self.run.settings_in_force();
        let scaled = |keys: &[Option<Key>], factor: f64| {
            let value = |key: Key| text::rounded(in_force.get(key) * factor.powf(power), 2);
            keys.iter()
                .flatten()
                .fold(self.run.settings().with(GAMMA_LOCK, 0.0), |settings, &key| settings.with(key, value(key)))
        };
        FACTORS.into_iter().flat_map(|factor| sets.iter().map(move |keys| scaled(keys, factor))).collect()
    }

    /// The likeliest first.
    fn suspect(&self) -> Result<Vec<Suspicion>> {
        let trajectory = &self.run.trajectories[0];
        let has_blown_up =
            matches!(trajectory.status, Status::Diverged(_)) || self.run.runaways(self.setup.problem.goal()) > 0;
        let state = if has_blown_up { &self.task.start } else { &trajectory.state };
        let branches = Branches { task: self.task, state, control: self.control };
        if let Some(rounding) = self.rounding(&branches)? {
            return Ok(vec![rounding]);
        }
        let settings = self.run.settings();
        let (steps, _) = stretch(&settings, state, self.setup.budget);
        let free = if has_blown_up { None } else { branches.motions::<1>(&settings, steps)? };
        let held = if free.is_some() { branches.motions::<2>(&settings.with(GAMMA, 0.0), steps)? } else { None };
        Ok(match free.zip(held) {
            Some(([free], held)) => self.stopped_variable().into_iter().chain(self.weigh(free, held, steps)).collect(),
            None => {
                let [z, v, x] = self.step_knobs();
                let v = v.filter(|&key| key != V_STEP);
                let changes = self.scaled(&[&[z, v, x], &[x], &[z, v]], -1.5);
                vec![Suspicion { limit: Limit::Unstable, evidence: "The iterates grow without end.".into(), changes }]
            }
        })
    }

    /// A step of 0, which no factor would cure. In the attack, whose goal has a ceiling, x may be held on purpose.
    fn stopped_variable(&self) -> Option<Suspicion> {
        let [_, v, x] = self.step_knobs();
        let in_force = self.run.settings_in_force();
        let is_zero = |key: &Key| !in_force.is_on(key);
        let (key, limit, evidence) = match (x.filter(is_zero), v.filter(is_zero)) {
            (Some(_), _) if self.setup.problem.goal().ceiling.is_some() => return None,
            (Some(key), _) => (key, Limit::SmallStep, "γ is 0, so x cannot move."),
            (None, Some(key)) => (key, Limit::VLags, "The step of v is 0, so the run ignores how z responds to x."),
            (None, None) => return None,
        };
        let usual = if key == V_STEP { key.default } else { in_force.get(RHO) };
        let changes = [1.0, 0.1, 0.01].map(|factor| self.run.settings().with(key, text::rounded(factor * usual, 2)));
        Some(Suspicion { limit, evidence: evidence.into(), changes: changes.into() })
    }

    fn rounding(&self, branches: &Branches) -> Result<Option<Suspicion>> {
        let settings = self.run.settings();
        let h = self.run.settings_in_force().get(H);
        let share = branches.rounding(&settings, h)?;
        if share < ROUNDING[0] {
            return Ok(None);
        }
        // At an exact solution nothing but rounding is left, and then no h helps.
        for longer in
            (1..=14).map(|decades| text::rounded(h * 10_f64.powi(decades), 2)).take_while(|&longer| longer <= 0.5)
        {
            if branches.rounding(&settings, longer)? < ROUNDING[1] {
                let evidence = format!("Changing h by 0.1% changes the next steps by {:.0}%.", 100.0 * share.min(1.0));
                let changes = [10.0, 1.0, 100.0]
                    .map(|factor| settings.with(H, text::rounded(factor * longer, 2).min(0.5)))
                    .into();
                return Ok(Some(Suspicion { limit: Limit::Rounding, evidence, changes }));
            }
        }
        Ok(None)
    }

    /// By how many times its jitter the score has fallen in the second half of the run, if it is measured often enough.
    fn trend(&self) -> Option<f64> {
        let goal = self.setup.problem.goal();
        let axis = Axis::new("", self.setup.problem.metrics()[goal.least].scale);
        let trajectory = &self.run.trajectories[0];
        let late = trajectory.rows().filter(|row| 2 * row.evals >= trajectory.state.evals);
        let scores: Vec<f64> =
            late.map(|row| axis.project(goal.score(row.metrics))).filter(|score| score.is_finite()).collect();
        let part = Some(scores.len() / 3).filter(|&part| part >= 3)?;
        let [first, last] =
            [&scores[..part], &scores[scores.len() - part..]].map(|scores| mean(scores.iter().copied()));
        let slope = (last - first) / (scores.len() - part) as f64;
        let level: Vec<f64> = (0..).zip(&scores).map(|(place, score)| score - slope * f64::from(place)).collect();
        let middle = mean(level.iter().copied());
        Some((first - last) / (mean(level.iter().map(|score| (score - middle).powi(2))).sqrt() + f64::MIN_POSITIVE))
    }

    fn weigh(&self, free: [Motion; 3], [first, second]: [[Motion; 3]; 2], steps: u64) -> Vec<Suspicion> {
        let [z, v, x] = self.step_knobs();
        let own_v = v.filter(|&key| key != V_STEP);
        // Where x is held on purpose, it is z that should be moving.
        let moves_x = x.is_some_and(|key| self.run.settings_in_force().is_on(key));
        let (name, main, knob) = if moves_x { ("x", free[2], x) } else { ("z", free[0], z) };
        let lag = |limit, name: &str, part: usize, key: Option<Key>| {
            let [first, second] = [first[part], second[part]];
            let share = (100.0 * second.drift / first.drift).min(100.0);
            let evidence = format!(
                "With x held still, {name} keeps {share:.0}% of its pace after {} steps.",
                text::grouped(steps)
            );
            let is_slow = moves_x && second.drift > CLEAR_DRIFT * second.scatter && second.drift > SLOW * first.drift;
            is_slow.then(|| Suspicion { limit, evidence, changes: self.scaled(&[&[key], &[key, x]], 1.0) })
        };
        let score = self.setup.problem.goal().name(&self.setup.problem.metrics());
        let (is_on_its_way, evidence) = match self.trend() {
            Some(trend) if trend > CLEAR_TREND => {
                (true, format!("The {score} is still improving, by {} its jitter.", times(trend)))
            }
            Some(_) => (false, format!("The {score} jitters about as much as it improves.")),
            None => (
                main.drift > main.scatter,
                format!("The drift of {name} is {} its jitter.", times(main.drift / main.scatter)),
            ),
        };
        // The less likely of the two is named only if its change proves better.
        let [for_small, for_noise] = if is_on_its_way {
            [evidence, format!("The {score} still improves, but noise holds it back.")]
        } else {
            [format!("The {score} hardly improves, yet a longer step does better."), evidence]
        };
        let small = Suspicion {
            limit: Limit::SmallStep,
            evidence: for_small,
            changes: self.scaled(&[&[knob], &[z, own_v, x]], 1.0),
        };
        let noise = Suspicion {
            limit: Limit::Noise,
            evidence: for_noise,
            changes: self.scaled(&[&[x], &[z, own_v, x], &[z]], -1.0),
        };
        let mut suspicions: Vec<Suspicion> =
            [lag(Limit::ZLags, "z", 0, z), lag(Limit::VLags, "v", 1, v.or(z))].into_iter().flatten().collect();
        suspicions.extend(if is_on_its_way { [small, noise] } else { [noise, small] });
        suspicions
    }
}
