//! Where calls are costly, work that would make some says how many, and waits for a click.

use super::Shared;
use crate::text;
use crate::ui::widgets::{self, buttons};
use eframe::egui::Ui;

/// Such as "Draw it (up to 1,200 calls)", or the bare words where nobody minds the calls.
pub fn priced(shared: &Shared, words: &str, calls: u64) -> String {
    if shared.is_costly() { format!("{words} (up to {} calls)", text::grouped(calls)) } else { words.into() }
}

/// Why work of this many calls cannot begin, if the cap does not cover it.
pub fn refusal(shared: &Shared, calls: u64) -> Option<String> {
    let room = shared.view.session.setup.door.room();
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
