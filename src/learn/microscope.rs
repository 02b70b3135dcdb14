//! One step, with every probe that it evaluated.

use crate::cancel::Cancel;
use crate::engine::Task;
use crate::error::{Result, require};
use crate::methods::{Explanation, Settings, State, Stepper};
use crate::oracle::Anchor;
use crate::oracle::{Control, Evaluated, Level, Oracle};

/// Coordinates of all probes that may be written out.
const MOST_ENTRIES: u64 = 2_000_000;

pub struct Dissection {
    pub settings: Settings,

    pub before: State,
    pub after: State,
    /// Each could have been evaluated all at once.
    pub batches: Vec<Vec<Evaluated>>,
    pub explanation: Explanation,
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
        Ok(Self { settings, before: before.clone(), after, batches: recorder.into_record(), explanation })
    }

    pub fn probes(&self) -> impl Iterator<Item = &Evaluated> + Clone {
        self.batches.iter().flatten()
    }

    /// The first value at the point `z + w·h·w, x + u·h·u`.
    pub fn first_value(&self, level: Level, w: i8, u: i8) -> Option<f64> {
        let h = self.explanation.rates.h;
        let wanted = (level, Anchor::First, h * f64::from(w), h * f64::from(u));
        self.probes()
            .find(|Evaluated { probe, .. }| (probe.level, probe.anchor, probe.along_w, probe.along_u) == wanted)
            .map(|found| found.value)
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
