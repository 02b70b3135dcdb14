//! A problem served by any program, through its standard input and output.

use super::batched::Points;
use super::constraint;
use super::formula::comparisons;
use super::metric::VALUE;
use super::region::{self, Region};
use super::{
    BuildContext, Cost, Form, Goal, Instance, Kind, Param, Prominence, Scope, Shows, Spec, Statement, own, terms,
};
use crate::calls::{Answers, Columns, Question, RecordedAnswer, Reply, Source};
use crate::cancel::Cancel;
use crate::error::{Checked, Result, mistake, require};
use crate::limits;
use crate::oracle::{
    Batch, Bounds, Constraint, Constraints, Control, InnerLevel, Iterates, Level, Objectives, Shape, Terms, Threading,
};
use crate::program::reply::{self, Answered};
use crate::program::{Launch, Program, Request};
use serde_json::json;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

const DIMENSION: Form = Form::Whole { default: 1, least: 1, most: limits::DIMENSION };
const SAMPLES: Form = Form::Whole { default: 1, least: 1, most: 1 << 53 };

pub const FOLDER: Param = Param {
    key: "folder",
    label: "Folder",
    form: Form::Folder,
    help: "Where the program runs; by default the experiment file's folder.",
};
pub(super) const PROCESSES: Param = Param {
    key: "processes",
    label: "Processes",
    form: Form::Whole { default: 1, least: 1, most: limits::PROCESSES },
    help: "Copies of the program that share each batch.",
};
pub const TIMEOUT: Param = Param {
    key: "timeout",
    label: "Seconds to wait",
    form: Form::Real { default: 30.0, least: 0.01, most: 1e7 },
    help: "Seconds to wait for one answer of the program.",
};
pub const BINARY: Param = Param {
    key: "binary",
    label: "Binary arrays",
    form: Form::Switch,
    help: "Sends the numbers as raw bytes after each request's line, which is much quicker to read than JSON.",
};
pub const EVALUATIONS: Param = Param {
    key: "evaluations",
    label: "Earlier answers",
    form: Form::Path,
    help: "The `evaluations.csv` of earlier results. The program is not asked again for what it holds.",
};

pub const INNER_SOLVER: Param = Param {
    key: "inner_solver",
    label: "Solves for z",
    form: Form::Flag,
    help: "The program gives z*(x) itself, at the level `inner_solver`.",
};
pub const INNER: Param = Param {
    key: "inner",
    label: "Also gives g",
    form: Form::Flag,
    help: "Beside `inner_solver`: the program gives g too, so that its z is checked and the single loops can race.",
};
/// A line of answers must stay within its limit, at about 25 bytes for each number.
const SOLVED_NUMBERS: usize = limits::REPLY_BYTES as usize / 32;

pub const KIND: Kind = Kind {
    name: "command",
    statement: |spec| {
        let (best, optimises) = (spec.terms().outer.best(), spec.terms().inner.optimises());
        Statement::new(
            if spec.is_hosted() { "Your Python functions" } else { "Your program" },
            &format!("Your program's problem: find the x at which its outer objective is {best}, while z {optimises} its inner one."),
            ["the outer variable, which we choose", "the inner variable, which follows from x"],
            ["what the program answers at the level \"outer\"", "what it answers at the level \"inner\""],
        ).in_brief(["the outer variable", "the inner variable"], ["your outer objective", "your inner objective"])
    },
    params: &[
        Param {
            key: "command",
            label: "Command",
            form: Form::Words,
            help: "The program and its arguments, run without a shell.",
        },
        FOLDER,
        Param { key: "p", label: "Size of z", form: DIMENSION, help: "Dimension of z." },
        Param { key: "d", label: "Size of x", form: DIMENSION, help: "Dimension of x." },
        Param { key: "inner_samples", label: "Samples of g", form: SAMPLES, help: "Samples of g." },
        Param { key: "outer_samples", label: "Samples of f", form: SAMPLES, help: "Samples of f." },
        region::X0,
        region::Z0,
        region::X_MIN,
        region::X_MAX,
        region::Z_MIN,
        region::Z_MAX,
        Param {
            help: "Names for the numbers that the program gives at the level `inner_constraints`, each compared with a number, as in [\"load <= 4\"]. A count means that so many must be at least 0.",
            ..constraint::INNER
        },
        Param { help: "Likewise for the level `outer_constraints`.", ..constraint::OUTER },
        INNER_SOLVER,
        INNER,
        region::INTEGER,
        terms::MAXIMIZE,
        terms::X_NAMES,
        terms::Z_NAMES,
        own::LEAST,
        PROCESSES,
        TIMEOUT,
        BINARY,
        EVALUATIONS,
    ],
    metrics: |spec| own::metrics(spec, constraint::are_stated(spec)),
    aliases: terms::ALIASES,
    prominence: |_, key| {
        if [BINARY.key, EVALUATIONS.key, own::LEAST.key].contains(&key) { Prominence::Rare } else { Prominence::Usual }
    },
    goal: |_| Goal::least(VALUE),
    cost: Cost::High,
    is_rough: false,
    is_own: true,
    shows: Shows::Nothing,
    program: |spec| Some(launch(spec).description()),
    reading: None,
    dimensions: |spec| dimensions(spec).map(Some),
    build: |spec, seeds, context| Ok(vec![Arc::new(Command::new(spec, context)?) as _; seeds.len()]),
};

