//! The selected run's knobs, and the preview that follows them.

use super::diagnosis::DiagnosisPanel;
use crate::engine::{Edit, Notify, Pace, Run, RunId, Session};
use crate::experiment::{Plan, Setup};
use crate::methods::Stepper;
use crate::methods::knobs::{Group, Range, links};
use crate::methods::{Key, Settings, knobs};
use crate::oracle::Control;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::widgets;
use eframe::egui::{self, Ui};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long the ghost outlives a knob change while the runs play.
const LINGER: Duration = Duration::from_secs(2);
const DEFAULT_LOCK: f64 = 5.0;

pub struct Knobs {
    preview: Background<(RunId, Settings), Option<Run>>,
    /// The last change by hand.
    touched: Option<(RunId, Settings, Instant)>,
    /// What the preview is for.
    setup: Option<Setup>,
    diagnosis: DiagnosisPanel,
}

impl Knobs {
    pub fn new(notify: &Notify) -> Self {
        Self {
            preview: Background::new("preview", notify).with_patience(Duration::from_millis(60)),
            touched: None,
            setup: None,
            diagnosis: DiagnosisPanel::new(notify),
        }
    }

    /// The curve that the knobs would give.
    pub fn ghost(&self, shared: &Shared) -> Option<Arc<Option<Run>>> {
        self.preview.get().filter(|_| self.setup.as_ref() == Some(&shared.view.session.setup))
    }

