//! A problem's own pictures of the selected run, which the user can touch.

use super::chart::{Chart, Pick};
use crate::cancel::Cancel;
use crate::engine::{Edit, Notify, Pace, Run, Session, Task};
use crate::error::Result;
use crate::figure::{Figure, Layout};
use crate::inspect::poster;
use crate::methods::{Method, State, knobs};
use crate::problems::Touch;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets::track::Track;
use crate::ui::widgets::{self, theme};
use eframe::egui::{self, Ui};
use std::sync::Arc;

/// The run that takes no account of how z responds to x.
const BLIND_RUN: &str = "without-v";

/// The state is kept with its figures, so that a click means what the user saw.
pub struct Drawn {
    kind: &'static str,
    task: Task,
    state: Arc<State>,
    pub figures: Vec<Figure>,
}

pub struct Application {
    now: Background<Same<State>, Drawn>,
    before: Background<Same<State>, Drawn>,
}

fn follow(
    work: &mut Background<Same<State>, Drawn>,
    ui: &Ui,
    session: &Session,
    run: &Run,
    yielding: bool,
) -> Option<Arc<Drawn>> {
    let Some((task, state)) = session.standing(run) else { return work.get() };
    let key = Same(state.clone());
    let kind = session.setup.problem.kind.name;
    let progress = state.evals as f64 / session.setup.budget as f64;
    let is_costly = session.is_costly();
    let draw = move |cancel: &Cancel| -> Result<Drawn> {
        let figures = match task.problem.perturbed() {
            Some(target) if is_costly => vec![poster::sum(target, target.images[0], std::slice::from_ref(&state))],
            Some(target) => vec![poster::figure(target, &state.iterates, cancel)?],
            None => task.problem.pictures(&state.iterates, progress),
        };
        Ok(Drawn { kind, task, state, figures })
    };
    work.follow(ui, key, yielding, draw)
}

impl Application {
    pub fn new(notify: &Notify) -> Self {
        Self { now: Background::new("pictures", notify), before: Background::new("earlier pictures", notify) }
    }

    /// A slider with which to try x by hand. It holds the runs at their start.
    pub fn handle(&self, ui: &mut Ui, shared: &mut Shared) {
        let Some(drawn) = self.now.get() else { return };
        let Drawn { task, state, .. } = &*drawn;
        let Some(handle) = task.problem.handle() else { return };
        let is_at_start = shared.view.session.clock == 0;
        let mut x = shared.problem().optional(handle.key).filter(|_| is_at_start).unwrap_or(state.iterates.x[0]);
        let [low, high] = handle.range;
        let (slider, moved) = Track::new("x by hand", ((x - low) / (high - low)) as f32, x).show(ui, 130.0);
        if shared.view.session.lesson.is_none() {
            slider.on_hover_text("Try x by hand. Then press Play, and the methods go on from there.");
        }
        if let Some(share) = moved {
            x = text::rounded(low + (high - low) * f64::from(share), 3);
            shared.engine.set_pace(Pace::Paused);
            shared.set_key(handle.key, x.into());
        }
        widgets::cell(ui, egui::vec2(76.0, theme::ROW), |ui| ui.horizontal(|ui| ui.label((handle.describe)(x))));
    }

    /// The selected run's, the main one first. `None` while they are on their way.
    pub fn drawn(&mut self, ui: &Ui, shared: &Shared) -> Option<Arc<Drawn>> {
        let yielding = shared.is_playing() && !shared.is_cheap();
        let drawn = follow(&mut self.now, ui, &shared.view.session, shared.run(), yielding)?;
        (drawn.kind == shared.problem().kind.name).then_some(drawn)
    }

    pub fn explain(&self, ui: &mut Ui) {
        self.now.explain(ui);
    }

