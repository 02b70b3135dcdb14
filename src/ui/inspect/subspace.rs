//! The columns of X, how they have moved, and X's singular values.

use crate::classifier::ImageShape;
use crate::engine::Notify;
use crate::figure::{Axis, Figure, Series, Style, palette};
use crate::inspect::Subspace;
use crate::methods::State;
use crate::problems::attack::Target;
use crate::text;
use crate::ui::drawing::chart::Chart;
use crate::ui::drawing::pictures::{self, Picture};
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use crate::vector::largest_magnitude;
use eframe::egui::{self, Ui, vec2};
use std::sync::Arc;

const SIDE: f32 = 84.0;

pub struct SubspacePane {
    work: Background<Same<State>, (Same<Target>, Subspace)>,
    shows_change: bool,
}

impl SubspacePane {
    pub fn new(notify: &Notify) -> Self {
        Self { work: Background::new("subspace", notify), shows_change: false }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, state: Arc<State>, target: &Same<Target>) {
        let Some(start) = shared.task().map(|task| task.start.clone()) else { return };
        let shape = target.0.shape();
        let asked = target.clone();
        let answer = self.work.follow(ui, Same(state.clone()), shared.is_playing(), move |_| {
            let subspace = Subspace::new(&start.iterates, &state.iterates);
            Ok((asked, subspace))
        });
        let Some((_, subspace)) = answer.as_deref().filter(|answer| answer.0 == *target) else {
            return self.work.explain(ui);
        };
        widgets::split(ui, 0.66, |ui, is_first| {
            if is_first {
                return self.columns(ui, subspace, shape);
            }
            ui.label(format!(
                "X of {} has moved by {} of its first size.",
                shared.run().label(),
                text::percent(subspace.movement)
            ));
            let series = |name: &str, colour, style, values: &[f64]| {
                Series::new(name, colour, style, (1..).zip(values).map(|(rank, &value)| [f64::from(rank), value]))
            };
            let [start, now] = &subspace.singular_values;
            let figure = Figure::new(
                "Singular values of X",
                Axis::linear("Rank"),
                Axis::linear("Singular value").including([0.0]),
            )
            .with([
                series("now", shared.run().shown_colour(), Style::Solid, now),
                series("at the start", palette::INK, Style::Dotted, start),
            ]);
            Chart::new(&figure).with_legend().show(ui);
        });
    }

    fn columns(&mut self, ui: &mut Ui, subspace: &Subspace, shape: ImageShape) {
        ui.horizontal(|ui| {
            widgets::segments(
                ui,
                &mut self.shows_change,
                &[(false, "Columns times z"), (true, "Change from the start")],
            )
        });
        let values: Vec<&[f64]> = subspace
            .columns
            .iter()
            .map(|column| if self.shows_change { &column.change[..] } else { &column.weighted })
            .collect();
        // The first column is often a plain lift, many times larger than the rest.
        let limit = values
            .iter()
            .skip(usize::from(values.len() > 1 && !self.shows_change))
            .map(|values| largest_magnitude(values))
            .fold(0.0, f64::max);
        ui.horizontal(|ui| {
            pictures::signed_bar(ui, 170.0, limit, shape);
            ui.weak(if self.shows_change && limit == 0.0 {
                "X has not moved. Is γ zero?"
            } else {
                "Largest share of δ first"
            });
        });
        let columns = ((ui.available_width() - 10.0) / (SIDE + ui.spacing().item_spacing.x)).max(1.0) as usize;
        egui::ScrollArea::vertical().auto_shrink(false).show_rows(
            ui,
            SIDE + 18.0,
            values.len().div_ceil(columns),
            |ui, rows| {
                for row in rows {
                    ui.horizontal(|ui| {
                        for (column, values) in subspace.columns.iter().zip(&values).skip(row * columns).take(columns) {
                            widgets::cell(ui, vec2(SIDE, SIDE + 18.0), |ui| {
                                ui.spacing_mut().item_spacing.y = 2.0;
                                Picture::heat_up_to(limit, values, shape).show(ui, SIDE);
                                ui.add(
                                    egui::Label::new(
                                        egui::RichText::new(format!(
                                            "z{} = {}",
                                            column.index + 1,
                                            text::short(column.weight)
                                        ))
                                        .small(),
                                    )
                                    .truncate(),
                                );
                            });
                        }
                    });
                }
            },
        );
    }
}
