//! The public way to step a method on a problem written in Rust.

use crate::engine::Task;
use crate::error::{Error, Result, require};
use crate::methods::{BuiltIn, Method, Settings, State, Stepper};
use crate::oracle::{Control, Oracle};
use crate::problems::custom::Problem;
use crate::problems::pointwise::Pointwise;
use crate::random::Seed;
use std::sync::Arc;

/// One method at work on one problem. The same seed and settings give the same bits on any number
/// of threads, and the same as `zoba run` gives for its first repeat.
pub struct Solver {
    task: Task,
    settings: Settings,
    stepper: Stepper,
    state: State,
}

impl Solver {
    /// With the method's default settings and seed 0.
    ///
    /// # Errors
    /// If the start is empty or not finite, or an objective has no samples.
    pub fn new(problem: impl Problem, method: BuiltIn) -> Result<Self> {
        Self::of(problem, method.handle())
    }

    /// Likewise, for a method by its name, which may be that of [your own](crate::OwnMethod).
    ///
    /// # Errors
    /// As [`Solver::new`], or if there is no such method.
    pub fn named(problem: impl Problem, method: &str) -> Result<Self> {
        Self::of(problem, method.parse()?)
    }

    fn of(problem: impl Problem, method: Method) -> Result<Self> {
        let task = Task::new(Arc::new(Pointwise::new(problem)?), Seed::new(0).child(0), 0);
        let refusal = method.refusal(task.problem.inner_level(), false);
        require!(refusal.is_none(), "{}", refusal.unwrap_or_default());
        let settings = Settings::new(method);
        Ok(Self { state: State::clone(&task.start), task, stepper: Stepper::new(&settings), settings })
    }

    /// Chooses the random numbers of the steps from here on.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.task = Task::new(self.task.problem, Seed::new(seed).child(0), 0);
        self
    }

    /// Sets a knob by its key in experiment files, from the next step on. A switch is 0 or 1.
    ///
    /// ```
    /// # let problem = zoba::from_fn(vec![0.0], vec![0.0], |_, _| 0.0, |_, _| 0.0);
    /// let mut solver = zoba::Solver::new(problem, zoba::Method::Zoba)?;
    /// solver.set("b", 2.0)?.set("l", 5.0)?;
    /// assert_eq!(solver.step_cost(), 2 * (4 * 5 + 1) + 2 * (2 * 5 + 1));
    /// assert!(solver.set("h", 0.0).is_err());
    /// # Ok::<(), zoba::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the method has no such knob or the value is out of its range.
    pub fn set(&mut self, key: &str, value: f64) -> Result<&mut Self> {
        let settings = self.settings.checked(&[(self.settings.key(key)?, value)])?;
        require!(
            self.state.steps == 0 || settings.calibrates() == self.settings.calibrates(),
            "`calibrate` can be set only before the first step"
        );
        if settings.calibrates() != self.settings.calibrates() {
            self.state = State::clone(&self.task.start);
        }
        self.settings = settings;
        self.stepper = Stepper::new(&self.settings);
        Ok(self)
    }

    /// The evaluations of f and g that the next step will take: exactly, or at most for [`Method::Auto`](crate::Method::Auto),
    /// under `calibrate`, and once values have failed.
    pub fn step_cost(&self) -> u64 {
        self.stepper.cost(&self.state)
    }

    /// Whether the method has stopped by itself, as [`Method::Auto`](crate::Method::Auto) does. [`solve`](crate::solve) also says why.
    pub fn is_finished(&self) -> bool {
        self.stepper.outcome(&self.state).is_some()
    }

    /// Takes one step, unless the method has finished.
    ///
    /// # Errors
    /// [`Error::Diverged`] once the iterates have blown up; [`Error::Failed`] if an objective panics.
    pub fn step(&mut self) -> Result<()> {
        self.check_bounded()?;
        let steps = self.state.steps;
        while self.state.steps == steps && !self.is_finished() {
            self.attempt()?;
        }
        Ok(())
    }

    fn attempt(&mut self) -> Result<()> {
        self.check_bounded()?;
        let control = Control::default();
        let oracle = Oracle::new(&*self.task.problem, &control);
        self.stepper.step(&oracle, self.task.seed, &mut self.state)?;
        self.check_bounded()
    }

    fn check_bounded(&self) -> Result<()> {
        let blowup = self.stepper.blowup(&self.state, self.task.growth_bound);
        blowup
            .map_or(Ok(()), |blowup| Err(Error::Diverged { step: self.state.steps, cure: blowup.cure(&self.settings) }))
    }

    /// Takes every step that keeps [`Solver::evals`] within the budget.
    ///
    /// # Errors
    /// As [`Solver::step`].
    pub fn run(&mut self, budget: u64) -> Result<()> {
        while self.stepper.next_evals(&self.state).is_some_and(|evals| evals <= budget) {
            self.attempt()?;
        }
        Ok(())
    }

    /// The outer variable.
    pub fn x(&self) -> &[f64] {
        &self.state.iterates.x
    }

    /// The inner variable.
    pub fn z(&self) -> &[f64] {
        &self.state.iterates.z
    }

    /// The estimate of v* = −(∇²_zz G)⁻¹ ∇_z F.
    pub fn v(&self) -> &[f64] {
        &self.state.iterates.v
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.state.steps
    }

    /// The evaluations of f and g so far.
    pub fn evals(&self) -> u64 {
        self.state.evals
    }
}
