//! A knob: its name and value over a long track, with a mark at the preset's value and a way back to it.

use super::theme::{self, space};
use super::track::{self, Move, Track};
use super::{buttons, icons, number, words};
use crate::figure::{Colour, palette};
use crate::methods::Key;
use crate::methods::knobs::Range;
use crate::text;
use eframe::egui::{self, Align2, Id, Rect, Response, Sense, Ui, vec2};

const HEIGHT: f32 = 39.0;
/// A track spans this many decades on each side of the preset's value.
const REACH: f64 = 2.0;
/// Of an arrow key, as a share of a decade or of a linear track.
const KEY_STEP: f64 = 0.05;
const GUIDE: &str = "Hold Shift for fine changes. Click the value or press Enter to type one. \
    Double-click or press Backspace to go back to the mark.";

pub struct Knob<'a> {
    pub key: Key,
    pub value: f64,
    /// In place of the value, where one number would mislead.
    pub shown: Option<&'a str>,
    pub preset: f64,
    pub is_changed: bool,
    /// Whether the track spans all that makes sense, and not only the preset's neighbourhood.
    pub is_whole_range: bool,
    pub colour: Colour,
}

#[derive(Clone, Copy)]
pub enum Turn {
    /// A typed value is unchecked.
    To(f64),
    Back,
    /// A click on a value that stands for several.
    Unfold,
}

/// What a track covers.
#[derive(Clone, Copy)]
enum Span {
    /// Between these powers of ten. Where it starts at the least value that makes sense, its left end may mean zero.
    Decades {
        ends: [f64; 2],
        starts_at_zero: bool,
    },
    Counts(f64),
    Linear(f64),
}

impl Span {
    fn share(self, value: f64) -> f32 {
        (match self {
            Self::Decades { ends: [low, high], .. } => (value.log10() - low) / (high - low),
            Self::Counts(most) => value.ln() / most.ln(),
            Self::Linear(most) => value / most,
        })
        .max(if value == 0.0 { 0.0 } else { f64::MIN }) as f32
    }

    fn value(self, share: f32, digits: usize) -> f64 {
        let share = f64::from(share);
        match self {
            Self::Decades { starts_at_zero: true, .. } if share == 0.0 => 0.0,
            Self::Decades { ends: [low, high], .. } => text::rounded(10_f64.powf(low + share * (high - low)), digits),
            Self::Counts(most) => most.powf(share).round(),
            Self::Linear(most) => text::rounded(share * most, digits).min(most),
        }
    }

    fn stepped(self, value: f64, steps: i32, is_fine: bool) -> f64 {
        let (stride, digits) = if is_fine { (0.1 * KEY_STEP, 3) } else { (KEY_STEP, 2) };
        let stride = stride * f64::from(steps);
        match self {
            Self::Decades { ends: [low, _], .. } if value == 0.0 => {
                if steps > 0 {
                    10_f64.powf(low)
                } else {
                    0.0
                }
            }
            Self::Decades { .. } => text::rounded(value * 10_f64.powf(stride), digits),
            Self::Counts(_) => (value + f64::from(steps)).max(1.0),
            Self::Linear(most) => text::rounded(value + stride * most.round(), 6).clamp(0.0, most),
        }
    }
}

