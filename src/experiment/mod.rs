//! The description of a comparison: its file, its limits and the presets. Knows nothing of running.

mod mend;
mod overrides;
mod own_methods;
mod plan;
pub mod presets;
mod python;
mod read;
mod size;
mod stop;
pub mod suite;
mod syntax;
#[cfg(test)]
mod tests;
pub mod variants;
mod write;

pub use plan::Plan;
pub use read::{BUDGET, REPEATS, SEED, paper_methods};
pub use stop::{STOP_KEYS, STOP_LABELS, Stop};
pub use syntax::typed_value;

use crate::calls::{CallCounter, Policy, Price};
use crate::cancel::Cancel;
use crate::error::{Checked, Result, bad_input, require};
use crate::figure::palette::Rgb;
use crate::methods::{Key, Method, Settings};
use crate::problems::attack::leader::Leader;
use crate::problems::{BuildContext, Cost, Shows, Spec};
use crate::program::Launch;
use crate::{limits, text};

/// The newest version of the experiment file.
const FORMAT: u64 = 1;
/// The table that makes it a lesson.
pub const LESSON: &str = "lesson";

/// Each key with its label in the window, and what it means.
pub const SETUP_KEYS: [(&str, &str, &str); 3] = [
    ("budget", "Budget", "Evaluations of f and g for each run."),
    ("seed", "Seed", "Chooses the data, the start and the directions."),
    ("repeats", "Repeats", "Copies of each run with their own data, start and directions."),
];

/// What all runs of a comparison share.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub problem: Spec,
    pub budget: u64,
    pub seed: u64,
    pub repeats: usize,
    pub stop: Stop,
    /// The programs that the file declares as methods.
    pub methods: Vec<Method>,
    /// Shared by every copy of this setup, so that no edit or side job escapes the count.
    pub counter: CallCounter,
    /// Shared likewise, so that the window sees what the engine finds while it builds the problem.
    pub leader: Leader,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Experiment {
    pub setup: Setup,
    pub runs: Vec<RunSpec>,
}

/// A knob and the values that a sweep gives it.
pub type Axis = (Key, Vec<f64>);

#[derive(Clone, Debug, PartialEq)]
pub struct RunSpec {
    pub name: String,
    /// Holds the first value of each axis.
    pub plan: Plan,
    pub axes: Vec<Axis>,
    /// The user's choice.
    pub colour: Option<Rgb>,
}

impl RunSpec {
    pub fn new(name: &str, settings: Settings) -> Self {
        Self { name: name.into(), plan: Plan::new(settings), axes: Vec::new(), colour: None }
    }
}

impl Setup {
    /// The checks that span keys, for this many runs.
    pub fn check(&self, runs: usize) -> Checked<()> {
        let dimensions = self.problem.dimensions()?;
        require!(runs <= limits::RUNS, ["run"], "{runs} runs are more than the limit of {}", limits::RUNS);
        dimensions.map_or(Ok(()), |dimensions| self.check_size(dimensions, runs))
    }

    pub fn check_size(&self, [p, d]: [u64; 2], runs: usize) -> Checked<()> {
        let entries = (p + d) * (runs * self.repeats) as u64;
        require!(
            entries <= limits::ITERATE_ENTRIES,
            ["repeats"],
            "`repeats` × runs × (p + d) is {}, above the limit of {}",
            text::grouped(entries),
            text::grouped(limits::ITERATE_ENTRIES)
        );
        Ok(())
    }

    /// Whether a run with these settings suits the problem.
    pub fn check_run(&self, settings: &Settings) -> Checked<()> {
        require!(
            !(settings.needs_smooth_values() && self.problem.kind.is_rough),
            ["calibrate", "method"],
            "`auto` and `calibrate` measure curvature, and the {} problem has too many kinks for that; use `zoba tune`",
            self.problem.kind.name
        );
        let refusal = settings.method.refusal(self.problem.inner_level(), self.problem.has_integers());
        require!(refusal.is_none(), ["method"], "{}", refusal.unwrap_or_default());
        if settings.method == Method::Global { self.check_fitted("`global`") } else { Ok(()) }
    }

    /// For a user of quadratics in all variables.
    fn check_fitted(&self, user: &str) -> Checked<()> {
        let fitted = |[p, d]: [u64; 2]| if self.problem.inner_level().has_solver() { d } else { p + d };
        let (variables, most) = (self.problem.dimensions()?.map_or(0, fitted), limits::FITTED_DIMENSION);
        require!(
            variables <= most as u64,
            ["method"],
            "{user} fits quadratics in all variables, so p + d may be {most} at most, not {variables}"
        );
        Ok(())
    }

