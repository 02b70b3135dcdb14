//! A problem served by any program, through JSON lines on its standard input and output.

mod process;
pub mod reply;

pub use process::end_all;

use super::metric::{OWN, VALUE};
use super::pointwise::{measured_samples, measuring_interval};
use super::region::{self, Region};
use super::{Cost, Form, Goal, Instance, Kind, Param, Scope, Shows, Spec};
use crate::error::{Checked, Error, Result, require};
use crate::oracle::Bounds;
use crate::oracle::{Batch, Control, Iterates, Level, Objectives, Shape, Threading};
use crate::{limits, vector};
use parking_lot::Mutex;
use process::Process;
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

const DIMENSION: Form = Form::Whole { default: 1, least: 1, most: limits::DIMENSION };
const SAMPLES: Form = Form::Whole { default: 1, least: 1, most: 1 << 53 };
/// Numbers in one monitoring request.
const MONITOR_ENTRIES: usize = 1 << 20;

pub const KIND: Kind = Kind {
    name: "command",
    params: &[
        Param { key: "command", form: Form::Words, help: "The program and its arguments, run without a shell." },
        Param { key: "folder", form: Form::Folder, help: "Where it runs; by default the experiment file's folder." },
        Param { key: "p", form: DIMENSION, help: "Dimension of z." },
        Param { key: "d", form: DIMENSION, help: "Dimension of x." },
        Param { key: "inner_samples", form: SAMPLES, help: "Samples of g." },
        Param { key: "outer_samples", form: SAMPLES, help: "Samples of f." },
        region::X0,
        region::Z0,
        region::X_MIN,
        region::X_MAX,
        region::Z_MIN,
        region::Z_MAX,
        Param {
            key: "processes",
            form: Form::Whole { default: 1, least: 1, most: limits::PROCESSES },
            help: "Copies of the program that share each batch.",
        },
        Param {
            key: "timeout",
            form: Form::Real { default: 30.0, least: 0.01, most: 1e7 },
            help: "Seconds to wait for one answer.",
        },
    ],
    metrics: |_| OWN.to_vec(),
    goal: Goal::least(VALUE),
    cost: Cost::High,
    is_rough: false,
    is_own: true,
    shows: Shows::Nothing,
    program: Some(description),
    reading: None,
    dimensions,
    build: |spec, seeds| Ok(vec![Arc::new(Command::new(spec)?) as _; seeds.len()]),
};

fn dimensions(spec: &Spec) -> Checked<[u64; 2]> {
    require!(!spec.words("command").is_empty(), ["command"], "a command problem needs `command`");
    let dimensions = [spec.whole("p"), spec.whole("d")];
    Region::read(spec, dimensions).map(|_| dimensions)
}

/// What the user is asked to allow. Quoted, so that no word can pass for two or hide another.
fn description(spec: &Spec) -> String {
    format!("{:?} in {:?}", spec.words("command"), folder(spec))
}

fn folder(spec: &Spec) -> &Path {
    spec.path("folder").unwrap_or(Path::new("."))
}

struct Command {
    words: Vec<String>,
    folder: PathBuf,
    shape: Shape,
    region: Region,
    processes: usize,
    timeout: Duration,
    /// Started on demand, so that a run after a failed one gets a fresh program.
    idle: Mutex<Vec<Process>>,
}

struct Query {
    level: Level,
    z: Vec<f64>,
    x: Vec<f64>,
    sample: u64,
}

#[derive(Serialize)]
struct Request<'a> {
    level: &'static str,
    z: Vec<&'a [f64]>,
    x: Vec<&'a [f64]>,
    sample: Vec<u64>,
    monitor: bool,
}

fn request(queries: &[Query], monitor: bool) -> Vec<u8> {
    let request = Request {
        level: if queries[0].level == Level::Inner { "inner" } else { "outer" },
        z: queries.iter().map(|query| &query.z[..]).collect(),
        x: queries.iter().map(|query| &query.x[..]).collect(),
        sample: queries.iter().map(|query| query.sample).collect(),
        monitor,
    };
    let mut line = serde_json::to_vec(&request).expect("numbers always serialise");
    line.push(b'\n');
    line
}

impl Command {
    fn new(spec: &Spec) -> Result<Self> {
        let [p, d] = dimensions(spec)?;
        require!(folder(spec).is_dir(), "the command's `folder` {} does not exist", folder(spec).display());
        let [inner_samples, outer_samples] = ["inner_samples", "outer_samples"].map(|key| spec.whole(key));
        Ok(Self {
            words: spec.words("command").into_iter().map(String::from).collect(),
            folder: folder(spec).to_owned(),
            shape: Shape {
                p: p as usize,
                d: d as usize,
                inner_samples,
                outer_samples,
                matrix_rows: None,
                threading: Threading::ByProblem,
            },
            region: Region::read(spec, [p, d])?,
            processes: spec.whole("processes") as usize,
            timeout: Duration::from_secs_f64(spec.real("timeout")),
            idle: Mutex::default(),
        })
    }

    /// Each process gets an even share of the queries, in one request for each level.
    fn ask(&self, queries: &[Query], monitor: bool, control: &Control) -> Result<Vec<f64>> {
        // JSON has no word for these points, and the run is about to be reported as diverged.
        if !queries.iter().flat_map(|query| query.z.iter().chain(&query.x)).all(|value| value.is_finite()) {
            return Ok(vec![f64::NAN; queries.len()]);
        }
        control.cancel.check()?;
        let mut busy = Vec::new();
        for share in queries.chunks(queries.len().div_ceil(self.processes)) {
            let idle = self.idle.lock().pop();
            let mut process = idle.map_or_else(|| Process::start(&self.words, &self.folder), Ok)?;
            let requests: Vec<&[Query]> = share.chunk_by(|a, b| a.level == b.level).collect();
            requests.iter().for_each(|queries| process.send(request(queries, monitor)));
            busy.push((process, requests));
        }
        // On an early return the processes that still owe an answer are dropped, which ends them.
        let mut values = Vec::new();
        for (mut process, requests) in busy {
            for queries in requests {
                match process
                    .receive(self.timeout, &control.cancel)
                    .and_then(|line| reply::values(&line, queries.len()))
                {
                    Ok(more) => values.extend(more),
                    Err(Error::Stopped) => return Err(Error::Stopped),
                    Err(cause) => return Err(process.fail(&cause)),
                }
            }
            self.idle.lock().push(process);
        }
        Ok(values)
    }
}

impl Drop for Command {
    /// All get their cue before any is waited for.
    fn drop(&mut self) {
        self.idle.get_mut().iter_mut().for_each(Process::close_input);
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
