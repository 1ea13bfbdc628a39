use core::fmt;
use core::time::Duration;

use crate::Fault;
use crate::http::{Refusal, TransportError, TransportErrorKind};
use crate::loro::{DecodeError, EncodeError, JoinRefusal};

/// Why a push brought no answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum PushError {
    /// The connection failed or broke.
    Transport(TransportError),
    /// The response's status is not a success.
    Refused(Refusal),
    /// The response's body is not a frame.
    Decode(DecodeError),
    /// The response to a join is not its `JoinResponseOk` or `JoinError`.
    NoJoinResponse,
    /// The server cannot decide the join at present.
    TryAgain(JoinRefusal),
    /// The join payload and the version do not fit a frame.
    Encode(EncodeError),
    /// More than `max_pending_bytes`, which has this value, came before the response to a join.
    TooMuchHeld(usize),
    /// No answer came within `ack_timeout`, which has this value.
    Timeout(Duration),
    /// The stream ended, or the client closed.
    Disconnected,
}

impl PushError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Encode(_) => Fault::Caller,
            Self::TooMuchHeld(_) => Fault::Limit,
            Self::Transport(error) => error.fault(),
            _ => Fault::Peer,
        }
    }

    /// Whether the same push could fare better later.
    pub fn may_pass(&self) -> bool {
        match self {
            Self::Transport(error) => error.kind() == TransportErrorKind::Network,
            Self::Refused(refusal) => refusal.response().is_retriable(),
            Self::Decode(_) | Self::NoJoinResponse | Self::Encode(_) => false,
            Self::TryAgain(_) | Self::TooMuchHeld(_) | Self::Timeout(_) | Self::Disconnected => {
                true
            }
        }
    }
}

impl fmt::Display for PushError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Transport(error) => error.fmt(f),
            Self::Refused(refusal) => refusal.fmt(f),
            Self::Decode(error) => write!(f, "the response is not a frame: {error}"),
            Self::NoJoinResponse => f.write_str("the response does not answer the join"),
            Self::TryAgain(refusal) => refusal.fmt(f),
            Self::Encode(error) => error.fmt(f),
            Self::TooMuchHeld(limit) => {
                write!(f, "updates before the join's response exceed max_pending_bytes ({limit})")
            }
            Self::Timeout(limit) => write!(f, "no answer came within ack_timeout ({limit:?})"),
            Self::Disconnected => f.write_str("the session ended before the answer came"),
        }
    }
}

impl core::error::Error for PushError {}

/// Why updates were not queued. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SendError {
    /// The room is not joined at present. Send what the server lacks on the next `Joined`.
    NotJoined,
    /// The room is joined with read permission.
    ReadOnly,
    /// An update exceeds `max_update_bytes`, which has this value.
    UpdateTooLarge(usize),
    /// The queue would exceed `max_queue_bytes`, which has this value. Try again after a `Resolved`.
    QueueFull(usize),
    /// The client is closing or closed.
    Closed,
}

impl SendError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::UpdateTooLarge(_) | Self::QueueFull(_) => Fault::Limit,
            _ => Fault::Caller,
        }
    }
}

impl fmt::Display for SendError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotJoined => f.write_str("the room is not joined"),
            Self::ReadOnly => f.write_str("the room is joined with read permission"),
            Self::UpdateTooLarge(limit) => {
                write!(f, "an update exceeds max_update_bytes ({limit})")
            }
            Self::QueueFull(limit) => write!(f, "the queue would exceed max_queue_bytes ({limit})"),
            Self::Closed => f.write_str("the client is closed"),
        }
    }
}

impl core::error::Error for SendError {}
