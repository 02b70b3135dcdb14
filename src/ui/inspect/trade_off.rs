//! Accuracy against distortion, between blind noise and the true gradients.

use super::subject::{Reports, Subject};
use crate::engine::{Latest, Notify};
use crate::error::Result;
use crate::figure::{Series, Style, palette};
use crate::inspect::{Score, references};
use crate::plots::curves;
use crate::problems::attack::Target;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use eframe::egui::Ui;
use parking_lot::Mutex;
use std::sync::Arc;

type Reference = Latest<Same<Target>, Result<Vec<Score>>>;

pub struct TradeOff {
    noise: Reference,
    white_box: Reference,
    white_box_done: Arc<Mutex<f64>>,
    imported: Reports,
}

/// The reference's button, progress or trouble, and its scores if they are in.
fn control(ui: &mut Ui, reference: &mut Reference, target: &Same<Target>, name: &str, done: f64) -> (bool, Vec<Score>) {
    if reference.key().is_some_and(|key| key != target) {
        reference.clear();
    }
    match reference.get().as_deref() {
        Some(Ok(scores)) => return (false, scores.clone()),
        Some(Err(error)) => widgets::trouble(ui, &error.to_string()),
        None if reference.key().is_none() => return (ui.button(format!("Compute {name}")).clicked(), Vec::new()),
        None => {
            ui.ctx().request_repaint_after_secs(0.2);
            if widgets::progress(ui, done as f32, name.into()) {
                reference.clear();
            }
        }
    }
    (false, Vec::new())
}

impl TradeOff {
    pub fn new(notify: &Notify) -> Self {
        let imported = Reports(Background::new("imported", notify));
        Self {
            noise: Latest::new("noise", notify),
            white_box: Latest::new("white-box", notify),
            white_box_done: Arc::default(),
            imported,
        }
    }

    fn references(&mut self, ui: &mut Ui, target: &Same<Target>) -> [Vec<Score>; 2] {
        let (asked, noise) = control(ui, &mut self.noise, target, "Gaussian noise", 0.0);
        if asked {
            let key = target.clone();
            self.noise.request(target.clone(), move |cancel| Some(references::noise(&key.0, cancel)));
        }
        let done = *self.white_box_done.lock();
        let (asked, white_box) = control(ui, &mut self.white_box, target, "the white-box attack", done);
        if asked {
            let key = target.clone();
            let done = Arc::new(Mutex::new(0.0));
            self.white_box_done = done.clone();
            self.white_box.request(target.clone(), move |cancel| {
                Some(references::white_box(&key.0, cancel, &|share| *done.lock() = share))
            });
        }
        ui.weak("Lower left is better.");
        [noise, white_box]
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, imported: Option<&(String, Subject)>) {
        let [noise, white_box] = ui.horizontal(|ui| self.references(ui, &subject.target)).inner;
        let runs = shared.view.runs();
        let is_poor = |run: &&crate::engine::Run| {
            run.enabled && references::is_no_better_than_noise(Score::among(|index| run.metric(index)), &noise)
        };
        let poor: Vec<&str> = runs.iter().filter(is_poor).map(|run| run.name.as_str()).collect();
        if !poor.is_empty() {
            widgets::trouble(ui, &format!("No better than noise of the same distortion: {}", poor.join(", ")));
        }
        let Some(mut figure) = curves::trade_off(shared.problem(), runs) else { return };
        for (name, colour, scores) in
            [("Gaussian noise", palette::MUTED, noise), ("white-box attack", palette::INK, white_box)]
        {
            figure.series.extend(
                (!scores.is_empty())
                    .then(|| Series::new(name, colour, Style::Dotted, scores.iter().map(|score| score.point()))),
            );
        }
        if let Some((name, imported)) = imported
            && let Some(report) = self.imported.follow(ui, &imported.at_full_strength(), false)
        {
            figure.series.push(Series::new(
                name,
                palette::INK,
                Style::Dots(5.0),
                [Score::of(&report.1.results).point()],
            ));
        }
        Chart::new(&figure).with_legend().show(ui, &mut shared.files);
    }
}
