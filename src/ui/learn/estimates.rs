//! The selected run's hypergradient estimates against the truth.

use crate::engine::Notify;
use crate::figure::{Axis, Figure, Series, Style, palette};
use crate::learn::cloud::{Cloud, Spot};
use crate::methods::{Settings, State, knobs};
use crate::plots::curves;
use crate::text;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use crate::vector::norm;
use eframe::egui::Ui;

const CLOUD_POINTS: u64 = 400;

type Inputs = (Same<State>, Settings, bool);

pub struct Estimates {
    exact: bool,
    cloud: Background<Inputs, Cloud>,
    errors: Background<Inputs, Vec<[f64; 2]>>,
}

impl Estimates {
    pub fn new(notify: &Notify) -> Self {
        Self { exact: true, cloud: Background::new("cloud", notify), errors: Background::new("errors", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        ui.horizontal(|ui| {
            ui.label("At the run's x, with");
            widgets::tabs(
                ui,
                &mut self.exact,
                &[(true, "the true z* and v*"), (false, "the run's own, delayed z and v")],
            );
        });
        let (Some(task), Some(trajectory)) = (shared.task().cloned(), shared.run().trajectories.first()) else {
            return self.cloud.explain(ui);
        };
        let state = trajectory.state.clone();
        let settings = shared.run().plain_settings();
        let exact = self.exact;
        let playing = shared.is_playing();
        let key = (Same(state.clone()), settings, exact);
        let spot = (task.clone(), state.clone());
        let errors = self.errors.follow(ui, key.clone(), playing, move |cancel| {
            Spot::new(&spot.0, &spot.1, exact)?.errors_against_h(&settings, cancel)
        });
        let cloud = self.cloud.follow(ui, key, playing, move |cancel| {
            Spot::new(&task, &state, exact)?.cloud(&settings, CLOUD_POINTS, cancel)
        });
        let Some(cloud) = cloud else { return self.cloud.explain(ui) };

        let [error, bias, variance, size] =
            [cloud.error().powi(2), cloud.squared_bias, cloud.variance, norm(&cloud.truth).powi(2)].map(text::short);
        ui.label(format!(
            "Mean squared error {error} = bias² {bias} + variance {variance}, beside ‖∇Ψ‖² = {size}. Move h, b and ℓ."
        ));
        let colour = curves::colour(shared.view.runs(), shared.run());
        widgets::split(ui, 0.5, |ui, is_first| {
            let figure = match &errors {
                _ if is_first => cloud.figure(colour),
                None => return self.errors.explain(ui),
                Some(errors) => Figure::new(
                    "Error against h: rounding left, smoothing right",
                    Axis::log("h"),
                    Axis::log("Root mean squared error"),
                )
                .with([
                    Series::new("error", colour, Style::Solid, errors.iter().copied()),
                    Series::new(
                        "the present h",
                        palette::INK,
                        Style::Dots(5.0),
                        [[settings.get(knobs::H), cloud.error()]],
                    ),
                ]),
            };
            Chart::new(&figure).with_legend().show(ui);
        });
    }
}
