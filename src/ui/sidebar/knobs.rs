//! A run's knobs: the five that are always in view, all of them, or a lesson's.

use super::preview::Preview;
use crate::engine::{Edit, Pace, Run, Session};
use crate::experiment::Plan;
use crate::figure::Colour;
use crate::learn::lesson::Lesson;
use crate::methods::knobs::{Group, Range, links};
use crate::methods::{Key, Method, Settings, Stepper, knobs};
use crate::text;
use crate::ui::shared::actions::Action;
use crate::ui::shared::{Shared, Sheet};
use crate::ui::widgets::knob::{Knob, Turn};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons};
use eframe::egui::{self, Ui};

const DEFAULT_LOCK: f64 = 5.0;
const IN_VIEW: usize = 5;

fn of_group(method: Method, group: Group) -> impl Iterator<Item = Key> {
    method.knobs().filter(move |&key| key.group == group && key != knobs::CALIBRATE)
}

/// Returns whether the selected run has knobs. If it has none, this leads to a run that has.
fn heading(ui: &mut Ui, shared: &mut Shared, links_to_all: bool) -> bool {
    let run = shared.run();
    let has_knobs = run.settings().method.has_knobs();
    let title = if has_knobs { format!("Knobs of {}", run.label()) } else { format!("{} has no knobs", run.label()) };
    let link = |ui: &mut Ui| links_to_all.then(|| buttons::link(ui, "All settings"));
    let (_, link) = egui::Sides::new().shrink_left().truncate().show(ui, |ui| widgets::title(ui, title), link);
    if let Some(link) = link {
        Action::Settings(if has_knobs { Sheet::Knobs } else { Sheet::Problem }).on_click(link, shared);
    }
    let other = shared.knobbed();
    if !other.settings().method.has_knobs() {
        if Method::HfZoba.refusal(shared.problem().inner_level(), shared.problem().has_integers()).is_none() {
            Action::Add(Method::HfZoba).button(ui, shared);
        }
    } else if !has_knobs && buttons::link(ui, &format!("Show the knobs of {}", other.label())).clicked() {
        shared.selected = other.id;
    }
    has_knobs
}

pub fn main(ui: &mut Ui, shared: &mut Shared, preview: &mut Preview) {
    ui.spacing_mut().item_spacing.y = space::TIGHT;
    if heading(ui, shared, true) {
        let run = shared.run().clone();
        let mut panel = Panel::new(shared, &run);
        of_group(run.settings().method, Group::Main).take(IN_VIEW).for_each(|key| panel.knob(ui, key));
        panel.apply(preview);
    }
}

pub fn all(ui: &mut Ui, shared: &mut Shared, preview: &mut Preview) {
    if !heading(ui, shared, false) {
        return;
    }
    let run = shared.run().clone();
    let method = run.settings().method;
    let mut panel = Panel::new(shared, &run);
    let mut group = |ui: &mut Ui, title: &str, group: Group| {
        if of_group(method, group).next().is_some() && !title.is_empty() {
            ui.separator();
            widgets::title(ui, title);
        }
        if group == Group::Schedule && of_group(method, group).next().is_some() {
            ui.horizontal(|ui| panel.schedule_buttons(ui));
            widgets::note(ui, "These are choices (I) and (II) of the paper's corollaries.");
        }
        of_group(method, group).for_each(|key| panel.knob(ui, key));
    };
    group(ui, "", Group::Main);
    ui.add(egui::Label::new(widgets::words::muted(cost_of_step(&run)).small()).truncate());
    group(ui, "More knobs", Group::More);
    group(ui, "Schedules", Group::Schedule);
    group(ui, "Our extensions", Group::Extension);
    group(ui, "Extensions with no measured gain", Group::Rare);
    panel.apply(preview);
    if Action::Calibrate.is_possible(shared) || run.settings().calibrates() {
        ui.separator();
        calibration(ui, shared, &run);
    }
}

fn cost_of_step(run: &Run) -> String {
    if !run.settings().method.abilities().descends {
        return String::new();
    }
    let [full, light] = [0, 1].map(|step| text::grouped(Stepper::new(&run.plain_settings()).cost_after(step)));
    if full == light {
        format!("{full} evaluations a step")
    } else {
        format!("{light} evaluations a step; {full} when full")
    }
}

