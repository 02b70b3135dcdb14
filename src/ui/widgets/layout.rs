//! Regions of a fixed size, cards, and strips.

use super::theme::{self, RADIUS, space};
use eframe::egui::{self, Align2, Pos2, Rect, Ui, Vec2, vec2};

/// Between pictures and plots.
pub const GAP: Vec2 = vec2(space::LARGE, space::SMALL);

/// A place in the window with a name. Nothing outside it can change the identity of its controls, and so take their focus.
pub fn region<T>(ui: &mut Ui, name: &str, rect: Rect, layout: egui::Layout, content: impl FnOnce(&mut Ui) -> T) -> T {
    let builder = egui::UiBuilder::new().scope_id(egui::Id::unique(("region", name))).max_rect(rect).layout(layout);
    content(&mut ui.new_child(builder))
}

/// Likewise, but as tall as its content, in the flow of what is around it.
pub fn section<T>(ui: &mut Ui, name: &str, content: impl FnOnce(&mut Ui) -> T) -> T {
    ui.scope_builder(egui::UiBuilder::new().scope_id(egui::Id::unique(("section", name))), content).inner
}

pub fn across() -> egui::Layout {
    egui::Layout::left_to_right(egui::Align::Center)
}

pub fn from_right() -> egui::Layout {
    egui::Layout::right_to_left(egui::Align::Center)
}

pub fn down() -> egui::Layout {
    egui::Layout::top_down(egui::Align::Min)
}

fn within<T>(ui: &mut Ui, salt: impl egui::AsIdSalt, rect: Rect, content: impl FnOnce(&mut Ui) -> T) -> T {
    content(&mut ui.new_child(egui::UiBuilder::new().id_salt(salt).max_rect(rect).layout(down())))
}

/// A region of exactly this size, laid out from the top.
pub fn cell<T>(ui: &mut Ui, size: Vec2, content: impl FnOnce(&mut Ui) -> T) -> T {
    let (id, rect) = ui.allocate_space(size.max(Vec2::splat(20.0)));
    within(ui, id, rect, content)
}

/// Fills `size` with equal cells, row by row.
pub fn tiles(ui: &mut Ui, size: Vec2, count: usize, columns: usize, mut content: impl FnMut(&mut Ui, usize)) {
    let columns = columns.max(1);
    let (_, whole) = ui.allocate_space(size.max(Vec2::ZERO));
    let stride = (size + GAP) / vec2(columns as f32, count.div_ceil(columns) as f32);
    for index in 0..count {
        let corner = whole.min + stride * vec2((index % columns) as f32, (index / columns) as f32);
        let rect = Rect::from_min_size(corner, (stride - GAP).max(Vec2::splat(20.0)));
        within(ui, ("tile", index), rect, |ui| content(ui, index));
    }
}

/// Two cells side by side that fill what is left, the first with this share of the width.
pub fn split(ui: &mut Ui, share: f32, mut content: impl FnMut(&mut Ui, bool)) {
    let (_, whole) = ui.allocate_space(ui.available_size().max(Vec2::splat(40.0)));
    let edge = whole.left() + share * (whole.width() - GAP.x);
    within(ui, "left", whole.with_max_x(edge), |ui| content(ui, true));
    within(ui, "right", whole.with_min_x(edge + GAP.x), |ui| content(ui, false));
}

pub fn card<T>(ui: &mut Ui, content: impl FnOnce(&mut Ui) -> T) -> T {
    let fill = theme::paint(ui, theme::RAISED);
    let frame = egui::Frame::new().fill(fill).corner_radius(1.5 * RADIUS).inner_margin(space::MEDIUM);
    let fill = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        content(ui)
    };
    frame.show(ui, fill).inner
}

/// One line across the top of the window.
pub fn strip<T>(ui: &mut Ui, name: &str, content: impl FnOnce(&mut Ui) -> T) -> T {
    let fill = theme::paint(ui, theme::PANEL.toward(theme::ACCENT, 0.1));
    let frame = egui::Frame::new().fill(fill).inner_margin(vec2(space::LARGE, 0.0));
    let panel = egui::Panel::top(name).frame(frame).resizable(false).exact_size(30.0);
    panel.show(ui, |ui| region(ui, name, ui.max_rect(), across(), content)).inner
}

/// Over the window, where it moves nothing. The part of it that `pivot` names lies at `at`.
pub fn floating<T>(ui: &Ui, name: &str, (pivot, at): (Align2, Pos2), content: impl FnOnce(&mut Ui) -> T) -> T {
    let area = egui::Area::new(egui::Id::unique(name)).pivot(pivot).fixed_pos(at);
    let frame = egui::Frame::popup(ui.style()).inner_margin(vec2(space::MEDIUM, space::SMALL));
    area.order(egui::Order::Foreground).show(ui.ctx(), |ui| frame.show(ui, content).inner).inner
}

/// At the end of a scrolling area: brings a control into view when the keyboard reaches it.
pub fn follow_focus(ui: &mut Ui) {
    // Reading a control's response during a click elsewhere would take the focus that the click has just given it.
    if ui.input(|input| input.pointer.any_pressed() || input.pointer.any_released()) {
        return;
    }
    let focused = ui.memory(|memory| memory.focused()).and_then(|id| ui.ctx().read_response(id));
    if let Some(response) =
        focused.filter(|response| response.gained_focus() && ui.min_rect().contains(response.rect.center()))
    {
        ui.scroll_to_rect(response.rect.expand(20.0), None);
    }
}
