//! Above a view: one sentence, the view's own tools, and its panes.

use crate::figure::palette;
use crate::plots::headline::Headline;
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
use crate::ui::shared::panes::{Pane, Tab};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{buttons, choices, icons, layout};
use eframe::egui::{self, RichText, Ui, vec2};

const SENTENCE_HEIGHT: f32 = 26.0;
const LEAST_SIZE: f32 = 15.0;
/// Explore shows so many of its panes as tabs, or one fewer and a menu of the rest.
const MOST_TABS: usize = 3;

/// `warning` takes the sentence's place.
pub fn ui(ui: &mut Ui, shared: &mut Shared, warning: Option<&str>, tools: impl FnOnce(&mut Ui, &mut Shared)) {
    let headline = match (warning, shared.tab) {
        (Some(warning), _) => Headline { sentence: warning.into(), is_warning: true },
        (None, Tab::Explore) => Headline::of(&shared.view.session, shared.view.runs(), shared.run()),
        (None, _) => Headline { sentence: shared.pane().about().into(), is_warning: false },
    };
    let (_, line) = ui.allocate_space(vec2(ui.available_width(), SENTENCE_HEIGHT));
    layout::region(ui, "headline", line, layout::across(), |ui| sentence(ui, &headline));
    let (_, row) = ui.allocate_space(vec2(ui.available_width(), theme::ROW));
    if shared.tab != Tab::Explore {
        return layout::region(ui, "panes", row, layout::across(), |ui| panes(ui, shared));
    }
    // The tabs keep to the right, where they stay put whatever the tools are.
    let width = ui.data(|data| data.get_temp(egui::Id::unique("tabs' width"))).unwrap_or(0.0);
    let (left, right) = row.split_left_right_at_x(row.right() - width);
    layout::region(ui, "tools", left, layout::across(), |ui| {
        ui.shrink_clip_rect(left.expand2(vec2(2.0, space::TIGHT)));
        tools(ui, shared);
    });
    let used = layout::region(ui, "panes", right, layout::across(), |ui| {
        panes(ui, shared);
        ui.min_rect().width()
    });
    if (used - width).abs() > 0.5 {
        ui.data_mut(|data| data.insert_temp(egui::Id::unique("tabs' width"), used));
        ui.ctx().request_discard("the tabs have a new width");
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
