//! Short side runs from a run's present state, and what they show of its drift, noise and rounding.

use crate::engine::Task;
use crate::error::Result;
use crate::methods::{Settings, State, Stepper, knobs};
use crate::oracle::{Control, Iterates, Oracle};
use crate::vector::{add_scaled, difference, distance, mean, norm};

const BRANCHES: u64 = 4;
/// Enough for v to have moved, and to have acted on x.
const ROUNDING_STEPS: u64 = 4;

/// One free stretch and two held ones in each branch, and a pair of runs for each h that the test for rounding tries.
pub fn most_steps(stretch: u64) -> u64 {
    3 * BRANCHES * stretch + 2 * 15 * ROUNDING_STEPS
}

/// z, v and x.
fn parts(at: &Iterates) -> [&[f64]; 3] {
    [&at.z, &at.v, &at.x]
}

/// How far one iterate moved in the branches.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    /// What all branches have in common.
    pub drift: f64,
    /// By how much one differs from that.
    pub scatter: f64,
}

impl Motion {
    fn of(moves: &[Vec<f64>]) -> Self {
        let count = moves.len() as f64;
        let mut common = vec![0.0; moves[0].len()];
        moves.iter().for_each(|moved| add_scaled(&mut common, 1.0 / count, moved));
        let variance = mean(moves.iter().map(|moved| distance(moved, &common).powi(2))) * count / (count - 1.0);
        // Some of the mean of a few branches is still their noise.
        Self { drift: (norm(&common).powi(2) - variance / count).max(0.0).sqrt(), scatter: variance.sqrt() }
    }
}

pub struct Branches<'a> {
    pub task: &'a Task,
    pub state: &'a State,
    pub control: &'a Control,
}

impl Branches<'_> {
    fn advance(&self, state: &mut State, settings: &Settings, branch: u64, steps: u64) -> Result<()> {
        let oracle = Oracle::new(&*self.task.problem, self.control);
        let stepper = Stepper::new(settings);
        (0..steps).try_for_each(|_| stepper.step(&oracle, self.task.seed.named("diagnosis").child(branch), state))
    }

    /// The motions of z, v and x in each of several stretches of this many steps. `None` if a branch blew up.
    pub fn motions<const STRETCHES: usize>(
        &self,
        settings: &Settings,
        steps: u64,
    ) -> Result<Option<[[Motion; 3]; STRETCHES]>> {
        let mut moves: [[Vec<Vec<f64>>; 3]; STRETCHES] = std::array::from_fn(|_| Default::default());
        for branch in 0..BRANCHES {
            let mut state = self.state.clone();
            for stretch in &mut moves {
                let before = state.iterates.clone();
                self.advance(&mut state, settings, branch, steps)?;
                if Stepper::new(settings).blowup(&state, self.task.growth_bound).is_some() {
                    return Ok(None);
                }
                for (moves, (now, before)) in
                    stretch.iter_mut().zip(parts(&state.iterates).into_iter().zip(parts(&before)))
                {
                    moves.push(difference(now, before));
                }
            }
        }
        Ok(Some(moves.map(|stretch| stretch.map(|moves| Motion::of(&moves)))))
    }

    /// By what share a few steps change when h does by a thousandth. Only rounding makes that large.
    pub fn rounding(&self, settings: &Settings, h: f64) -> Result<f64> {
        let ended = |h: f64| {
            let mut state = self.state.clone();
            self.advance(&mut state, &settings.with(knobs::H, h), 0, ROUNDING_STEPS).map(|()| state.iterates)
        };
        let [one, other] = [ended(h)?, ended(1.001 * h)?];
        let start = &self.state.iterates;
        if one == *start {
            return Ok(1.0);
        }
        let share = |part: usize| {
            let [start, one, other] = [start, &one, &other].map(|at| parts(at)[part]);
            distance(one, other) / (distance(one, start).max(distance(other, start)) + f64::MIN_POSITIVE)
        };
        Ok((0..3).map(share).fold(0.0, f64::max))
    }
}
