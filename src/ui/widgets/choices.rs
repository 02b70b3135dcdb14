//! Ways to choose one of a few things.

use super::buttons::focus_ring;
use super::theme::{self, RADIUS, ROW, space};
use crate::figure::palette::{CANVAS, INK, MUTED};
use eframe::egui::{self, Response, Sense, Ui, vec2};

/// Lays out a choice's name with this margin on both sides, and paints it over whatever `backdrop` gives.
fn option(ui: &mut Ui, name: &str, is_chosen: bool, margin: f32, backdrop: impl FnOnce(&Ui, egui::Rect)) -> Response {
    let galley = ui.painter().layout_no_wrap(
        name.into(),
        egui::TextStyle::Button.resolve(ui.style()),
        egui::Color32::PLACEHOLDER,
    );
    let height = ui.spacing().interact_size.y;
    let (rect, response) = ui.allocate_exact_size(vec2(galley.size().x + 2.0 * margin, height), Sense::click());
    response.widget_info(|| egui::WidgetInfo::selected(egui::Role::Button, ui.is_enabled(), is_chosen, name));
    if is_chosen {
        backdrop(ui, rect);
    }
    let colour = theme::paint(ui, if is_chosen || response.hovered() { INK } else { MUTED });
    ui.painter().galley(rect.center() - galley.size() / 2.0, galley, colour);
    focus_ring(ui, &response, rect);
    response
}

/// Side by side, with the chosen one raised.
pub fn segments<T: PartialEq + Copy>(ui: &mut Ui, current: &mut T, choices: &[(T, &str)]) {
    let raise = |ui: &Ui, rect| {
        ui.painter().rect_filled(rect, RADIUS, theme::paint(ui, theme::HOVERED));
    };
    let gap = std::mem::replace(&mut ui.spacing_mut().item_spacing.x, 0.0);
    for (place, &(choice, name)) in choices.iter().enumerate() {
        if place + 1 == choices.len() {
            ui.spacing_mut().item_spacing.x = gap;
        }
        if option(ui, name, *current == choice, ui.spacing().button_padding.x, raise).clicked() {
            *current = choice;
        }
    }
    ui.spacing_mut().item_spacing.x = gap;
}

/// For the panes of a view. The open one is underlined.
pub fn tab(ui: &mut Ui, name: &str, is_open: bool) -> Response {
    option(ui, name, is_open, space::TIGHT, |ui, rect| {
        let line = rect.with_min_y(rect.bottom() - 2.0).shrink2(vec2(space::TIGHT, 0.0));
        ui.painter().rect_filled(line, 1.0, theme::paint(ui, theme::ACCENT));
    })
}

/// On or off. An empty label leaves the switch alone, for a caller that names it.
pub fn switch(ui: &mut Ui, is_on: &mut bool, label: &str) -> Response {
    const PILL: egui::Vec2 = vec2(26.0, 14.0);
    let galley = ui.painter().layout_no_wrap(label.into(), theme::body(ui), theme::paint(ui, INK));
    let margin = if egui::containers::menu::is_in_menu(ui) { space::SMALL } else { 0.0 };
    let size = vec2(2.0 * margin + PILL.x + space::SMALL + galley.size().x, ROW);
    let (rect, mut response) = ui.allocate_at_least(size, Sense::click());
    if response.clicked() {
        *is_on = !*is_on;
        response.mark_changed();
    }
    response.widget_info(|| egui::WidgetInfo::selected(egui::Role::CheckBox, ui.is_enabled(), *is_on, label));
    let pill = egui::Align2::LEFT_CENTER.align_size_within_rect(PILL, rect.shrink2(vec2(margin, 0.0)));
    let [fill, thumb] = if *is_on { [theme::ACCENT, CANVAS] } else { [theme::OUTLINE, MUTED] };
    let place = if *is_on { pill.right() - PILL.y / 2.0 } else { pill.left() + PILL.y / 2.0 };
    ui.painter().rect_filled(pill, PILL.y / 2.0, theme::paint(ui, fill));
    ui.painter().circle_filled(egui::pos2(place, pill.center().y), PILL.y / 2.0 - 2.0, theme::paint(ui, thumb));
    let corner = egui::pos2(pill.right() + space::SMALL, rect.center().y - galley.size().y / 2.0);
    ui.painter().galley(corner, galley, egui::Color32::PLACEHOLDER);
    focus_ring(ui, &response, pill.expand(4.0));
    response
}

/// A drop-down list.
pub fn choose<T: PartialEq + Clone>(
    ui: &mut Ui,
    name: &str,
    current: &mut T,
    choices: impl IntoIterator<Item = (T, String)>,
) -> Response {
    let (choices, before): (Vec<_>, _) = (choices.into_iter().collect(), current.clone());
    let shown = choices.iter().find(|choice| choice.0 == before).map_or("", |choice| &choice.1).to_owned();
    let list = |ui: &mut Ui| {
        ui.spacing_mut().item_spacing.y = 1.0;
        ui.spacing_mut().button_padding.x = space::SMALL;
        choices.into_iter().for_each(|(choice, label)| drop(ui.selectable_value(current, choice, label)));
    };
    let arrow = |ui: &Ui, rect: egui::Rect, _: &egui::style::WidgetVisuals, _: bool| {
        let colour = theme::paint(ui, MUTED);
        ui.painter().text(rect.center(), egui::Align2::CENTER_CENTER, super::icons::DOWN, theme::body(ui), colour);
    };
    let combo = egui::ComboBox::from_id_salt(name).selected_text(shown).width(2.5 * ROW).icon(arrow);
    let mut response = combo.show_ui(ui, list).response.accessible_name(name);
    if *current != before {
        response.mark_changed();
    }
    response
}