    /// A lesson's knobs. Each sets all runs that have it, and starts them again; `plays` lets them run.
    pub fn of_lesson(ui: &mut Ui, shared: &mut Shared, keys: &[Key], plays: bool) {
        for &key in keys {
            let runs = shared.view.session.runs.clone();
            let having = || runs.iter().filter(|run| run.settings().method.takes(key));
            let Some(run) = having().find(|run| run.id == shared.selected).or(having().next()) else { continue };
            let mut panel =
                Panel { settings: run.settings(), in_force: run.settings_in_force(), shared, is_dragging: false };
            panel.knob(ui, key);
            let Panel { settings, is_dragging, .. } = panel;
            if settings == run.settings() {
                continue;
            }
            let mut scene = shared.view.session.experiment_of(runs.iter());
            for spec in scene.runs.iter_mut().filter(|spec| spec.plan.initial.method.takes(key)) {
                spec.plan = Plan::new(spec.plan.initial.with(key, settings.get(key)));
            }
            let is_instant = is_dragging && scene.setup.problem.is_cheap();
            let pace = if is_instant { Pace::Until(scene.setup.budget) } else { Pace::Playing };
            shared.edit(Edit::Load(Session { tasks: shared.view.session.tasks.clone(), ..Session::new(scene) }));
            shared.engine.set_pace(if plays { pace } else { Pace::Paused });
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let id = shared.selected;
        let before = shared.run().settings();
        let in_force = shared.run().settings_in_force();
        let mut panel = Panel { settings: before, in_force, shared, is_dragging: false };
        ui.add(
            egui::Label::new(egui::RichText::new(format!("Knobs: {}", panel.shared.run().name)).heading()).truncate(),
        );
        if !before.method.has_knobs() {
            self.preview.clear();
            widgets::note(ui, "Our extension. It has no knobs, and stops when it has converged.");
            return;
        }
        let group =
            |group: Group| before.method.knobs().filter(move |&key| key.group == group && key != knobs::CALIBRATE);
        group(Group::Main).for_each(|key| panel.knob(ui, key));
        let costs =
            [0, 1].map(|step| text::grouped(Stepper::new(&in_force.with(knobs::CALIBRATE, 0.0)).cost_after(step)));
        ui.weak(if costs[0] == costs[1] {
            format!("{} evaluations a step", costs[0])
        } else {
            format!("{} evaluations a step; {} when full", costs[1], costs[0])
        });
        let uneven: Vec<_> = before.entries().filter(|(key, _)| links::shorthand_for(key).is_some()).collect();
        if !uneven.is_empty() {
            widgets::note(ui, format!("{}, for g and f. A slider sets both.", Settings::describe(uneven)));
        }
        if !panel.shared.presenting {
            calibration(ui, panel.shared);
            ui.collapsing("More knobs", |ui| group(Group::More).for_each(|key| panel.knob(ui, key)));
            ui.collapsing("Schedules", |ui| {
                ui.horizontal(|ui| panel.schedule_buttons(ui));
                group(Group::Schedule).for_each(|key| panel.knob(ui, key));
            });
            let on =
                group(Group::Extension).chain(group(Group::Rare)).filter(|&key| before.get(key) != key.default).count();
            let title = if on == 0 { "Extensions".into() } else { format!("Extensions ({on} on)") };
            egui::CollapsingHeader::new(title).id_salt("extensions").show(ui, |ui| {
                widgets::note(ui, "Ours, not the paper's.");
                group(Group::Extension).for_each(|key| panel.knob(ui, key));
                if group(Group::Rare).next().is_some() {
                    ui.collapsing("With no measured gain", |ui| group(Group::Rare).for_each(|key| panel.knob(ui, key)));
                }
            });
        }
        let Panel { settings, is_dragging, .. } = panel;
        if settings != before {
            // In the past, a new setting means a new future: undo brings the old one back.
            if let Some((clock, runs)) = shared.view.settled_past().cloned() {
                shared.edit(Edit::Rewind(clock, runs));
            }
            shared.edit(Edit::Knobs(id, settings));
        }
        if settings != before || (is_dragging && self.touched.is_some()) {
            self.touched = Some((id, settings, Instant::now()));
        }
        self.follow_with_preview(ui, shared, settings);
        // Beneath the knobs, so that its changing height moves none of them.
        if !shared.presenting {
            self.diagnosis.ui(ui, shared);
        }
    }

    fn follow_with_preview(&mut self, ui: &mut Ui, shared: &mut Shared, settings: Settings) {
        let is_stale = |&mut (id, touched, at): &mut (RunId, Settings, Instant)| {
            id != shared.selected || touched != settings || (shared.is_playing() && at.elapsed() > LINGER)
        };
        self.touched.take_if(is_stale);
        let session = shared.view.session.clone();
        let id = shared.selected;
        if self.setup.replace(session.setup.clone()).as_ref() != Some(&session.setup) {
            self.touched = None;
        }
        let suggested = self.diagnosis.previewed(shared.run());
        if self.touched.is_none() && suggested.is_none() || !session.setup.problem.is_cheap() {
            self.preview.clear();
        } else if session.is_prepared() {
            self.preview.follow(ui, (id, suggested.unwrap_or(settings)), false, move |cancel| {
                let control = Control::serial(cancel);
                let mut session = session;
                if let Some(suggested) = suggested {
                    session.apply(Edit::Restart(id, suggested))?;
                    session.prepare(&control)?;
                }
                session.preview(id, &control)
            });
        }
        let run = shared.run();
        let has_ended = run.steps() > 0 && run.next_evals(shared.view.session.setup.budget).is_none();
        if self.touched.is_some() && has_ended && ui.button("Run again with these knobs").clicked() {
            shared.edit(Edit::Restart(id, settings));
            shared.engine.set_pace(Pace::Playing);
            self.touched = None;
        }
    }
}

/// The button, and what calibration has found.
fn calibration(ui: &mut Ui, shared: &mut Shared) {
    let run = shared.run().clone();
    let automatic = Settings::automatic(run.settings().method);
    if shared.view.session.setup.check_run(&automatic).is_err() {
        return;
    }
    ui.horizontal(|ui| {
        let mut restart = None;
        if ui
            .add_enabled(run.settings() != automatic, egui::Button::new("Calibrate"))
            .on_hover_text("Start this run again with knobs that are measured on the problem. Our extension.")
            .clicked()
        {
            restart = Some(automatic);
        }
        if run.settings().calibrates()
            && ui
                .button("Set by hand")
                .on_hover_text("Start this run again with these numbers, and without the variables' scales")
                .clicked()
        {
            restart = Some(run.plain_settings());
        }
        if let Some(settings) = restart {
            shared.edit(Edit::Restart(run.id, settings));
            shared.engine.set_pace(Pace::Playing);
        }
    });
    if run.settings().calibrates() {
        let findings = run.findings().unwrap_or("The first two steps measure the problem.".into());
        widgets::note(ui, format!("Calibrated. {findings} A knob that you move stays where you put it."));
    }
}

struct Panel<'a> {
    settings: Settings,
    /// With the values that calibration has chosen.
    in_force: Settings,
    shared: &'a mut Shared,
    is_dragging: bool,
}

