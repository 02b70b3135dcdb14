//! Small pieces that several panels use.

pub mod desktop;
pub mod formula;
pub mod highlight;
pub mod theme;
pub mod typeset;

use crate::figure::{Colour, Style};
use crate::{text, typed};
use eframe::egui::{self, Response, RichText, Stroke, Ui, Vec2, vec2};

const REFUSAL: &str = "refused number";

/// What to do, in a pane that would otherwise be empty.
pub fn hint(ui: &mut Ui, text: &str) {
    ui.add_space(24.0);
    ui.vertical_centered(|ui| ui.add(egui::Label::new(RichText::new(text).heading().weak()).wrap()));
}

pub fn note(ui: &mut Ui, text: impl Into<String>) -> Response {
    ui.add(egui::Label::new(RichText::new(text).small().weak()).wrap())
}

pub fn trouble(ui: &mut Ui, text: &str) {
    ui.add(egui::Label::new(RichText::new(text).color(theme::paint(ui, theme::ALARM))).wrap().selectable(true));
}

pub fn tabs<T: PartialEq + Copy>(ui: &mut Ui, current: &mut T, choices: &[(T, &str)]) {
    for &(choice, name) in choices {
        ui.selectable_value(current, choice, name);
    }
}

/// A drop-down list. Returns whether the choice changed.
pub fn choose<T: PartialEq + Clone>(
    ui: &mut Ui,
    name: &str,
    current: &mut T,
    choices: impl IntoIterator<Item = (T, String)>,
) -> bool {
    let (choices, before): (Vec<_>, _) = (choices.into_iter().collect(), current.clone());
    let shown = choices.iter().find(|choice| choice.0 == before).map_or("", |choice| &choice.1).to_owned();
    let list =
        |ui: &mut Ui| choices.into_iter().for_each(|(choice, label)| drop(ui.selectable_value(current, choice, label)));
    egui::ComboBox::from_id_salt(name)
        .selected_text(shown)
        .width(60.0)
        .show_ui(ui, list)
        .response
        .accessible_name(name);
    *current != before
}

/// A count may have the commas with which it is shown.
fn typed_number(text: &str, is_whole: bool) -> Result<f64, String> {
    if let Some(doubt) = typed::doubt_of_count(text, u64::MAX).filter(|_| is_whole) {
        return Err(doubt);
    }
    let is_grouped = is_whole && typed::may_be_grouped(&text.replace(',', "."));
    let number = typed::number(&if is_grouped { text.replace(',', "") } else { text.into() });
    // The field would turn NaN into infinity.
    number
        .and_then(|number| if number.is_nan() { Err(typed::Refusal::NoNumber) } else { Ok(number) })
        .map_err(|refusal| refusal.explain(text))
}

/// Why the text that was last entered in a number's field was not taken. Asking forgets it.
pub fn take_refusal(context: &egui::Context) -> Option<String> {
    context.data_mut(|data| data.remove_temp(egui::Id::unique(REFUSAL)))
}

/// A field for a number. Returns a newly typed or dragged value, unchecked.
pub fn number(ui: &mut Ui, name: &str, value: f64, is_whole: bool) -> (Response, Option<f64>) {
    // egui drops what is being typed when the value changes, as a calibrated run's knobs do by themselves.
    let held = ui.next_auto_id().with("value while typing");
    let value = ui.data_mut(|data| data.remove_temp(held)).unwrap_or(value);
    let mut edited = value;
    let refused = std::cell::Cell::new(None);
    let parse = |typed: &str| {
        let number = typed_number(typed, is_whole);
        refused.set(number.as_ref().err().cloned());
        number.ok()
    };
    let show =
        |value: f64, _| if is_whole { text::grouped(value as u64) } else { text::exact(text::rounded(value, 15)) };
    let speed = if is_whole { (0.01 * value).max(0.05) } else { 0.01 * value.abs().max(1e-9) };
    let field = egui::DragValue::new(&mut edited)
        .speed(speed)
        .custom_formatter(show)
        .custom_parser(parse)
        .update_while_editing(false)
        .max_decimals(15);
    let response = ui.add(field.min_size(vec2(56.0, 0.0))).accessible_name(name);
    if let Some(cause) = refused.take().filter(|_| !response.has_focus()) {
        let refusal = format!("{} {cause}", name.trim_end_matches(" value"));
        ui.data_mut(|data| data.insert_temp(egui::Id::unique(REFUSAL), refusal));
    } else if response.dragged() {
        edited = if is_whole { edited.round() } else { text::rounded(edited, 3) };
    } else if is_whole && response.has_focus() && edited.fract() != 0.0 {
        // An arrow key moves by the dragging speed, which may be less than one.
        edited = if edited > value { edited.ceil() } else { edited.floor() };
    }
    if response.has_focus() && edited == value {
        ui.data_mut(|data| data.insert_temp(held, value));
    }
    (response, (edited != value).then_some(edited))
}

