//! Accuracy against distortion, between blind noise and the true gradients.

use super::imports::Scored;
use super::subject::Subject;
use crate::engine::Notify;
use crate::figure::{Series, Style, palette};
use crate::inspect::{Score, references};
use crate::plots::{bars, curves};
use crate::problems::attack::Target;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::Same;
use crate::ui::shared::consent;
use crate::ui::shared::manual_job::ManualJob;
use crate::ui::widgets;
use eframe::egui::Ui;

pub struct TradeOff {
    noise: ManualJob<Same<Target>, Vec<Score>>,
    best_known: ManualJob<Same<Target>, Vec<Score>>,
}

fn best_known_name(target: &Target) -> String {
    format!("{} attack", references::best_known_name(target).replace(' ', "-"))
}

/// A bounded attack has its references anyway, once its runs have ended.
fn beside_chance(ui: &mut Ui, shared: &Shared) {
    let session = &shared.view.session;
    session.comparison(0).into_iter().for_each(|comparison| drop(ui.label(comparison)));
    match bars::beside_chance(session) {
        Some(figure) => drop(Chart::new(&figure).show(ui)),
        None => widgets::hint(ui, "When the runs have ended, they are set beside noise and random patterns here."),
    }
}

impl TradeOff {
    pub fn new(notify: &Notify) -> Self {
        Self { noise: ManualJob::new("noise", notify), best_known: ManualJob::new("best-known", notify) }
    }

    fn references(&mut self, ui: &mut Ui, shared: &Shared, target: &Same<Target>) -> [Vec<Score>; 2] {
        let [for_noise, for_best] = [target.0.clone(), target.0.clone()];
        let [noise_calls, best_calls] = references::calls(&target.0);
        let words = [&consent::priced(shared, "Compute Gaussian noise", noise_calls), "Gaussian noise"];
        let noise = self.noise.ui(ui, target.clone(), words, move |cancel, _| references::noise(&for_noise, cancel));
        let name = best_known_name(&target.0);
        let words = [&consent::priced(shared, &format!("Compute the {name}"), best_calls), name.as_str()];
        let best = self
            .best_known
            .ui(ui, target.clone(), words, move |cancel, progress| references::best_known(&for_best, cancel, progress));
        ui.weak("Lower left is better.");
        if target.0.model().gradients().is_none() {
            ui.weak("This model gives no gradients.")
                .on_hover_text("The long search estimates them, with several times a run's evaluations");
        }
        [noise, best].map(|scores| scores.as_deref().cloned().unwrap_or_default())
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, imported: &[Scored]) {
        if shared.task().is_some_and(|task| task.problem.has_references()) {
            return beside_chance(ui, shared);
        }
        let [noise, best_known] = ui.horizontal_wrapped(|ui| self.references(ui, shared, &subject.target)).inner;
        let runs = shared.view.runs();
        let is_poor = |run: &&crate::engine::Run| {
            run.enabled
                && references::is_no_better_than_noise(
                    Score::among(shared.problem().goal(), |index| run.metric(index)),
                    &noise,
                )
        };
        let poor: Vec<String> = runs.iter().filter(is_poor).map(|run| run.label()).collect();
        if !poor.is_empty() {
            widgets::trouble(ui, &format!("No better than noise of the same distortion: {}", poor.join(", ")));
        }
        let Some(mut figure) = curves::trade_off(shared.problem(), runs) else { return };
        for (name, colour, scores) in
            [("Gaussian noise", palette::MUTED, noise), (&best_known_name(subject.target()), palette::INK, best_known)]
        {
            figure.series.extend(
                (!scores.is_empty())
                    .then(|| Series::new(name, colour, Style::Dotted, scores.iter().map(|score| score.point()))),
            );
        }
        figure.series.extend(
            imported.iter().map(|(name, _, score)| Series::new(name, palette::INK, Style::Dots(5.0), [score.point()])),
        );
        Chart::new(&figure).with_legend_without_runs().show(ui);
    }
}
