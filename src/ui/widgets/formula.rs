//! A field for a formula.

use super::theme;
use crate::problems::formula::{Vocabulary, first_flaw};
use eframe::egui::{self, Response, Ui, text::LayoutJob};

/// All from the formula's first flaw on is underlined. Enter adds no line, and is left to the caller.
pub fn field(ui: &mut Ui, name: &str, formula: &mut String, vocabulary: &Vocabulary) -> Response {
    let mut layouter = |ui: &Ui, typed: &dyn egui::TextBuffer, width: f32| {
        let typed = typed.as_str();
        let (sound, flawed) = typed.split_at(first_flaw(typed, vocabulary).unwrap_or(typed.len()));
        let plain = egui::TextFormat::simple(egui::TextStyle::Monospace.resolve(ui.style()), ui.visuals().text_color());
        let mut job = LayoutJob::single_section(sound.into(), plain.clone());
        let alarm = theme::paint(ui, theme::ALARM);
        job.append(flawed, 0.0, egui::TextFormat { color: alarm, underline: egui::Stroke::new(1.0, alarm), ..plain });
        job.wrap.max_width = width;
        ui.fonts_mut(|fonts| fonts.layout_job(job))
    };
    let field = egui::TextEdit::multiline(formula)
        .id(egui::Id::unique(name))
        .return_key(None)
        .margin(theme::space::SMALL)
        .desired_rows(1)
        .desired_width(ui.available_width())
        .layouter(&mut layouter);
    ui.add(field).accessible_name(name)
}

/// Whether Enter was pressed in a field.
pub fn is_entered(field: &Response) -> bool {
    field.has_focus() && field.ctx.input(|input| input.key_pressed(egui::Key::Enter))
}

/// A mistake as a file would be told of it, with the names that the window gives the two formulas.
pub fn plainly(mistake: &str) -> String {
    let named = mistake
        .replacen("`outer`", "f", 1)
        .replacen("`inner`", "g", 1)
        .replacen("`inner_constraints`", "The inner level", 1)
        .replacen("`outer_constraints`", "The outer level", 1);
    // The window offers the ways to declare a name as buttons.
    crate::text::quoted(named.split("; give it a number under").next().unwrap_or_default())
}

/// The value of a key of names, from a field in which commas part them.
pub fn names(typed: &str) -> Option<toml::Value> {
    let each: Vec<&str> = typed.split(',').map(str::trim).filter(|name| !name.is_empty()).collect();
    (!each.is_empty()).then(|| each.into())
}

/// The value of a key of constraints, from a field in which semicolons part them.
pub fn constraints(typed: &str) -> Option<toml::Value> {
    let mut depth = 0;
    let parts = typed.split(|letter| {
        depth += i32::from(letter == '[') - i32::from(letter == ']');
        letter == ';' && depth == 0
    });
    let each: Vec<&str> = parts.map(str::trim).filter(|part| !part.is_empty()).collect();
    (!each.is_empty()).then(|| each.into())
}