/// A short stroke of a series' colour and style.
pub fn swatch(ui: &mut Ui, colour: Colour, style: Style) {
    let (rect, _) = ui.allocate_exact_size(vec2(20.0, 14.0), egui::Sense::hover());
    paint_swatch(ui, rect, colour, style);
}

pub fn paint_swatch(ui: &Ui, rect: egui::Rect, colour: Colour, style: Style) {
    let ends = [rect.left_center(), rect.right_center()];
    let stroke = Stroke::new(2.5, theme::paint(ui, colour));
    match style {
        Style::Dots(_) => {
            ui.painter().circle_filled(rect.center(), 4.0, stroke.color);
        }
        Style::Dashed => ui.painter().extend(egui::Shape::dashed_line(&ends, stroke, 5.0, 2.5)),
        Style::Dotted => ui.painter().extend(egui::Shape::dotted_line(&ends, stroke.color, 4.0, 1.2)),
        Style::Solid | Style::Bold | Style::Faint => {
            let opacity = if style == Style::Faint { 0.35 } else { 1.0 };
            ui.painter().line_segment(ends, (stroke.width, stroke.color.gamma_multiply(opacity)));
        }
    }
}

/// A region of exactly this size, laid out from the top.
pub fn cell<T>(ui: &mut Ui, size: Vec2, content: impl FnOnce(&mut Ui) -> T) -> T {
    let (id, rect) = ui.allocate_space(size.max(Vec2::splat(20.0)));
    content(
        &mut ui.new_child(
            egui::UiBuilder::new().id_salt(id).max_rect(rect).layout(egui::Layout::top_down(egui::Align::Min)),
        ),
    )
}

/// Fills `size` with equal cells, row by row.
pub fn tiles(ui: &mut Ui, size: Vec2, count: usize, columns: usize, mut content: impl FnMut(&mut Ui, usize)) {
    let shape = vec2(columns as f32, count.div_ceil(columns.max(1)) as f32);
    let gap = ui.spacing().item_spacing;
    for first in (0..count).step_by(columns.max(1)) {
        ui.horizontal_top(|ui| {
            (first..count.min(first + columns))
                .for_each(|index| cell(ui, (size + gap) / shape - gap, |ui| content(ui, index)))
        });
    }
}

/// Two cells side by side that fill what is left, the first with this share of the width.
pub fn split(ui: &mut Ui, share: f32, mut content: impl FnMut(&mut Ui, bool)) {
    let size = ui.available_size() - vec2(ui.spacing().item_spacing.x, 0.0);
    ui.horizontal_top(|ui| {
        cell(ui, vec2(share * size.x, size.y), |ui| content(ui, true));
        cell(ui, vec2((1.0 - share) * size.x, size.y), |ui| content(ui, false));
    });
}

pub fn card<T>(ui: &mut Ui, content: impl FnOnce(&mut Ui) -> T) -> T {
    let frame = egui::Frame::new().fill(theme::paint(ui, theme::CARD)).corner_radius(5.0).inner_margin(8.0);
    let fill = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        content(ui)
    };
    frame.show(ui, fill).inner
}

/// A progress bar with its button. Returns whether to cancel.
pub fn progress(ui: &mut Ui, share: f32, text: String) -> bool {
    ui.add(egui::ProgressBar::new(share).desired_width(220.0).text(text));
    ui.button("Cancel").clicked()
}

/// At the end of a scrolling area: brings a control into view when the keyboard reaches it.
pub fn follow_focus(ui: &mut Ui) {
    let focused = ui.memory(|memory| memory.focused()).and_then(|id| ui.ctx().read_response(id));
    if let Some(response) =
        focused.filter(|response| response.gained_focus() && ui.min_rect().contains(response.rect.center()))
    {
        ui.scroll_to_rect(response.rect.expand(20.0), None);
    }
}
