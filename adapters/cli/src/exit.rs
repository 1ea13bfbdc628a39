//! How a command ends.

use std::fmt::Display;
use std::process::ExitCode;

use crate::output;

pub(crate) type Outcome<T = ()> = Result<T, Stop>;

/// A reason to stop early. `?` turns any error into `Failure`.
#[derive(Debug)]
pub(crate) enum Stop {
    Failure(String),
    Usage(String),
    /// Nothing is wrong, and nothing is left to do: for one, the reader of our output has gone.
    Done,
}

impl Stop {
    pub(crate) fn failure(message: impl Display) -> Self {
        Self::Failure(format!("{message:#}"))
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }
}

impl<E: std::error::Error> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::failure(error)
    }
}

pub(crate) fn report(outcome: Outcome) -> ExitCode {
    let (message, code) = match outcome {
        Ok(()) | Err(Stop::Done) => return ExitCode::SUCCESS,
        Err(Stop::Failure(message)) => (message, 1),
        Err(Stop::Usage(message)) => (message, 2),
    };
    output::diagnose(format_args!("error: {message}"));
    ExitCode::from(code)
}
