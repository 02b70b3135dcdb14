//! One image: clean + change = perturbed, the class scores before and after, and the saliency.

use super::subject::Subject;
use crate::classifier::{self};
use crate::engine::Notify;
use crate::figure::{Frame, palette};
use crate::inspect::{Detail, poster};
use crate::problems::attack::Target;
use crate::store::pictures::save_image;
use crate::text;
use crate::ui::drawing::pictures::{Picture, WHOLE};
use crate::ui::drawing::plot;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::shared::consent::{self, Consent};
use crate::ui::shared::manual_job::ManualJob;
use crate::ui::widgets;
use crate::ui::widgets::theme;
use eframe::egui::{self, Ui, vec2};
use std::sync::Arc;

/// An image with its label, and the perturbation on it.
type Shown = (Subject, Vec<u8>, Option<usize>);

/// With its saliency, if the model's gradients give that at once.
type Read = (Same<Target>, Arc<Detail>, Option<Arc<Vec<f64>>>);

pub struct DetailView {
    work: Background<Shown, Read>,
    consent: Consent<Shown>,
    saliency: ManualJob<Same<Detail>, Vec<f64>>,
}

impl DetailView {
    pub fn new(notify: &Notify) -> Self {
        Self {
            work: Background::new("detail", notify),
            consent: Consent::default(),
            saliency: ManualJob::new("saliency", notify),
        }
    }

    /// By differences it takes thousands of images, so it waits for a click.
    fn asked_saliency(&mut self, ui: &mut Ui, shared: &Shared, (target, detail, _): &Read) -> Option<Arc<Vec<f64>>> {
        let words = [&consent::priced(shared, "Add its saliency", Detail::saliency_calls(&target.0)), "Saliency"];
        let (target, asked) = (target.clone(), detail.clone());
        let work = move |cancel: &_, progress: &dyn Fn(f64)| asked.saliency(&target.0, cancel, progress);
        ui.horizontal(|ui| self.saliency.ui(ui, Same(detail.clone()), words, work)).inner
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, clean: &[u8], label: Option<usize>) {
        let target = subject.target();
        let shape = target.shape();
        self.consent.forget_if(|agreed| agreed.0.target != subject.target || agreed.1 != clean);
        let wanted = (subject.clone(), clean.to_vec(), label);
        // A click on an image of the gallery, which has been paid for, is consent enough for its scores.
        let shown = if label.is_some() {
            Some(wanted)
        } else {
            self.consent.ui(ui, shared, wanted, "Read this image", Detail::CALLS)
        };
        let Some(shown) = shown else { return };
        let (asked, clean, _) = shown.clone();
        let job = move |cancel: &_| {
            let detail = Detail::new(asked.target(), &clean, label, &asked.delta(), cancel)?;
            let saliency = asked.target().model().gradients().map(|_| detail.saliency(asked.target(), cancel, &|_| {}));
            Ok((asked.target.clone(), Arc::new(detail), saliency.transpose()?.map(Arc::new)))
        };
        let answer = self.work.follow(ui, shown, shared.is_playing(), job);
        let Some(read @ (_, detail, saliency)) = answer.as_deref().filter(|answer| answer.0 == subject.target) else {
            return self.work.explain(ui);
        };
        let saliency = saliency.clone().or_else(|| self.asked_saliency(ui, shared, read));
        let factor = poster::magnification(&detail.change);
        let change = if factor > 1.0 { format!("Change, × {factor}") } else { "Change".into() };
        // The user's own image has a tall place, with the scores beneath the pictures. In the gallery they stand beside them.
        let is_tall = label.is_none();
        let side =
            if is_tall { (ui.available_width() - 3.0 * 28.0) / 4.0 } else { (0.135 * ui.available_width()).min(240.0) };
        let [before, after] = detail.logits.each_ref().map(|logits| classifier::prediction(logits));
        let pictures = [
            (Picture::image(&detail.clean, shape), format!("Clean: {}", target.class_name(before)), "+"),
            (Picture::heat_up_to(1.0 / factor, &detail.change, shape), change, "="),
            (Picture::image(&detail.perturbed, shape), format!("Perturbed: {}", target.class_name(after)), " "),
        ];
        let saliency = saliency.as_ref().map(|slopes| (Picture::heat(slopes, shape), "Saliency".into(), ""));
        ui.horizontal_top(|ui| {
            for (picture, title, sign) in pictures.into_iter().chain(saliency) {
                ui.vertical(|ui| {
                    picture.show_titled(ui, &title, side, &mut { WHOLE });
                    if let Some(pixels) = picture.bytes() {
                        let name = title.split(':').next().unwrap_or_default().to_lowercase();
                        let pixels = pixels.to_vec();
                        if widgets::buttons::link(ui, "Save as PNG…")
                            .accessible_name(format!("Save the {name} image"))
                            .clicked()
                        {
                            shared.files.ask_to_save("Save the image", format!("{name}.png"), move |path| {
                                save_image(&pixels, shape, path)
                            });
                        }
                    }
                });
                if !sign.is_empty() {
                    ui.add_sized([12.0, side + 40.0], egui::Label::new(egui::RichText::new(sign).heading()));
                }
            }
            if !is_tall {
                ui.add_space(theme::space::MEDIUM);
                ui.vertical(|ui| scores(ui, target, detail, side + 16.0));
            }
        });
        if is_tall {
            ui.scope(|ui| scores(ui, target, detail, ui.available_height() - 70.0));
        }
        if detail.saved_class != after {
            let class = target.class_name(detail.saved_class);
            widgets::trouble(
                ui,
                &format!("This image is on the border: saved as a picture, with 8 bits, it is taken for {class}."),
            );
        }
        let source = if target.model().gradients().is_some() { "gradient" } else { "slope, by differences" };
        let reading = if shape.channels == 1 { "brightening a warm pixel" } else { "adding the colour shown" };
        widgets::note(
            ui,
            format!(
                "Scores are grey before and orange after. Saliency is the margin's {source}: {reading} helps the true class."
            ),
        );
    }
}