fn calibration(ui: &mut Ui, shared: &mut Shared, run: &Run) {
    widgets::title(ui, "Calibration, our extension");
    ui.horizontal(|ui| [Action::Calibrate, Action::SetByHand].map(|action| action.button(ui, shared)));
    if run.settings().calibrates() {
        let findings = run.findings().unwrap_or("The first two steps measure the problem.".into());
        widgets::note(ui, format!("Calibrated. {findings} A knob that you move stays where you put it."));
    }
}

/// Each sets all runs that have it, and starts them again.
pub fn of_lesson(ui: &mut Ui, shared: &mut Shared, lesson: &Lesson) {
    if let Some(moved) = widgets::names::sliders(ui, shared.problem(), Some(&lesson.parameters)) {
        let setup = shared.view.session.setup.clone();
        let pace = if moved.is_drag { Pace::Until(setup.budget) } else { Pace::Playing };
        shared.edit(Edit::Setup(crate::experiment::Setup { problem: moved.problem, ..setup }));
        shared.engine.set_pace(if lesson.script.pane.plays() { pace } else { Pace::Paused });
    }
    for &key in &lesson.knobs {
        let runs = shared.view.session.runs.clone();
        let having = || runs.iter().filter(|run| run.settings().method.takes(key));
        let Some(run) = having().find(|run| run.id == shared.selected).or(having().next()) else { continue };
        let first =
            lesson.scene.runs.iter().find(|spec| spec.name == run.name).map_or(run.preset, |spec| spec.plan.initial);
        let mut panel = Panel { home: first, is_whole_range: true, ..Panel::new(shared, run) };
        panel.knob(ui, key);
        let Panel { settings, is_held, .. } = panel;
        if settings == run.settings() {
            continue;
        }
        let mut scene = shared.view.session.experiment_of(runs.iter());
        for spec in scene.runs.iter_mut().filter(|spec| spec.plan.initial.method.takes(key)) {
            spec.plan = Plan::new(spec.plan.initial.with_that_of(key, &settings));
        }
        let is_instant = is_held && scene.setup.is_cheap();
        let pace = if is_instant { Pace::Until(scene.setup.budget) } else { Pace::Playing };
        let Session { source, tasks, .. } = shared.view.session.clone();
        shared.edit(Edit::Load(Session { source, tasks, ..Session::new(scene) }));
        shared.engine.set_pace(if lesson.script.pane.plays() { pace } else { Pace::Paused });
    }
}

/// The knobs of one run during one frame.
struct Panel<'a> {
    shared: &'a mut Shared,
    run: &'a Run,
    /// As the user has turned them by now.
    settings: Settings,
    /// Where their marks are.
    home: Settings,
    colour: Colour,
    is_whole_range: bool,
    is_held: bool,
}

impl<'a> Panel<'a> {
    fn new(shared: &'a mut Shared, run: &'a Run) -> Self {
        let settings = run.settings();
        // Calibrated numbers are in other units, so the one kind is no mark for the other.
        let home = if run.preset.calibrates() == settings.calibrates() { run.preset } else { run.plan.initial };
        let colour = run.shown_colour();
        Self { shared, run, settings, home, colour, is_whole_range: false, is_held: false }
    }

    fn apply(self, preview: &mut Preview) {
        let Self { shared, run, settings, .. } = self;
        if self.is_held {
            preview.prolong();
        }
        if settings == run.settings() {
            return;
        }
        // A file cannot say that a knob returns to calibration in mid-run.
        if settings.calibrates()
            && settings.method.knobs().any(|key| run.settings().is_given(key) && !settings.is_given(key))
        {
            return shared.restart(run.id, settings);
        }
        // In the past, a new setting means a new future: undo brings the old one back.
        shared.rewind_to_moment();
        shared.selected = run.id;
        shared.edit(Edit::Knobs(run.id, settings));
        preview.touch(run.id, settings);
    }

    fn set(&mut self, values: &[(Key, f64)]) {
        match self.settings.checked(values) {
            Ok(settings) => self.settings = settings,
            Err(error) => self.shared.notices.complain(error),
        }
    }

