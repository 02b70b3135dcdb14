//! The figures of the paper's results and of v's linear system, for the selected run.

use crate::engine::{Notify, Run, Session};
use crate::experiment::Setup;
use crate::figure::{Figure, Series, Style, palette};
use crate::learn::paths::Traffic;
use crate::learn::system;
use crate::learn::theory::{Study, edge};
use crate::methods::Settings;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use eframe::egui::Ui;
use std::sync::Arc;
use std::time::Duration;

/// Figures come with their study, so that those of an earlier lesson are not shown.
type Work = Background<(Study, Setup, Settings), (Study, Vec<Figure>)>;

pub struct Studies {
    now: Work,
    before: Work,
    system: Background<Same<Traffic>, [Figure; 3]>,
}

fn follow(work: &mut Work, ui: &Ui, study: Study, setup: &Setup, run: &Run) -> Option<Arc<(Study, Vec<Figure>)>> {
    let settings = run.plain_settings();
    let settings = if study == Study::Edge { edge::without_step_sizes(settings) } else { settings };
    let (key, setup) = ((study, setup.clone(), settings), setup.clone());
    let found = work.follow(ui, key, false, move |cancel| Ok((study, study.figures(&setup, settings, cancel)?)));
    found.filter(|found| found.0 == study)
}

impl Studies {
    pub fn new(notify: &Notify) -> Self {
        let work = |name| Background::new(name, notify).with_patience(Duration::from_secs(1));
        Self { now: work("study"), before: work("earlier study"), system: Background::new("system", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &Shared, study: Study, before: Option<&Session>) {
        let run = shared.knobbed();
        let Some(found) = follow(&mut self.now, ui, study, &shared.view.session.setup, run) else {
            return self.now.explain(ui);
        };
        // The other studies already hold every value of the sliders.
        let before = before.filter(|_| matches!(study, Study::Rate | Study::Cost));
        let earlier =
            before.and_then(|before| follow(&mut self.before, ui, study, &before.setup, before.run_or_first(run.id)));
        widgets::tiles(ui, ui.available_size(), found.1.len(), 1, |ui, place| {
            let mut figure = found.1[place].clone();
            if let Some(earlier) = earlier.as_ref().and_then(|earlier| earlier.1.get(place)) {
                // Only the measurements, since two bounds would be a tangle.
                let has_changed = earlier.series[0].points != figure.series[0].points;
                let measured =
                    earlier.series.iter().filter(|old| has_changed && matches!(old.style, Style::Bold | Style::Solid));
                let grey = |old: &Series| {
                    Series::new(
                        format!("before: {}", old.name),
                        palette::MUTED,
                        if old.style == Style::Bold { Style::Solid } else { Style::Faint },
                        old.points.clone(),
                    )
                };
                figure.series.extend(measured.map(grey));
            }
            figure.drawings.extend((study == Study::Edge).then(|| edge::landmark(&run.plain_settings())));
            Chart::new(&figure).named("study").explained("", &figure.notes.join(". ")).with_legend().show(ui);
        });
    }

    pub fn system(&mut self, ui: &mut Ui, shared: &Shared, traffic: Arc<Traffic>) {
        let Some(problem) = shared.task().map(|task| task.problem.clone()) else { return self.system.explain(ui) };
        let key = Same(traffic.clone());
        let found = self.system.follow(ui, key, false, move |cancel| system::figures(&*problem, &traffic, cancel));
        let Some(figures) = found else { return self.system.explain(ui) };
        let show = |ui: &mut Ui, place: usize| {
            Chart::new(&figures[place]).named("system").with_legend_without_runs().show(ui);
        };
        widgets::split(ui, 0.55, |ui, is_first| match is_first {
            true => show(ui, 0),
            false => widgets::tiles(ui, ui.available_size(), 2, 1, |ui, place| show(ui, 1 + place)),
        });
    }
}
