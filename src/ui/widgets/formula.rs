//! A field for a formula.

use super::theme;
use crate::problems::formula::first_flaw;
use eframe::egui::{self, Ui, text::LayoutJob};

/// Returns the formula at each keystroke. All from its first flaw on is underlined.
pub fn field(ui: &mut Ui, name: &str, formula: &str) -> Option<String> {
    let mut layouter = |ui: &Ui, typed: &dyn egui::TextBuffer, width: f32| {
        let typed = typed.as_str();
        let (sound, flawed) = typed.split_at(first_flaw(typed).unwrap_or(typed.len()));
        let plain = egui::TextFormat::simple(egui::TextStyle::Monospace.resolve(ui.style()), ui.visuals().text_color());
        let mut job = LayoutJob::single_section(sound.into(), plain.clone());
        let alarm = theme::paint(ui, theme::ALARM);
        job.append(flawed, 0.0, egui::TextFormat { color: alarm, underline: egui::Stroke::new(1.0, alarm), ..plain });
        job.wrap.max_width = width;
        ui.fonts_mut(|fonts| fonts.layout_job(job))
    };
    let mut typed = formula.to_owned();
    let field = egui::TextEdit::multiline(&mut typed)
        .desired_rows(1)
        .desired_width(ui.available_width())
        .layouter(&mut layouter);
    ui.add(field).accessible_name(name).changed().then_some(typed)
}
