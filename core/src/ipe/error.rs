use alloc::string::String;
use core::fmt;
use core::time::Duration;

use super::code;
use crate::Fault;
use crate::http::{InvalidRequest, Refusal, TransportError};
use crate::rpc::{ErrorObject, Failure, Invalid, StartError};

/// Why a client's call has no result, or why its connection ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The server answered with this error. See [`code`].
    Remote(ErrorObject<'static>),
    /// No reply came within the call's timeout.
    Timeout,
    /// The client was closed.
    Closed,
    /// The connection ended or broke. A call in flight may or may not have taken effect.
    Disconnected,
    /// An adapter could not connect.
    Transport(TransportError),
    /// The server refused the handshake.
    Refused(Refusal),
    /// The server's handshake is not IPE's, in this way.
    Handshake(&'static str),
    /// No `hello` came within this `handshake_timeout`.
    HandshakeTimeout(Duration),
    /// The host or the token cannot go into an HTTP header.
    Config(InvalidRequest),
    /// The params could not be serialized, or are neither an array nor an object.
    Params(String),
    /// The server has this flag off, so the call was not sent.
    Disabled(&'static str),
    /// The reply is no JSON-RPC response.
    InvalidReply(Invalid<'static>),
    /// A block names an encoding that is unknown, or its data is damaged in this way.
    Undecodable(&'static str),
    /// The result is not this, which the method should give.
    UnexpectedResult(&'static str),
    /// An adapter ended a subscription, as more than this many bytes of its pushes were unread.
    Backlog(usize),
    /// `max_calls` are in flight. Try again after a reply.
    #[non_exhaustive]
    TooManyCalls {
        /// That limit.
        limit: usize,
    },
    /// The call would take the unwritten output past this `max_queue_bytes`.
    QueueFull(usize),
    /// A call or a message of the server is too large.
    #[non_exhaustive]
    Limit {
        /// The name of the setting.
        name: &'static str,
        /// Its value.
        limit: usize,
    },
}

impl Error {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Remote(error) => match error.code() {
                code::LIMIT_EXCEEDED => Fault::Limit,
                code::POLICY_NOT_FOUND | code::COMPILATION_FAILED | code::UNAUTHORIZED => {
                    Fault::Caller
                }
                _ => error.fault(),
            },
            Self::Transport(error) => error.fault(),
            Self::InvalidReply(invalid) => invalid.fault(),
            Self::Closed | Self::Config(_) | Self::Params(_) | Self::Disabled(_) => Fault::Caller,
            Self::TooManyCalls { .. }
            | Self::QueueFull(_)
            | Self::Limit { .. }
            | Self::Backlog(_) => Fault::Limit,
            _ => Fault::Peer,
        }
    }
}

impl From<StartError> for Error {
    fn from(error: StartError) -> Self {
        match error {
            StartError::TooManyCalls { limit } => Self::TooManyCalls { limit },
            StartError::Closed => Self::Closed,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Remote(error) => write!(f, "the server answered with {error}"),
            Self::Timeout => Failure::Timeout.fmt(f),
            Self::Closed => f.write_str("the client is closed"),
            Self::Disconnected => f.write_str("the connection to the server ended"),
            Self::Transport(error) => error.fmt(f),
            Self::Refused(refusal) => {
                f.write_str("the handshake failed: ")?;
                refusal.fmt(f)
            }
            Self::Handshake(fault) => write!(f, "the handshake failed: {fault}"),
            Self::HandshakeTimeout(limit) => {
                write!(f, "no hello came within handshake_timeout ({limit:?})")
            }
            Self::Config(error) => error.fmt(f),
            Self::Params(cause) => write!(f, "cannot send the params: {cause}"),
            Self::Disabled(flag) => write!(f, "the server has {flag} off"),
            Self::InvalidReply(invalid) => write!(f, "the server's message is invalid: {invalid}"),
            Self::Undecodable(fault) => write!(f, "cannot decode a message: {fault}"),
            Self::UnexpectedResult(expected) => write!(f, "the result is not {expected}"),
            Self::Backlog(limit) => write!(f, "unread pushes exceed {limit} bytes"),
            Self::TooManyCalls { limit } => write!(f, "the limit max_calls ({limit}) is exceeded"),
            Self::QueueFull(limit) => write!(f, "the limit max_queue_bytes ({limit}) is exceeded"),
            Self::Limit { name, limit } => write!(f, "the limit {name} ({limit}) is exceeded"),
        }
    }
}

impl core::error::Error for Error {}
