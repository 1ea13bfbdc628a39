use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use bytes::Bytes;

use super::PushError;
use crate::loro::{AckStatus, BatchId, DecodeError, JoinRefusal, Permission, Room, RoomErrorCode};
use crate::sse::{CloseReason, Error, Interruption};

/// What a [`Client`](super::Client) reports. It borrows nothing.
///
/// A host must act on `VersionWanted`, `Joined` and `Update`. After `JoinRefused`, `Evicted`, or
/// `JoinFailed` with no `wait`, that room syncs no more. The rest are notices.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ClientEvent {
    /// A stream is about to be requested. Headers that are changed now go out with it.
    #[non_exhaustive]
    Connecting {
        /// 1 for the first attempt, and so on.
        attempt: u64,
    },
    /// The stream is open, and the rooms are about to be joined.
    Open,
    /// A join needs the document's present version: call
    /// [`provide_version`](super::Client::provide_version), now or later.
    #[non_exhaustive]
    VersionWanted {
        /// The room.
        room: Room,
    },
    /// The room is joined, or joined again. Send what the server lacks: this is how an edit that was
    /// made offline, or whose batch was interrupted, gets there.
    #[non_exhaustive]
    Joined {
        /// The room.
        room: Room,
        /// What we may do.
        permission: Permission,
        /// The version of the server's document.
        version: Bytes,
        /// The application's own metadata.
        extra: Bytes,
    },
    /// The server has refused a join, and the client has left the room.
    #[non_exhaustive]
    JoinRefused {
        /// The room.
        room: Room,
        /// The server's answer.
        refusal: JoinRefusal,
    },
    /// A join got no answer.
    #[non_exhaustive]
    JoinFailed {
        /// The room.
        room: Room,
        /// Why.
        cause: PushError,
        /// The time until the next try. `None` if trying is of no use, and the client has left the room.
        wait: Option<Duration>,
    },
    /// Updates from the server. Import them, or else call [`reject`](super::Client::reject).
    #[non_exhaustive]
    Update {
        /// The room.
        room: Room,
        /// The server's id for them.
        batch: BatchId,
        /// The updates.
        updates: Vec<Bytes>,
    },
    /// A batch from the server timed out, was malformed or was rejected. The server has been told.
    #[non_exhaustive]
    UpdateFailed {
        /// The room.
        room: Room,
        /// The server's id for it.
        batch: BatchId,
        /// What the server was told.
        status: AckStatus,
        /// Whether a rejoin will fetch it again. If not, the last one did not help.
        rejoining: bool,
    },
    /// The fate of a batch that was sent. This is reported exactly once for each.
    #[non_exhaustive]
    Resolved {
        /// The room.
        room: Room,
        /// The id that `send` returned.
        batch: BatchId,
        /// Its fate.
        outcome: Outcome,
    },
    /// A fragment of a large update has arrived, here or there.
    #[non_exhaustive]
    Progress {
        /// The room.
        room: Room,
        /// Which way the update goes.
        direction: Direction,
        /// The bytes so far.
        bytes: usize,
        /// The size of the update.
        total_bytes: usize,
    },
    /// The server has put us out of the room, and the client will not rejoin by itself.
    #[non_exhaustive]
    Evicted {
        /// The room.
        room: Room,
        /// Why, for a program.
        code: RoomErrorCode,
        /// Why, for a person.
        message: String,
    },
    /// An event on the stream held no frame. It may have been an update, so each room is rejoined once.
    BadFrame(DecodeError),
    /// The stream is over, and another will follow. No room is joined until then.
    #[non_exhaustive]
    Reconnecting {
        /// How it ended.
        cause: Interruption,
        /// The time until the next one.
        wait: Duration,
    },
    /// The last event, reported once.
    Closed(Result<CloseReason, Error>),
}

/// What became of a batch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// The server has it, and will give it to every member and every later joiner.
    Accepted,
    /// The server has turned it down.
    Refused(AckStatus),
    /// The server may or may not have it. The next `Joined` will tell.
    Interrupted(PushError),
}

/// Which way a large update goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// To the server.
    Upload,
    /// From the server.
    Download,
}
