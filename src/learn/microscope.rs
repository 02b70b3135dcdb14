//! One step, with every probe that it evaluated.

use crate::cancel::Cancel;
use crate::engine::Task;
use crate::error::{Result, require};
use crate::methods::{Explanation, Settings, State, Stepper, knobs};
use crate::oracle::Anchor;
use crate::oracle::{Control, Evaluated, Level, Move, Oracle, Probe, Record, Variable};

/// Coordinates of all probes that may be written out.
const MOST_ENTRIES: u64 = 2_000_000;

pub struct Dissection {
    pub settings: Settings,

    pub before: State,
    pub after: State,
    /// Each could have been evaluated all at once.
    pub batches: Vec<Vec<Evaluated>>,
    pub explanation: Explanation,
    /// Empty for a calibrated run, which moves in units of its own.
    moves: Vec<Move>,
}

/// What a step does to the first coordinate of one iterate.
pub struct Update {
    pub variable: Variable,
    /// How often it moves in the step.
    pub count: usize,
    /// The step size's symbol and value.
    pub size: (&'static str, f64),
    /// Of the first move.
    pub estimate: f64,
    /// Before the step, after the first move, and after the last.
    pub values: [f64; 3],
}

impl Dissection {
    /// The very step that a run with these settings takes from this state.
    pub fn new(task: &Task, settings: Settings, before: &State, cancel: &Cancel) -> Result<Self> {
        let entries = Stepper::new(&settings).cost(before) * (before.iterates.z.len() + before.iterates.x.len()) as u64;
        require!(
            entries <= MOST_ENTRIES,
            "This step has too many probes to draw. Lower b or ℓ, or open a smaller problem."
        );
        let control = Control::serial(cancel);
        let recorder = Oracle::new(&*task.problem, &control).recording();
        let mut after = before.clone();
        let stepper = Stepper::new(&settings);
        stepper.step(&recorder, task.seed, &mut after)?;
        let explanation = stepper.explain(&Oracle::new(&*task.problem, &control), task.seed, before)?;
        let Record { batches, moves } = recorder.into_record();
        Ok(Self { settings, before: before.clone(), after, batches, explanation, moves })
    }

    pub fn probes(&self) -> impl Iterator<Item = &Evaluated> + Clone {
        self.batches.iter().flatten()
    }

    /// The first pair of values from which a slope is taken: at `z + w·h·w, x + u·h·u`, and `behind` times as far.
    pub fn first_pair(&self, level: Level, [w, u]: [f64; 2], behind: f64) -> Option<[f64; 2]> {
        let h = self.explanation.rates.h;
        let lies_at = |probe: &Probe, factor: f64| {
            probe.level == level && [probe.along_w, probe.along_u] == [factor * h * w, factor * h * u]
        };
        self.batches.iter().find_map(|batch| {
            let ahead = batch.iter().find(|found| lies_at(&found.probe, 1.0))?;
            let is_partner = |Evaluated { probe, .. }: &&Evaluated| {
                lies_at(probe, behind) && (probe.anchor, probe.sample) == (ahead.probe.anchor, ahead.probe.sample)
            };
            Some([ahead.value, batch.iter().find(is_partner)?.value])
        })
    }

    /// Of the iterates that move, in the order z, v, y, x.
    pub fn updates(&self) -> Vec<Update> {
        let rates = self.explanation.rates;
        let of_variable = |variable: Variable| {
            let moves: Vec<&Move> = self.moves.iter().filter(|update| update.variable == variable).collect();
            let (first, last) = moves.first().zip(moves.last())?;
            let own_step =
                self.settings.method.about().v_step.filter(|&key| variable == Variable::V && key != knobs::RHO);
            let (size, before, estimate) = match own_step {
                // That update is taken in two parts, so its estimate is read off its result.
                Some(key) => {
                    let size = self.settings.get(key) * rates.rho / self.settings.get(knobs::RHO);
                    let before = self.before.iterates.v[0];
                    (("ρ_v", size), before, (before - first.after) / size)
                }
                None => ((if variable == Variable::X { "γ" } else { "ρ" }, first.size), first.before, first.direction),
            };
            Some(Update { variable, count: moves.len(), size, estimate, values: [before, first.after, last.after] })
        };
        [Variable::Z, Variable::V, Variable::Y, Variable::X].into_iter().filter_map(of_variable).collect()
    }

    /// The first coordinates of each direction (u, w) of the last batch, recovered from its probes.
    pub fn directions(&self) -> Vec<[f64; 2]> {
        let batch = self.batches.last().map_or(&[][..], Vec::as_slice);
        let centre =
            |anchor: Anchor| batch.iter().find(|other| other.probe.is_centre() && other.probe.anchor == anchor);
        let mut directions = Vec::new();
        for Evaluated { probe, z, x, .. } in batch.iter().filter(|evaluated| !evaluated.probe.is_centre()) {
            let (index, Some(centre)) = (probe.direction as usize, centre(probe.anchor)) else { continue };
            directions.resize(directions.len().max(index + 1), [0.0; 2]);
            for (target, (offset, length)) in directions[index]
                .iter_mut()
                .zip([(x[0] - centre.x[0], probe.along_u), (z[0] - centre.z[0], probe.along_w)])
            {
                *target = if length == 0.0 { *target } else { offset / length };
            }
        }
        directions
    }
}
