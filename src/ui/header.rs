//! Above a view: one sentence, what the problem's symbols mean, the view's own tools, and its panes.

use crate::figure::{font, palette};
use crate::plots::headline::Headline;
use crate::problems::Spec;
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
use crate::ui::shared::panes::{Pane, Tab};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{buttons, choices, icons, layout};
use eframe::egui::{self, RichText, Ui, vec2};

const SENTENCE_HEIGHT: f32 = 26.0;
const SYMBOLS_HEIGHT: f32 = 16.0;
const LEAST_SIZE: f32 = 15.0;
/// Explore shows so many of its panes as tabs, or one fewer and a menu of the rest.
const MOST_TABS: usize = 3;

/// `warning` takes the sentence's place.
pub fn ui(ui: &mut Ui, shared: &mut Shared, warning: Option<&str>, tools: impl Fn(&mut Ui, &mut Shared)) {
    let headline = match (warning, shared.tab) {
        (Some(warning), _) => Headline { sentence: warning.into(), is_warning: true },
        (None, Tab::Explore) => Headline::of(&shared.view.session, shared.view.runs(), shared.run()),
        (None, _) => Headline { sentence: shared.pane().about().into(), is_warning: false },
    };
    let (_, line) = ui.allocate_space(vec2(ui.available_width(), SENTENCE_HEIGHT));
    layout::region(ui, "headline", line, layout::across(), |ui| sentence(ui, &headline));
    if shared.tab == Tab::Explore {
        ui.add_space(-ui.spacing().item_spacing.y);
        let (_, line) = ui.allocate_space(vec2(ui.available_width(), SYMBOLS_HEIGHT));
        layout::region(ui, "symbols", line, layout::down(), |ui| symbols(ui, shared.problem()));
    }
    let (_, row) = ui.allocate_space(vec2(ui.available_width(), theme::ROW));
    if shared.tab != Tab::Explore {
        return layout::region(ui, "panes", row, layout::across(), |ui| panes(ui, shared));
    }
    // The tabs keep to the right, where they stay put whatever the tools are. In a narrow window the tools go beneath.
    let id = egui::Id::unique("widths of the tools and the tabs");
    let widths: [f32; 2] = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    let right = row.with_min_x(row.right() - widths[1]);
    let left = if widths[0] + widths[1] + space::SMALL > row.width() { ui.allocate_space(row.size()).1 } else { row };
    let mut measured = |name: &str, rect, content: &mut dyn FnMut(&mut Ui)| {
        layout::region(ui, name, rect, layout::across(), |ui| {
            content(ui);
            ui.min_rect().width().round()
        })
    };
    let used =
        [measured("tools", left, &mut |ui| tools(ui, shared)), measured("panes", right, &mut |ui| panes(ui, shared))];
    if used != widths {
        ui.data_mut(|data| data.insert_temp(id, used));
        ui.ctx().request_discard("the header has new widths");
    }
}

/// A long one is set smaller before it is cut short.
fn sentence(ui: &mut Ui, Headline { sentence, is_warning }: &Headline) {
    if *is_warning {
        let icon = RichText::new(icons::WARNING).font(theme::headline()).color(theme::paint(ui, theme::ALARM));
        ui.label(icon).accessible_name("Warning");
    }
    let colour = theme::paint(ui, palette::INK);
    let mut font = theme::headline();
    let width = ui.painter().layout_no_wrap(sentence.clone(), font.clone(), colour).size().x;
    font.size = (font.size * ui.available_width() / width).floor().clamp(LEAST_SIZE, font.size);
    ui.add(egui::Label::new(RichText::new(sentence).font(font).color(colour)).truncate());
}

/// What x, z, f and g are here, each in its colour.
fn symbols(ui: &mut Ui, problem: &Spec) {
    let [x, z, f, g] = (problem.kind.statement)(problem).briefly;
    let terms = problem.terms();
    let [aim, response] =
        [terms.outer.choose(" to lower ", " to raise "), terms.inner.choose(" minimises ", " maximises ")];
    let parts = [("Choose ", 'x', x), (aim, 'f', f), (", while ", 'z', z), (response, 'g', g)];
    let format = |colour| egui::TextFormat::simple(theme::small(ui), theme::paint(ui, colour));
    let mut line = egui::text::LayoutJob::default();
    for (before, symbol, meaning) in parts {
        line.append(before, 0.0, format(palette::MUTED));
        line.append(&symbol.to_string(), 0.0, format(palette::of_symbol(symbol).unwrap_or(palette::INK)));
        line.append(&format!(" ({})", font::printable(&meaning)), 0.0, format(palette::MUTED));
    }
    ui.add(egui::Label::new(line).truncate());
}

fn panes(ui: &mut Ui, shared: &mut Shared) {
    ui.spacing_mut().item_spacing.x = space::MEDIUM;
    let offered: Vec<Pane> = Pane::offered(shared).filter(|pane| pane.tab() == shared.tab).collect();
    let is_crowded = shared.tab == Tab::Explore && offered.len() > MOST_TABS;
    let (tabs, folded) = offered.split_at(if is_crowded { MOST_TABS - 1 } else { offered.len() });
    let open = shared.pane();
    for &pane in tabs {
        Action::Open(pane).on_click(choices::tab(ui, pane.name(shared), pane == open), shared);
    }
    if !folded.is_empty() {
        let more = choices::tab(ui, &format!("Look closer  {}", icons::DOWN), folded.contains(&open))
            .accessible_name("Look closer");
        buttons::menu(&more).align(egui::RectAlign::BOTTOM_END).show(|ui| {
            for &pane in folded {
                Action::Open(pane).on_click(ui.selectable_label(pane == open, pane.name(shared)), shared);
            }
        });
    }
}
