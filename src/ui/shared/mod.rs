//! What every part of the window may read and use. It knows none of those parts.

pub mod actions;
pub mod background;
pub mod errand;
pub mod files;
pub mod notices;
pub mod presets;
pub mod progress;
pub mod sources;

use crate::engine::{Edit, Engine, Notify, Pace, Run, RunId, Session, Task, View};
use crate::error::Result;
use crate::problems::Spec;
use crate::problems::attack::Target;
use eframe::egui;
use files::{Dialogs, Files};
use notices::Notices;
use std::path::PathBuf;
use std::sync::Arc;

/// A cheap problem is slowed so that its budget takes this long.
const WATCHING_SECONDS: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tab {
    Compare,
    Inspect,
    Tune,
    Learn,
}

pub const TABS: [(Tab, &str); 4] =
    [(Tab::Compare, "Compare"), (Tab::Inspect, "Inspect"), (Tab::Tune, "Tune"), (Tab::Learn, "Learn")];

pub struct Shared {
    pub engine: Engine,
    /// The engine's state at the start of this frame, or after its last edit.
    pub view: View,
    pub files: Files,
    pub notices: Notices,
    pub tab: Tab,
    pub selected: RunId,
    /// Where the experiment came from.
    pub title: String,
    /// For what is kept between two starts.
    pub state_folder: Option<PathBuf>,
    pub progress: progress::Remembered,
    pub welcome_is_open: bool,
    pub presenting: bool,
    pub help_is_open: bool,
    pub new_problem_is_open: bool,
}

impl Shared {
    pub fn new(session: Session, dialogs: Dialogs, state_folder: Option<PathBuf>, notify: &Notify) -> Self {
        let engine = Engine::new(session, notify);
        Self {
            view: engine.view(),
            engine,
            files: Files::new(dialogs, notify),
            notices: Notices::default(),
            tab: Tab::Compare,
            selected: RunId(0),
            // Only a model or its images, opened at the start, bring no title of their own.
            title: sources::ATTACK.into(),
            progress: progress::Remembered::load(state_folder.as_deref()),
            welcome_is_open: false,
            state_folder,
            presenting: false,
            help_is_open: false,
            new_problem_is_open: false,
        }
    }

    pub fn problem(&self) -> &Spec {
        &self.view.session.setup.problem
    }

    /// What the open problem perturbs, if it does and is built.
    pub fn target(&self) -> Option<&Arc<Target>> {
        self.task()?.problem.perturbed()
    }

    pub fn edit(&mut self, edit: Edit) {
        self.try_edit(edit).unwrap_or_else(|error| self.notices.complain(error));
    }

    /// The rest of the frame sees the edit, so that nothing acts on runs that it has replaced.
    pub fn try_edit(&mut self, edit: Edit) -> Result<()> {
        let adds_run = matches!(edit, Edit::Add(..) | Edit::Duplicate(_) | Edit::Fork(_));
        self.engine.edit(edit)?;
        self.view = self.engine.view();
        self.selected = self.view.session.runs.last().filter(|_| adds_run).unwrap_or(self.run()).id;
        Ok(())
    }

    /// The selected run, at the moment on the timeline.
    pub fn run(&self) -> &Run {
        self.view.run(self.selected).unwrap_or(&self.view.runs()[0])
    }

    /// The first repeat's problem, once it is built.
    pub fn task(&self) -> Option<&Task> {
        self.view.session.tasks.as_ref().map(|tasks| &tasks[0])
    }

    pub fn is_playing(&self) -> bool {
        self.view.pace != Pace::Paused
    }

    /// At the end of the budget, playing starts again.
    pub fn toggle_play(&mut self) {
        let View { session, moment, .. } = &self.view;
        if !self.is_playing() && moment.is_none() && session.clock >= session.setup.budget && session.is_finished() {
            self.edit(Edit::Reset);
        }
        self.engine.set_pace(if self.is_playing() { Pace::Paused } else { Pace::Playing });
    }

    pub fn load(&mut self, title: String, session: Session) {
        let is_fresh = session.clock == 0;
        self.engine.set_speed(if session.setup.problem.is_cheap() {
            session.setup.budget as f64 / WATCHING_SECONDS
        } else {
            f64::INFINITY
        });
        self.title = title;
        // On a user's own problem, a run without knobs is there to give the answer.
        self.selected = session
            .shown()
            .find(|run| session.setup.problem.kind.is_own && !run.settings().method.has_knobs())
            .unwrap_or(&session.runs[0])
            .id;
        self.edit(Edit::Load(session));
        self.engine.set_pace(if is_fresh { Pace::Playing } else { Pace::Paused });
    }

    /// Starts all runs again with one key of the problem changed.
    pub fn set_key(&mut self, key: &str, value: toml::Value) {
        let setup = self.view.session.setup.clone();
        match setup.problem.clone().with(key, value) {
            Ok(problem) if problem == setup.problem => {}
            Ok(problem) => self.edit(Edit::Setup(crate::experiment::Setup { problem, ..setup })),
            Err(mistake) => self.notices.complain(mistake),
        }
    }

    pub fn toggle_presentation(&mut self, context: &egui::Context) {
        self.presenting = !self.presenting;
        crate::ui::widgets::theme::set_presenting(context, self.presenting);
    }
}
