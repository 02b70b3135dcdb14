//! The Python process that has started this one, and whose functions stand in for programs.
//!
//! It reads our standard output: lines of JSON, each either news or the heading of a request in the programs' protocol.
//! It answers each request with one line, in order. When it closes our input, it wants the work to stop.
//! This is private to the Python package, which ships with the very program that it starts.

use super::Request;
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use parking_lot::Mutex;
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::sync::OnceLock;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

/// The first word of a command that the host serves. The second tells it which function is meant.
pub const WORD: &str = "@python";
const POLL: Duration = Duration::from_millis(10);

static HOST: OnceLock<Host> = OnceLock::new();

enum Outgoing {
    /// With the request that it announces, if any, since no other thread's news may come between the two.
    Line(String, Vec<u8>),
    /// To be told once all before it is written.
    Mark(Sender<()>),
}

struct Host {
    outgoing: Sender<Outgoing>,
    /// Who waits for each answer to come. `None` once the host has hung up.
    waiting: Mutex<Option<VecDeque<Sender<String>>>>,
    hung_up: OnceLock<()>,
}

/// Rust's own standard output would search every batch for line breaks.
fn raw_output() -> std::io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned()?;
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&std::io::stdout()).try_clone_to_owned()?;
    // The system may refuse, which costs only speed.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(&handle, 1 << 20);
    Ok(handle.into())
}

pub fn connect() -> Result<()> {
    let mut output = raw_output().map_err(|error| Error::Failed(format!("cannot reach Python: {error}")))?;
    let (outgoing, to_send) = mpsc::channel();
    let host =
        HOST.get_or_init(|| Host { outgoing, waiting: Mutex::new(Some(VecDeque::new())), hung_up: OnceLock::new() });
    std::thread::spawn(move || {
        for message in to_send {
            // A host that has gone shows as the end of our input.
            match message {
                Outgoing::Line(line, bytes) => {
                    drop(output.write_all(line.as_bytes()).and_then(|()| output.write_all(&bytes)))
                }
                Outgoing::Mark(reached) => drop(reached.send(())),
            }
        }
    });
    std::thread::spawn(|| {
        // A line without its end was cut short by Ctrl-C.
        let (mut input, mut line) = (BufReader::with_capacity(1 << 16, std::io::stdin()), String::new());
        while input.read_line(&mut line).is_ok() && line.ends_with('\n') {
            let asker = host.waiting.lock().as_mut().and_then(VecDeque::pop_front);
            let answer = std::mem::take(&mut line);
            // The asker may have been cancelled.
            let _ = asker.map(|asker| asker.send(answer));
        }
        host.hung_up.get_or_init(|| ());
        *host.waiting.lock() = None;
    });
    Ok(())
}

pub fn is_connected() -> bool {
    HOST.get().is_some()
}

/// Calls `handle` on a thread of its own once the host has closed our input, or has died.
pub fn on_hang_up(handle: impl FnOnce() + Send + 'static) {
    if let Some(host) = HOST.get() {
        std::thread::spawn(|| {
            host.hung_up.wait();
            handle();
        });
    }
}

/// Never waits. Without a host it does nothing.
pub fn tell(news: &Value) {
    let _ = HOST.get().map(|host| host.outgoing.send(Outgoing::Line(format!("{news}\n"), Vec::new())));
}

/// Before the process ends.
pub fn flush() {
    let (reached, wait) = mpsc::channel();
    if HOST.get().is_some_and(|host| host.outgoing.send(Outgoing::Mark(reached)).is_ok()) {
        let _ = wait.recv_timeout(Duration::from_secs(5));
    }
}

/// `talk` is the same for all requests of one conversation.
pub fn ask(function: &str, talk: u64, request: Request, cancel: &Cancel) -> Result<String> {
    let host = HOST.get().ok_or_else(|| {
        Error::Failed("these functions live in Python, so the runs can go on only in a window that Python opens".into())
    })?;
    let (asker, answer) = mpsc::channel();
    {
        let mut waiting = host.waiting.lock();
        waiting.as_mut().ok_or(Error::Stopped)?.push_back(asker);
        let heading = json!({"to": function, "talk": talk, "length": request.bytes.len()});
        let _ = host.outgoing.send(Outgoing::Line(format!("{heading}\n"), request.bytes));
    }
    loop {
        match answer.recv_timeout(POLL) {
            Ok(line) if line.starts_with("{\"error\":") => {
                let failure: Value = serde_json::from_str(&line).unwrap_or_default();
                return Err(Error::Failed(failure["error"].as_str().unwrap_or(&line).into()));
            }
            Ok(line) => return Ok(line),
            Err(RecvTimeoutError::Timeout) => cancel.check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(Error::Stopped),
        }
    }
}
