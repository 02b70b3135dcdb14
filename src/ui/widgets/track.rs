//! The one slider: a track with a handle. Taking hold of the handle does not move it, and Shift makes it ten times finer.

use super::buttons::focus_ring;
use super::theme::{self, ROW};
use crate::figure::{Colour, palette};
use eframe::egui::{self, Id, Key, Rect, Response, Sense, Ui, accesskit, pos2, vec2};

const HANDLE_RADIUS: f32 = 6.5;
/// A press this near the handle takes hold of it, and one further away brings it there.
const GRASP: f32 = 11.0;
pub const HEIGHT: f32 = 20.0;
const FINE: f32 = 0.1;
const KEY_STEP: f32 = 0.02;

/// Places on it are shares from 0 to 1.
pub struct Track<'a> {
    pub name: &'a str,
    pub share: f32,
    /// What a screen reader says.
    pub value: f64,
    pub mark: Option<f32>,
    pub colour: Colour,
}

#[derive(Clone, Copy)]
pub enum Move {
    To(f32),
    /// By the arrow keys.
    Steps(i32),
}

pub fn is_fine(ui: &Ui) -> bool {
    ui.input(|input| input.modifiers.shift)
}

/// The line along which the handle's centre moves, at the bottom of a control.
pub fn rail(rect: Rect) -> Rect {
    let middle = rect.bottom() - HEIGHT / 2.0;
    Rect::from_x_y_ranges(rect.x_range().shrink(HANDLE_RADIUS), middle - 2.0..=middle + 2.0)
}

impl<'a> Track<'a> {
    pub fn new(name: &'a str, share: f32, value: f64) -> Self {
        Self { name, share, value, mark: None, colour: theme::ACCENT }
    }

    /// As a control of its own. Returns the new share, if it was moved.
    pub fn show(self, ui: &mut Ui, width: f32) -> (Response, Option<f32>) {
        let (id, rect) = ui.allocate_space(vec2(width, ROW));
        let share = self.share;
        let (response, moved) = self.show_at(ui, id, rect.shrink2(vec2(0.0, (ROW - HEIGHT) / 2.0)));
        let step = KEY_STEP * if is_fine(ui) { FINE } else { 1.0 };
        let resolve = |moved| match moved {
            Move::To(share) => share,
            Move::Steps(steps) => (share + step * steps as f32).clamp(0.0, 1.0),
        };
        (response, moved.map(resolve))
    }

    /// Along the bottom of `rect`. Above that, a press is left to the caller.
    pub fn show_at(self, ui: &mut Ui, id: Id, rect: Rect) -> (Response, Option<Move>) {
        let response = ui.interact(rect, id, Sense::click_and_drag());
        response.widget_info(|| egui::WidgetInfo::slider(ui.is_enabled(), self.value, self.name));
        ui.ctx().accesskit_node_builder(id, |node| {
            node.add_action(accesskit::Action::Increment);
            node.add_action(accesskit::Action::Decrement);
        });
        let moved = self.follow_pointer(ui, &response).map(Move::To).or_else(|| steps(ui, &response).map(Move::Steps));
        self.paint(ui, &response);
        (response, moved)
    }

    fn follow_pointer(&self, ui: &Ui, response: &Response) -> Option<f32> {
        let rail = rail(response.rect);
        // The share, which may lie beyond the ends, and where the pointer was.
        let held: Option<(f32, f32)> = ui.data_mut(|data| data.remove_temp(response.id));
        let pointer = response.interact_pointer_pos()?;
        let origin = ui.input(|input| input.pointer.press_origin()).unwrap_or(pointer);
        if held.is_none() && origin.y < response.rect.bottom() - HEIGHT {
            return None;
        }
        let is_on_handle = (origin.x - egui::lerp(rail.x_range(), self.share)).abs() <= GRASP;
        let jump = (held.is_none() && !is_on_handle).then(|| (origin.x - rail.left()) / rail.width());
        let (from, last_x) = held.unwrap_or((jump.unwrap_or(self.share), origin.x));
        let share = from + (pointer.x - last_x) / rail.width() * if is_fine(ui) { FINE } else { 1.0 };
        if response.is_pointer_button_down_on() {
            ui.data_mut(|data| data.insert_temp(response.id, (share, pointer.x)));
        }
        // So that the arrow keys can go on from here.
        response.request_focus();
        (jump.is_some() || share != from).then_some(share.clamp(0.0, 1.0))
    }

    fn paint(&self, ui: &Ui, response: &Response) {
        let rail = rail(response.rect);
        let place = |share: f32| pos2(egui::lerp(rail.x_range(), share.clamp(0.0, 1.0)), rail.center().y);
        let whole = rail.expand2(vec2(HANDLE_RADIUS, 0.0));
        let handle = place(if self.share.is_nan() { 0.0 } else { self.share });
        let painter = ui.painter();
        painter.rect_filled(whole, 2.0, theme::paint(ui, theme::OUTLINE));
        painter.rect_filled(whole.with_max_x(handle.x), 2.0, theme::paint(ui, self.colour));
        if let Some(mark) = self.mark.filter(|mark| (0.0..=1.0).contains(mark)) {
            let tick = Rect::from_center_size(place(mark), vec2(2.0, 12.0));
            painter.rect_filled(tick, 1.0, theme::paint(ui, palette::MUTED));
        }
        let radius = HANDLE_RADIUS + if response.hovered() || response.dragged() { 1.0 } else { 0.0 };
        painter.circle(handle, radius - 1.0, egui::Color32::WHITE, (2.0, theme::paint(ui, self.colour)));
        let ring = Rect::from_center_size(handle, egui::Vec2::splat(2.0 * radius + 7.0));
        focus_ring(ui, response, ring);
    }
}

/// By the arrow keys, or by a screen reader.
fn steps(ui: &Ui, response: &Response) -> Option<i32> {
    let has_focus = response.has_focus();
    if has_focus {
        let filter = egui::EventFilter { horizontal_arrows: true, ..Default::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
    }
    let count = |key, action| {
        ui.input(|input| {
            usize::from(has_focus) * input.num_presses(key) + input.num_accesskit_action_requests(response.id, action)
        }) as i32
    };
    let steps =
        count(Key::ArrowRight, accesskit::Action::Increment) - count(Key::ArrowLeft, accesskit::Action::Decrement);
    (steps != 0).then_some(steps)
}
