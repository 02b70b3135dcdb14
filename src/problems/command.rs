//! A problem served by any program, through its standard input and output.

use super::batched::Points;
use super::metric::{OWN, VALUE};
use super::region::{self, Region};
use super::{Cost, Form, Funds, Goal, Instance, Kind, Param, Prominence, Scope, Shows, Spec, Statement, own};
use crate::door::{Answers, Columns, Question, Reply, Source};
use crate::error::{Checked, Result, require};
use crate::limits;
use crate::oracle::{Batch, Bounds, Control, Iterates, Level, Objectives, Shape, Threading};
use crate::program::reply::{self, Answered};
use crate::program::{Launch, Program, Request};
use serde_json::json;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

const DIMENSION: Form = Form::Whole { default: 1, least: 1, most: limits::DIMENSION };
const SAMPLES: Form = Form::Whole { default: 1, least: 1, most: 1 << 53 };

pub(super) const FOLDER: Param = Param {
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
pub(super) const TIMEOUT: Param = Param {
    key: "timeout",
    label: "Seconds to wait",
    form: Form::Real { default: 30.0, least: 0.01, most: 1e7 },
    help: "Seconds to wait for one answer of the program.",
};
pub(super) const BINARY: Param = Param {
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

pub const KIND: Kind = Kind {
    name: "command",
    statement: |_| {
        Statement::new(
            "Your program",
            "Your program's problem: find the x at which its outer objective is lowest, while z minimises its inner one.",
            ["the outer variable, which we choose", "the inner variable, which follows from x"],
            ["what the program answers at the level \"outer\"", "what it answers at the level \"inner\""],
        )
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
        PROCESSES,
        TIMEOUT,
        BINARY,
        EVALUATIONS,
    ],
    metrics: |_| OWN.to_vec(),
    aliases: &[],
    prominence: |_, key| {
        if [BINARY.key, EVALUATIONS.key].contains(&key) { Prominence::Rare } else { Prominence::Usual }
    },
    goal: |_| Goal::least(VALUE),
    cost: Cost::High,
    is_rough: false,
    is_own: true,
    shows: Shows::Nothing,
    program: |spec| Some(launch(spec).description()),
    reading: None,
    dimensions: |spec| dimensions(spec).map(Some),
    build: |spec, seeds, funds| Ok(vec![Arc::new(Command::new(spec, funds)?) as _; seeds.len()]),
};

fn dimensions(spec: &Spec) -> Checked<[u64; 2]> {
    require!(!spec.words("command").is_empty(), ["command"], "a command problem needs `command`");
    let dimensions = [spec.whole("p"), spec.whole("d")];
    Region::read(spec, dimensions).map(|_| dimensions)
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
}

/// z, x and the sample.
type Point<'a> = (&'a [f64], &'a [f64], u64);

impl Command {
    fn new(spec: &Spec, funds: &Funds) -> Result<Self> {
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
        let source = Source::new(&launch(spec).identity(), Columns::Values { p: shape.p, d: shape.d }, true);
        let answers = funds.door.open(source, spec.path(EVALUATIONS.key))?;
        Ok(Self { program, answers, shape, region: Region::read(spec, [p, d])? })
    }

    fn request(&self, level: Level, points: &[Point], monitor: bool) -> Request {
        let (level, count) = (level.name(), points.len());
        let z: Vec<&[f64]> = points.iter().map(|point| point.0).collect();
        let x: Vec<&[f64]> = points.iter().map(|point| point.1).collect();
        let sample: Vec<u64> = points.iter().map(|point| point.2).collect();
        if !self.program.is_binary() {
            return Request::new(&Written { level, z, x, sample, monitor }, count);
        }
        let Shape { p, d, .. } = self.shape;
        let mut request =
            Request::new(&json!({"level": level, "count": count, "p": p, "d": d, "monitor": monitor}), count);
        z.into_iter().chain(x).for_each(|numbers| request.append(numbers));
        request.append(&sample);
        request
    }

    /// One value for each point.
    fn values(&self, level: Level, points: &[Point], control: &Control) -> Result<Vec<f64>> {
        // JSON has no word for these points, and the run is about to be reported as diverged.
        if !points.iter().flat_map(|(z, x, _)| z.iter().chain(*x)).all(|value| value.is_finite()) {
            return Ok(vec![f64::NAN; points.len()]);
        }
        let ask = |places: &[usize], deliver: &mut dyn FnMut(Vec<Reply>)| {
            let unknown: Vec<Point> = places.iter().map(|&place| points[place]).collect();
            // Each process gets an even share.
            let shares = unknown.chunks(unknown.len().div_ceil(self.program.processes()));
            let take = |answer: &str, range: Range<usize>| {
                deliver(replies(level, reply::values(answer, range.len())?, &places[range]));
                Ok(())
            };
            let requests = shares.map(|share| vec![self.request(level, share, control.is_measuring)]);
            self.program.ask(requests, take, &control.cancel)
        };
        let questions: Vec<Question> =
            points.iter().map(|&(z, x, sample)| Question::Value { level, sample, z, x }).collect();
        self.answers.get(&questions, control.account.as_deref(), &control.cancel, &ask)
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
            places.into_iter().zip(answers).for_each(|(place, answer)| values[place] = answer);
        }
        Ok(())
    }

    fn bounds(&self) -> &Bounds {
        &self.region.bounds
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
        own::measuring_interval(&self.shape)
    }

    fn measuring_cost(&self, scope: Scope) -> u64 {
        own::measuring_cost(&self.shape, scope)
    }

    fn is_rationed(&self) -> bool {
        true
    }

    fn coverage(&self, scope: Scope) -> Option<String> {
        own::coverage(&self.shape, scope)
    }
}
