//! A sweep in the background, whose cells can be drawn as they come in.

use crate::engine::ledger::Ledger;
use crate::engine::map::Map;
use crate::engine::sweep::Grid;
use crate::engine::{Latest, Notify, Trajectory};
use crate::error::Result;
use crate::text;
use crate::ui::shared::ledger::with_ledger;
use crate::ui::widgets;
use eframe::egui::Ui;
use parking_lot::Mutex;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Redrawing for every cell would take a core from the sweep.
const REDRAW: Duration = Duration::from_millis(120);

#[derive(Clone)]
pub struct Results {
    pub map: Map,
    /// By cell, if curves were asked for.
    pub trajectories: Vec<(usize, Trajectory)>,
}

pub struct SweepJob {
    worker: Latest<Instant, Result<()>>,
    pub results: Option<Arc<Mutex<Results>>>,
}

impl SweepJob {
    pub fn new(notify: &Notify) -> Self {
        Self { worker: Latest::new("sweep", notify), results: None }
    }

    /// With `points` above zero, each cell's curve is kept.
    pub fn start(&mut self, grid: Grid, points: u64, state_folder: Option<PathBuf>) {
        let results = Arc::new(Mutex::new(Results { map: Map::new(grid.clone()), trajectories: Vec::new() }));
        self.results = Some(results.clone());
        self.worker.clear();
        self.worker.request(Instant::now(), move |cancel| {
            let deliver = |cell: usize, outcome, trajectory: Option<Trajectory>| {
                let mut results = results.lock();
                results.map.outcomes[cell] = Some(outcome);
                results.trajectories.extend(trajectory.map(|trajectory| (cell, trajectory)));
            };
            let run = |ledger: &dyn Ledger| {
                let cells = grid.coarse_first().into_iter();
                let is_open = |&cell: &usize| match ledger.outcome(cell as u64).filter(|_| points == 0) {
                    Some(known) => {
                        deliver(cell, known, None);
                        false
                    }
                    None => true,
                };
                grid.run(cells.filter(is_open), points, ledger, cancel, |cell, outcome, trajectory| {
                    if points > 0 {
                        // An outcome has no curve, so the whole trial is kept.
                        ledger.keep_unfinished(cell as u64, &trajectory)?;
                    }
                    deliver(cell, outcome, (points > 0).then_some(trajectory));
                    Ok(())
                })
            };
            Some(with_ledger(state_folder, &format!("sweep {points}"), &grid.experiment, grid.cells() as u64, run))
        });
    }

    /// In place of whatever was under way.
    pub fn show(&mut self, map: Option<Map>) {
        self.worker.clear();
        self.results = map.map(|map| Arc::new(Mutex::new(Results { map, trajectories: Vec::new() })));
    }

    pub fn is_running(&self) -> bool {
        self.worker.key().is_some() && self.worker.is_busy()
    }

    /// The progress with its Cancel button, or what went wrong.
    pub fn status(&mut self, ui: &mut Ui) {
        let Some((done, cells)) = self
            .results
            .as_ref()
            .map(|results| results.lock())
            .map(|results| (results.map.done(), results.map.grid.cells()))
        else {
            return;
        };
        if self.is_running() {
            ui.ctx().request_repaint_after(REDRAW);
            if widgets::progress(
                ui,
                done as f32 / cells as f32,
                format!("{} of {} runs", text::grouped(done as u64), text::grouped(cells as u64)),
            ) {
                self.worker.clear();
            }
        } else if let Some(Err(error)) = self.worker.get().as_deref() {
            widgets::trouble(ui, &error.to_string());
        } else {
            ui.weak(if done == cells {
                format!("{} runs done", text::grouped(cells as u64))
            } else {
                format!("Cancelled after {done} of {cells} runs")
            });
        }
    }
}
