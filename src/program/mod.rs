//! Other people's programs, asked through JSON lines on their standard input and output.

mod finding;
mod process;
pub mod reply;

pub use process::end_all;

use crate::cancel::Cancel;
use crate::error::{Error, Result, require};
use parking_lot::Mutex;
use process::Process;
use reply::Format;
use std::path::PathBuf;
use std::time::Duration;

/// How to start a program.
#[derive(Clone, Debug)]
pub struct Launch {
    pub words: Vec<String>,
    pub folder: PathBuf,
    /// How many copies share a batch.
    pub processes: usize,
    /// For one answer.
    pub timeout: Duration,
}

impl Launch {
    /// What the user is asked to allow. Quoted, so that no word can pass for two or hide another.
    pub fn description(&self) -> String {
        format!("{:?} in {:?}", self.words, self.folder)
    }
}

/// One line for a program.
pub struct Request {
    pub line: Vec<u8>,
    /// How many things it asks about.
    pub count: usize,
}

impl Request {
    pub fn new(content: &impl serde::Serialize, count: usize) -> Self {
        let mut line = serde_json::to_vec(content).expect("numbers always serialise");
        line.push(b'\n');
        Self { line, count }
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
        require!(launch.folder.is_dir(), "the command's `folder` {} does not exist", launch.folder.display());
        Ok(Self { launch, format, idle: Mutex::default() })
    }

    pub fn processes(&self) -> usize {
        self.launch.processes
    }

    /// Gives each list of requests to a copy of its own. `read` gets each answer with its request's count.
    pub fn ask<T>(
        &self,
        shares: impl Iterator<Item = Vec<Request>>,
        read: impl Fn(&str, usize) -> Result<Vec<T>>,
        cancel: &Cancel,
    ) -> Result<Vec<T>> {
        cancel.check()?;
        let Launch { words, folder, timeout, .. } = &self.launch;
        let mut busy = Vec::new();
        for requests in shares {
            let idle = self.idle.lock().pop();
            let mut process = idle.map_or_else(|| Process::start(words, folder, self.format), Ok)?;
            let counts: Vec<usize> = requests.iter().map(|request| request.count).collect();
            requests.into_iter().for_each(|request| process.send(request.line));
            busy.push((process, counts));
        }
        // On an early return the processes that still owe an answer are dropped, which ends them.
        let mut all = Vec::new();
        for (mut process, counts) in busy {
            for count in counts {
                match process.receive(*timeout, cancel).and_then(|answer| read(&answer, count)) {
                    Ok(more) => all.extend(more),
                    Err(Error::Stopped) => return Err(Error::Stopped),
                    Err(cause) => return Err(process.fail(&cause)),
                }
            }
            self.idle.lock().push(process);
        }
        Ok(all)
    }
}

impl Drop for Program {
    /// All get their cue before any is waited for.
    fn drop(&mut self) {
        self.idle.get_mut().iter_mut().for_each(Process::close_input);
    }
}
