//! Every image of the class, clean and perturbed.

use super::detail::DetailView;
use super::subject::Subject;
use crate::engine::Notify;
use crate::inspect::Report;
use crate::text;
use crate::ui::drawing::pictures::{self, Picture};
use crate::ui::shared::Shared;
use crate::ui::widgets;
use crate::ui::widgets::theme;
use eframe::egui::{self, Ui, vec2};

const DIGIT_SIDE: f32 = 62.0;
const CELL: egui::Vec2 = vec2(2.0 * DIGIT_SIDE + 2.0, DIGIT_SIDE + 22.0);

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Index,
    Margin,
    Distortion,
}

pub struct Gallery {
    /// Only the fooled, or only the others.
    filter: Option<bool>,
    order: Order,
    falling: bool,
    detail: DetailView,
}

impl Gallery {
    pub fn new(notify: &Notify) -> Self {
        Self { filter: None, order: Order::Index, falling: false, detail: DetailView::new(notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, report: &Report) {
        let target = subject.target();
        let results = &report.results;
        let fooled = results.iter().filter(|result| result.is_fooled()).count();
        ui.horizontal_wrapped(|ui| {
            let names = [
                format!("All ({})", results.len()),
                format!("Fooled ({fooled})"),
                format!("Not fooled ({})", results.len() - fooled),
            ];
            widgets::segments(
                ui,
                &mut self.filter,
                &[(None, &names[0]), (Some(true), &names[1]), (Some(false), &names[2])],
            );
            ui.separator();
            widgets::segments(
                ui,
                &mut self.order,
                &[(Order::Index, "In order"), (Order::Margin, "By margin"), (Order::Distortion, "By distortion")],
            );
            widgets::switch(ui, &mut self.falling, "Reversed");
        });
        if let Some(index) = shared.opened_image.filter(|&index| index < target.data().len()) {
            widgets::card(ui, |ui| {
                ui.horizontal(|ui| {
                    widgets::title(ui, format!("Image {index}"));
                    shared.opened_image.take_if(|_| ui.button("Close").clicked());
                });
                self.detail.ui(ui, shared, subject, target.data().image(index), Some(target.class_to_leave(index)));
            });
        } else {
            widgets::note(
                ui,
                format!("Each image before and after. Click one to open it. Its margin is {}.", target.margin_words()),
            );
        }

        let mut shown: Vec<usize> = (0..results.len())
            .filter(|&place| self.filter.is_none_or(|fooled| results[place].is_fooled() == fooled))
            .collect();
        match self.order {
            Order::Index => {}
            Order::Margin => shown.sort_by(|&a, &b| results[a].margin.total_cmp(&results[b].margin)),
            Order::Distortion => shown.sort_by(|&a, &b| results[a].distortion.total_cmp(&results[b].distortion)),
        }
        if self.falling {
            shown.reverse();
        }
        if shown.is_empty() {
            return widgets::hint(ui, "No image is of this kind. Choose All, or change the strength.");
        }
        let columns = ((ui.available_width() - 10.0) / (CELL.x + ui.spacing().item_spacing.x)).max(1.0) as usize;
        egui::ScrollArea::vertical().auto_shrink(false).show_rows(
            ui,
            CELL.y,
            shown.len().div_ceil(columns),
            |ui, rows| {
                for row in shown.chunks(columns).take(rows.end).skip(rows.start) {
                    ui.horizontal(|ui| row.iter().for_each(|&place| self.cell(ui, shared, subject, report, place)));
                }
            },
        );
    }

    fn cell(&self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, report: &Report, place: usize) {
        let result = &report.results[place];
        widgets::cell(ui, CELL, |ui| {
            ui.spacing_mut().item_spacing = vec2(2.0, 2.0);
            let pair = |ui: &mut Ui| {
                [subject.target().data().image(result.index), &report.pictures[place]]
                    .map(|pixels| Picture::image(pixels, subject.target().shape()).show_plain(ui, DIGIT_SIDE))
            };
            let rect = ui.horizontal(pair).response.rect;
            let more = if self.order == Order::Distortion {
                format!(", distortion {}", text::short(result.distortion))
            } else {
                if self.order == Order::Margin {
                    format!(", margin {}", text::short(result.margin))
                } else {
                    String::new()
                }
            };
            if subject.target().held_out.binary_search(&result.index).is_ok() {
                let (font, ink) = (theme::small(ui), crate::figure::Colour::same([255; 3]));
                pictures::paint_tag(ui, rect.shrink(3.0), egui::Align2::LEFT_TOP, "held out", font, ink);
            }
            ui.add(egui::Label::new(pictures::prediction(ui, subject.target(), result, &more).small()).truncate());
            let response = ui.interact(rect, ui.scope_id().with("open"), egui::Sense::click());
            response.widget_info(|| {
                egui::WidgetInfo::labeled(egui::Role::Button, true, format!("Open image {}", result.index))
            });
            if response.hovered() || response.has_focus() || shared.opened_image == Some(result.index) {
                ui.painter().rect_stroke(
                    rect,
                    theme::RADIUS,
                    (2.0, theme::paint(ui, theme::ACCENT)),
                    egui::StrokeKind::Inside,
                );
            }
            if response
                .on_hover_text(format!(
                    "Image {}: margin {}, distortion {}",
                    result.index,
                    text::short(result.margin),
                    text::short(result.distortion)
                ))
                .clicked()
            {
                shared.opened_image = Some(result.index);
            }
        });
    }
}
