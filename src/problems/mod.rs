//! The problems. Each has a file or folder, and a line in [`KINDS`].

pub mod attack;
pub mod batched;
mod chance;
pub mod command;
pub mod constraint;
mod context;
pub mod custom;
mod fingerprints;
mod form;
pub mod formula;
pub mod inner_solver;
mod instance;
mod kind;
pub mod launched;
mod logcosh;
pub mod metric;
mod mislabelled;
pub mod own;
pub mod parameters;
pub mod pointwise;
mod quadratic;
pub mod region;
mod smoothing;
mod spec;
pub mod terms;
#[cfg(test)]
mod tests;
mod tolls;

pub use chance::{Found, References, Share};
pub use context::BuildContext;
pub use fingerprints::Fingerprints;
pub use form::{Form, number, refuse_grouping_point, switch};
pub use instance::{Export, Handle, Instance, Scope, Touch, Truth};
pub use kind::{Cost, Kind, Param, Prominence, Shows, Statement};
pub use metric::{Goal, Metric};
pub use spec::{SCOUTING, Spec};

use crate::error::{Checked, mistake};
use crate::text;

pub const KINDS: &[&Kind] = &[
    &quadratic::KIND,
    &quadratic::COUPLED,
    &attack::KIND,
    &logcosh::KIND,
    &smoothing::KIND,
    &mislabelled::KIND,
    &tolls::KIND,
    &formula::KIND,
    &command::KIND,
    &launched::KIND,
];

pub fn kind_named(name: &str) -> Checked<&'static Kind> {
    let names = KINDS.iter().map(|kind| kind.name);
    let found = KINDS.iter().copied().find(|kind| text::folded(kind.name) == text::folded(name));
    found.ok_or_else(|| mistake!(["kind"], "unknown `kind` \"{name}\"; {}", text::suggestion(name, names)))
}
