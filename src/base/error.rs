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
    /// The work needs more calls than its cap leaves.
    #[error("this needs more calls than `max_calls` leaves")]
    OutOfCalls,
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

/// A mistake in the value of a key. It carries the key, so that a file's reader can add its line.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub struct Mistake {
    /// The keys at fault, the likeliest first.
    pub keys: Vec<String>,
    pub cause: String,
}

pub type Checked<T> = std::result::Result<T, Mistake>;

impl From<Mistake> for Error {
    fn from(mistake: Mistake) -> Self {
        Self::Input(mistake.cause)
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

/// A [`Mistake`] from a list of keys and format arguments.
macro_rules! mistake {
    ([$($key:expr),*], $($text:tt)*) => {
        $crate::error::Mistake { keys: vec![$($key.to_string()),*], cause: format!($($text)*) }
    };
}

/// Returns an [`Error::Input`] unless the condition holds or, after a list of keys, a [`Mistake`].
macro_rules! require {
    ($condition:expr, [$($key:expr),*], $($text:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::mistake!([$($key),*], $($text)*));
        }
    };
    ($condition:expr, $($text:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::bad_input!($($text)*));
        }
    };
}

pub(crate) use {bad_input, mistake, require};
