//! `zoba references`.

use super::{Input, console};
use crate::engine::Task;
use crate::error::{Result, bad_input};
use crate::inspect::references;
use crate::oracle::Control;
use crate::problems::Scope;
use crate::text;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        self.input.threads.install(|| self.print())
    }

    fn print(&self) -> Result<()> {
        let setup = self.input.experiment()?.setup;
        let task = Task::all(&setup)?.remove(0);
        let no_attack = || bad_input!("{}: only an attack has references", self.input.source.display());
        let target = task.problem.perturbed().ok_or_else(no_attack)?;
        task.problem.remarks().iter().for_each(console::note);
        let cancel = &super::interrupt::cancel_on_interrupt();
        if let Some(references) = task.problem.references(setup.budget, Scope::Full, &Control::parallel(cancel))? {
            return console::say(references.describe(setup.budget));
        }
        let bar = console::progress(100, "per cent");
        let noise = references::noise(target, cancel)?;
        let curves = [noise, references::best_known(target, cancel, &|done| bar.set_position((100.0 * done) as u64))?];
        bar.finish_and_clear();
        let mut rows = vec![
            ["reference", "distortion", if target.target_class.is_some() { "off_target" } else { "accuracy" }]
                .map(String::from)
                .to_vec(),
        ];
        for (name, scores) in ["noise", references::best_known_name(target)].into_iter().zip(curves) {
            rows.extend(
                scores
                    .iter()
                    .map(|score| vec![name.into(), text::short(score.distortion), text::percent(score.accuracy)]),
            );
        }
        console::table(&rows)
    }
}
