//! How a connection ends, and why a message cannot be sent.

use core::fmt;
use core::time::Duration;

use super::{Code, DecodeError};
use crate::Fault;

/// Why a connection closed without an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CloseReason {
    /// The client sent CLOSE.
    Requested,
    /// The client ended its stream without CLOSE.
    Ended,
    /// Another connection logged in with the same id.
    Replaced,
    /// The host closed the connection, or the whole server.
    Dismissed,
}

/// Why a connection closed with an error, at either end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The other end broke the grammar.
    Decode(DecodeError),
    /// The client's first request was not LOGIN.
    LoginExpected,
    /// The login was answered with this code.
    LoginRefused(Code),
    /// The LOGIN, or its response, did not come within this time.
    LoginTimeout(Duration),
    /// The host gave no verdict on a login within this time.
    VerdictTimeout(Duration),
    /// Nothing came for this long after a ping.
    PongTimeout(Duration),
    /// Nothing came for this long after CLOSE.
    CloseTimeout(Duration),
    /// The server sent an event whose verb SSMP 1.1 does not define.
    UnknownEvent,
    /// The server sent this response when no request was waiting.
    UnsolicitedResponse(Code),
    /// The server ended its stream unasked.
    ServerClosed,
    /// The client fell behind by more than `max_queue_bytes`, which is this.
    QueueLimit(usize),
    /// The client was furthest behind at `max_total_queue_bytes`, which is this.
    TotalQueueLimit(usize),
    /// The byte stream failed.
    Broken,
}

impl Error {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Decode(error) => error.fault(),
            Self::VerdictTimeout(_) => Fault::Caller,
            Self::QueueLimit(_) | Self::TotalQueueLimit(_) => Fault::Limit,
            _ => Fault::Peer,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decode(error) => write!(f, "invalid SSMP: {error}"),
            Self::LoginExpected => f.write_str(LOGIN_EXPECTED),
            Self::LoginRefused(code) => write!(f, "the login was refused with {code}"),
            Self::LoginTimeout(limit) => write!(f, "no login within login_timeout ({limit:?})"),
            Self::VerdictTimeout(limit) => {
                write!(f, "the host gave no verdict within login_timeout ({limit:?})")
            }
            Self::PongTimeout(limit) => {
                write!(f, "no answer to PING within pong_timeout ({limit:?})")
            }
            Self::CloseTimeout(limit) => {
                write!(f, "no answer to CLOSE within close_timeout ({limit:?})")
            }
            Self::UnknownEvent => f.write_str("the server sent an event with an unknown verb"),
            Self::UnsolicitedResponse(code) => {
                write!(f, "the server sent an unsolicited response ({code})")
            }
            Self::ServerClosed => f.write_str("the server closed the connection"),
            Self::QueueLimit(limit) => write!(f, "unread output exceeds max_queue_bytes ({limit})"),
            Self::TotalQueueLimit(limit) => {
                write!(f, "furthest behind at max_total_queue_bytes ({limit})")
            }
            Self::Broken => f.write_str("the connection broke off"),
        }
    }
}

impl core::error::Error for Error {}

pub(super) const LOGIN_EXPECTED: &str = "the first request must be LOGIN";

pub(super) type Ending = Result<CloseReason, Error>;

/// Why a session did not take a message. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SendError {
    /// The output has no room now. Write some of it, and try again.
    Full,
    /// The message would not fit even if the fixed output buffer were empty.
    TooLarge,
    /// The session is closing or closed.
    Closed,
    /// It is an event before the login has succeeded, or a response that no request waits for.
    OutOfTurn,
}

impl SendError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Full | Self::TooLarge => Fault::Limit,
            Self::Closed | Self::OutOfTurn => Fault::Caller,
        }
    }
}

impl fmt::Display for SendError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full => "the output is at max_queue_bytes, or its fixed buffer is full",
            Self::TooLarge => "the message exceeds the fixed output buffer",
            Self::Closed => "the session is closed",
            Self::OutOfTurn => "the client is not logged in, or no request waits for a response",
        })
    }
}

impl core::error::Error for SendError {}
