//! A user's own method, in Rust or in any program. It is counted, plotted, judged and tuned as ours are.

mod knob;
mod program;
mod step;
mod stepping;

pub use knob::{DeclaredKnob, KnobKind};
pub use step::Step;

use super::Method;
use super::algorithm::{Abilities, About, Difference, Origin, Rule};
use super::definition::Definition;
use super::knobs::Key;
use super::memory::Memory;
use crate::error::{Checked, Result, require};
use crate::program::Launch;
use crate::{limits, text};
use parking_lot::Mutex;
use std::sync::Arc;

/// With the rest of a run's keys, they must fit into its settings.
const MOST_KNOBS: usize = 24;
/// Whole runs, for auto-tune on a cheap problem.
const TUNING_EFFORT: u64 = 100;

type Function = dyn Fn(&mut Step) -> Result<()> + Send + Sync;

/// All that a file says of a method.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: String,
    pub summary: String,
    pub knobs: Vec<DeclaredKnob>,
    /// `None` for a method in Rust.
    pub launch: Option<Launch>,
}

/// It lives as long as the process, so that settings which name it stay cheap to copy.
pub struct Added {
    pub declaration: Declaration,
    pub(super) definition: Definition,
    function: Arc<Function>,
}

static ADDED: Mutex<Vec<&'static Added>> = Mutex::new(Vec::new());

impl PartialEq for Added {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl std::fmt::Debug for Added {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.declaration.name)
    }
}

/// Every one that this process has met.
pub(super) fn all() -> Vec<&'static Added> {
    ADDED.lock().clone()
}

impl Declaration {
    fn check(&self) -> Checked<()> {
        let Self { name, knobs, .. } = self;
        require!(
            (1..=limits::NAME_CHARACTERS).contains(&name.chars().count())
                && name.chars().all(|letter| letter.is_alphanumeric() || "-_".contains(letter)),
            ["name"],
            "a method's `name` may have only letters, digits, - and _, not {name:?}"
        );
        require!(name.parse::<Method>().is_err(), ["name"], "there is a method `{name}` already");
        require!(knobs.len() <= MOST_KNOBS, ["knobs"], "a method may have {MOST_KNOBS} knobs at most");
        for (place, knob) in knobs.iter().enumerate() {
            let is_new = knobs[..place].iter().all(|earlier| text::folded(&earlier.name) != text::folded(&knob.name));
            require!(is_new, ["knobs"], "the knob `{}` is declared twice", knob.name);
        }
        Ok(())
    }

    fn definition(&self) -> Checked<Definition> {
        let knobs: Vec<Key> = self.knobs.iter().map(DeclaredKnob::key).collect::<Checked<_>>()?;
        let defaults: Vec<_> = knobs.iter().zip(&self.knobs).map(|(&key, knob)| (key, knob.default)).collect();
        let name = self.name.clone().leak();
        let about = About {
            name,
            label: name,
            summary: if self.summary.is_empty() { "Your own method." } else { self.summary.clone().leak() },
            origin: Origin::Own,
            defaults: defaults.leak(),
            fixed: &[],
            decaying: &[],
            v_step: None,
            tuning_effort: TUNING_EFFORT,
            rule: Rule { lines: &[], symbols: &[], difference: Difference::Forward },
        };
        Ok(Definition {
            about,
            abilities: Abilities::NONE,
            knobs,
            calibrate: |_| {},
            build: |settings| Box::new(stepping::Stepping(*settings)),
            first_memory: |_, _| Memory::new(stepping::Kept::default()),
            version: |_| 1,
            migrate: |_, _, _, _| Ok(Memory::new(stepping::Kept::default())),
        })
    }

    fn added(self, function: Arc<Function>) -> Checked<Method> {
        self.check()?;
        let mut all = ADDED.lock();
        if let Some(known) = all.iter().find(|known| known.declaration == self) {
            return Ok(Method::Added(known));
        }
        let added = Box::leak(Box::new(Added { definition: self.definition()?, declaration: self, function }));
        all.push(added);
        Ok(Method::Added(added))
    }

    /// The same declaration always gives the same method. Its program starts at the first step.
    pub fn of_program(name: String, summary: String, knobs: Vec<DeclaredKnob>, launch: Launch) -> Checked<Method> {
        let function = program::stepping(launch.clone())?;
        Self { name, summary, knobs, launch: Some(launch) }.added(function)
    }
}

/// A method of your own, which files, the window and [`Solver::named`](crate::Solver::named) then know by its name.
///
/// ```
/// // Steps along a random direction at each level, which ignores how z responds to x.
/// zoba::OwnMethod::new("alternate", |step| {
///     let (rho, h) = (step.knob("rho"), 1e-6);
///     let (z, x) = (step.z[0], step.x[0]);
///     let g = step.inner([([z], [x], 0), ([z + h], [x], 0)])?;
///     let f = step.outer([([z], [x], 0), ([z], [x + h], 0)])?;
///     step.z[0] -= rho * (g[1] - g[0]) / h;
///     step.x[0] -= rho * (f[1] - f[0]) / h;
///     Ok(())
/// })
/// .with_knob("rho", 0.1)
/// .add()?;
///
/// let problem = zoba::from_fn(vec![0.0], vec![0.0], |_, x| (x[0] - 2.0).powi(2), |z, x| (z[0] - x[0]).powi(2));
/// let mut solver = zoba::Solver::named(problem, "alternate")?;
/// solver.run(400)?;
/// assert!((solver.z()[0] - 2.0).abs() < 1e-3 && solver.steps() == 100);
/// # Ok::<(), zoba::Error>(())
/// ```
pub struct OwnMethod {
    declaration: Declaration,
    function: Arc<Function>,
}

impl OwnMethod {
    /// `step` must depend on nothing but its argument, since a run is rewound by taking its steps again.
    pub fn new(name: &str, step: impl Fn(&mut Step) -> Result<()> + Send + Sync + 'static) -> Self {
        let declaration = Declaration { name: name.into(), summary: String::new(), knobs: Vec::new(), launch: None };
        Self { declaration, function: Arc::new(step) }
    }

    /// A knob that is a number from zero up.
    #[must_use]
    pub fn with_knob(mut self, name: &str, default: f64) -> Self {
        self.declaration.knobs.push(DeclaredKnob::new(name, KnobKind::Real, default));
        self
    }

    /// A knob that is a whole number from one up.
    #[must_use]
    pub fn with_count(mut self, name: &str, default: u32) -> Self {
        self.declaration.knobs.push(DeclaredKnob::new(name, KnobKind::Count, default.into()));
        self
    }

    /// Call it before [`main`](crate::main) or [`launch`](crate::launch).
    ///
    /// # Errors
    /// If its name is taken, or a name or a default is not allowed.
    pub fn add(self) -> Result<()> {
        Ok(self.declaration.added(self.function).map(drop)?)
    }
}
