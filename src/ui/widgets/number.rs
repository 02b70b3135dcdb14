//! Numbers that the user types.

use crate::{text, typed};
use eframe::egui::{self, Response, Ui, vec2};

const REFUSAL: &str = "refused number";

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

fn refuse(ui: &Ui, name: &str, cause: &str) {
    ui.data_mut(|data| data.insert_temp(egui::Id::unique(REFUSAL), format!("{name} {cause}")));
}

/// `None` leaves a refusal.
pub(super) fn read(ui: &Ui, name: &str, typed: &str, is_whole: bool) -> Option<f64> {
    typed_number(typed, is_whole).inspect_err(|cause| refuse(ui, name, cause)).ok()
}

/// Why the text that was last entered in a number's field was not taken. Asking forgets it.
pub fn take_refusal(context: &egui::Context) -> Option<String> {
    context.data_mut(|data| data.remove_temp(egui::Id::unique(REFUSAL)))
}

/// A field for a number. Returns a newly typed or dragged value, unchecked.
pub fn number(ui: &mut Ui, name: &str, value: f64, is_whole: bool) -> (Response, Option<f64>) {
    // egui drops what is being typed when the value changes, as one that follows the runs does.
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
        refuse(ui, name, &cause);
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
