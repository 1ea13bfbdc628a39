//! How the receiving side of a stream ends.

use core::fmt;

use super::ParseError;
use crate::Fault;
#[cfg(feature = "alloc")]
use crate::http::{RedirectError, Refusal, TransportError};

/// Why a stream closed without an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CloseReason {
    /// The stream ended, and no reconnect was due.
    Ended,
    /// The server answered 204, which means "do not reconnect".
    NoContent,
    /// One side asked for the close: the server with a control message, or the caller.
    Requested(Initiator),
}

/// Which side asked for a close.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Initiator {
    /// The server, with a control message.
    Server,
    /// The local caller.
    Client,
}

/// Why a stream closed for good with an error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// An event crossed a limit. A reconnect would meet the same event.
    Parse(ParseError),
    /// The byte stream under a [`Reader`](super::Reader) failed.
    Broken,
    /// Nothing came for this long, and reconnects are off.
    IdleTimeout(core::time::Duration),
    /// The connection failed or broke, and no reconnect was due.
    #[cfg(feature = "alloc")]
    Transport(TransportError),
    /// The response is not an event stream.
    #[cfg(feature = "alloc")]
    Refused(Refusal),
    /// A redirect could not be followed.
    #[cfg(feature = "alloc")]
    Redirect(RedirectError),
    /// `max_retries` attempts in a row brought no event.
    #[cfg(feature = "alloc")]
    #[non_exhaustive]
    RetriesExhausted {
        /// How many attempts that was.
        attempts: u32,
        /// How the last one ended.
        last: super::Interruption,
    },
}

impl Error {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Parse(error) => error.fault(),
            #[cfg(feature = "alloc")]
            Self::Redirect(error) => error.fault(),
            #[cfg(feature = "alloc")]
            Self::Transport(error) => error.fault(),
            _ => Fault::Peer,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parse(error) => error.fmt(f),
            Self::Broken => f.write_str("the stream broke off"),
            Self::IdleTimeout(limit) => write!(f, "nothing came within idle_timeout ({limit:?})"),
            #[cfg(feature = "alloc")]
            Self::Transport(error) => error.fmt(f),
            #[cfg(feature = "alloc")]
            Self::Refused(refusal) => {
                f.write_str("not an event stream: ")?;
                refusal.fmt(f)
            }
            #[cfg(feature = "alloc")]
            Self::Redirect(error) => error.fmt(f),
            #[cfg(feature = "alloc")]
            Self::RetriesExhausted { attempts, last } => {
                write!(f, "no event came within max_retries ({attempts}); last attempt: ")?;
                last.fmt(f)
            }
        }
    }
}

impl core::error::Error for Error {}
