//! A note or a complaint, floating at the bottom of the window.

use crate::error::Error;
use crate::ui::widgets;
use eframe::egui::{self, Ui};
use std::time::{Duration, Instant};

const NOTE_TIME: Duration = Duration::from_secs(8);

enum Notice {
    /// Goes by itself.
    Note { text: String, since: Instant },
    /// Stays until it is dismissed.
    Complaint(String),
}

#[derive(Default)]
pub struct Notices {
    shown: Option<Notice>,
}

impl Notices {
    pub fn tell(&mut self, note: impl Into<String>) {
        self.shown = Some(Notice::Note { text: note.into(), since: Instant::now() });
    }

    pub fn complain(&mut self, error: impl Into<Error>) {
        self.shown = Some(Notice::Complaint(error.into().to_string()));
    }

    pub fn clear(&mut self) {
        self.shown = None;
    }

    pub fn ui(&mut self, ui: &mut Ui) {
        if let Some(Notice::Note { since, .. }) = &self.shown {
            match NOTE_TIME.checked_sub(since.elapsed()) {
                Some(left) => ui.ctx().request_repaint_after(left),
                None => self.shown = None,
            }
        }
        let Some(notice) = &self.shown else { return };
        let content = |ui: &mut Ui| {
            ui.set_width(520.0);
            match notice {
                Notice::Note { text, .. } => drop(ui.label(text)),
                Notice::Complaint(text) => widgets::trouble(ui, text),
            }
            ui.button("Dismiss").clicked()
        };
        // Floating, so that a notice never moves the control under the pointer.
        let area = egui::Area::new(egui::Id::unique("notice"))
            .anchor(egui::Align2::CENTER_BOTTOM, [0.0, -44.0])
            .order(egui::Order::Foreground);
        if area.show(ui.ctx(), |ui| egui::Frame::popup(ui.style()).show(ui, content).inner).inner {
            self.shown = None;
        }
    }
}
