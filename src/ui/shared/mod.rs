//! What every part of the window may read and use. It knows none of those parts.

pub mod actions;
pub mod background;
pub mod catalogue;
pub mod comparing;
pub mod consent;
pub mod files;
pub mod ledger;
pub mod manual_job;
pub mod notices;
pub mod panes;
pub mod progress;
pub mod sources;

use crate::engine::comparison::Comparer;
use crate::engine::{Edit, Engine, Notify, Pace, Run, RunId, Session, Task, View};
use crate::error::Result;
use crate::experiment::Setup;
use crate::methods::Settings;
use crate::problems::Spec;
use crate::problems::attack::Target;
use crate::store::calls;
use eframe::egui;
use files::{Dialogs, Files};
use notices::Notices;
use panes::{Pane, Tab};
use std::path::PathBuf;
use std::sync::Arc;

/// A cheap problem is slowed so that its budget takes this long.
const WATCHING_SECONDS: f64 = 20.0;

/// What takes the side panel's place.
#[derive(Clone, Copy, PartialEq)]
pub enum Sheet {
    Knobs,
    Problem,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Dialog {
    Gallery,
    NewProblem,
    Palette,
    Help,
}

pub struct Shared {
    pub engine: Engine,
    /// The engine's state at the start of this frame, or after its last edit.
    pub view: View,
    /// For the open setup. All parts share it, so that no setting is run twice.
    pub comparer: Arc<Comparer>,
    pub files: Files,
    pub notices: Notices,
    pub tab: Tab,
    /// The one that was last opened in each view.
    panes: [Pane; 3],
    pub selected: RunId,
    /// A run as it was before it began again with other knobs, and the setup that it ran on.
    superseded: Option<(Run, Setup)>,
    /// How many sessions have been opened. Each gets plots of its own, which no earlier zoom has moved.
    pub opened: u64,
    /// The image that the pane All images shows large, by its place in the data set.
    pub opened_image: Option<usize>,
    pub renaming: Option<RunId>,
    pub sheet: Option<Sheet>,
    /// The key of a knob or a setting that the sheet should bring into view, with the keyboard on it.
    pub sought: Option<&'static str>,
    pub dialog: Option<Dialog>,
    /// For what is kept between two starts.
    pub state_folder: Option<PathBuf>,
    /// What was open when the window was last closed.
    pub last_work: Option<PathBuf>,
    pub progress: progress::Remembered,
    pub shows_introduction: bool,
    pub presenting: bool,
    pub wants_all_plots: bool,
    pub wants_lesson_editor: bool,
}

impl Shared {
    pub fn new(session: Session, dialogs: Dialogs, state_folder: Option<PathBuf>, notify: &Notify) -> Self {
        calls::keep_on_shelf(&session.setup, state_folder.as_deref());
        let comparer = Arc::new(Comparer::new(&session.setup));
        let engine = Engine::new(session, notify);
        Self {
            view: engine.view(),
            engine,
            comparer,
            files: Files::new(dialogs, notify),
            notices: Notices::default(),
            tab: Tab::Explore,
            panes: [Pane::Overview, Pane::Map, Pane::Course],
            selected: RunId(0),
            superseded: None,
            opened: 0,
            opened_image: None,
            renaming: None,
            sheet: None,
            sought: None,
            dialog: None,
            progress: progress::Remembered::load(state_folder.as_deref()),
            state_folder,
            last_work: None,
            shows_introduction: false,
            presenting: false,
            wants_all_plots: false,
            wants_lesson_editor: false,
        }
    }

    /// The open view's, or its first if the problem cannot fill that one.
    pub fn pane(&self) -> Pane {
        let chosen = self.panes[self.tab as usize];
        let first = || Pane::offered(self).find(|pane| pane.tab() == self.tab);
        if chosen.is_offered(self) { chosen } else { first().unwrap_or(chosen) }
    }

    pub fn open(&mut self, pane: Pane) {
        self.tab = pane.tab();
        self.panes[self.tab as usize] = pane;
    }

    /// `None` shows only the list of images.
    pub fn open_image(&mut self, index: Option<usize>) {
        self.opened_image = index;
        self.open(Pane::Gallery);
    }

    /// Gives the keyboard to a control, if the user has asked for its key.
    pub fn offer_focus(&mut self, key: &str, control: &egui::Response) {
        if self.sought.take_if(|sought| *sought == key).is_some() {
            control.request_focus();
            control.scroll_to_me(Some(egui::Align::Center));
        }
    }

    pub fn problem(&self) -> &Spec {
        &self.view.session.setup.problem
    }

    /// Whether a run may be started unasked, as for a preview.
    pub fn is_cheap(&self) -> bool {
        self.view.session.setup.is_cheap()
    }

