//! A note or a complaint, in a strip beneath the view.

use crate::error::Error;
use crate::ui::widgets;
use eframe::egui::{self, Ui};
use std::time::{Duration, Instant};

/// A note stays for this long, and a little more for each of its characters.
const NOTE_TIME: Duration = Duration::from_secs(5);
const CHARACTER_TIME: Duration = Duration::from_millis(200);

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
        if let Some(Notice::Note { text, since }) = &self.shown {
            match (NOTE_TIME + CHARACTER_TIME * text.chars().count() as u32).checked_sub(since.elapsed()) {
                Some(left) => ui.ctx().request_repaint_after(left),
                None => self.shown = None,
            }
        }
        let Some(notice) = &self.shown else { return };
        let content = |ui: &mut Ui| {
            let is_dismissed = ui.button("Dismiss").clicked();
            match notice {
                Notice::Note { text, .. } => drop(ui.add(egui::Label::new(text).wrap())),
                Notice::Complaint(text) => widgets::trouble(ui, text),
            }
            is_dismissed
        };
        // There it covers nothing, and moves no control.
        let frame = egui::Frame::side_top_panel(ui.style()).fill(ui.visuals().faint_bg_color).inner_margin(6.0);
        if egui::Panel::bottom("notice").frame(frame).show(ui, |ui| ui.horizontal_top(content).inner).inner {
            self.shown = None;
        }
    }
}
