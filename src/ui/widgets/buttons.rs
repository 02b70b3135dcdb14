//! Buttons beside egui's plain one, and the menus that they open.

use super::theme::{self, ACCENT, RADIUS, ROW, space};
use super::{icons, words};
use crate::figure::palette::{CANVAS, INK, MUTED};
use eframe::egui::{self, Align2, Button, FontId, Id, Rect, Response, RichText, Sense, Ui, Vec2, vec2};

const ICON_SIZE: f32 = 16.0;

/// For the one thing that a view is there for.
pub fn primary(ui: &mut Ui, text: &str) -> Response {
    let text = RichText::new(text).font(FontId::new(13.0, theme::strong_family())).color(theme::paint(ui, CANVAS));
    let response = ui.add(Button::new(text).fill(theme::paint(ui, ACCENT)).stroke(egui::Stroke::NONE));
    focus_ring(ui, &response, response.rect.expand(3.0));
    response
}

pub fn link(ui: &mut Ui, text: &str) -> Response {
    let galley = ui.painter().layout_no_wrap(text.into(), theme::body(ui), theme::paint(ui, ACCENT));
    let (rect, response) = ui.allocate_exact_size(galley.size(), Sense::click());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, ui.is_enabled(), text));
    ui.painter().galley(rect.min, galley, egui::Color32::PLACEHOLDER);
    if response.hovered() {
        ui.painter().hline(rect.x_range(), rect.bottom(), (1.0, theme::paint(ui, ACCENT)));
    }
    focus_ring(ui, &response, rect.expand(3.0));
    response.on_hover_cursor(egui::CursorIcon::PointingHand)
}

/// It has a frame only under the pointer.
pub fn quiet<'a>(text: impl egui::IntoAtoms<'a>) -> Button<'a> {
    Button::new(text).gap(6.0).frame_when_inactive(false)
}

/// Its name is its tooltip too.
pub fn icon(ui: &mut Ui, icon: &str, name: &str) -> Response {
    let (id, rect) = ui.allocate_space(Vec2::splat(ROW + space::TIGHT));
    icon_at(ui, ui.interact(rect, id, Sense::click()), icon, name).on_hover_text(name)
}

/// Makes a place that already responds look like an icon's button.
pub fn icon_at(ui: &Ui, response: Response, icon: &str, name: &str) -> Response {
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, ui.is_enabled(), name));
    let rect = response.rect;
    if response.hovered() {
        ui.painter().rect_filled(rect, RADIUS, theme::paint(ui, theme::HOVERED));
    }
    let colour = theme::paint(ui, if response.hovered() { INK } else { MUTED });
    ui.painter().text(rect.center(), Align2::CENTER_CENTER, icon, FontId::proportional(ICON_SIZE), colour);
    focus_ring(ui, &response, rect);
    response
}

/// A rounded button that shows a present choice, and opens something to change it.
pub fn chip(ui: &mut Ui, text: &str) -> Response {
    let button = Button::new((text, words::muted(icons::DOWN))).gap(6.0).corner_radius(ROW / 2.0);
    ui.add(button).accessible_name(text)
}

/// Shows where the keyboard is, on a control that paints itself.
pub fn focus_ring(ui: &Ui, response: &Response, rect: Rect) {
    if response.has_focus() {
        ui.painter().rect_stroke(rect, RADIUS, (1.5, theme::paint(ui, ACCENT)), egui::StrokeKind::Inside);
    }
}

fn menu_style(style: &mut egui::Style) {
    egui::containers::menu::menu_style(style);
    style.spacing.button_padding = vec2(space::SMALL, 2.0);
    style.spacing.item_spacing.y = 1.0;
}

/// The menu that a button opens. A click on an item closes it.
pub fn menu(button: &Response) -> egui::Popup<'static> {
    egui::Popup::menu(button).style(menu_style).gap(space::TIGHT)
}

/// Likewise, but it stays open while its controls are changed.
pub fn lasting_menu(button: &Response) -> egui::Popup<'static> {
    menu(button).close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside)
}

/// An item of a menu that opens another.
pub fn submenu(ui: &mut Ui, name: &str, content: impl FnOnce(&mut Ui)) {
    let button = Button::new(name).right_text(words::muted(icons::ON));
    egui::containers::menu::SubMenuButton::from_button(button).ui(ui, content).0.accessible_name(name);
}

/// A box over the dimmed window.
pub fn dialog(context: &egui::Context, name: &str) -> egui::Modal {
    let frame = egui::Frame::window(&context.global_style());
    egui::Modal::new(Id::unique(name)).frame(frame)
}
