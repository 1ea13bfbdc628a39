use core::fmt;
use core::time::Duration;

use bytes::Bytes;

use crate::Fault;
use crate::http::{Refusal, Response, TransportError};
use crate::sse::{CloseReason, ControlError, Error, Event, OwnedEvent};

/// What a [`Client`](super::Client) reports. `M` is [`Event`], or [`OwnedEvent`] in the owned form.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ClientEvent<M> {
    /// An attempt is about to start. Headers that are changed now go out with it.
    #[non_exhaustive]
    Connecting {
        /// 1 for the first attempt, and so on.
        attempt: u64,
    },
    /// The server has answered with an event stream.
    Open(Response),
    /// An application event.
    Message(M),
    /// A control message was not understood. The stream goes on.
    ControlError(ControlError),
    /// An attempt is over, and another will follow. This is a notice, not an error.
    #[non_exhaustive]
    Reconnecting {
        /// How the attempt ended.
        cause: Interruption,
        /// The time until the next one.
        wait: Duration,
    },
    /// The last event, reported once.
    Closed(Result<CloseReason, Error>),
}

impl ClientEvent<Event<'_>> {
    /// The owned form.
    pub fn into_owned(self) -> ClientEvent<OwnedEvent> {
        self.share(&Bytes::new())
    }

    /// The owned form, with data shared as by [`Event::share`].
    pub fn share(self, chunk: &Bytes) -> ClientEvent<OwnedEvent> {
        match self {
            Self::Connecting { attempt } => ClientEvent::Connecting { attempt },
            Self::Open(response) => ClientEvent::Open(response),
            Self::Message(event) => ClientEvent::Message(event.share(chunk)),
            Self::ControlError(error) => ClientEvent::ControlError(error),
            Self::Reconnecting { cause, wait } => ClientEvent::Reconnecting { cause, wait },
            Self::Closed(reason) => ClientEvent::Closed(reason),
        }
    }
}

/// An end of an attempt that a reconnect may mend.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Interruption {
    /// The server ended the stream.
    Ended,
    /// The connection failed or broke.
    Transport(TransportError),
    /// The status says to try later. The body is read only if no attempt follows.
    Refused(Refusal),
    /// Nothing came for this long.
    IdleTimeout(Duration),
}

impl Interruption {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Transport(error) => error.fault(),
            _ => Fault::Peer,
        }
    }

    /// What it means when reconnects are off.
    pub(super) fn into_close(self) -> Result<CloseReason, Error> {
        match self {
            Self::Ended => Ok(CloseReason::Ended),
            Self::Transport(error) => Err(Error::Transport(error)),
            Self::Refused(refusal) => Err(Error::Refused(refusal)),
            Self::IdleTimeout(limit) => Err(Error::IdleTimeout(limit)),
        }
    }
}

impl fmt::Display for Interruption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ended => f.write_str("the stream ended"),
            Self::Transport(error) => error.fmt(f),
            Self::Refused(refusal) => refusal.fmt(f),
            Self::IdleTimeout(limit) => Error::IdleTimeout(*limit).fmt(f),
        }
    }
}

impl core::error::Error for Interruption {}
