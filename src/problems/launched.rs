//! `kind = "rust"`: the problem that a user's own program hands to `zoba::launch`.

use super::custom::Problem;
use super::metric::VALUE;
use super::own;
use super::pointwise::Pointwise;
use super::{Cost, Goal, Instance, Kind, Prominence, Shows, Statement};
use crate::calls::CallCounter;
use crate::error::{Checked, Result, bad_input, mistake};
use crate::oracle::InnerLevel;
use std::sync::{Arc, OnceLock};

/// Puts the problem that this program was launched with behind a counter.
type Launched = Box<dyn Fn(CallCounter) -> Arc<dyn Instance> + Send + Sync>;

static LAUNCHED: OnceLock<Launched> = OnceLock::new();

pub const KIND: Kind = Kind {
    name: "rust",
    statement: |_| {
        Statement::new(
            "Your Rust problem",
            "Your Rust problem: find the x at which its outer objective is lowest, while z minimises its inner one.",
            ["the outer variable, which we choose", "the inner variable, which follows from x"],
            ["the mean of `Problem::outer` over its samples", "the mean of `Problem::inner` over its samples"],
        )
        .in_brief(["the outer variable", "the inner variable"], ["your outer objective", "your inner objective"])
    },
    params: &[own::LEAST],
    metrics: |spec| {
        own::metrics(spec, launched(CallCounter::default()).is_ok_and(|problem| problem.constraints().are_stated))
    },
    aliases: &[],
    prominence: |_, _| Prominence::Usual,
    goal: |_| Goal::least(VALUE),
    cost: Cost::Unknown,
    is_rough: false,
    is_own: true,
    shows: Shows::Nothing,
    program: |_| None,
    reading: None,
    dimensions: |_| {
        launched(CallCounter::default()).map(|problem| Some([problem.shape().p as u64, problem.shape().d as u64]))
    },
    build: |_, seeds, context| Ok(vec![launched(context.counter.clone())?; seeds.len()]),
};

pub fn register(problem: impl Problem) -> Result<()> {
    let problem = Pointwise::new(problem)?;
    LAUNCHED
        .set(Box::new(move |counter| Arc::new(problem.behind(counter))))
        .map_err(|_| bad_input!("zoba::launch can be called only once"))
}

fn launched(counter: CallCounter) -> Checked<Arc<dyn Instance>> {
    let cause = "`kind` \"rust\" works only in a program that calls zoba::launch";
    LAUNCHED.get().map(|behind| behind(counter)).ok_or_else(|| mistake!(["kind"], "{cause}"))
}

pub(super) fn inner_level() -> InnerLevel {
    launched(CallCounter::default()).map_or(InnerLevel::Objective, |problem| problem.inner_level())
}

/// The kind that the window should open on, if this program brought a problem of its own.
pub fn launched_kind() -> Option<&'static Kind> {
    LAUNCHED.get().map(|_| &KIND)
}