fn dimensions(spec: &Spec) -> Checked<[u64; 2]> {
    require!(!spec.words("command").is_empty(), ["command"], "a command problem needs `command`");
    let dimensions = [spec.whole("p"), spec.whole("d")];
    constraint::check_size(&limited(spec)?.0, dimensions.map(|len| len as usize), spec.inner_level())?;
    terms::check_names(spec, dimensions)?;
    Region::read(spec, dimensions)?.with_integers(spec).map(|_| dimensions)
}

/// A constraint's value is `sign · (the program's number − limit)`.
#[derive(Clone, Copy)]
struct Limit {
    sign: f64,
    limit: f64,
}

/// The constraints, and for each level their limits.
fn limited(spec: &Spec) -> Checked<(Constraints, [Vec<Limit>; 2])> {
    let [inner, outer] = constraint::KEYS.map(|(_, key)| {
        let read = |text: &str| {
            let [only] = &comparisons(text).ok()?[..] else { return None };
            let [left, right] = only.sides.clone().map(|side| crate::typed::number(text[side].trim()).ok());
            let (limit, turn) = right
                .map(|limit| (limit, 1.0))
                .xor(left.map(|limit| (limit, -1.0)))
                .filter(|found| found.0.is_finite())?;
            let sign = if only.order.is_lt() { -turn } else { turn };
            Some((Constraint { name: only.name(text), is_equality: only.order.is_eq() }, Limit { sign, limit }))
        };
        let refusal = |text| {
            mistake!(
                [key],
                "`{key}` has {text:?}; for a program, each compares one name with one number, as in \"load <= 4\""
            )
        };
        spec.words(key)
            .into_iter()
            .map(|text| read(text).ok_or_else(|| refusal(text)))
            .collect::<Checked<(Vec<_>, Vec<_>)>>()
    });
    let (inner, outer) = (inner?, outer?);
    Ok((Constraints { inner: inner.0, outer: outer.0, are_stated: constraint::are_stated(spec) }, [inner.1, outer.1]))
}

/// From `command`, [`FOLDER`], [`PROCESSES`], [`TIMEOUT`] and [`BINARY`].
pub(super) fn launch(spec: &Spec) -> Launch {
    Launch {
        words: spec.words("command").into_iter().map(String::from).collect(),
        folder: spec.path(FOLDER.key).unwrap_or(Path::new(".")).to_owned(),
        processes: spec.whole(PROCESSES.key) as usize,
        timeout: Duration::from_secs_f64(spec.real(TIMEOUT.key)),
        is_binary: spec.is_on(BINARY.key),
    }
}

struct Command {
    program: Program,
    answers: Arc<Answers>,
    shape: Shape,
    region: Region,
    terms: Arc<Terms>,
    inner_level: InnerLevel,
    constraints: Constraints,
    limits: [Vec<Limit>; 2],
}

/// z, x and the sample.
type Point<'a> = (&'a [f64], &'a [f64], u64);

impl Command {
    fn new(spec: &Spec, context: &BuildContext) -> Result<Self> {
        let [p, d] = dimensions(spec)?;
        let [inner_samples, outer_samples] = ["inner_samples", "outer_samples"].map(|key| spec.whole(key));
        let shape = Shape {
            p: p as usize,
            d: d as usize,
            inner_samples,
            outer_samples,
            matrix_rows: None,
            threading: Threading::ByProblem,
        };
        let program = Program::new(launch(spec), reply::VALUES)?;
        let ((constraints, limits), inner_level) = (limited(spec)?, spec.inner_level());
        let columns = Columns::Values {
            p: shape.p,
            d: shape.d,
            constraints: limits.each_ref().map(Vec::len),
            has_solver: inner_level.has_solver(),
        };
        let source = Source::new(&launch(spec).identity(), columns, true);
        let answers = context.counter.open(source, spec.path(EVALUATIONS.key))?;
        Ok(Self {
            program,
            answers,
            shape,
            region: Region::read(spec, [p, d])?.with_integers(spec)?,
            inner_level,
            terms: spec.terms().clone(),
            constraints,
            limits,
        })
    }