impl Panel<'_> {
    fn shown(&self, key: Key) -> f64 {
        if self.settings.calibrates() && !self.settings.is_given(key) {
            self.in_force.get(key)
        } else {
            self.settings.get(key)
        }
    }

    fn set(&mut self, key: Key, value: f64) {
        match self.settings.checked(&[(key, value)]) {
            Ok(settings) => self.settings = settings,
            Err(error) => self.shared.notices.complain(error),
        }
    }

    fn knob(&mut self, ui: &mut Ui, key: Key) {
        let knob = key;
        let mut on = self.settings.is_on(key);
        let help = format!("{}\nIn files: {}", knob.help, knob.name);
        if knob.range == Range::Switch || key == knobs::GAMMA_LOCK {
            if ui
                .checkbox(&mut on, if key == knobs::GAMMA_LOCK { "Lock γ = ρ/c" } else { knob.symbol })
                .on_hover_text(&help)
                .changed()
            {
                let ratio = Some(self.shown(knobs::RHO) / self.shown(knobs::GAMMA)).filter(|ratio| ratio.is_normal());
                self.set(
                    key,
                    if key == knobs::GAMMA_LOCK && on {
                        text::rounded(ratio.unwrap_or(DEFAULT_LOCK), 3)
                    } else {
                        f64::from(on)
                    },
                );
            }
            if knob.range == Range::Switch || !on {
                return;
            }
        }
        ui.add_enabled_ui(key != knobs::GAMMA || !self.settings.is_on(knobs::GAMMA_LOCK), |ui| {
            ui.horizontal(|ui| self.slider(ui, key, &help))
        });
    }

    fn slider(&mut self, ui: &mut Ui, key: Key, help: &str) {
        let knob = key;
        let value = self.shown(key);
        let label_width = 8.0 * egui::TextStyle::Body.resolve(ui.style()).size;
        widgets::cell(ui, egui::vec2(label_width, 20.0), |ui| {
            ui.horizontal(|ui| {
                ui.spacing_mut().item_spacing.x = 5.0;
                ui.label(knob.symbol).on_hover_text(help);
                ui.label(egui::RichText::new(knob.words).small().weak()).on_hover_text(help);
            })
        });
        let (range, is_whole) = match knob.range {
            Range::Positive(low, high) | Range::PositiveOrZero(low, high) => (low..=high, false),
            Range::Count(most) => (1.0..=most, true),
            Range::UpTo(most) => (0.0..=most, false),
            Range::Switch => return,
        };
        ui.spacing_mut().slider_width = (ui.available_width() - 70.0).max(30.0);
        let mut slid = value.clamp(*range.start(), *range.end());
        let slider = egui::Slider::new(&mut slid, range)
            .logarithmic(!matches!(knob.range, Range::UpTo(_)))
            .show_value(false)
            .smart_aim(false);
        let response = ui
            .add(if is_whole { slider.integer() } else { slider })
            .accessible_name(format!("{} slider", knob.symbol))
            .on_hover_text(help);
        if response.changed() {
            let is_off = matches!(knob.range, Range::PositiveOrZero(low, _) if slid <= low) && key != knobs::GAMMA_LOCK;
            self.set(
                key,
                if is_off {
                    0.0
                } else if is_whole {
                    slid.round()
                } else {
                    text::rounded(slid, 2)
                },
            );
        }
        let (field, typed) = widgets::number(ui, &format!("{} value", knob.symbol), text::rounded(value, 7), is_whole);
        self.is_dragging |= response.dragged() || field.dragged();
        // Dragging past zero is no mistake worth a message.
        if let Some(typed) = typed.filter(|&typed| !field.dragged() || key.check(typed).is_ok()) {
            self.set(key, typed);
        }
        field.on_hover_text(help);
    }

    fn schedule_buttons(&mut self, ui: &mut Ui) {
        let keys = || self.settings.method.knobs().filter(|key| key.group == Group::Schedule);
        let constant = keys().fold(self.settings, |settings, key| settings.with(key, 0.0));
        let is_constant = !keys().any(|key| self.settings.is_on(key));
        if ui.radio(is_constant, "Constant").on_hover_text("Choice (I) of the paper's corollaries").clicked() {
            self.settings = constant;
        }
        if ui.radio(!is_constant, "Decaying").on_hover_text("Choice (II) of the paper's corollaries").clicked() {
            self.settings = self.settings.with_all(self.settings.method.about().decaying);
        }
    }
}
