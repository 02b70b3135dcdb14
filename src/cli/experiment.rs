//! `zoba run`: one experiment, or its variants side by side.

use super::run::{Earlier, run};
use super::{Input, Output, compare};
use crate::cancel::Cancel;
use crate::engine::{Run, Session};
use crate::error::Result;
use crate::store::{results, workspace};
use std::path::Path;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Options {
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        if let Some(variants) = self.input.variants()? {
            return self.input.threads.install(|| compare::execute(&self.input, &variants, &self.output, cancel));
        }
        let (session, chosen) = self.input.session()?;
        let Output { out, force, saving } = &self.output;
        self.output.spare(&self.input.source)?;
        let own = out.join(results::WORKSPACE).canonicalize().ok();
        let is_own = own.is_some() && own == self.input.source.canonicalize().ok();
        let earlier = match (is_own, force) {
            // A changed key may start runs again, which loses their results.
            (true, _) if *force || self.input.set.is_empty() || keeps_progress(&session, &self.input.source) => {
                Earlier::Continue
            }
            (_, true) => Earlier::Replace,
            (_, false) => Earlier::Refuse,
        };
        self.input.threads.install(|| run(session, &chosen, out, earlier, saving, cancel).map(drop))
    }
}

/// Whether every run still stands where it does in the workspace itself.
fn keeps_progress(session: &Session, workspace: &Path) -> bool {
    let progress = |session: &Session| session.runs.iter().map(Run::evals).collect::<Vec<_>>();
    workspace::load(workspace, &[]).is_ok_and(|stored| progress(&stored) == progress(session))
}
