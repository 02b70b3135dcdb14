//! The user's names in formulas: an offer for each that is unknown, and a slider for each parameter.

use super::track::Track;
use super::{buttons, icons, layout, theme};
use crate::problems::terms::{X_NAMES, Z_NAMES};
use crate::problems::{Spec, parameters};
use crate::text;
use eframe::egui::{self, RichText, Ui};

/// Where a new slider starts.
const FIRST_VALUE: f64 = 1.0;
const NAME_WIDTH: f32 = 76.0;

/// Returns the problem with the name that the user has declared.
pub fn offers(ui: &mut Ui, problem: &Spec, unknown: &[String]) -> Option<Spec> {
    let offer = |ui: &mut Ui, name: &String| {
        ui.label(format!("Make {}", text::excerpt(name, 12)));
        let mut is_chosen = |role: &str| ui.button(role).accessible_name(format!("Make {name} {role}")).clicked();
        let with_coordinate = |key| problem.clone().with(key, [problem.words(key), vec![name]].concat());
        match ["a slider", "part of x", "part of z"].map(&mut is_chosen) {
            [true, ..] => parameters::with(problem, name, Some(FIRST_VALUE)).ok(),
            [_, true, _] => with_coordinate(X_NAMES.key).ok(),
            [.., true] => with_coordinate(Z_NAMES.key).ok(),
            _ => None,
        }
    };
    unknown.iter().fold(None, |declared, name| ui.horizontal(|ui| offer(ui, name)).inner.or(declared))
}

/// From zero to a round number beyond the value.
fn range_for(value: f64) -> [f64; 2] {
    let end = if value == 0.0 { 10.0 } else { 10_f64.powf((1.25 * value.abs()).log10().ceil()) };
    match value {
        ..0.0 => [-end, 0.0],
        0.0 => [-end, end],
        _ => [0.0, end],
    }
}

/// A change of one parameter.
pub struct Moved {
    pub problem: Spec,
    pub is_drag: bool,
}

/// `chosen` are those of a lesson, which cannot be removed. `None` shows all.
pub fn sliders(ui: &mut Ui, problem: &Spec, chosen: Option<&[String]>) -> Option<Moved> {
    let row = |ui: &mut Ui, name: &str, value: f64| {
        // The range stays while the handle moves, and follows a number that is typed.
        let id = ui.make_persistent_id("range");
        let kept = ui.data(|data| data.get_temp::<[f64; 2]>(id)).filter(|[low, high]| (*low..=*high).contains(&value));
        let range @ [low, high] = kept.unwrap_or_else(|| range_for(value));
        let label = egui::Label::new(RichText::new(name).italics()).truncate();
        super::cell(ui, egui::vec2(NAME_WIDTH, theme::ROW), |ui| ui.horizontal(|ui| ui.add(label)));
        let is_removed = chosen.is_none() && buttons::icon(ui, icons::CLOSE, &format!("Remove {name}")).clicked();
        let (field, typed) = super::number(ui, &format!("Value of {name}"), value, false);
        let track = Track::new(name, ((value - low) / (high - low)) as f32, value);
        let dragged = track.show(ui, ui.available_width()).1.map(|share| {
            let step = (high - low) / 1000.0;
            text::rounded(low + step * (1000.0 * f64::from(share)).round(), 6)
        });
        ui.data_mut(|data| data.insert_temp(id, typed.filter(|_| !field.dragged()).map_or(range, range_for)));
        let value = if is_removed { None } else { Some(typed.or(dragged)?) };
        let problem = parameters::with(problem, name, value).ok()?;
        Some(Moved { problem, is_drag: dragged.is_some() || field.dragged() })
    };
    let each =
        parameters::values(problem).into_iter().filter(|(name, _)| chosen.is_none_or(|chosen| chosen.contains(name)));
    each.fold(None, |moved, (name, value)| {
        layout::section(ui, &name, |ui| ui.horizontal(|ui| row(ui, &name, value)).inner).or(moved)
    })
}
