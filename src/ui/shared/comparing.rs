//! The comparison of two settings as every part of the window shows it: its price, its progress, and its ruling.

use super::background::{Background, Same};
use super::ledger::with_ledger;
use super::{Shared, consent};
use crate::engine::Notify;
use crate::engine::comparison::{Comparer, Comparison, Ruling};
use crate::experiment::{Experiment, RunSpec};
use crate::figure::palette;
use crate::methods::Settings;
use crate::ui::widgets::{self, buttons, icons, theme};
use eframe::egui::{self, RichText, Ui};

/// A comparison that takes no more processor time than this starts unasked.
const UNASKED_SECONDS: f64 = 8.0;
const HELP: &str = "Both settings run from the start on the same seeds, which nothing else uses. Each figure is the median at \
    the end, with the least and the greatest. A paired test rules, so that chance is seldom taken for a gain.";

type Subject = (Same<Comparer>, [Settings; 2]);

pub struct Comparing {
    /// It leaves its runs with the comparer.
    work: Background<Subject, ()>,
    agreed: Option<Subject>,
}

impl Comparing {
    pub fn new(notify: &Notify) -> Self {
        Self { work: Background::new("comparison", notify), agreed: None }
    }

    /// Of the settings before and after. Until the comparison is there, this shows its price or its progress.
    pub fn follow(&mut self, ui: &mut Ui, shared: &Shared, pair: [Settings; 2]) -> Option<Comparison> {
        let (comparer, subject) = (shared.comparer.clone(), (Same(shared.comparer.clone()), pair));
        if self.agreed.take_if(|agreed| *agreed != subject).is_some() {
            self.work.clear();
        }
        if let Some(known) = comparer.known(pair) {
            return Some(known);
        }
        let runs = comparer.runs_needed(pair) as u64;
        let is_quick =
            shared.is_cheap() && consent::seconds_of_runs(shared, runs).is_none_or(|seconds| seconds < UNASKED_SECONDS);
        if !is_quick && self.agreed.is_none() {
            self.work.clear();
            self.agreed = offer(ui, shared, runs).then_some(subject);
            return None;
        }
        let (seeds, done) = (comparer.seeds, comparer.runs_done());
        // A knob under a drag has no setting yet.
        if !ui.ctx().egui_is_using_pointer() {
            let state_folder = shared.state_folder.clone();
            self.work.follow(ui, subject, false, move |cancel| {
                let job = Experiment { setup: comparer.setup.clone(), runs: vec![RunSpec::new("compared", pair[1])] };
                with_ledger(state_folder, "compare", &job, runs, |ledger| comparer.compare(pair, ledger, cancel))
                    .map(drop)
            });
        }
        if let Some(error) = self.work.error() {
            widgets::trouble(ui, &error);
        } else if self.agreed.is_none() {
            widgets::note(ui, format!("Comparing on {seeds} fresh seeds…"));
        } else {
            ui.ctx().request_repaint_after_secs(0.3);
            let share = done as f32 / (done / seeds * seeds + runs as usize) as f32;
            if ui.horizontal_wrapped(|ui| widgets::progress(ui, share, "Comparing…".into())).inner {
                self.agreed = None;
                self.work.clear();
            }
        }
        None
    }

    /// Likewise, and then it shows the ruling.
    pub fn ui(&mut self, ui: &mut Ui, shared: &Shared, pair: [Settings; 2], names: [&str; 2]) -> Option<Ruling> {
        let comparison = self.follow(ui, shared, pair)?;
        show(ui, shared, &comparison, names);
        Some(comparison.ruling())
    }
}

/// Returns whether the user has agreed.
fn offer(ui: &mut Ui, shared: &Shared, runs: u64) -> bool {
    if let Some(refusal) = consent::refusal(shared, consent::calls_of_runs(shared, runs)) {
        widgets::note(ui, format!("The two cannot be compared. {refusal}"));
        return false;
    }
    let link = buttons::link(ui, &format!("Compare on {} fresh seeds", shared.comparer.seeds)).on_hover_text(HELP);
    widgets::note(ui, format!("That takes {}.", consent::price_of_runs(shared, runs)));
    link.clicked()
}

/// The ruling, and the figures of the two sides under these names.
pub fn show(ui: &mut Ui, shared: &Shared, comparison: &Comparison, names: [&str; 2]) {
    let score = shared.problem().goal().name(&shared.problem().metrics());
    let (sign, colour) = match comparison.ruling() {
        Ruling::Better => (format!("{} Better", icons::CHECK), palette::GREEN),
        Ruling::Worse => (format!("{} Worse", icons::WARNING), theme::ALARM),
        Ruling::CannotTell => ("Cannot tell".into(), palette::INK),
    };
    let rest =
        format!("{} {score} on {} of {} seeds", comparison.sense.better(), comparison.wins(), comparison.seeds());
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing = egui::vec2(theme::space::SMALL, 2.0);
        ui.spacing_mut().interact_size.y = 14.0;
        ui.horizontal_wrapped(|ui| {
            ui.label(RichText::new(sign).font(theme::strong(ui)).color(theme::paint(ui, colour))).on_hover_text(HELP);
            widgets::note(ui, rest);
        });
        for (name, figure) in names.into_iter().zip(comparison.figures()) {
            ui.add(egui::Label::new(RichText::new(format!("{name}: {figure}")).small()).wrap());
        }
        if let Some(remark) = comparison.remark() {
            caution(ui, remark);
        }
    });
}

/// For what is true of a result, and easily missed.
pub fn caution(ui: &mut Ui, words: &str) {
    ui.add(egui::Label::new(RichText::new(words).small().color(theme::paint(ui, palette::AMBER))).wrap());
}
