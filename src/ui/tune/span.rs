//! The values that a sweep gives one knob.

use crate::error::{Result, require};
use crate::experiment::Axis;
use crate::methods::knobs::Range;
use crate::methods::{Key, Settings, knobs};
use crate::text;
use crate::ui::widgets;
use crate::vector::{log_spaced, spaced};
use eframe::egui::Ui;

const MOST_VALUES: f64 = 60.0;

#[derive(Clone, Copy)]
pub struct Span {
    key: Key,
    ends: [f64; 2],
    count: usize,
}

impl Span {
    /// Four decades about the knob's present value, or all that its slider covers.
    pub fn around(key: Key, settings: &Settings, count: usize) -> Self {
        let ends = match key.range {
            Range::Count(most) => [1.0, most],
            Range::UpTo(most) => [0.0, most],
            Range::Switch => [0.0, 1.0],
            Range::Positive(low, high) | Range::PositiveOrZero(low, high) if !settings.is_on(key) => [low, high],
            _ => [-2.0, 2.0]
                .map(|decades| 10_f64.powf(settings.get(key).log10().round() + decades))
                .map(|end| text::rounded(end, 1)),
        };
        Self { key, ends, count }
    }

    /// Near enough for one that [`Self::axis`] gave.
    pub fn of((key, values): &Axis) -> Self {
        Self { key, ends: [values[0], values[values.len() - 1]], count: values.len() }
    }

    pub fn axis(self) -> Result<Axis> {
        let [low, high] = self.ends;
        self.key.check(low)?;
        self.key.check(high)?;
        require!(low < high, "the range of {} must rise", self.key.symbol);
        let mut values: Vec<f64> = if low > 0.0 {
            log_spaced(low, high, self.count).collect()
        } else {
            spaced(low, high, self.count).collect()
        };
        let is_whole = matches!(self.key.range, Range::Count(_) | Range::Switch);
        values.iter_mut().for_each(|value| *value = if is_whole { value.round() } else { text::rounded(*value, 3) });
        values.dedup();
        Ok((self.key, values))
    }

    pub fn ui(&mut self, ui: &mut Ui, name: &str, settings: &Settings) {
        widgets::cell(ui, eframe::egui::vec2(44.0, 24.0), |ui| ui.horizontal(|ui| ui.weak(name)));
        // One value for `b` would give both levels that count, so uneven ones are swept apart.
        let is_even = |key: Key| settings.levels_of(key).is_none_or(|[g, f]| settings.get(g) == settings.get(f));
        let chosen = self.key;
        let keys = settings.method.knobs().filter(|&key| key != knobs::CALIBRATE && (is_even(key) || key == chosen));
        if widgets::choose(ui, &format!("{name} knob"), &mut self.key, keys.map(|key| (key, key.label()))).changed() {
            *self = Self::around(self.key, settings, self.count);
        }
        for (end, word) in self.ends.iter_mut().zip(["from", "to"]) {
            ui.weak(word);
            *end = widgets::number(ui, &format!("{name} {word}"), *end, matches!(self.key.range, Range::Count(_)))
                .1
                .unwrap_or(*end);
        }
        ui.weak("in");
        let count =
            widgets::number(ui, &format!("{name} values"), self.count as f64, true).1.filter(|count| count.is_finite());
        self.count = count.map_or(self.count, |count| count.clamp(2.0, MOST_VALUES) as usize);
        ui.weak("values");
    }
}
