//! From the paper's formulation of the attack to ours, one change at a time, each run by plain HF-ZOBA.

use super::{Report, Score};
use crate::classifier::ImageShape;
use crate::engine::{Recording, Task, Trajectory};
use crate::error::Result;
use crate::experiment::presets::{Preset, presets};
use crate::oracle::Control;

pub const FORMULATIONS: &[Preset] = presets!("formulations": "1-paper", "2-distortion", "3-additive", "4-pixels");
const SHOWN_IMAGES: usize = 4;

pub struct Outcome {
    pub shape: ImageShape,
    pub score: Score,
    /// On a few images.
    pub report: Report,
}

/// `progress` is told the share done.
pub fn run(formulation: &Preset, control: &Control, progress: &dyn Fn(f64)) -> Result<Outcome> {
    const PARTS: u64 = 20;
    let experiment = formulation.experiment(&[])?;
    let task = Task::all(&experiment.setup)?.remove(0);
    let target = task.problem.perturbed().expect("the formulations are attacks");
    let mut trajectory = Trajectory::start(&task, control)?;
    for part in 1..=PARTS {
        trajectory.advance(
            &task,
            &experiment.runs[0].plan,
            experiment.setup.budget * part / PARTS,
            Recording::NOTHING,
            control,
        )?;
        progress(part as f64 / PARTS as f64);
    }
    let delta = target.delta(&trajectory.state.iterates);
    let score = Score::of(&target.judge(&target.images, &delta, &control.cancel)?);
    let shown = crate::classifier::data::spread(&target.images, SHOWN_IMAGES);
    Ok(Outcome { shape: target.shape(), score, report: Report::new(target, &shown, delta, &control.cancel)? })
}