    fn request(&self, level: &'static str, points: &[Point], monitor: bool, warm: Option<bool>) -> Request {
        let count = points.len();
        let z: Vec<&[f64]> = points.iter().map(|point| point.0).collect();
        let x: Vec<&[f64]> = points.iter().map(|point| point.1).collect();
        let sample: Vec<u64> = points.iter().map(|point| point.2).collect();
        if !self.program.is_binary() {
            return Request::new(&Written { level, z, x, sample, monitor, warm }, count);
        }
        let Shape { p, d, .. } = self.shape;
        let mut line = json!({"level": level, "count": count, "p": p, "d": d, "monitor": monitor});
        warm.into_iter().for_each(|warm| line["warm"] = warm.into());
        let mut request = Request::new(&line, count);
        z.into_iter().chain(x).for_each(|numbers| request.append(numbers));
        request.append(&sample);
        request
    }

    /// The answers to one question at each point, end to end. `read` takes the program's line for the points at some places.
    fn ask(
        &self,
        level: &'static str,
        points: &[Point],
        questions: &[Question],
        width: usize,
        control: &Control,
        read: impl Fn(&str, &[usize]) -> Result<Vec<Reply>>,
    ) -> Result<Vec<f64>> {
        // JSON has no word for these points, and the run is about to be reported as diverged.
        if !points.iter().flat_map(|(z, x, _)| z.iter().chain(*x)).all(|value| value.is_finite()) {
            return Ok(vec![f64::NAN; width * points.len()]);
        }
        let ask = |places: &[usize], deliver: &mut dyn FnMut(Vec<Reply>)| {
            let unknown: Vec<Point> = places.iter().map(|&place| points[place]).collect();
            // Each process gets an even share.
            let shares = unknown.chunks(unknown.len().div_ceil(self.program.processes()));
            let take = |answer: &str, range: Range<usize>| read(answer, &places[range]).map(&mut *deliver);
            let requests = shares.map(|share| vec![self.request(level, share, control.is_measuring, None)]);
            self.program.ask(requests, take, &control.cancel)
        };
        self.answers.get(questions, control.account.as_deref(), &control.cancel, &ask)
    }

    /// One value for each point.
    fn values(&self, level: Level, points: &[Point], control: &Control) -> Result<Vec<f64>> {
        let questions: Vec<Question> =
            points.iter().map(|&(z, x, sample)| Question::Value { level, sample, z, x }).collect();
        let read = |answer: &str, places: &[usize]| Ok(replies(level, reply::values(answer, places.len())?, places));
        self.ask(level.name(), points, &questions, 1, control, read)
    }
}

/// A request in JSON.
#[derive(serde::Serialize)]
struct Written<'a> {
    level: &'static str,
    z: Vec<&'a [f64]>,
    x: Vec<&'a [f64]>,
    sample: Vec<u64>,
    monitor: bool,
    /// For a solve: whether z is the solver's last answer, and not only the start.
    #[serde(skip_serializing_if = "Option::is_none")]
    warm: Option<bool>,
}

fn replies(level: Level, answered: Answered, places: &[usize]) -> Vec<Reply> {
    let (values, others) = match (answered, level) {
        (Answered::Asked(values), _) => (values, Vec::new()),
        (Answered::Both { outer, inner }, Level::Outer) => (outer, inner),
        (Answered::Both { outer, inner }, Level::Inner) => (inner, outer),
    };
    let reply = |(index, &place): (usize, &usize)| Reply {
        place,
        answer: [values[index]].into(),
        other: others.get(index).copied(),
    };
    places.iter().enumerate().map(reply).collect()
}

