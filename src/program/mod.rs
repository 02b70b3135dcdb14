//! Other people's programs, asked through their standard input and output.

mod conversation;
mod ending;
mod finding;
pub mod host;
mod identity;
mod process;
pub mod reply;

pub use conversation::Conversation;
pub use ending::end_all;

use crate::cancel::Cancel;
use crate::error::{Error, Result, require};
use parking_lot::Mutex;
use process::Process;
use reply::Format;
use std::collections::VecDeque;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

/// How to start a program.
#[derive(Clone, Debug, PartialEq)]
pub struct Launch {
    pub words: Vec<String>,
    pub folder: PathBuf,
    /// How many copies share a batch.
    pub processes: usize,
    /// For one answer.
    pub timeout: Duration,
    /// Whether it takes its numbers as raw bytes after each request's line.
    pub is_binary: bool,
}

impl Launch {
    /// The name of the function, if the [`host`] stands in for the program.
    pub fn hosted(&self) -> Option<&str> {
        let [first, function] = &self.words[..] else { return None };
        (first == host::WORD).then_some(function)
    }

    /// What the user is asked to allow. Quoted, so that no word can pass for two or hide another.
    pub fn description(&self) -> String {
        format!("{:?} in {:?}", self.words, self.folder)
    }
}

/// One line for a program, and perhaps bytes after it.
pub struct Request {
    pub bytes: Vec<u8>,
    /// How many things it asks about.
    pub count: usize,
}

impl Request {
    pub fn new(content: &impl serde::Serialize, count: usize) -> Self {
        let mut bytes = serde_json::to_vec(content).expect("numbers always serialise");
        bytes.push(b'\n');
        Self { bytes, count }
    }

    /// Adds numbers after the line. Every system that zoba runs on is little-endian.
    pub fn append<T: bytemuck::Pod>(&mut self, numbers: &[T]) {
        const { assert!(cfg!(target_endian = "little")) };
        self.bytes.extend(bytemuck::cast_slice::<T, u8>(numbers));
    }
}

pub struct Program {
    launch: Launch,
    format: Format,
    /// Started on demand, so that a run after a failed one gets a fresh program.
    idle: Mutex<Vec<Process>>,
}

impl Program {
    pub fn new(launch: Launch, format: Format) -> Result<Self> {
        let has_folder = launch.hosted().is_some() || launch.folder.is_dir();
        require!(has_folder, "the command's `folder` {} does not exist", launch.folder.display());
        Ok(Self { launch, format, idle: Mutex::default() })
    }

    pub fn processes(&self) -> usize {
        self.launch.processes
    }

    pub fn is_binary(&self) -> bool {
        self.launch.is_binary
    }

    fn free_process(&self) -> Result<Process> {
        let idle = self.idle.lock().pop();
        idle.map_or_else(|| Process::start(&self.launch.words, &self.launch.folder, self.format), Ok)
    }

    /// Gives each list of requests to a copy of its own. `take` gets each answer as it arrives, with the places of
    /// what it answers among all that was asked.
    pub fn ask(
        &self,
        shares: impl Iterator<Item = Vec<Request>>,
        mut take: impl FnMut(&str, Range<usize>) -> Result<()>,
        cancel: &Cancel,
    ) -> Result<()> {
        cancel.check()?;
        let mut asked = 0;
        if let Some(function) = self.launch.hosted() {
            return shares.flatten().try_for_each(|request| {
                let places = asked..asked + request.count;
                asked = places.end;
                take(&host::ask(function, 0, request, cancel)?, places)
            });
        }
        let mut busy = VecDeque::new();
        for requests in shares {
            let mut process = self.free_process()?;
            let mut owed = VecDeque::new();
            for request in requests {
                owed.push_back(asked..asked + request.count);
                asked += request.count;
                process.send(request.bytes);
            }
            busy.push_back((process, owed));
        }
        // After a failure the other copies still answer, as what they are working on has been paid for.
        let mut failure = None;
        while let Some((mut process, mut owed)) = busy.pop_front() {
            let Some(places) = owed.pop_front() else {
                self.idle.lock().push(process);
                continue;
            };
            match process
                .receive(self.launch.timeout, cancel)
                .and_then(|answer| answer.map(|answer| take(&answer, places.clone())).transpose())
            {
                Ok(Some(())) => busy.push_front((process, owed)),
                Ok(None) => {
                    owed.push_front(places);
                    busy.push_back((process, owed));
                }
                // The processes that still owe an answer are dropped, which ends them.
                Err(Error::Stopped) => return Err(Error::Stopped),
                Err(cause) => failure = failure.or(Some(process.fail(&cause))),
            }
        }
        failure.map_or(Ok(()), Err)
    }
}

impl Drop for Program {
    /// All get their cue before any is waited for.
    fn drop(&mut self) {
        self.idle.get_mut().iter_mut().for_each(Process::close_input);
    }
}
