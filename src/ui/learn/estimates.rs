//! The selected run's estimates of a gradient, against the truth.

use crate::engine::{Notify, Run, Session};
use crate::figure::{Axis, Figure, Series, Style, palette};
use crate::learn::cloud::{Cloud, Estimated, Spot};
use crate::methods::{Settings, State, knobs};
use crate::text;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use crate::vector::norm;
use eframe::egui::Ui;
use std::sync::Arc;

const CLOUD_POINTS: u64 = 400;
const CHOICES: [(Estimated, &str); 3] = [
    (Estimated::InnerGradient, "the gradient of g"),
    (Estimated::Hypergradient, "the hypergradient, with the true z* and v*"),
    (Estimated::DelayedHypergradient, "with the run's own z and v"),
];

type Work<T> = Background<(Same<State>, Settings, Estimated), T>;

pub struct Estimates {
    pub of: Estimated,
    cloud: Work<Cloud>,
    earlier_cloud: Work<Cloud>,
    errors: Work<Vec<[f64; 2]>>,
}

/// What is to be worked out, and where.
struct Request<'a> {
    session: &'a Session,
    run: &'a Run,
    of: Estimated,
    yielding: bool,
}

impl Request<'_> {
    fn follow<T: Send + Sync + 'static>(
        &self,
        ui: &Ui,
        work: &mut Work<T>,
        job: fn(&Spot, &Settings, &crate::cancel::Cancel) -> crate::error::Result<T>,
    ) -> Option<Arc<T>> {
        let Some((task, state)) = self.session.standing(self.run) else { return work.get() };
        let settings = self.run.plain_settings();
        let of = self.of;
        work.follow(ui, (Same(state.clone()), settings, of), self.yielding, move |cancel| {
            job(&Spot::new(&task, &state, of)?, &settings, cancel)
        })
    }

    fn cloud(&self, ui: &Ui, work: &mut Work<Cloud>) -> Option<Arc<Cloud>> {
        self.follow(ui, work, |spot, settings, cancel| spot.cloud(settings, CLOUD_POINTS, cancel))
    }
}

impl Estimates {
    pub fn new(notify: &Notify) -> Self {
        Self {
            of: Estimated::Hypergradient,
            cloud: Background::new("cloud", notify),
            earlier_cloud: Background::new("earlier cloud", notify),
            errors: Background::new("errors", notify),
        }
    }

    /// A lesson has the cloud alone.
    pub fn ui(&mut self, ui: &mut Ui, shared: &Shared, is_lesson: bool, before: Option<&Session>) {
        if !is_lesson {
            ui.horizontal_wrapped(|ui| {
                ui.weak("Estimates of");
                widgets::segments(ui, &mut self.of, &CHOICES);
            });
        }
        let request = Request {
            session: &shared.view.session,
            run: shared.knobbed(),
            of: self.of,
            yielding: shared.is_playing(),
        };
        let Some(cloud) = request.cloud(ui, &mut self.cloud) else { return self.cloud.explain(ui) };
        let earlier = before.and_then(|session| {
            Request { session, run: session.run_or_first(shared.selected), ..request }
                .cloud(ui, &mut self.earlier_cloud)
        });
        let colour = if is_lesson { palette::VERMILION } else { shared.knobbed().shown_colour() };
        let figure = cloud.figure(colour, earlier.as_deref());
        if is_lesson {
            Chart::new(&figure).with_legend().show(ui);
            return;
        }
        let [error, bias, variance, size] =
            [cloud.error().powi(2), cloud.squared_bias, cloud.variance, norm(&cloud.truth).powi(2)].map(text::short);
        ui.label(format!(
            "Mean squared error {error} = bias² {bias} + variance {variance}, where the truth's squared length is {size}. Move h, b and ℓ."
        ));
        let errors =
            request.follow(ui, &mut self.errors, |spot, settings, cancel| spot.errors_against_h(settings, cancel));
        let h = shared.knobbed().plain_settings().get(knobs::H);
        widgets::split(ui, 0.5, |ui, is_first| {
            let figure = match &errors {
                _ if is_first => &figure,
                None => return self.errors.explain(ui),
                Some(errors) => &Figure::new(
                    "Error against h: rounding left, smoothing right",
                    Axis::log(knobs::H.label()),
                    Axis::log("Root mean squared error"),
                )
                .with([
                    Series::new("error", colour, Style::Solid, errors.iter().copied()),
                    Series::new(
                        "the present h",
                        palette::INK,
                        Style::Dots(5.0),
                        errors.iter().copied().find(|point| point[0] == h),
                    ),
                ]),
            };
            Chart::new(figure).with_legend().show(ui);
        });
    }
}