fn scores(ui: &mut Ui, target: &Target, detail: &Detail, height: f32) {
    let temperature = target.model().temperature();
    widgets::title(ui, "Scores")
        .on_hover_text(format!("Class probabilities at the training temperature of {temperature}"));
    let [before, after] = detail.logits.each_ref().map(|logits| classifier::probabilities(logits, temperature));
    let percent = |share: f64| text::aligned(&text::percent(share), 6);
    let row = |class: usize| Bar {
        name: target.class_name(class),
        shares: vec![(before[class], palette::MUTED), (after[class], palette::VERMILION)],
        text: format!("{} → {}", percent(before[class]), percent(after[class])),
    };
    let classes = largest(target.classes(), |class| before[class].max(after[class]));
    class_bars(ui, height, classes.into_iter().map(row).collect());
}

/// All classes or, of more than ten, those with the largest values. They are in their own order.
pub fn largest(classes: usize, value: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut chosen: Vec<usize> = (0..classes).collect();
    chosen.sort_by(|&a, &b| value(b).total_cmp(&value(a)));
    chosen.truncate(10);
    chosen.sort_unstable();
    chosen
}

/// One class, with one or more shares from 0 to 1.
pub struct Bar {
    pub name: String,
    pub shares: Vec<(f64, palette::Colour)>,
    pub text: String,
}

pub fn class_bars(ui: &mut Ui, height: f32, bars: Vec<Bar>) {
    let font = egui::TextStyle::Small.resolve(ui.style());
    let ink = ui.visuals().text_color();
    let label = |bar: &Bar| text::excerpt(&bar.name, 12);
    let widest = |text: &dyn Fn(&Bar) -> String| {
        bars.iter().map(|bar| ui.painter().layout_no_wrap(text(bar), font.clone(), ink).size().x).fold(0.0, f32::max)
            + 6.0
    };
    let [name_width, text_width] = [widest(&label), widest(&|bar| bar.text.clone())];
    ui.spacing_mut().item_spacing.y = 0.0;
    for bar in &bars {
        let size = vec2(ui.available_width(), (height / bars.len() as f32).min(44.0));
        let (rect, response) = ui.allocate_exact_size(size, egui::Sense::hover());
        let description = format!("Class {}: {}", bar.name, bar.text);
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Label, true, &description));
        let track = rect.with_min_x(rect.left() + name_width).with_max_x(rect.right() - text_width).shrink(2.0);
        ui.painter().text(rect.left_center(), egui::Align2::LEFT_CENTER, label(bar), font.clone(), ink);
        paint_shares(ui, response.id, track, &bar.shares);
        ui.painter().text(
            track.right_center() + vec2(6.0, 0.0),
            egui::Align2::LEFT_CENTER,
            &bar.text,
            font.clone(),
            ink,
        );
        response.on_hover_text(description);
    }
}

/// Bars from 0 to 1 that share a track, the first on top.
fn paint_shares(ui: &mut Ui, id: egui::Id, track: egui::Rect, shares: &[(f64, palette::Colour)]) {
    let count = shares.len() as f64;
    let bar = |middle: f64, width: f64, share: f64, colour| {
        egui_plot::Bar::new(middle, share).width(width).fill(theme::paint(ui, colour)).stroke(egui::Stroke::NONE)
    };
    let known = (0..).zip(shares).filter(|(_, (share, _))| share.is_finite());
    let own = known.map(|(row, &(share, colour))| bar(count - f64::from(row) - 0.5, 1.0, share, colour));
    let bars = [bar(count / 2.0, count, 1.0, theme::BORDER)].into_iter().chain(own).collect();
    plot::bars(ui, id.with("bars"), track, Frame { x: [0.0, 1.0], y: [0.0, count] }, bars);
}
