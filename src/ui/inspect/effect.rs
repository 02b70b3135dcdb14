//! What δ does at other strengths, where it sends the images, and what it does elsewhere.

use super::detail::{Bar, class_bars, largest};
use super::subject::Subject;
use crate::engine::Notify;
use crate::figure::page::{Page, Size};
use crate::figure::{Figure, Series, Style, palette};
use crate::inspect::{ClassEffect, Report, Score, Transfer, strength_curve};
use crate::plots::{bars, curves};
use crate::problems::attack::{LIVE_IMAGES, Target};
use crate::text;
use crate::ui::drawing::chart::Chart;
use crate::ui::drawing::export;
use crate::ui::drawing::pictures::{self, Picture};
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets::{self, theme};
use eframe::egui::{self, Ui};

/// Each with the most images of a class that it covers.
pub struct Effect {
    curve: Background<(Subject, usize), (usize, Vec<Score>)>,
    transfer: Background<(Subject, usize), (usize, Transfer, Same<Target>)>,
}

fn coverage(images: usize) -> String {
    if images == usize::MAX { "all images".into() } else { format!("{images} images") }
}

/// Where calls are costly.
pub fn calls(target: &Target) -> u64 {
    crate::inspect::effect_calls(target, LIVE_IMAGES)
}

fn bars_figure(title: &str, shown: &[Bar]) -> Figure {
    let bar = |bar: &Bar| bars::Bar {
        name: bar.name.clone(),
        share: bar.shares[0].0,
        interval: None,
        colour: bar.shares[0].1,
    };
    bars::figure(title, &shown.iter().map(bar).collect::<Vec<_>>())
}

/// An image of a class with δ, what it is read as, and the class's accuracy. A click opens it.
fn example(ui: &mut Ui, shared: &mut Shared, target: &Target, effect: &ClassEffect) {
    let ClassEffect { class, score, example, picture } = effect;
    let side = ui.available_width().min(ui.available_height() - 18.0).max(16.0);
    let (id, square) = ui.allocate_space(egui::Vec2::splat(side));
    let response = Picture::image(picture, target.shape()).show_at(ui, id, square, egui::Sense::click());
    let [name, read_as] = [*class, example.predicted].map(|class| target.class_name(class));
    let colour = if example.is_correct { palette::INK } else { palette::VERMILION };
    pictures::paint_tag(ui, square.shrink(3.0), egui::Align2::RIGHT_BOTTOM, &read_as, theme::small(ui), colour);
    ui.add_space(2.0 - ui.spacing().item_spacing.y);
    let caption = format!("{}: {}", text::excerpt(&name, 8), text::percent(score.accuracy));
    ui.add(egui::Label::new(egui::RichText::new(caption).small()).truncate());
    let description = format!("Class {name}: {score}, and most often read as {read_as}");
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, &description));
    if response.on_hover_cursor(egui::CursorIcon::PointingHand).clicked() {
        shared.open_image(Some(example.index));
    }
}

impl Effect {
    pub fn new(notify: &Notify) -> Self {
        Self { curve: Background::new("strength", notify), transfer: Background::new("transfer", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, report: &Report) {
        let playing = shared.is_playing();
        let is_sparing = playing || shared.is_costly();
        let images = if is_sparing || ui.ctx().egui_is_using_pointer() { LIVE_IMAGES } else { usize::MAX };
        widgets::split(ui, 0.52, |ui, is_first| {
            if is_first {
                let asked = subject.at_full_strength();
                let images = if is_sparing { LIVE_IMAGES } else { usize::MAX };
                let job = move |cancel: &_| {
                    strength_curve(asked.target(), &asked.delta(), images, cancel).map(|curve| (images, curve))
                };
                let Some(curve) = self.curve.follow(ui, (subject.at_full_strength(), images), playing, job) else {
                    return self.curve.explain(ui);
                };
                let colour = shared.run().shown_colour();
                let now = Score::of(&report.results);
                let Some(frame) = curves::trade_off(shared.problem(), &[]) else { return };
                let mut figure = frame.with([
                    Series::new(
                        format!("0 to 2δ, on {}", coverage(curve.0)),
                        colour,
                        Style::Solid,
                        curve.1.iter().map(|score| score.point()),
                    ),
                    Series::new(
                        format!("{:.2} δ: {now}", subject.strength),
                        palette::INK,
                        Style::Dots(5.0),
                        [now.point()],
                    ),
                ]);
                figure.title += ", by strength";
                Chart::new(&figure).with_legend().show(ui);
                return;
            }
            let room = ui.available_height() - 128.0;
            let bars_height = 0.45 * room;
            let target = subject.target();
            let counts = report.destinations(target.classes());
            widgets::title(ui, format!("Where the {} images of {} go", report.results.len(), target.class_words()));
            let destination = |class: usize| Bar {
                name: target.class_name(class),
                shares: vec![(counts[class] as f64 / report.results.len() as f64, palette::VERMILION)],
                text: format!("{} image{}", counts[class], if counts[class] == 1 { "" } else { "s" }),
            };
            let commonest = largest(counts.len(), |class| counts[class] as f64);
            let destinations: Vec<Bar> = commonest.into_iter().map(destination).collect();
            let exported = bars_figure("Where the images go", &destinations);
            ui.scope(|ui| class_bars(ui, bars_height, destinations));
            let asked = subject.clone();
            let job = move |cancel: &_| {
                Transfer::new(asked.target(), &asked.delta(), images, cancel)
                    .map(|transfer| (images, transfer, asked.target))
            };
            let transfer = self.transfer.follow(ui, (subject.clone(), images), playing, job);
            let Some((covered, Transfer { classes, teacher }, _)) =
                transfer.as_deref().filter(|transfer| transfer.2 == subject.target)
            else {
                return self.transfer.explain(ui);
            };
            let which = if classes.len() == target.classes() {
                "each class".into()
            } else {
                format!("{} classes", classes.len())
            };
            widgets::title(ui, format!("Accuracy of {which} with δ, on {}", coverage(*covered)));
            let accuracy = |effect: &ClassEffect| bars::Bar {
                name: target.class_name(effect.class),
                share: effect.score.accuracy,
                interval: None,
                colour: theme::ACCENT,
            };
            let accuracies: Vec<bars::Bar> = classes.iter().map(accuracy).collect();
            let panels = vec![exported, bars::figure("Accuracy of each class with δ", &accuracies)];
            let (size, columns) =
                (egui::vec2(ui.available_width(), room - bars_height), classes.len().div_ceil(2).max(3));
            widgets::tiles(ui, size, classes.len(), columns, |ui, place| example(ui, shared, target, &classes[place]));
            if widgets::buttons::link(ui, "Export both as bars…").clicked() {
                export::request(ui.ctx(), Page { panels, columns: 2, size: Size::TwoColumns });
            }
            if let Some([clean, perturbed]) = teacher {
                let clean = text::percent(clean.accuracy);
                widgets::note(ui, format!("The bundled teacher network: {clean} without δ, and {perturbed} with it."));
            }
        });
    }
}
