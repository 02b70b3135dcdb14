//! A problem served by any program, through JSON lines on its standard input and output.

use super::metric::{OWN, VALUE};
use super::pointwise::{measured_samples, measuring_interval};
use super::region::{self, Region};
use super::{Cost, Form, Goal, Instance, Kind, Param, Prominence, Scope, Shows, Spec, Statement};
use crate::error::{Checked, Result, require};
use crate::oracle::{Batch, Bounds, Control, Iterates, Level, Objectives, Shape, Threading};
use crate::program::{Launch, Program, Request, reply};
use crate::{limits, vector};
use serde::Serialize;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

const DIMENSION: Form = Form::Whole { default: 1, least: 1, most: limits::DIMENSION };
const SAMPLES: Form = Form::Whole { default: 1, least: 1, most: 1 << 53 };
/// Numbers in one monitoring request.
const MONITOR_ENTRIES: usize = 1 << 20;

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
    ],
    metrics: |_| OWN.to_vec(),
    aliases: &[],
    prominence: |_, _| Prominence::Usual,
    goal: |_| Goal::least(VALUE),
    cost: Cost::High,
    is_rough: false,
    is_own: true,
    shows: Shows::Nothing,
    program: |spec| Some(launch(spec).description()),
    reading: None,
    dimensions: |spec| dimensions(spec).map(Some),
    build: |spec, seeds| Ok(vec![Arc::new(Command::new(spec)?) as _; seeds.len()]),
};

fn dimensions(spec: &Spec) -> Checked<[u64; 2]> {
    require!(!spec.words("command").is_empty(), ["command"], "a command problem needs `command`");
    let dimensions = [spec.whole("p"), spec.whole("d")];
    Region::read(spec, dimensions).map(|_| dimensions)
}

/// From `command`, [`FOLDER`], [`PROCESSES`] and [`TIMEOUT`].
pub(super) fn launch(spec: &Spec) -> Launch {
    Launch {
        words: spec.words("command").into_iter().map(String::from).collect(),
        folder: spec.path(FOLDER.key).unwrap_or(Path::new(".")).to_owned(),
        processes: spec.whole(PROCESSES.key) as usize,
        timeout: Duration::from_secs_f64(spec.real(TIMEOUT.key)),
    }
}

struct Command {
    program: Program,
    shape: Shape,
    region: Region,
}

struct Query {
    level: Level,
    z: Vec<f64>,
    x: Vec<f64>,
    sample: u64,
}

#[derive(Serialize)]
struct Points<'a> {
    level: &'static str,
    z: Vec<&'a [f64]>,
    x: Vec<&'a [f64]>,
    sample: Vec<u64>,
    monitor: bool,
}

fn request(queries: &[Query], monitor: bool) -> Request {
    let points = Points {
        level: if queries[0].level == Level::Inner { "inner" } else { "outer" },
        z: queries.iter().map(|query| &query.z[..]).collect(),
        x: queries.iter().map(|query| &query.x[..]).collect(),
        sample: queries.iter().map(|query| query.sample).collect(),
        monitor,
    };
    Request::new(&points, queries.len())
}

impl Command {
    fn new(spec: &Spec) -> Result<Self> {
        let [p, d] = dimensions(spec)?;
        let [inner_samples, outer_samples] = ["inner_samples", "outer_samples"].map(|key| spec.whole(key));
        Ok(Self {
            program: Program::new(launch(spec), reply::VALUES)?,
            shape: Shape {
                p: p as usize,
                d: d as usize,
                inner_samples,
                outer_samples,
                matrix_rows: None,
                threading: Threading::ByProblem,
            },
            region: Region::read(spec, [p, d])?,
        })
    }

    /// Each process gets an even share of the queries, in one request for each level.
    fn ask(&self, queries: &[Query], monitor: bool, control: &Control) -> Result<Vec<f64>> {
        // JSON has no word for these points, and the run is about to be reported as diverged.
        if !queries.iter().flat_map(|query| query.z.iter().chain(&query.x)).all(|value| value.is_finite()) {
            return Ok(vec![f64::NAN; queries.len()]);
        }
        let requests = |share: &[Query]| {
            share.chunk_by(|a, b| a.level == b.level).map(|queries| request(queries, monitor)).collect()
        };
        let shares = queries.chunks(queries.len().div_ceil(self.program.processes())).map(requests);
        self.program.ask(shares, reply::values, &control.cancel)
    }
}

impl Objectives for Command {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by_key(|&index| batch.probes[index].level as usize);
        let query = |&index: &usize| {
            let probe = &batch.probes[index];
            let mut query = Query { level: probe.level, z: Vec::new(), x: Vec::new(), sample: probe.sample };
            batch.locate_within(&self.region.bounds, probe, &mut query.z, &mut query.x);
            query
        };
        let answers = self.ask(&order.iter().map(query).collect::<Vec<_>>(), control.is_measuring, control)?;
        order.into_iter().zip(answers).for_each(|(index, answer)| values[index] = answer);
        Ok(())
    }

    fn bounds(&self) -> &Bounds {
        &self.region.bounds
    }

    fn may_fail(&self) -> bool {
        true
    }
}

impl Instance for Command {
    fn start(&self) -> Iterates {
        self.region.start.clone()
    }

    fn measure(&self, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
        let mean = |level: Level| {
            let samples: Vec<u64> = measured_samples(self.shape.samples(level), scope).collect();
            let mut values = Vec::new();
            for samples in samples.chunks((MONITOR_ENTRIES / (self.shape.p + self.shape.d)).clamp(1, 256)) {
                let query = |&sample: &u64| Query { level, z: at.z.to_vec(), x: at.x.to_vec(), sample };
                values.extend(self.ask(&samples.iter().map(query).collect::<Vec<_>>(), true, control)?);
            }
            Ok(vector::mean(values))
        };
        [Level::Outer, Level::Inner].into_iter().map(mean).collect()
    }

    fn measuring_interval(&self) -> u64 {
        measuring_interval(&self.shape)
    }
}
