//! The selected run's knobs beside earlier ones or another run's, with figures to export.

use super::cost_preview;
use crate::engine::{Notify, Run};
use crate::figure::palette;
use crate::methods::Settings;
use crate::plots::comparison::{self, Side};
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::comparing::{self, Comparing};
use crate::ui::widgets;
use eframe::egui::Ui;

/// Of the width, beside the final scores.
const CURVES_SHARE: f32 = 0.6;

pub struct Compare {
    /// The name of what the user chose to compare with.
    chosen: String,
    comparing: Comparing,
}

/// The settings that a run can be compared with, each with its name.
fn rivals(shared: &Shared, run: &Run) -> Vec<(String, Settings)> {
    let earlier = shared.earlier_settings(run).filter(|&earlier| earlier != run.preset);
    let own = earlier.map(|earlier| ("before", earlier)).into_iter().chain([("as opened", run.preset)]);
    let own = own.map(|(when, settings)| (format!("{} {when}", run.label()), settings));
    let others = shared.view.session.shown().map(|other| (other.label(), other.settings()));
    own.chain(others).filter(|(_, settings)| *settings != run.settings()).collect()
}

impl Compare {
    pub fn new(notify: &Notify) -> Self {
        Self { chosen: String::new(), comparing: Comparing::new(notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let run = shared.run();
        let rivals = rivals(shared, run);
        let Some((mut name, _)) = rivals.iter().find(|rival| rival.0 == self.chosen).or(rivals.first()).cloned() else {
            ui.label("Turn a knob or add a run, and the two settings are compared here.");
            return cost_preview::curves(ui, shared);
        };
        let own_name = format!("{} now", run.label());
        ui.horizontal(|ui| {
            ui.label(format!("Compare {own_name} with"));
            if widgets::choose(
                ui,
                "Compare with",
                &mut name,
                rivals.iter().map(|rival| (rival.0.clone(), rival.0.clone())),
            )
            .changed()
            {
                self.chosen.clone_from(&name);
            }
        });
        let pair = [rivals.iter().find(|rival| rival.0 == name).unwrap_or(&rivals[0]).1, run.settings()];
        let found = self.comparing.follow(ui, shared, pair);
        let (Some(found), [Some(before), Some(after)]) = (found, pair.map(|settings| shared.comparer.tested(settings)))
        else {
            return cost_preview::curves(ui, shared);
        };
        comparing::show(ui, shared, &found, [&name, &own_name]);
        let sides = [
            Side { name, colour: palette::MUTED, run: &before.run },
            Side { name: own_name, colour: run.shown_colour(), run: &after.run },
        ];
        let metrics = shared.problem().goal().headline();
        widgets::split(ui, CURVES_SHARE, |ui, is_first| {
            if !is_first {
                Chart::new(&comparison::pairs(&shared.comparer, &sides, &found)).with_legend().show(ui);
                return;
            }
            widgets::tiles(ui, ui.available_size(), metrics.len(), 1, |ui, place| {
                let figure = comparison::curves(&shared.comparer, &sides, &found, metrics[place]);
                Chart::new(&figure).explained("medians, with quartiles", "").linked("comparison").show(ui);
            });
        });
    }
}