impl Objectives for Command {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        for level in [Level::Inner, Level::Outer] {
            let (points, places) = Points::of(batch, level, &self.region.bounds, &control.cancel);
            let answers = self.values(level, &points.iter().collect::<Vec<_>>(), control)?;
            let sense = self.terms.sense(level);
            places.into_iter().zip(answers).for_each(|(place, answer)| values[place] = sense.signed(answer));
        }
        Ok(())
    }

    fn bounds(&self) -> &Bounds {
        &self.region.bounds
    }

    fn constraints(&self) -> &Constraints {
        &self.constraints
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn constrain(&self, level: Level, z: &[f64], x: &[f64], control: &Control) -> Result<Vec<f64>> {
        let limits = &self.limits[level as usize];
        let points: Vec<Point> = z.chunks(self.shape.p).zip(x.chunks(self.shape.d)).map(|(z, x)| (z, x, 0)).collect();
        let questions: Vec<Question> = points.iter().map(|&(z, x, _)| Question::Constraints { level, z, x }).collect();
        let read = |answer: &str, places: &[usize]| {
            let rows = reply::rows(answer, places.len(), limits.len())?;
            Ok(rows
                .into_iter()
                .zip(places)
                .map(|(row, &place)| Reply { place, answer: row.into(), other: None })
                .collect())
        };
        let numbers = self.ask(constraint::KEYS[level as usize].1, &points, &questions, limits.len(), control, read)?;
        Ok(numbers
            .iter()
            .zip(limits.iter().cycle())
            .map(|(number, Limit { sign, limit })| sign * (number - limit))
            .collect())
    }

    fn inner_level(&self) -> InnerLevel {
        self.inner_level
    }

    fn solve(&self, x: &[f64], control: &Control) -> Result<Vec<f64>> {
        let (Shape { p, d, .. }, xs) = (self.shape, Vec::from_iter(x.chunks(self.shape.d)));
        if !x.iter().all(|entry| entry.is_finite()) {
            return Ok(vec![f64::NAN; x.len() / d * p]);
        }
        let ask = |places: &[usize], deliver: &mut dyn FnMut(Vec<Reply>)| {
            let last = self.answers.last_z();
            let z = last.as_deref().unwrap_or(&self.region.start.z);
            let points: Vec<Point> = places.iter().map(|&place| (z, xs[place], 0)).collect();
            let request = |points| self.request(INNER_SOLVER.key, points, control.is_measuring, Some(last.is_some()));
            let shares = points.chunks(points.len().div_ceil(self.program.processes()));
            let take = |answer: &str, range: Range<usize>| {
                let solves = reply::solves(answer, range.len(), p)?.into_iter().zip(&places[range]);
                deliver(solves.map(|(z, &place)| Reply { place, answer: z.into(), other: None }).collect());
                Ok(())
            };
            self.program.ask(
                shares.map(|share| share.chunks(SOLVED_NUMBERS / p).map(request).collect()),
                take,
                &control.cancel,
            )
        };
        let questions: Vec<Question> = xs.iter().map(|&x| Question::Solve { x }).collect();
        self.answers.get(&questions, control.account.as_deref(), &control.cancel, &ask)
    }

    fn may_fail(&self) -> bool {
        true
    }

    fn counts_calls(&self) -> bool {
        true
    }
}

impl Instance for Command {
    fn start(&self) -> Iterates {
        self.region.start.clone()
    }

    fn measure(&self, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
        own::measure(self, at, scope, control)
    }

    fn measuring_interval(&self) -> u64 {
        own::measuring_interval(self)
    }

    fn measuring_cost(&self, scope: Scope) -> u64 {
        own::measuring_cost(self, scope)
    }

    fn has_changed(&self, cancel: &Cancel) -> Result<bool> {
        let ask = |RecordedAnswer { level, sample, point, answer }: &RecordedAnswer| {
            let (z, x) = point.split_at(self.shape.p);
            let name = if sample.is_some() { level.name() } else { constraint::KEYS[*level as usize].1 };
            let mut fresh = Vec::new();
            let take = |line: &str, _| {
                fresh = match sample {
                    Some(_) => replies(*level, reply::values(line, 1)?, &[0]).remove(0).answer.into(),
                    None => reply::rows(line, 1, answer.len())?.concat(),
                };
                Ok(())
            };
            let request = self.request(name, &[(z, x, sample.unwrap_or(0))], true, None);
            self.program.ask([vec![request]].into_iter(), take, cancel).map(|()| fresh)
        };
        Ok(crate::calls::unless_refused(self.answers.contradicts_record(&ask))?.unwrap_or(false))
    }

    fn is_rationed(&self) -> bool {
        true
    }

    fn coverage(&self, scope: Scope) -> Option<String> {
        own::coverage(&self.shape, scope)
    }
}