impl Knob<'_> {
    fn span(&self, ui: &Ui, id: Id) -> Span {
        let (low, high, may_be_zero) = match self.key.range {
            Range::Positive(low, high) => (low, high, false),
            Range::PositiveOrZero(low, high) => (low, high, self.key != crate::methods::knobs::GAMMA_LOCK),
            Range::Count(most) => return Span::Counts(most),
            Range::UpTo(most) => return Span::Linear(most),
            Range::Switch => return Span::Linear(1.0),
        };
        if self.is_whole_range || !self.preset.is_normal() {
            return Span::Decades { ends: [low, high].map(f64::log10), starts_at_zero: may_be_zero };
        }
        // The track slides only when the value leaves it, and so never under a drag.
        let home = self.preset.log10().round();
        let id = id.with(home.to_bits());
        let mut middle = ui.data(|data| data.get_temp(id)).filter(|_| self.is_changed).unwrap_or(home);
        if self.value > 0.0 && (self.value.log10() - middle).abs() > REACH + 1e-9 {
            middle = self.value.log10().round();
        }
        ui.data_mut(|data| data.insert_temp(id, middle));
        Span::Decades { ends: [middle - REACH, middle + REACH], starts_at_zero: false }
    }

    pub fn show(self, ui: &mut Ui) -> (Response, Option<Turn>) {
        let id = ui.scope_id().with(self.key.name);
        let (_, rect) = ui.allocate_space(vec2(ui.available_width(), HEIGHT));
        let span = self.span(ui, id);
        let name = self.key.label();
        let mark = Some(span.share(self.preset));
        let track = Track { mark, colour: self.colour, ..Track::new(&name, span.share(self.value), self.value) };
        let (response, moved) = track.show_at(ui, id, rect);
        let is_fine = track::is_fine(ui);
        let mut turn = moved.map(|moved| match moved {
            Move::To(share) => Turn::To(span.value(share, if is_fine { 3 } else { 2 })),
            Move::Steps(steps) => Turn::To(span.stepped(self.value, steps, is_fine)),
        });
        let line = rect.with_max_y(rect.bottom() - track::HEIGHT + 2.0);
        let field = line.with_min_x(line.right() - 84.0);
        let is_on = |rect: Rect| response.interact_pointer_pos().is_some_and(|at| rect.contains(at));
        let unfolds = response.clicked() && is_on(field) && self.shown.is_some();
        let wants_field = response.clicked() && !unfolds && (is_on(field) || response.interact_pointer_pos().is_none());
        turn = turn.or(unfolds.then_some(Turn::Unfold));
        let value_left = match self.type_value(ui, &response, field, wants_field) {
            Some(typed) => {
                turn = typed.map(Turn::To).or(turn);
                field.left()
            }
            None => self.paint_value(ui, line, ui.rect_contains_pointer(field)),
        };
        let asks_back = response.has_focus() && ui.input(|input| input.key_pressed(egui::Key::Backspace));
        let back = Rect::from_center_size(egui::pos2(value_left - 16.0, line.center().y), vec2(20.0, 20.0));
        if self.is_changed
            && (self.back_button(ui, id, back) || asks_back || response.double_clicked() && !is_on(field))
        {
            turn = Some(Turn::Back);
        }
        self.paint_name(ui, line.with_max_x(back.left()));
        let help = || format!("{}\n{GUIDE}\nIn files it is “{}”.", text::quoted(self.key.help), self.key.name);
        // Over the track, a tooltip would be in the way of the next knob.
        let is_on_name = ui.rect_contains_pointer(line.with_max_x(back.left()));
        (if is_on_name { response.on_hover_text(help()) } else { response }, turn)
    }

    fn paint_name(&self, ui: &Ui, room: Rect) {
        let Self { key, .. } = self;
        let is_symbol = !key.words.is_empty();
        let font = if is_symbol { theme::strong(ui) } else { theme::body(ui) };
        let symbol = words::paint_line(ui, room, Align2::LEFT_CENTER, key.symbol, font, palette::INK);
        let rest = room.with_min_x((symbol.right() + space::SMALL).max(room.left() + 18.0));
        words::paint_line(
            ui,
            rest,
            Align2::LEFT_CENTER,
            &text::capitalised(key.words),
            theme::body(ui),
            palette::MUTED,
        );
    }

    /// Returns where it begins.
    fn paint_value(&self, ui: &Ui, line: Rect, is_hovered: bool) -> f32 {
        let value = self.shown.map_or_else(|| text::plain(self.value, 3), String::from);
        let colour = if is_hovered { theme::ACCENT } else { palette::INK };
        if is_hovered {
            ui.set_cursor_icon(egui::CursorIcon::Text);
        }
        let left = words::paint_line(ui, line, Align2::RIGHT_CENTER, &value, theme::body(ui), colour).left();
        left.min(line.right() - 52.0)
    }

    fn back_button(&self, ui: &Ui, id: Id, rect: Rect) -> bool {
        let name = format!("Set {} back to {}", self.key.symbol, text::plain(self.preset, 3));
        let response = ui.interact(rect, id.with("back"), Sense::CLICK);
        buttons::icon_at(ui, response, icons::UNDO, &name).on_hover_text(&name).clicked()
    }

    /// `None` while no field is open. Within that, the value once it has been entered.
    fn type_value(&self, ui: &mut Ui, knob: &Response, rect: Rect, opens: bool) -> Option<Option<f64>> {
        let id = knob.id.with("field");
        let present = || text::exact(text::rounded(self.value, 7));
        let (first, mut typed): (String, String) =
            ui.data_mut(|data| data.remove_temp(id)).or_else(|| opens.then(|| (present(), present())))?;
        let edit = egui::TextEdit::singleline(&mut typed).id(id).align(Align2::RIGHT_CENTER).margin(vec2(4.0, 1.0));
        let field = ui.place(rect, edit).accessible_name(format!("{} value", self.key.symbol));
        if opens {
            super::focus_and_select(&field, &typed);
        }
        if opens || field.has_focus() {
            ui.data_mut(|data| data.insert_temp(id, (first, typed)));
            return Some(None);
        }
        let [enters, escapes] =
            [egui::Key::Enter, egui::Key::Escape].map(|key| ui.input(|input| input.key_pressed(key)));
        if enters || escapes {
            knob.request_focus();
        }
        let is_new = !escapes && typed != first;
        Some(is_new.then(|| number::read(ui, self.key.symbol, &typed, self.key.is_count())).flatten())
    }
}
