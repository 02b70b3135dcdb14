//! A note or a complaint, floating over the top of the view.

use crate::error::Error;
use crate::figure::palette;
use crate::ui::widgets::{buttons, icons, layout, theme};
use eframe::egui::{Align2, Rect, Ui};
use std::time::{Duration, Instant};

/// A note stays for this long, and a little more for each of its characters.
const NOTE_TIME: Duration = Duration::from_secs(5);
const CHARACTER_TIME: Duration = Duration::from_millis(200);
const WIDTH: f32 = 860.0;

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

    /// It hangs from the middle of this room's top.
    pub fn ui(&mut self, ui: &mut Ui, room: Rect) {
        if let Some(Notice::Note { text, since }) = &self.shown {
            match (NOTE_TIME + CHARACTER_TIME * text.chars().count() as u32).checked_sub(since.elapsed()) {
                Some(left) => ui.ctx().request_repaint_after(left),
                None => self.shown = None,
            }
        }
        let Some(notice) = &self.shown else { return };
        let content = |ui: &mut Ui| {
            let (text, colour) = match notice {
                Notice::Note { text, .. } => (text, palette::INK),
                Notice::Complaint(text) => (text, theme::ALARM),
            };
            let width = (room.width() - 80.0).min(WIDTH);
            ui.label(ui.painter().layout(crate::text::quoted(text), theme::body(ui), theme::paint(ui, colour), width));
            buttons::icon(ui, icons::CLOSE, "Dismiss").clicked()
        };
        if layout::floating(ui, "notice", (Align2::CENTER_TOP, room.center_top()), |ui| ui.horizontal(content).inner) {
            self.shown = None;
        }
    }
}
