use super::{JoinRequest, UpdateRequest};
use crate::ConnectionId;
use crate::loro::{AckStatus, BatchId, Room};

/// Names one session of one server. It is never reused: a reconnect is a new session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionId(pub(super) ConnectionId);

/// What a [`Server`](super::Server) reports. It borrows nothing.
#[derive(Debug)]
#[non_exhaustive]
pub enum ServerEvent {
    /// A client wants to join a room. Answer with [`admit`](super::Server::admit) or
    /// [`refuse`](super::Server::refuse).
    Join(JoinRequest),
    /// A member with write permission has sent a batch. Store it, then answer with
    /// [`acknowledge`](super::Server::acknowledge).
    Update(UpdateRequest),
    /// A member's stream has taken all its backfill. A host that reads its store page by page can
    /// now give the next to [`backfill`](super::Server::backfill).
    #[non_exhaustive]
    Backfilled {
        /// The member.
        session: SessionId,
        /// The room.
        room: Room,
    },
    /// A member says that it could not use an update of ours.
    #[non_exhaustive]
    UpdateFailed {
        /// The member.
        session: SessionId,
        /// The room.
        room: Room,
        /// The batch's id on its stream.
        batch: BatchId,
        /// Why.
        status: AckStatus,
    },
    /// A membership has ended, for whatever reason.
    #[non_exhaustive]
    Left {
        /// The former member.
        session: SessionId,
        /// The room.
        room: Room,
    },
    /// A session has ended. This is reported once for each, after it has left its rooms.
    #[non_exhaustive]
    SessionEnded {
        /// The session.
        session: SessionId,
        /// Why.
        reason: Departure,
    },
    /// The server has closed, and the last response has gone.
    Closed,
}

/// Why a session has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Departure {
    /// Its stream ended.
    Left,
    /// A second stream came with its key.
    Replaced,
    /// No stream came within `stream_timeout`.
    NoStream,
    /// It was dropped at `max_queue_bytes`, `max_total_queue_bytes` or `stall_timeout`.
    TooSlow,
    /// The host disconnected it.
    Disconnected,
    /// The server closed.
    ServerClosed,
}
