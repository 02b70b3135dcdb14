//! What the open problem is: one line beside the tabs, and the whole statement under it.

use crate::problems::Statement;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::widgets::typeset;
use eframe::egui::{self, RichText, Ui};

const PROBLEM: &str = r"\u{\r{min}}{x} f(z^*(x), x)\r{,   where   }z^*(x) = \u{\r{argmin}}{z} g(z, x)";

fn whole(ui: &mut Ui, Statement { story, x, z, f, g }: &Statement) {
    ui.set_width(500.0);
    ui.label(story);
    typeset::formula(ui, PROBLEM, None, 18.0);
    for (symbol, meaning) in [("x", x), ("z", z), ("f", f), ("g", g)] {
        ui.horizontal_top(|ui| {
            typeset::prose(ui, "", &format!("${symbol}$ is"));
            ui.add(egui::Label::new(text::excerpt(meaning, 300)).wrap());
        });
    }
}

pub fn ui(ui: &mut Ui, shared: &Shared) {
    let statement = (shared.problem().kind.statement)(shared.problem());
    ui.separator();
    ui.menu_button("The problem ▾", |ui| ui.vertical(|ui| whole(ui, &statement)));
    ui.add(egui::Label::new(RichText::new(&statement.story).weak()).truncate());
}
