//! Several requests to one copy of a program, each of which may depend on the answer before.

use super::process::Process;
use super::{Program, Request, host};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use serde_json::json;
use std::sync::atomic::{AtomicU64, Ordering};

/// If it is dropped before its [`end`](Self::end), the copy is ended, since it still waits for more.
pub struct Conversation<'a> {
    program: &'a Program,
    process: Option<Process>,
    /// By which the host knows it.
    number: u64,
    has_ended: bool,
}

impl<'a> Conversation<'a> {
    pub fn new(program: &'a Program) -> Self {
        static BEGUN: AtomicU64 = AtomicU64::new(0);
        Self { program, process: None, number: BEGUN.fetch_add(1, Ordering::Relaxed), has_ended: false }
    }

    pub fn ask(&mut self, request: Request, cancel: &Cancel) -> Result<String> {
        if let Some(function) = self.program.launch.hosted() {
            return host::ask(function, self.number, request, cancel);
        }
        let mut process = self.process.take().map_or_else(|| self.program.free_process(), Ok)?;
        process.send(request.bytes);
        loop {
            match process.receive(self.program.launch.timeout, cancel) {
                Ok(None) => {}
                Ok(Some(answer)) => {
                    self.process = Some(process);
                    return Ok(answer);
                }
                Err(Error::Stopped) => return Err(Error::Stopped),
                Err(cause) => return Err(process.fail(&cause)),
            }
        }
    }

    pub fn end(mut self) {
        self.program.idle.lock().extend(self.process.take());
        self.has_ended = true;
    }
}

impl Drop for Conversation<'_> {
    fn drop(&mut self) {
        if !self.has_ended && self.program.launch.hosted().is_some() {
            host::tell(&json!({ "forget": self.number }));
        }
    }
}
