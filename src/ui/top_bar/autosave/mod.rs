//! What the user sees of the autosave: the offer after a crash, and any failure.

mod keeper;

pub use keeper::Keeper;

use crate::engine::{Notify, Onlooker};
use crate::error::Result;
use crate::store::workspace;
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
use crate::ui::shared::sources::Arrival;
use crate::ui::widgets;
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
    /// What was open when the window was last closed.
    pub last_closed: Option<PathBuf>,
    closing: Closing,
}

#[derive(Clone, Copy, PartialEq)]
enum Closing {
    NotAsked,
    /// The work could not be saved, so the user is asked.
    InDoubt,
    Confirmed,
}

pub fn reopen(path: PathBuf) -> impl FnOnce() -> Result<Arrival> + Send {
    move || Ok(Arrival::Session("restored".into(), workspace::load(&path, &[])?))
}

impl Autosave {
    pub fn new(folder: &Path, engine: Onlooker, notify: &Notify) -> Self {
        Self {
            orphans: keeper::orphans(folder),
            keeper: Keeper::start(folder, engine, notify),
            restored: Arc::default(),
            last_closed: Some(folder.join(keeper::LAST)).filter(|path| path.exists()),
            closing: Closing::NotAsked,
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        if let Some(failure) = self.keeper.failure() {
            let warning =
                format!("Your work is not being saved: {failure}. Use File ▸ Save workspace to keep it elsewhere.");
            egui::Panel::top("autosave").show(ui, |ui| widgets::trouble(ui, &warning));
        }
        self.offer_orphan(ui, shared);
        self.confirm_closing(ui.ctx(), shared);
    }

    fn offer_orphan(&mut self, ui: &mut Ui, shared: &Shared) {
        if self.orphans.is_empty() {
            return;
        }
        let offer = |ui: &mut Ui| {
            ui.label("ZOBA did not close properly, and its work was saved.");
            ["Restore it", "Not now", "Discard it"].map(|name| ui.button(name).clicked())
        };
        let [restore, later, discard] = egui::Panel::top("recovery").show(ui, |ui| ui.horizontal(offer).inner).inner;
        let Some(orphan) = self.orphans.pop_if(|_| restore || later || discard) else { return };
        if discard {
            keeper::retire(&orphan, DISCARDED);
        } else if restore {
            let restored = self.restored.clone();
            shared.files.fetch(move || reopen(orphan.clone())().inspect(|_| restored.lock().push(orphan)));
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
        match egui::Modal::new(egui::Id::unique("closing")).show(context, question).inner {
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
