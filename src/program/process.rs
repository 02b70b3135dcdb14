//! One running copy of the user's program. Threads serve its three pipes, so nothing it does or
//! fails to do can block the caller, and dropping it ends it with everything that it started.

use super::ending::{Family, wait_until};
use super::finding;
use super::reply::{self, Format};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::{limits, text};
use parking_lot::Mutex;
use process_wrap::std::CommandWrap;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const ERROR_TAIL_BYTES: usize = 2000;
const LOGGED_CHARACTERS: usize = 1000;
const POLL: Duration = Duration::from_millis(10);
/// How long a quick program's answer is waited for after a cancellation, which saves its restart.
const PATIENCE: Duration = Duration::from_millis(200);

pub struct Process {
    family: Arc<Family>,
    format: Format,
    requests: Option<Sender<Vec<u8>>>,
    replies: Receiver<Vec<u8>>,
    /// Requests not yet answered.
    owed: usize,
    /// When it began on the first of them.
    since: Instant,
    /// What it last printed that was no answer.
    last_logged: Option<String>,
    errors: Arc<Mutex<Vec<u8>>>,
    error_reader: JoinHandle<()>,
}

/// With the usual 64 KB, a large batch makes the two processes take turns hundreds of times.
fn widen(_input: &std::process::ChildStdin) {
    // The system may refuse, which costs only speed.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(_input, 1 << 20);
}

impl Process {
    pub fn start(words: &[String], folder: &Path, format: Format) -> Result<Self> {
        Self::spawn(words, folder, format).map_err(|error| {
            let hint = match &words[0] {
                word if word.contains(' ') => "; give each word of the command its own quotes".into(),
                word if folder.join(word).is_file() => format!("; write ./{word}, or name its interpreter first"),
                _ => String::new(),
            };
            Error::Failed(format!("cannot start `{}` in {}: {error}{hint}", words[0], folder.display()))
        })
    }

    fn spawn(words: &[String], folder: &Path, format: Format) -> std::io::Result<Self> {
        let mut command = CommandWrap::with_new(finding::program(&words[0], folder), |command| {
            command
                .args(words[1..].iter().map(|word| finding::expanded(word)))
                .current_dir(folder)
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::piped());
        });
        let (family, (mut input, output, mut error_output)) = Family::start(&mut command)?;
        widen(&input);
        let named = |name: &str| thread::Builder::new().name(format!("command-{name}"));

        let (requests, to_send) = mpsc::channel::<Vec<u8>>();
        named("input").spawn(move || to_send.iter().try_for_each(|request| input.write_all(&request)))?;
        // Without room to queue, a program that prints without end fills no memory.
        let (received, replies) = mpsc::sync_channel(1);
        named("output").spawn(move || {
            let mut output = BufReader::new(output);
            loop {
                let mut line = Vec::new();
                let read = output.by_ref().take(limits::REPLY_BYTES + 1).read_until(b'\n', &mut line);
                if !matches!(read, Ok(1..)) || (!line.trim_ascii().is_empty() && received.send(line).is_err()) {
                    break;
                }
            }
        })?;
        let errors = Arc::new(Mutex::new(Vec::new()));
        let tail = errors.clone();
        let error_reader = named("errors").spawn(move || {
            let mut chunk = [0; 4096];
            while let Ok(count @ 1..) = error_output.read(&mut chunk) {
                let mut tail = tail.lock();
                tail.extend(&chunk[..count]);
                let excess = tail.len().saturating_sub(ERROR_TAIL_BYTES);
                tail.drain(..excess);
            }
        })?;

        let (requests, since) = (Some(requests), Instant::now());
        Ok(Self { family, format, requests, replies, owed: 0, since, last_logged: None, errors, error_reader })
    }

    pub fn send(&mut self, request: Vec<u8>) {
        if self.owed == 0 {
            self.since = Instant::now();
        }
        self.owed += 1;
        // A closed pipe shows as a missing reply.
        let _ = self.requests.as_ref().map(|requests| requests.send(request));
    }

    /// The next answer, or `None` if it has not come within a moment.
    pub fn receive(&mut self, timeout: Duration, cancel: &Cancel) -> Result<Option<String>> {
        let waited = self.since.elapsed();
        match self.replies.recv_timeout(POLL) {
            Ok(line) if line.len() as u64 > limits::REPLY_BYTES => {
                let limit = limits::REPLY_BYTES >> 20;
                return Err(Error::Failed(format!(
                    "a line of the program's output is longer than the limit of {limit} MB"
                )));
            }
            Ok(line) => {
                let (logged, answer) = reply::split(&line, self.format);
                self.pass_on(logged);
                if !answer.is_empty() {
                    (self.owed, self.since, self.last_logged) = (self.owed - 1, Instant::now(), None);
                    return Ok(Some(answer));
                }
            }
            Err(RecvTimeoutError::Disconnected) => return Err(self.ended()),
            // A child of the program may keep the pipe open after the program has died.
            Err(RecvTimeoutError::Timeout)
                if waited > PATIENCE && self.family.exit_status().is_some_and(|status| !status.success()) =>
            {
                return Err(self.ended());
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        if waited > PATIENCE {
            cancel.check()?;
        }
        if waited > timeout {
            let seconds = timeout.as_secs_f64();
            let advice = self.stray_line().unwrap_or("; does it flush its output?".into());
            return Err(Error::Failed(format!(
                "the program gave no answer within the `timeout` of {seconds} s{advice}"
            )));
        }
        Ok(None)
    }

    /// To our error output, without the control characters that could rewrite a terminal.
    fn pass_on(&mut self, logged: String) {
        if !logged.is_empty() {
            let line = text::excerpt(&logged, LOGGED_CHARACTERS).replace(char::is_control, " ");
            // Nobody may be listening.
            let _ = writeln!(std::io::stderr(), "program: {line}");
            self.last_logged = Some(line);
        }
    }

    /// What it printed last may have been meant as the answer.
    fn stray_line(&self) -> Option<String> {
        let line = reply::shown(self.last_logged.as_ref()?);
        Some(format!("; its last line `{line}` is not JSON of the form {}", self.format.example))
    }

    fn ended(&self) -> Error {
        wait_until(PATIENCE, || self.family.exit_status().is_some());
        let stray = self.stray_line().unwrap_or_default();
        Error::Failed(match self.family.exit_status() {
            Some(status) => format!("the program ended without an answer ({status}){stray}"),
            None => format!("the program closed its output without an answer{stray}"),
        })
    }

    /// Ends the program, and adds its last words to the cause.
    pub fn fail(self, cause: &Error) -> Error {
        self.family.end(false);
        wait_until(PATIENCE, || self.error_reader.is_finished());
        let errors = self.errors.lock();
        match String::from_utf8_lossy(&errors).trim() {
            "" => Error::Failed(cause.to_string()),
            tail => Error::Failed(format!("{cause}. Its error output ends:\n{tail}")),
        }
    }

    pub fn close_input(&mut self) {
        self.requests = None;
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.close_input();
        self.family.end(self.owed == 0);
    }
}