    /// All that it would start, for the user to allow. Functions of the Python process that started us need no leave.
    pub fn programs(&self) -> Option<String> {
        let of_problem = self.problem.program().filter(|_| !self.problem.is_hosted());
        let launches = self.methods.iter().filter_map(|method| method.launch());
        let of_methods = launches.filter(|launch| launch.hosted().is_none()).map(Launch::description);
        let all: Vec<String> = of_problem.into_iter().chain(of_methods).collect();
        (!all.is_empty()).then(|| all.join(" and "))
    }

    /// Whether both give the same problems, starts and random numbers.
    pub fn draws_alike(&self, other: &Self) -> bool {
        self.problem == other.problem
            && self.seed == other.seed
            && self.repeats == other.repeats
            && self.has_few_images() == other.has_few_images()
            && self.scouting() == other.scouting()
    }

    pub fn policy(&self) -> Policy {
        let price = match self.problem.kind.cost {
            _ if self.problem.program().is_some() => Price::Program,
            Cost::Unknown if self.problem.kind.is_own => Price::Unknown,
            Cost::Low | Cost::Unknown => Price::Negligible,
            Cost::High => Price::High,
        };
        Policy { price, budget: self.budget, cap: self.stop.calls, repeats: self.repeats }
    }

    /// An attack's units are measured on its images. Under a low cap they are measured on fewer, which changes them.
    fn has_few_images(&self) -> bool {
        self.problem.kind.shows == Shows::Perturbation && self.policy().has_low_cap()
    }

    /// For a problem that searches for its start: the evaluations for that, and whether a cap limits its images.
    fn scouting(&self) -> Option<(u64, bool)> {
        Some((self.problem.scouting()?.min(self.policy().starting_calls()), self.stop.calls.is_some()))
    }

    pub fn build_context(&self, cancel: &Cancel) -> BuildContext {
        self.counter.set_cap(self.stop.calls);
        BuildContext {
            counter: self.counter.clone(),
            cancel: cancel.clone(),
            policy: self.policy(),
            scouting: self.scouting().map_or(0, |scouting| scouting.0),
            leader: self.leader.clone(),
        }
    }

    pub fn is_cheap(&self) -> bool {
        self.policy().allows_previews()
    }
}

/// Any TOML file, read as leniently as an experiment is.
pub fn table_of(text: &str) -> Result<toml::Table> {
    Ok(syntax::parse(text)?.0)
}

pub fn check_name(name: &str) -> Checked<()> {
    require!(!name.trim().is_empty(), ["name"], "`name` is empty");
    require!(
        name.chars().count() <= limits::NAME_CHARACTERS,
        ["name"],
        "`name` is longer than the limit of {} characters",
        limits::NAME_CHARACTERS
    );
    Ok(())
}

/// `wanted`, or the first of `wanted-2`, `wanted-3`, … that is free.
pub fn free_name(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let stem: String = wanted.chars().take(limits::NAME_CHARACTERS - 4).collect();
    let numbered = (2..).map(|number| format!("{stem}-{number}"));
    std::iter::once(wanted.to_owned()).chain(numbered).find(|name| !is_taken(name)).expect("the numbers never end")
}

impl Experiment {
    #[cfg(test)]
    pub fn load(path: &std::path::Path, overrides: &[String]) -> Result<Self> {
        Self::parse(&crate::files::read_text(path)?, crate::files::folder_of(path), overrides)
            .map_err(|error| error.at(path.display()))
    }

    /// Keeps the named runs, or all if there are no names.
    pub fn keep_only(&mut self, names: &[String]) -> Result<()> {
        let mut kept = vec![names.is_empty(); self.runs.len()];
        for name in names {
            let known = || self.runs.iter().map(|run| run.name.as_str());
            let place = find_name(known(), name)
                .ok_or_else(|| bad_input!("--only: no run is named `{name}`; {}", text::suggestion(name, known())))?;
            kept[place] = true;
        }
        let mut kept = kept.into_iter();
        self.runs.retain(|_| kept.next() == Some(true));
        Ok(())
    }
}

/// The exact name if it is there, or else one that differs only in case and separators.
pub fn find_name<'a>(mut names: impl Iterator<Item = &'a str> + Clone, wanted: &str) -> Option<usize> {
    names
        .clone()
        .position(|name| name == wanted)
        .or_else(|| names.position(|name| text::folded(name) == text::folded(wanted)))
}
