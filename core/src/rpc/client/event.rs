use alloc::string::String;
use core::fmt;

use crate::Fault;
use crate::http::{self, Refusal, TransportError};
use crate::rpc::{
    CallId, ErrorObject, Failure, Invalid, Json, Notification, Request, Response, StartError,
};

/// What a [`Client`](super::Client) reports. It borrows nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ClientEvent {
    /// The status and headers of an answer, before anything in its body.
    Head(http::Response),
    /// A call has ended. This is reported once for each, unless it was cancelled.
    ///
    /// A notification or a response ends with `null` once the server has accepted it.
    #[non_exhaustive]
    Reply {
        /// The call.
        call: CallId,
        /// Its result.
        result: Result<Json<'static>, Error>,
    },
    /// The server asks for something. Answer with [`respond`](super::Client::respond).
    Request(Request<'static>),
    /// The server reports something, such as a call's progress.
    Notification(Notification<'static>),
    /// A reply to no call in flight.
    Stray(Response<'static>),
    /// An event of a stream is no JSON-RPC message. The stream goes on.
    Invalid(Invalid<'static>),
    /// The last event, reported once, after every call has ended.
    Closed,
}

/// Why a call has no result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The server answered with this error.
    Remote(ErrorObject<'static>),
    /// No reply came within the call's timeout.
    Timeout,
    /// The client was closed.
    Closed,
    /// The call would exceed `max_calls`.
    #[non_exhaustive]
    TooManyCalls {
        /// The limit's value.
        limit: usize,
    },
    /// The params could not be serialized, or are neither an array nor an object.
    Params(String),
    /// The connection failed or broke, and there was no event id to resume from.
    Transport(TransportError),
    /// The server's answer ended without the reply.
    NoReply(Refusal),
    /// The reply is no JSON-RPC response, or crosses a limit of the decoder.
    InvalidReply(Invalid<'static>),
    /// The body, or an event in it, exceeds `max_reply_bytes`.
    #[non_exhaustive]
    TooLarge {
        /// The limit's value.
        limit: usize,
    },
}

impl Error {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Remote(error) => error.fault(),
            Self::InvalidReply(invalid) => invalid.fault(),
            Self::Closed | Self::Params(_) => Fault::Caller,
            Self::TooManyCalls { .. } | Self::TooLarge { .. } => Fault::Limit,
            Self::Transport(error) => error.fault(),
            Self::Timeout | Self::NoReply(_) => Fault::Peer,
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
            Self::TooManyCalls { limit } => StartError::TooManyCalls { limit: *limit }.fmt(f),
            Self::Params(cause) => write!(f, "cannot send the params: {cause}"),
            Self::Transport(error) => error.fmt(f),
            Self::NoReply(refusal) => {
                f.write_str("no reply to the call: ")?;
                refusal.fmt(f)
            }
            Self::InvalidReply(invalid) => write!(f, "the reply is invalid: {invalid}"),
            Self::TooLarge { limit } => write!(f, "the reply exceeds max_reply_bytes ({limit})"),
        }
    }
}

impl core::error::Error for Error {}
