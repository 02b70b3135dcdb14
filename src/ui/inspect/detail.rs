//! One image: clean + change = perturbed, the class scores before and after, and the saliency.

use super::subject::Subject;
use crate::classifier::{self};
use crate::engine::Notify;
use crate::figure::palette;
use crate::inspect::Detail;
use crate::store::pictures::save_image;
use crate::text;
use crate::ui::drawing::pictures::{Picture, WHOLE};
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::widgets;
use crate::ui::widgets::theme;
use eframe::egui::{self, Ui, vec2};

pub struct DetailView(Background<(Subject, Vec<u8>), Detail>);

impl DetailView {
    pub fn new(notify: &Notify) -> Self {
        Self(Background::new("detail", notify))
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, clean: &[u8], label: Option<usize>) {
        let key = (subject.clone(), clean.to_vec());
        let shape = subject.target().shape();
        let temperature = subject.target().model.temperature();
        let (subject, clean) = key.clone();
        let Some(detail) = self.0.follow(ui, key, shared.is_playing(), move |_| {
            Detail::new(subject.target(), &clean, label, &subject.delta())
        }) else {
            return self.0.explain(ui);
        };
        let side = (0.145 * ui.available_width()).min(200.0);
        let [before, after] = detail.logits.each_ref().map(|logits| classifier::prediction(logits));
        let pictures = [
            (Picture::grey(&detail.clean, shape), format!("Clean: {before}"), "+"),
            (Picture::heat(&detail.change, shape), "Change".into(), "="),
            (Picture::grey(&detail.perturbed, shape), format!("Perturbed: {after}"), " "),
            (Picture::heat(&detail.saliency, shape), "Saliency".into(), " "),
        ];
        ui.horizontal_top(|ui| {
            for (picture, title, sign) in pictures {
                ui.vertical(|ui| {
                    picture.show_titled(ui, &title, side, &mut { WHOLE });
                    if let Some(pixels) = picture.bytes() {
                        let name = title.split(':').next().unwrap_or_default().to_lowercase();
                        let pixels = pixels.to_vec();
                        if ui.small_button("Save PNG…").accessible_name(format!("Save the {name} image")).clicked() {
                            shared.files.ask_to_save("Save the image", format!("{name}.png"), move |path| {
                                save_image(&pixels, shape, path)
                            });
                        }
                    }
                });
                ui.add_sized([12.0, side + 40.0], egui::Label::new(egui::RichText::new(sign).heading()));
            }
            ui.vertical(|ui| {
                ui.strong("Scores before and after")
                    .on_hover_text(format!("Class probabilities at the training temperature of {temperature}"));
                let scores = detail.logits.each_ref().map(|logits| classifier::probabilities(logits, temperature));
                let series = [(&scores[0][..], palette::MUTED), (&scores[1], palette::VERMILION)];
                class_bars(ui, side + 16.0, &series, |class| {
                    format!("{} before, {} after", text::percent(scores[0][class]), text::percent(scores[1][class]))
                });
            });
        });
        widgets::note(
            ui,
            "Scores are grey before and orange after. Saliency is the margin's gradient: brightening a red pixel helps the true class.",
        );
    }
}

/// A row of bars from 0 to 1 for each class. With one series, its text stands beside each bar.
pub fn class_bars(ui: &mut Ui, height: f32, series: &[(&[f64], palette::Colour)], describe: impl Fn(usize) -> String) {
    let font = egui::TextStyle::Small.resolve(ui.style());
    let ink = ui.visuals().text_color();
    let text_width = if series.len() == 1 { 0.42 * ui.available_width() } else { 0.0 };
    ui.spacing_mut().item_spacing.y = 0.0;
    let classes = series[0].0.len();
    for class in 0..classes {
        let (rect, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), height / classes as f32), egui::Sense::hover());
        response.widget_info(|| {
            egui::WidgetInfo::labeled(egui::Role::Label, true, format!("Class {class}: {}", describe(class)))
        });
        let track = rect.with_min_x(rect.left() + 14.0).with_max_x(rect.right() - text_width).shrink(1.5);
        ui.painter().text(rect.left_center(), egui::Align2::LEFT_CENTER, class, font.clone(), ink);
        ui.painter().rect_filled(track, 0.0, ui.visuals().extreme_bg_color);
        for (index, (values, colour)) in series.iter().enumerate().filter(|(_, series)| series.0[class].is_finite()) {
            let size = vec2(track.width() * values[class] as f32, track.height() / series.len() as f32);
            ui.painter().rect_filled(
                egui::Rect::from_min_size(track.min + vec2(0.0, size.y * index as f32), size),
                0.0,
                theme::paint(ui, *colour),
            );
        }
        if series.len() == 1 {
            ui.painter().text(
                track.right_center() + vec2(6.0, 0.0),
                egui::Align2::LEFT_CENTER,
                describe(class),
                font.clone(),
                ink,
            );
        }
        response.on_hover_text(describe(class));
    }
}
