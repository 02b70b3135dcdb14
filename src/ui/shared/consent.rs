//! Where calls are costly, work that would make some says how many, and waits for a click.

use super::Shared;
use crate::text;
use crate::ui::widgets::{self, buttons};
use eframe::egui::Ui;

/// Such as "Draw it (up to 1,200 calls)", or the bare words where nobody minds the calls.
pub fn priced(shared: &Shared, words: &str, calls: u64) -> String {
    if shared.is_costly() { format!("{words} (up to {} calls)", text::grouped(calls)) } else { words.into() }
}

/// Of so many whole runs, with their measurements.
pub fn calls_of_runs(shared: &Shared, runs: u64) -> u64 {
    let last_pass = shared.target().map_or(0, |target| target.images.len() as u64);
    shared.view.session.setup.policy().calls_of_runs(runs).saturating_add(runs.saturating_mul(last_pass))
}

/// Of so many whole runs, going by the pace of the tuned run so far.
pub fn seconds_of_runs(shared: &Shared, runs: u64) -> Option<f64> {
    let first = shared.knobbed().trajectories.first().filter(|first| first.state.steps > 0)?;
    Some(first.seconds * runs as f64 * shared.view.session.setup.budget as f64 / first.state.evals as f64)
}

/// Such as "20 whole runs of ZOBA, about 40 seconds".
pub fn price_of_runs(shared: &Shared, runs: u64) -> String {
    let count = format!("{} whole runs of {}", text::grouped(runs), shared.knobbed().label());
    let count = priced(shared, &count, calls_of_runs(shared, runs));
    match seconds_of_runs(shared, runs) {
        None => count,
        Some(..5.0) => format!("{count}, a few seconds"),
        Some(seconds @ ..120.0) => format!("{count}, about {} seconds", text::rounded(seconds, 1)),
        Some(seconds) => format!("{count}, about {} minutes", text::rounded(seconds / 60.0, 1)),
    }
}

/// Why work of this many calls cannot begin, if the cap does not cover it.
pub fn refusal(shared: &Shared, calls: u64) -> Option<String> {
    let room = shared.view.session.setup.counter.room();
    (shared.is_costly() && calls > room)
        .then(|| format!("That may take {} calls, and the cap leaves {}.", text::grouped(calls), text::grouped(room)))
}

/// Returns whether the user has agreed.
pub fn link(ui: &mut Ui, shared: &Shared, words: &str, calls: u64) -> bool {
    match refusal(shared, calls) {
        Some(refusal) => {
            widgets::note(ui, format!("{words}? {refusal}"));
            false
        }
        None => buttons::link(ui, &priced(shared, words, calls)).clicked(),
    }
}

/// The last thing that the user has agreed to pay for.
pub struct Consent<K>(Option<K>);

impl<K> Default for Consent<K> {
    fn default() -> Self {
        Self(None)
    }
}

impl<K: Clone + PartialEq> Consent<K> {
    /// What to work on: `wanted` itself if calls are cheap, and else what was last agreed to.
    pub fn ui(&mut self, ui: &mut Ui, shared: &Shared, wanted: K, words: &str, calls: u64) -> Option<K> {
        if !shared.is_costly() {
            return Some(wanted);
        }
        if self.0.as_ref() != Some(&wanted) {
            ui.horizontal_wrapped(|ui| {
                if self.0.is_some() {
                    widgets::note(ui, "This is from before the last change.");
                }
                if link(ui, shared, words, calls) {
                    self.0 = Some(wanted);
                }
            });
        }
        self.0.clone()
    }

    pub fn forget_if(&mut self, is_void: impl FnOnce(&K) -> bool) {
        self.0.take_if(|agreed| is_void(agreed));
    }
}
