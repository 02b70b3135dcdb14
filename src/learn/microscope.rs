//! One step, with every probe that it evaluated.

use crate::cancel::Cancel;
use crate::engine::Task;
use crate::error::{Result, require};
use crate::methods::{Estimates, Rates, Settings, State, Step};
use crate::oracle::{Control, Evaluated, Level, Oracle};

/// Coordinates of all probes that may be written out.
const MOST_ENTRIES: u64 = 2_000_000;

pub struct Dissection {
    pub settings: Settings,
    pub rates: Rates,
    pub before: State,
    pub after: State,
    /// Each could have been evaluated all at once.
    pub batches: Vec<Vec<Evaluated>>,
    /// D_z, D_v and D_x, for ZOBA and HF-ZOBA.
    pub estimates: Option<Estimates>,
}

impl Dissection {
    /// The very step that a run with these settings takes from this state.
    pub fn new(task: &Task, settings: Settings, before: &State, cancel: &Cancel) -> Result<Self> {
        let entries = settings.cost(before.steps) * (before.z.len() + before.x.len()) as u64;
        require!(
            entries <= MOST_ENTRIES,
            "This step has too many probes to draw. Lower b or ℓ, or open a smaller problem."
        );
        let control = Control::serial(cancel);
        let (recorder, mut after) = (Oracle::new(&*task.problem, &control).recording(), before.clone());
        Step::new(&recorder, &settings, task.seed, before).take(&mut after)?;
        let estimates = Step::new(&Oracle::new(&*task.problem, &control), &settings, task.seed, before)
            .estimates(before)
            .transpose()?;
        Ok(Self {
            settings,
            rates: settings.rates(before),
            before: before.clone(),
            after,
            batches: recorder.into_record(),
            estimates,
        })
    }

    pub fn probes(&self) -> impl Iterator<Item = &Evaluated> + Clone {
        self.batches.iter().flatten()
    }

    /// The first value at the point `anchor + w·h·w, x + u·h·u`.
    pub fn first_value(&self, level: Level, anchor: u8, [w, u]: [i8; 2]) -> Option<f64> {
        let wanted = (level, anchor, self.rates.h * f64::from(w), self.rates.h * f64::from(u));
        self.probes()
            .find(|Evaluated { probe, .. }| (probe.level, probe.anchor, probe.along_w, probe.along_u) == wanted)
            .map(|found| found.value)
    }

    /// The first coordinates of each direction (u, w) of the last batch, recovered from its probes.
    pub fn directions(&self) -> Vec<[f64; 2]> {
        let batch = self.batches.last().map_or(&[][..], Vec::as_slice);
        let centre = |anchor: u8| batch.iter().find(|other| other.probe.is_centre() && other.probe.anchor == anchor);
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
