use alloc::string::String;

use crate::ConnectionId;

/// What a [`Channel`](super::Channel) needs to know of a new subscriber's request.
#[derive(Clone, Debug, Default)]
pub struct Peer {
    pub(super) last_event_id: Option<String>,
}

impl Peer {
    /// A subscriber with the value of its `Last-Event-ID` header, if it sent one.
    pub fn new(last_event_id: Option<&[u8]>) -> Self {
        let id = last_event_id.map(<[u8]>::trim_ascii).filter(|id| !id.is_empty());
        Self { last_event_id: id.map(|id| String::from_utf8_lossy(id).into_owned()) }
    }
}

/// What a [`Channel`](super::Channel) reports. It borrows nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChannelEvent {
    /// A subscriber has come.
    #[non_exhaustive]
    Connected {
        /// Its connection.
        connection: ConnectionId,
        /// Where its stream starts.
        resume: Resume,
    },
    /// A subscriber has gone. This is reported once for each.
    #[non_exhaustive]
    Disconnected {
        /// Its connection.
        connection: ConnectionId,
        /// Why.
        reason: Departure,
    },
    /// The channel has closed, and the last subscriber has gone.
    Closed,
}

/// Where a new subscriber's stream starts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resume {
    /// Its id is in the history, so it misses nothing.
    #[non_exhaustive]
    Replayed {
        /// How many events it had missed.
        events: usize,
    },
    /// It sent no id, or one that is not in the history. The channel gives it live events only.
    Gap(Gap),
}

/// The events that a subscriber lacks and the channel cannot give.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gap {
    pub(super) after: Option<String>,
    pub(super) through: Option<String>,
}

impl Gap {
    /// The id that the subscriber sent, if any. The gap starts after it.
    pub fn after(&self) -> Option<&str> {
        self.after.as_deref()
    }

    /// The id of the last event published before it came, if any. The gap ends with that event.
    pub fn through(&self) -> Option<&str> {
        self.through.as_deref()
    }
}

/// Why a subscriber has gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Departure {
    /// Its connection ended.
    Left,
    /// It had everything when the channel closed.
    ServerClosed,
    /// It was dropped at `max_queue_bytes` or `max_total_queue_bytes`.
    TooSlow,
    /// It was dropped at `close_timeout`.
    CloseTimeout,
    /// It was dropped because the host did not finish its replay in time.
    ReplayTimeout,
    /// The host disconnected it.
    Disconnected,
}