    /// For a lesson. With `before`, a diagram stands beside its earlier self, and a plot shows both.
    pub fn pictures(&mut self, ui: &mut Ui, shared: &mut Shared, before: Option<&Session>) {
        let Some(drawn) = self.drawn(ui, shared) else { return self.explain(ui) };
        let earlier =
            before.and_then(|before| follow(&mut self.before, ui, before, before.run_or_first(shared.selected), false));
        let earlier = earlier.as_ref().map_or(&[][..], |earlier| &earlier.figures);
        let titled =
            |when: &str, figure: &Figure| Figure { title: format!("{when}: {}", figure.title), ..figure.clone() };
        match (earlier, &drawn.figures[..]) {
            (_, []) => widgets::hint(ui, "This problem has no picture of its own."),
            ([earlier, ..], [main, ..]) if main.layout == Layout::Diagram => widgets::split(ui, 0.5, |ui, is_first| {
                if is_first {
                    Chart::new(&titled("Before", earlier)).named("picture").with_legend().show(ui);
                } else {
                    // Its invitation may speak of a picture that has made room.
                    drawn.chart(ui, shared, 0, &titled("Now", main), "");
                }
            }),
            (_, all) => {
                let mut show = |ui: &mut Ui, place: usize| {
                    let both = earlier.get(place).map(|earlier| all[place].over(earlier));
                    drawn.show(ui, shared, place, both.as_ref().unwrap_or(&all[place]));
                };
                match all.len() {
                    2 => widgets::split(ui, 0.6, |ui, is_first| show(ui, usize::from(!is_first))),
                    count => widgets::tiles(ui, ui.available_size(), count, count, show),
                }
            }
        }
    }
}

impl Drawn {
    /// `figure` is the picture at this place, or a dressed-up copy of it.
    pub fn show(&self, ui: &mut Ui, shared: &mut Shared, place: usize, figure: &Figure) {
        self.chart(
            ui,
            shared,
            place,
            figure,
            self.task.problem.invitation().filter(|_| place == 0).unwrap_or_default(),
        );
    }

    fn chart(&self, ui: &mut Ui, shared: &mut Shared, place: usize, figure: &Figure, invitation: &str) {
        let problem = &self.task.problem;
        let chart = Chart::new(figure).named("picture").explained(invitation, "").with_legend();
        let Some(Pick { at, from, is_drag, .. }) = chart.pickable(problem.invitation().is_some()).show(ui) else {
            return;
        };
        if let Some((key, value)) = problem.touch(&self.state.iterates, Touch { picture: place, from, at, is_drag }) {
            let is_by_hand = problem.handle().is_some_and(|handle| handle.key == key);
            let is_held = is_by_hand || !shared.is_playing() && shared.view.session.clock == 0;
            shared.engine.set_pace(if is_held { Pace::Paused } else { Pace::Playing });
            shared.set_key(key, value);
        }
    }
}

/// Switches between the first run and its twin without v, which is added if need be.
pub fn blindfold(ui: &mut Ui, shared: &mut Shared) {
    let mut is_blind = shared.run().name == BLIND_RUN;
    let help = "Shows a run with v held at zero, so that x sees only its direct effect on f";
    if !widgets::switch(ui, &mut is_blind, "Ignore how z responds").on_hover_text(help).changed() {
        return;
    }
    match shared.view.runs().iter().find(|run| (run.name == BLIND_RUN) == is_blind).map(|run| run.id) {
        Some(id) => {
            shared.selected = id;
            shared.edit(Edit::Enable(id, true));
        }
        None => {
            let own = Some(shared.run().settings()).filter(|settings| settings.method.takes(knobs::V_STEP));
            let settings = own.unwrap_or(crate::methods::Settings::automatic(Method::HfZoba));
            let (name, v_step) = if is_blind { (BLIND_RUN, 0.0) } else { (settings.method.name(), 1.0) };
            shared.edit(Edit::Add(name.into(), settings.with(knobs::V_STEP, v_step)));
            shared.engine.set_pace(Pace::Playing);
        }
    }
}