    /// Whether work must say how many calls it takes, and wait for a click.
    pub fn is_costly(&self) -> bool {
        self.view.session.is_costly()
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
        let adds_run = matches!(edit, Edit::Add(..) | Edit::Duplicate(_) | Edit::Fork(..));
        let superseded = match &edit {
            Edit::Restart(id, _) => self.view.session.run(*id),
            Edit::Reset => self.view.session.run(self.selected).filter(|run| run.settings() != run.plan.initial),
            _ => None,
        };
        let superseded =
            superseded.filter(|run| run.steps() > 0).map(|run| (run.clone(), self.view.session.setup.clone()));
        let is_new_start = matches!(edit, Edit::Load(_) | Edit::Remove(_));
        // The user may have edited the program since.
        let is_outdating =
            matches!(edit, Edit::Load(_)) || matches!(edit, Edit::Reset) && self.problem().program().is_some();
        self.engine.edit(edit)?;
        self.superseded = superseded.or(self.superseded.take().filter(|_| !is_new_start));
        self.refresh();
        if is_outdating {
            self.comparer = Arc::new(Comparer::new(&self.view.session.setup));
        }
        self.selected = self.view.session.runs.last().filter(|_| adds_run).unwrap_or(self.run()).id;
        Ok(())
    }

    pub fn refresh(&mut self) {
        self.view = self.engine.view();
        if self.comparer.setup != self.view.session.setup {
            self.comparer = Arc::new(Comparer::new(&self.view.session.setup));
        }
    }

    /// The selected run, at the moment on the timeline.
    pub fn run(&self) -> &Run {
        self.view.run(self.selected).unwrap_or(&self.view.runs()[0])
    }

    /// The run that is tuned and explained: the selected one or, if that has none, the first that has.
    pub fn knobbed(&self) -> &Run {
        let shown = self.view.runs().iter().filter(|run| run.enabled);
        [self.run()].into_iter().chain(shown).find(|run| run.settings().method.has_knobs()).unwrap_or(self.run())
    }

    /// The selected run as it was with its earlier knobs, to compare with.
    pub fn superseded(&self) -> Option<&Run> {
        let (run, setup) = self.superseded.as_ref()?;
        let is_other = run.id == self.selected && run.plan.initial != self.run().plan.initial;
        (is_other && *setup == self.view.session.setup).then_some(run)
    }

    /// Those with which a run's present knobs are compared: the ones that drew the earlier curve in view, or else its marks.
    pub fn earlier_settings(&self, run: &Run) -> Option<Settings> {
        let superseded = self.superseded().filter(|earlier| earlier.id == run.id).map(|earlier| earlier.plan.initial);
        let began_with = Some(run.plan.initial).filter(|_| run.steps() > 0);
        [began_with, superseded, Some(run.preset)].into_iter().flatten().find(|&earlier| earlier != run.settings())
    }

    /// Plays one run from its start, with these settings.
    pub fn restart(&mut self, id: RunId, settings: Settings) {
        self.selected = id;
        self.edit(Edit::Restart(id, settings));
        self.engine.set_pace(Pace::Playing);
    }

    /// Makes the moment on the timeline the present, if it lies in the past.
    pub fn rewind_to_moment(&mut self) {
        if let Some((clock, runs)) = self.view.settled_past().cloned() {
            self.edit(Edit::Rewind(clock, runs));
        }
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

    pub fn load(&mut self, source: String, session: Session) {
        let is_fresh = session.clock == 0;
        self.opened += 1;
        self.opened_image = None;
        calls::keep_on_shelf(&session.setup, self.state_folder.as_deref());
        self.engine.set_speed(if session.setup.is_cheap() {
            session.setup.budget as f64 / WATCHING_SECONDS
        } else {
            f64::INFINITY
        });
        session.migration_note().into_iter().for_each(|note| self.notices.tell(note));
        // On a user's own problem, a solver's run is there to give the answer.
        self.selected = session
            .shown()
            .find(|run| session.setup.problem.kind.is_own && run.settings().method.abilities().meets_constraints)
            .unwrap_or(&session.runs[0])
            .id;
        self.edit(Edit::Load(Session { source, ..session }));
        self.engine.set_pace(if is_fresh { Pace::Playing } else { Pace::Paused });
    }

    /// Starts all runs again with one key of the problem changed.
    pub fn set_key(&mut self, key: &str, value: toml::Value) {
        let setup = self.view.session.setup.clone();
        match setup.problem.clone().with(key, value) {
            Ok(problem) if problem == setup.problem => {}
            Ok(problem) => self.edit(Edit::Setup(Setup { problem, ..setup })),
            Err(mistake) => self.notices.complain(mistake),
        }
    }

    pub fn toggle_presentation(&mut self, context: &egui::Context) {
        self.presenting = !self.presenting;
        crate::ui::widgets::theme::set_presenting(context, self.presenting);
    }
}
