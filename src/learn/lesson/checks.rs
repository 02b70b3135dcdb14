//! A lesson's claims, as bounds on what is measured before and after the thing to try.

use crate::cancel::Cancel;
use crate::engine::Session;
use crate::error::{Result, bad_input, require};
use crate::experiment::Experiment;
use crate::learn::cloud::{Estimated, Spot};
use crate::learn::paths;
use crate::learn::slope::Slopes;
use crate::learn::theory::{TestCase, convergence, cost::Cost, edge::Edge};
use crate::learn::workers::{self, Batches};
use crate::methods::Stepper;
use crate::oracle::Control;
use crate::text;
use serde::{Deserialize, Serialize};

/// Beside the problem's metrics, each with its words.
const QUANTITIES: [(&str, &str); 18] = [
    ("x", "the last x"),
    ("z", "the last z"),
    ("v", "the last v"),
    ("v_norm", "the length of the last v"),
    ("x_most", "the largest x on the way"),
    ("x_least", "the least x on the way"),
    ("steps", "the number of steps"),
    ("cost", "a step's cost"),
    ("diverged", "the number of repeats that diverged"),
    ("variance", "the variance"),
    ("gradient_error", "the gradient's error"),
    ("slope_error", "the slope's error"),
    ("speedup", "the gain from workers"),
    ("rounds", "the number of rounds"),
    ("neighbourhood", "the mean of ‖∇Ψ‖² in the end"),
    ("rate", "the slope of the mean against the steps"),
    ("edge", "the largest γ/ρ that converges"),
    ("cost_slope", "the slope of the cost against the dimension"),
];
const CLOUD_POINTS: u64 = 400;

/// `value` lies between the bounds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Check {
    pub value: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub above: Option<toml::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub below: Option<toml::Value>,
}

/// A check's numbers.
#[derive(Clone, Debug)]
pub struct Reading {
    pub term: String,
    /// Such as "the gap".
    pub words: String,
    pub value: f64,
    pub bounds: [f64; 2],
}

impl Reading {
    pub fn holds(&self) -> bool {
        (self.bounds[0]..=self.bounds[1]).contains(&self.value)
    }

    pub fn wanted(&self) -> String {
        wanted(self.bounds)
    }
}

/// Such as "at most 0.01".
pub(super) fn wanted(bounds: [f64; 2]) -> String {
    let [low, high] = bounds.map(text::short);
    match bounds {
        [f64::NEG_INFINITY, _] => format!("at most {high}"),
        [_, f64::INFINITY] => format!("at least {low}"),
        _ if low == high => low,
        _ => format!("between {low} and {high}"),
    }
}

/// Such as "the last x".
pub fn in_words(quantity: &str) -> String {
    let own = QUANTITIES.iter().find(|known| known.0 == quantity).map(|known| known.1.to_owned());
    own.unwrap_or_else(|| format!("the {}", quantity.replace('_', " ")))
}

/// `[FACTOR *] before|after . RUN . QUANTITY`.
pub struct Term<'a> {
    pub factor: f64,
    is_after: bool,
    pub run: &'a str,
    pub quantity: &'a str,
}

impl<'a> Term<'a> {
    pub fn parse(typed: &'a str) -> Result<Self> {
        let read = || {
            let (factor, path) = typed.split_once('*').unwrap_or(("1", typed));
            let (when, rest) = path.trim().split_once('.')?;
            let (run, quantity) = rest.rsplit_once('.')?;
            let is_after = ["before", "after"].iter().position(|word| word.eq_ignore_ascii_case(when))? == 1;
            Some(Self { factor: factor.trim().parse().ok()?, is_after, run, quantity })
        };
        read().ok_or_else(|| bad_input!("cannot read the check's `{typed}`; write such as 2 * before.zoba.gap"))
    }
}

impl Check {
    fn terms(&self) -> impl Iterator<Item = Term<'_>> {
        let bounds = [&self.above, &self.below].into_iter().flatten().filter_map(toml::Value::as_str);
        bounds.chain([self.value.as_str()]).filter_map(|typed| Term::parse(typed).ok())
    }

    /// Whether it depends on what is tried.
    pub fn looks_after(&self) -> bool {
        self.terms().any(|term| term.is_after)
    }

    pub fn looks_before(&self) -> bool {
        self.terms().any(|term| !term.is_after)
    }
}

/// Takes the steps that are left.
pub fn finish(mut session: Session, control: &Control) -> Result<Session> {
    let tasks = session.prepare(control)?;
    session.advance_or_pause(&tasks, u64::MAX, None, control).map(|()| session)
}

pub fn run(experiment: &Experiment, control: &Control) -> Result<Session> {
    finish(Session::new(experiment.clone()), control)
}

/// Two finished sessions.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    pub before: &'a Session,
    pub after: &'a Session,
    pub cancel: &'a Cancel,
}

