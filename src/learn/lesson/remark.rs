//! What a lesson says once something has been tried, which follows what has happened.

use super::Lesson;
use super::checks::Comparison;
use crate::engine::Session;
use crate::error::Result;
use crate::text;

const WHY_IT_DIVERGES: &str = "A step that is too long lands further from the minimum than it began, where the slope is \
    steeper, and so each step is longer than the last.";

#[derive(Clone, Debug, PartialEq)]
pub enum Remark {
    /// The lesson's own, whose claims hold.
    Notice(String),
    /// Something else has happened.
    Other(String),
    Trouble(String),
}

/// That a run has diverged or failed, and why.
pub fn trouble(session: &Session) -> Option<String> {
    let goal = session.setup.problem.goal();
    session.shown().find_map(|run| {
        let name = run.label();
        match run.trouble() {
            Some(trouble) if run.diverged() > 0 => Some(format!("{name} {trouble}. {WHY_IT_DIVERGES}")),
            Some(trouble) if run.failed() > 0 => Some(format!("{name} {trouble}")),
            _ => (run.runaways(goal) > 0)
                .then(|| format!("{name} is diverging, so shorten its steps. {WHY_IT_DIVERGES}")),
        }
    })
}

impl Lesson {
    pub fn remark(&self, comparison: Comparison) -> Result<Remark> {
        let script = &self.script;
        // Measuring could ask a program for more values.
        let claims: Vec<_> =
            script.check.iter().filter(|check| check.looks_after() && !self.starts_program()).collect();
        let is_as_suggested = comparison.after.experiment() == self.tried;
        let is_about_divergence = claims.iter().any(|check| check.value.ends_with(".diverged"));
        // The other panes look at one step, and show nothing of where the run ends.
        let trouble = trouble(comparison.after).filter(|_| script.pane.plays()).map(Remark::Trouble);
        if let Some(trouble) =
            trouble.clone().filter(|_| !(is_about_divergence || is_as_suggested && claims.is_empty()))
        {
            return Ok(trouble);
        }
        let Some(failure) = comparison.failure(claims.iter().copied())? else {
            let notice = comparison.filled(&script.notice)?;
            // Nothing vouches for a notice without checks, except where its author has stood.
            let is_vouched_for = is_as_suggested || !claims.is_empty() || script.set.is_empty();
            return Ok(match is_vouched_for {
                true => Remark::Notice(notice),
                false => Remark::Other("That is not quite what the lesson suggests. “Try it for me” shows it.".into()),
            });
        };
        for otherwise in &script.otherwise {
            if comparison.failure(&otherwise.when)?.is_none() {
                return comparison.filled(&otherwise.say).map(Remark::Other);
            }
        }
        let (words, value) = (text::capitalised(&failure.words), text::short(failure.value));
        Ok(trouble.unwrap_or(Remark::Other(format!("{words} is {value}, and should be {}.", failure.wanted()))))
    }
}
