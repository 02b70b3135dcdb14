//! `zoba references`.

use super::{Input, console};
use crate::engine::Task;
use crate::error::{Result, bad_input};
use crate::inspect::references;
use crate::text;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        let task = Task::all(&self.input.experiment()?.setup)?.remove(0);
        let no_attack = || bad_input!("{}: only an attack has references", self.input.source.display());
        let target = task.problem.perturbed().ok_or_else(no_attack)?;
        let cancel = &super::interrupt::cancel_on_interrupt();
        let bar = console::progress(100, "per cent");
        let compute = || {
            Ok([
                references::noise(target, cancel)?,
                references::white_box(target, cancel, &|done| bar.set_position((100.0 * done) as u64))?,
            ])
        };
        let curves = self.input.threads.install(compute)?;
        bar.finish_and_clear();
        let mut rows = vec![["reference", "distortion", "accuracy"].map(String::from).to_vec()];
        for (name, scores) in ["noise", "white-box"].into_iter().zip(curves) {
            rows.extend(
                scores
                    .iter()
                    .map(|score| vec![name.into(), text::short(score.distortion), text::percent(score.accuracy)]),
            );
        }
        console::table(&rows)
    }
}