impl Comparison<'_> {
    pub fn read(&self, check: &Check) -> Result<Reading> {
        require!(
            check.above.is_some() || check.below.is_some(),
            "the check of {} needs `above` or `below`",
            check.value
        );
        let bound = |bound: &Option<toml::Value>, otherwise: f64| match bound {
            Some(toml::Value::String(typed)) if crate::typed::number(typed).is_err() => {
                Ok(self.measure(&Term::parse(typed)?)?.0)
            }
            Some(number) => Result::Ok(crate::problems::number("above or below", number)?),
            None => Ok(otherwise),
        };
        let (value, words) = self.measure(&Term::parse(&check.value)?)?;
        let bounds = [bound(&check.above, f64::NEG_INFINITY)?, bound(&check.below, f64::INFINITY)?];
        Ok(Reading { term: check.value.clone(), words, value, bounds })
    }

    /// The first that does not hold.
    pub fn failure<'c>(&self, checks: impl IntoIterator<Item = &'c Check>) -> Result<Option<Reading>> {
        checks
            .into_iter()
            .map(|check| self.read(check))
            .find(|read| !read.as_ref().is_ok_and(Reading::holds))
            .transpose()
    }

    /// With its number in the place of each `{after.RUN.QUANTITY}`, or as a share for `{after.RUN.QUANTITY%}`.
    pub fn filled(&self, passage: &str) -> Result<String> {
        let mut parts = passage.split('{');
        let mut filled = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let inside = part.split_once('}').and_then(|(inside, rest)| {
                Some((Term::parse(inside.trim_end_matches('%')).ok()?, inside.ends_with('%'), rest))
            });
            filled += &match inside {
                Some((term, is_share, rest)) => {
                    let number = match self.measure(&term)?.0 {
                        share if is_share => format!("{:.0}%", 100.0 * share),
                        count if count.fract() == 0.0 && (0.0..1e15).contains(&count) => text::grouped(count as u64),
                        value => text::short(text::rounded(value, 3)).replace('-', "−"),
                    };
                    number + rest
                }
                None => format!("{{{part}"),
            };
        }
        Ok(filled)
    }

    fn measure(&self, term: &Term) -> Result<(f64, String)> {
        let (session, cancel) = (if term.is_after { self.after } else { self.before }, self.cancel);
        let names = || session.runs.iter().map(|run| run.name.as_str());
        let place = crate::experiment::find_name(names(), term.run);
        let run = &session.runs[place.ok_or_else(|| {
            bad_input!("a check names no run with `{}`; {}", term.run, text::suggestion(term.run, names()))
        })?];
        let (task, state) = session.standing(run).ok_or_else(|| bad_input!("the run `{}` has not begun", run.name))?;
        let settings = run.settings();
        let path_of_x =
            || paths::path(&task, run, cancel).map(|states| states.into_iter().map(|state| state.iterates.x[0]));
        let cloud = |of| Spot::new(&task, &task.start, of)?.cloud(&settings, CLOUD_POINTS, cancel);
        let case = || TestCase::new(&session.setup, run.plain_settings(), cancel);
        let metrics = session.setup.problem.metrics();
        let quantity = term.quantity.to_lowercase();
        let metric = metrics.iter().position(|metric| metric.name == quantity);
        let value = match quantity.as_str() {
            "x" => state.iterates.x[0],
            "z" => state.iterates.z[0],
            "v" => state.iterates.v[0],
            "v_norm" => crate::vector::norm(&state.iterates.v),
            "x_most" => path_of_x()?.fold(f64::NEG_INFINITY, f64::max),
            "x_least" => path_of_x()?.fold(f64::INFINITY, f64::min),
            "steps" => run.steps() as f64,
            "cost" => Stepper::new(&settings).cost_after(0) as f64,
            "diverged" => run.diverged() as f64,
            "variance" => cloud(Estimated::Hypergradient)?.variance,
            "gradient_error" => cloud(Estimated::InnerGradient)?.error(),
            "slope_error" => Slopes::new(&task, settings, &task.start, cancel)
                .map(|slopes| (slopes.estimate - slopes.truth).abs())?,
            "speedup" => 1.0 / Batches::record(&settings, cancel)?.time(1, u64::MAX),
            "neighbourhood" => convergence::neighbourhood(&case()?)?,
            "rate" => convergence::Rate::measure(&case()?)?.exponent(),
            "edge" => Edge::measure(&case()?)?.ratio(),
            "cost_slope" => Cost::measure(&case()?)?.exponent(),
            "rounds" => {
                let score = session.setup.problem.goal().least;
                let evals = workers::common_level(&session.runs, score)
                    .map_or(f64::NAN, |level| run.reach(score, session.setup.problem.goal().sense, level)[0]);
                (evals * Batches::record(&settings, cancel)?.time(1, u64::MAX)).round()
            }
            _ => run.metric(metric.ok_or_else(|| {
                let known = QUANTITIES.iter().map(|known| known.0).chain(metrics.iter().map(|metric| metric.name));
                bad_input!("unknown quantity `{quantity}` in a check; {}", text::suggestion(&quantity, known))
            })?),
        };
        let of_run = if session.runs.len() > 1 { format!(" of {}", run.label()) } else { String::new() };
        Ok((term.factor * value, in_words(&quantity) + &of_run))
    }
}
