//! The one error type.

use std::{fmt::Display, io, path::Path, path::PathBuf};

/// Why something could not be done.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, setting or argument is wrong. The text names the place and the cause.
    #[error("{0}")]
    Input(String),
    /// A result could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system reported.
        source: io::Error,
    },
    /// The input was fine, but the work failed: an objective's program crashed, say.
    #[error("{0}")]
    Failed(String),
    /// The iterates blew up.
    #[error("diverged at step {step}: {cure}")]
    #[non_exhaustive]
    Diverged {
        /// The number of steps taken.
        step: u64,
        /// What is likely to help.
        cure: String,
    },
    /// The work was cancelled.
    #[error("stopped before the end")]
    Stopped,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Puts the place (a file, a line, a key) before the cause.
    pub(crate) fn at(self, place: impl Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{place}: {cause}")),
            Self::Failed(cause) => Self::Failed(format!("{place}: {cause}")),
            other => other,
        }
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        |source| Self::Write { path: path.to_owned(), source }
    }
}

impl From<candle_core::Error> for Error {
    fn from(error: candle_core::Error) -> Self {
        Self::Failed(format!("tensor operation failed: {error}"))
    }
}

/// Turns a panic into an error, so that it ends one job and not a thread that others rely on.
pub(crate) fn guarded<T>(who: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::Failed(format!("{who} panicked: {}", cause.unwrap_or("no message"))))
    })
}

/// An [`Error::Input`] from format arguments.
macro_rules! bad_input {
    ($($text:tt)*) => { $crate::error::Error::Input(format!($($text)*)) };
}

/// Returns an [`Error::Input`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($text:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::bad_input!($($text)*));
        }
    };
}

pub(crate) use {bad_input, require};
