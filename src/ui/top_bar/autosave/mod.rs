//! What the user sees of the autosave: the offer after a crash, and any failure.

mod keeper;

pub use keeper::Keeper;

use crate::engine::{Notify, Onlooker};
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
use crate::ui::shared::sources;
use crate::ui::widgets::{buttons, layout, theme};
use eframe::egui::{self, Ui, ViewportCommand};
use parking_lot::Mutex;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Kept until the next, for a slip of the hand.
const DISCARDED: &str = "discarded.zoba";

pub struct Autosave {
    pub keeper: Arc<Keeper>,
    /// Oldest first.
    orphans: Vec<PathBuf>,
    /// The orphans that have been opened. They stay until this window has closed properly.
    restored: Arc<Mutex<Vec<PathBuf>>>,
    closing: Closing,
}

#[derive(Clone, Copy, PartialEq)]
enum Closing {
    NotAsked,
    /// The work could not be saved, so the user is asked.
    InDoubt,
    Confirmed,
}

/// The file with the last work. That of a window which did not close properly takes its place.
pub fn last_work(folder: &Path) -> Option<PathBuf> {
    let last = folder.join(keeper::LAST);
    let saved_at = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    if let Some(orphan) = keeper::orphans(folder).pop().filter(|orphan| saved_at(orphan) >= saved_at(&last)) {
        keeper::retire(&orphan, keeper::LAST);
    }
    last_closed(folder)
}

pub fn last_closed(folder: &Path) -> Option<PathBuf> {
    Some(folder.join(keeper::LAST)).filter(|path| path.exists())
}

impl Autosave {
    pub fn new(folder: &Path, engine: Onlooker, notify: &Notify) -> Self {
        Self {
            orphans: keeper::orphans(folder),
            keeper: Keeper::start(folder, engine, notify),
            restored: Arc::default(),
            closing: Closing::NotAsked,
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        if let Some(failure) = self.keeper.failure() {
            let warning = format!(
                "Your work is not being saved: {failure}. Save the workspace from the menu to keep it elsewhere."
            );
            let warning = egui::RichText::new(warning).color(ui.visuals().error_fg_color);
            layout::strip(ui, "autosave", |ui| ui.add(egui::Label::new(warning).truncate()));
        }
        self.offer_orphan(ui, shared);
        self.confirm_closing(ui.ctx(), shared);
    }

    fn offer_orphan(&mut self, ui: &mut Ui, shared: &Shared) {
        if self.orphans.is_empty() {
            return;
        }
        let offer = |ui: &mut Ui| {
            ui.spacing_mut().item_spacing.x = theme::space::LARGE;
            ui.label("An earlier window did not close properly, and its work was saved.");
            ["Restore it", "Not now", "Discard it"].map(|name| buttons::link(ui, name).clicked())
        };
        let [restore, later, discard] = layout::strip(ui, "recovery", offer);
        let Some(orphan) = self.orphans.pop_if(|_| restore || later || discard) else { return };
        if discard {
            keeper::retire(&orphan, DISCARDED);
        } else if restore {
            let restored = self.restored.clone();
            shared.files.fetch(move || sources::saved(&orphan).inspect(|_| restored.lock().push(orphan)));
        }
    }

    fn confirm_closing(&mut self, context: &egui::Context, shared: &mut Shared) {
        let is_asked = context.input(|input| input.viewport().close_requested()) && self.closing != Closing::Confirmed;
        if is_asked && keeper::is_worth_keeping(&shared.view) && self.keeper.save().is_err() {
            context.send_viewport_cmd(ViewportCommand::CancelClose);
            self.closing = Closing::InDoubt;
        }
        if self.closing != Closing::InDoubt {
            return;
        }
        let question = |ui: &mut Ui| {
            ui.heading("Your work could not be saved");
            ui.horizontal(|ui| ["Save it elsewhere…", "Quit anyway", "Go back"].map(|name| ui.button(name).clicked()))
                .inner
        };
        match buttons::dialog(context, "closing").show(context, question).inner {
            [true, _, _] => {
                self.closing = Closing::NotAsked;
                Action::Save.perform(context, shared);
            }
            [_, true, _] => {
                self.closing = Closing::Confirmed;
                context.send_viewport_cmd(ViewportCommand::Close);
            }
            [_, _, true] => self.closing = Closing::NotAsked,
            _ => {}
        }
    }

    pub fn close(self) {
        if self.keeper.close().is_ok() {
            self.restored.lock().iter().for_each(|orphan| keeper::retire(orphan, DISCARDED));
        }
    }
}