    /// Both counts of `b` or `l`, in their present ratio. `smaller` is the knob's new value.
    fn scale(&mut self, ui: &Ui, key: Key, levels: [Key; 2], counts: [f64; 2], smaller: f64) {
        if let Err(mistake) = key.check(smaller) {
            return self.shared.notices.complain(mistake);
        }
        // The ratio from before the first move is kept, or rounding would wear it down over a drag.
        let id = egui::Id::unique(("ratio", key.name, self.run.id.0));
        let is_in_force = |ratio: &[f64; 2]| links::in_ratio(*ratio, counts[0].min(counts[1])) == counts;
        let ratio = ui.data(|data| data.get_temp(id)).filter(is_in_force).unwrap_or(counts);
        ui.data_mut(|data| data.insert_temp(id, ratio));
        let [of_g, of_f] = links::in_ratio(ratio, smaller);
        self.set(&[(levels[0], of_g), (levels[1], of_f)]);
    }

    fn knob(&mut self, ui: &mut Ui, key: Key) {
        let is_lock = key == knobs::GAMMA_LOCK;
        if key.range == Range::Switch || is_lock {
            let mut is_on = self.settings.is_on(key);
            let switch = widgets::switch(ui, &mut is_on, if is_lock { "Lock γ = ρ/c" } else { key.symbol });
            self.shared.offer_focus(key.name, &switch);
            if switch.on_hover_text(format!("{}\nIn files it is “{}”.", text::quoted(key.help), key.name)).changed()
            {
                self.set(&[(key, if is_lock && is_on { self.present_ratio() } else { f64::from(is_on) })]);
            }
            if !(is_lock && is_on) {
                return;
            }
        }
        ui.add_enabled_ui(key != knobs::GAMMA || !self.settings.is_on(knobs::GAMMA_LOCK), |ui| self.track(ui, key));
    }

    fn present_ratio(&self) -> f64 {
        let in_force = self.run.in_force(self.settings);
        let ratio = in_force.get(knobs::RHO) / in_force.get(knobs::GAMMA);
        if ratio.is_normal() { text::rounded(ratio, 3) } else { DEFAULT_LOCK }
    }

    fn track(&mut self, ui: &mut Ui, key: Key) {
        let in_force = self.run.in_force(self.settings);
        let levels = in_force.levels_of(key).map(|levels| (levels, levels.map(|level| in_force.get(level))));
        let uneven = levels.filter(|(_, [g, f])| g != f).map(|(_, [g, f])| format!("{g} for g, {f} for f"));
        // A knob for both levels stands at the smaller count, since that cannot go under 1.
        let value_in = |settings: Settings| {
            settings.levels_of(key).map_or(settings.get(key), |[g, f]| settings.get(g).min(settings.get(f)))
        };
        let back = self.settings.with_that_of(key, &self.home);
        let knob = Knob {
            key,
            value: value_in(in_force),
            shown: uneven.as_deref(),
            preset: value_in(self.run.in_force(self.home)),
            is_changed: back != self.settings && ui.is_enabled(),
            is_whole_range: self.is_whole_range,
            colour: if self.is_whole_range { theme::ACCENT } else { self.colour },
        };
        let (response, turn) = knob.show(ui);
        self.shared.offer_focus(key.name, &response);
        self.is_held |= response.dragged();
        match turn {
            Some(Turn::To(value)) => match levels {
                Some((levels, counts)) => self.scale(ui, key, levels, counts, value),
                None => self.set(&[(key, value)]),
            },
            Some(Turn::Back) => self.settings = back,
            Some(Turn::Unfold) => {
                self.shared.sheet = Some(Sheet::Knobs);
                self.shared.sought = in_force.levels_of(key).map(|[of_g, _]| of_g.name);
            }
            None => {}
        }
    }

    fn schedule_buttons(&mut self, ui: &mut Ui) {
        let keys = || self.settings.method.knobs().filter(|key| key.group == Group::Schedule);
        let constant = keys().fold(self.settings, |settings, key| settings.with(key, 0.0));
        let was_constant = !keys().any(|key| self.settings.is_on(key));
        let mut is_constant = was_constant;
        widgets::segments(ui, &mut is_constant, &[(true, "Constant"), (false, "Decaying")]);
        if is_constant != was_constant {
            self.settings =
                if is_constant { constant } else { self.settings.with_all(self.settings.method.about().decaying) };
        }
    }
}
