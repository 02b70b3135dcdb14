//! A sweep of one run over one or two knobs, and what its cells say beyond their scores. Workspaces store it.

use super::comparison::tie_share;
use super::ledger::{NoLedger, Outcome};
use super::sweep::Grid;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::experiment::{Experiment, RunSpec, Setup};
use crate::methods::Key;
use crate::vector::median;
use parking_lot::Mutex;

/// So many of the best cells run again, on so many seeds.
const FINALISTS: usize = 6;
const FINAL_SEEDS: usize = 5;

#[derive(Clone)]
pub struct Map {
    /// Of one run with one repeat, so a cell is a setting.
    pub grid: Grid,
    pub outcomes: Vec<Option<Outcome>>,
}

impl Map {
    pub fn new(grid: Grid) -> Self {
        Self { outcomes: vec![None; grid.cells()], grid }
    }

    pub fn run(&self) -> &RunSpec {
        &self.grid.experiment.runs[0]
    }

    pub fn done(&self) -> usize {
        self.outcomes.iter().flatten().count()
    }

    pub fn is_complete(&self) -> bool {
        self.done() == self.outcomes.len()
    }

    fn score(&self, cell: usize) -> Option<f64> {
        Some(self.outcomes[cell].as_ref()?.score(self.grid.experiment.setup.problem.goal()))
    }

    /// The cells that have finished, the best first.
    fn ranked(&self) -> Vec<usize> {
        let scored = (0..self.outcomes.len())
            .filter_map(|cell| Some((self.score(cell).filter(|score| score.is_finite())?, cell)));
        let mut scored: Vec<(f64, usize)> = scored.collect();
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        scored.into_iter().map(|(_, cell)| cell).collect()
    }

    /// `None` if no cell has finished. The best cell is partly the luckiest, so where runs are cheap the best few run
    /// again on other seeds, and the one whose median is least there wins.
    pub fn best(&self, cancel: &Cancel) -> Result<Option<usize>> {
        let setup = &self.grid.experiment.setup;
        let finalists: Vec<usize> = self.ranked().into_iter().take(FINALISTS).collect();
        if finalists.len() < 2 || !setup.is_cheap() {
            return Ok(finalists.first().copied());
        }
        let runs = finalists.iter().map(|&cell| RunSpec::new(&self.run().name, self.grid.point(cell).plan.initial));
        let other_seeds = Setup { seed: setup.seed ^ 1, repeats: FINAL_SEEDS, ..setup.clone() };
        let again = Grid::new(Experiment { setup: other_seeds, runs: runs.collect() })?;
        let scores = Mutex::new(vec![f64::INFINITY; again.cells()]);
        again.run(0..again.cells(), 0, &NoLedger, cancel, |cell, outcome, _| {
            scores.lock()[cell] = outcome.score(setup.problem.goal());
            Ok(())
        })?;
        let scores = scores.into_inner();
        let medians = scores.chunks(FINAL_SEEDS).map(|scores| median(scores.iter().copied()));
        Ok(finalists.into_iter().zip(medians).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(cell, _)| cell))
    }

    /// Whether all cells that differ only along this axis end alike.
    fn is_idle(&self, axis: usize) -> bool {
        let axes = &self.run().axes;
        let (count, stride) = (axes[axis].1.len(), axes[axis + 1..].iter().map(|axis| axis.1.len()).product::<usize>());
        let tie = tie_share(&self.grid.experiment.setup.problem);
        let is_like_first = |cell: usize| {
            let first = cell - cell / stride % count * stride;
            self.score(cell)
                .zip(self.score(first))
                .is_some_and(|(a, b)| a == b || (a - b).abs() <= tie * a.abs().min(b.abs()))
        };
        count > 1 && (0..self.outcomes.len()).all(is_like_first)
    }

    /// Whether a cell has the first or the last value of this axis, and the knob could go further.
    fn is_on_edge(&self, cell: usize, axis: usize) -> bool {
        let (key, values) = &self.run().axes[axis];
        let value = self.grid.point(cell).values[axis].1;
        let further =
            |step: f64| if key.is_count() { value + step } else { value + 0.01 * step * value.abs().max(1e-300) };
        [(values[0], -1.0), (values[values.len() - 1], 1.0)]
            .into_iter()
            .any(|(end, step)| value == end && key.check(further(step)).is_ok())
    }

    /// What would mislead someone who looked only at the best cell.
    pub fn remarks(&self, best: usize) -> Vec<String> {
        let remark = |(axis, (key, _)): (usize, &(Key, Vec<f64>))| match key.symbol {
            knob if self.is_idle(axis) => Some(format!("{knob} has no effect on this problem, over this range.")),
            knob if self.is_on_edge(best, axis) => {
                Some(format!("The best {knob} lies on the edge, so a better one may lie beyond."))
            }
            _ => None,
        };
        self.run().axes.iter().enumerate().filter_map(remark).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::experiment;

    fn swept(lists: &str) -> Map {
        let problem = "budget = 3000\n[problem]\nkind = 'quadratic'\np = 3\nd = 3";
        let map = Mutex::new(Map::new(
            Grid::new(experiment(&format!("{problem}\n[[run]]\nmethod = 'hf-zoba'\n{lists}"))).unwrap(),
        ));
        let grid = map.lock().grid.clone();
        let keep = |cell: usize, outcome, _| {
            map.lock().outcomes[cell] = Some(outcome);
            Ok(())
        };
        grid.run(0..grid.cells(), 0, &NoLedger, &Cancel::default(), keep).unwrap();
        map.into_inner()
    }

    fn remarks(lists: &str) -> Vec<String> {
        let map = swept(lists);
        map.remarks(map.best(&Cancel::default()).unwrap().unwrap())
    }

    #[test]
    fn a_map_names_a_best_cell_on_its_edge_and_a_knob_without_effect() {
        assert_eq!(
            remarks("gamma = [1e-5, 1e-4, 1e-3]\nh = [1e-4, 1e-3]"),
            [
                "The best γ lies on the edge, so a better one may lie beyond.",
                "h has no effect on this problem, over this range."
            ]
        );
        // No count lies under 1.
        assert_eq!(remarks("gamma = [1e-5, 1e-3, 1e3]\nb = [1, 3]"), [""; 0]);
    }

    #[test]
    fn a_map_in_which_no_cell_has_finished_has_no_best() {
        assert_eq!(swept("gamma = [1e200, 1e300]").best(&Cancel::default()).unwrap(), None);
    }
}
