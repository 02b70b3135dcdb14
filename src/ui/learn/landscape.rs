//! Contours, the true solution, and every run's path.

use crate::engine::judge::Finding;
use crate::engine::{Edit, Notify, Pace};
use crate::error::Result;
use crate::experiment::Setup;
use crate::learn::landscape::{Landscape, Paths, Window, coordinates, paths, window};
use crate::problems::Spec;
use crate::text;
use crate::ui::drawing::chart::{Chart, Pick};
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::widgets;
use eframe::egui::Ui;
use std::sync::Arc;

pub struct LandscapePane {
    landscape: Background<(Spec, u64, Window), Landscape>,
    paths: Background<(u64, Option<u64>), Paths>,
    /// Kept while the problem is rebuilt under a dragged start.
    start: Option<Arc<crate::methods::State>>,
}

pub fn can_draw(shared: &Shared) -> bool {
    matches!(shared.view.session.setup.problem.dimensions(), Ok(Some([1, 1] | [_, 2])))
}

impl LandscapePane {
    pub fn new(notify: &Notify) -> Self {
        Self { landscape: Background::new("landscape", notify), paths: Background::new("paths", notify), start: None }
    }

    fn follow(&mut self, ui: &Ui, shared: &Shared) {
        let Some(task) = shared.task().cloned().filter(|_| shared.view.session.is_prepared()) else { return };
        let setup = &shared.view.session.setup;
        let converged = shared.view.session.shown().filter(|run| run.finding() == Some(Finding::Converged));
        let ends = converged.filter_map(|run| coordinates(&run.trajectories[0].state));
        let area = window(&*task.problem, ends.chain(coordinates(&task.start)));
        let mut shape = setup.problem.clone();
        ["x0", "z0"].into_iter().for_each(|key| shape.restore_default(key));
        self.start = Some(task.start.clone());
        let problem = task.problem.clone();
        let runs = shared.view.runs().to_vec();
        self.landscape
            .follow(ui, (shape, setup.seed, area), false, move |cancel| Landscape::new(&*problem, area, cancel));
        self.paths.follow(ui, (shared.view.revision, shared.view.moment), shared.is_playing(), move |cancel| {
            paths(&task, &runs, cancel)
        });
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        self.follow(ui, shared);
        let (Some(landscape), Some(paths), Some(start)) = (self.landscape.get(), self.paths.get(), &self.start) else {
            return self.landscape.explain(ui);
        };
        let figures = landscape.figures(&paths, start);
        let size = ui.available_size();
        let is_movable = shared.view.session.setup.problem.value("x0").is_some();
        let columns = if figures.len() == 4 && size.y < 400.0 { 4 } else { figures.len().min(2) };
        widgets::tiles(ui, size - eframe::egui::vec2(0.0, 20.0), figures.len(), columns, |ui, index| {
            let figure = &figures[index];
            if let Some(pick) = Chart::new(figure).pickable(is_movable && figure.raster.is_some()).show(ui)
                && let Err(error) = move_start(shared, &pick, figures.len() == 1, landscape.limits)
            {
                shared.notices.complain(error);
            }
        });
        widgets::note(
            ui,
            if is_movable {
                "Lighter is lower. Click or drag on the contours to set the start, or type x0 and z0 under Problem."
            } else {
                "Lighter is lower. The seed sets the start."
            },
        );
    }
}

/// A drag shows whole paths at once, and a click plays them.
fn move_start(shared: &mut Shared, pick: &Pick, is_plane: bool, limits: Window) -> Result<()> {
    let setup = shared.view.session.setup.clone();

    let [across, up] = [0, 1].map(|axis| text::rounded(pick.at[axis], 3).clamp(limits[axis][0], limits[axis][1]));
    let problem = setup.problem.clone();
    let problem =
        if is_plane { problem.with("x0", vec![across, up])? } else { problem.with("x0", across)?.with("z0", up)? };
    if problem != setup.problem {
        let pace = if pick.is_drag { Pace::Until(setup.budget) } else { Pace::Playing };
        shared.try_edit(Edit::Setup(Setup { problem, ..setup }))?;
        shared.engine.set_pace(pace);
    }
    Ok(())
}
