use core::fmt;

use super::updates::Size;
use super::{AckStatus, BatchId, Crdt, JoinErrorCode, Permission, Room, RoomErrorCode, Updates};

/// One message of the protocol: a room and a [`Body`]. It borrows all its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    pub(super) crdt: Crdt,
    pub(super) room_id: &'a str,
    pub(super) body: Body<'a>,
}

impl<'a> Frame<'a> {
    /// A frame for `room`.
    pub fn new(room: &'a Room, body: Body<'a>) -> Self {
        Self { crdt: room.crdt(), room_id: room.id(), body }
    }

    /// The room, as a value of its own.
    pub fn room(&self) -> Room {
        Room::from_checked(self.crdt, self.room_id)
    }

    /// The room's kind of document.
    pub const fn crdt(&self) -> Crdt {
        self.crdt
    }

    /// The room's id.
    pub const fn room_id(&self) -> &'a str {
        self.room_id
    }

    /// What the frame says.
    pub const fn body(&self) -> Body<'a> {
        self.body
    }
}

/// What a [`Frame`] says. `Debug` shows only the size of tokens and document bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Body<'a> {
    /// `JoinRequest`: a client asks to enter the room.
    JoinRequest {
        /// The application's join payload, such as a token.
        auth: &'a [u8],
        /// The version of the client's document.
        version: &'a [u8],
    },
    /// `JoinResponseOk`: the client is a member.
    JoinOk {
        /// What it may do.
        permission: Permission,
        /// The version of the server's document.
        version: &'a [u8],
        /// The application's own metadata.
        extra: &'a [u8],
    },
    /// `JoinError`: the client is not a member.
    JoinError {
        /// Why, for a program.
        code: JoinErrorCode,
        /// Why, for a person.
        message: &'a str,
        /// What the code adds, if it was sent.
        detail: Option<JoinErrorDetail<'a>>,
    },
    /// `DocUpdate`: a batch in one frame.
    Update {
        /// Its updates.
        updates: Updates<'a>,
        /// Its id.
        batch: BatchId,
    },
    /// `DocUpdateFragmentHeader`: a batch of one update comes in fragments.
    FragmentHeader {
        /// Its id.
        batch: BatchId,
        /// How many fragments it has.
        count: u64,
        /// The size of the update.
        total_bytes: u64,
    },
    /// `DocUpdateFragment`: a piece of an update.
    Fragment {
        /// The batch's id.
        batch: BatchId,
        /// The piece's place, from 0.
        index: u64,
        /// The piece.
        data: &'a [u8],
    },
    /// `RoomError`: the client is a member no more.
    RoomError {
        /// Why, for a program.
        code: RoomErrorCode,
        /// Why, for a person.
        message: &'a str,
    },
    /// `Leave`: the client wants no more of the room.
    Leave,
    /// `Ack`: what became of a batch.
    Ack {
        /// The batch's id.
        batch: BatchId,
        /// Its fate.
        status: AckStatus,
    },
}

/// The field that follows the message of some `JoinError`s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinErrorDetail<'a> {
    /// With `version_unknown`: the server's version.
    ReceiverVersion(&'a [u8]),
    /// With `app_error`: the application's code.
    AppCode(&'a str),
}

/// The message types' bytes.
pub(super) mod tag {
    pub(in crate::loro) const JOIN_REQUEST: u8 = 0;
    pub(in crate::loro) const JOIN_OK: u8 = 1;
    pub(in crate::loro) const JOIN_ERROR: u8 = 2;
    pub(in crate::loro) const UPDATE: u8 = 3;
    pub(in crate::loro) const FRAGMENT_HEADER: u8 = 4;
    pub(in crate::loro) const FRAGMENT: u8 = 5;
    pub(in crate::loro) const ROOM_ERROR: u8 = 6;
    pub(in crate::loro) const LEAVE: u8 = 7;
    pub(in crate::loro) const ACK: u8 = 8;
}

impl fmt::Debug for Body<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::JoinRequest { auth, version } => {
                write!(f, "JoinRequest(auth {:?}, version {version:02x?})", Size(auth))
            }
            Self::JoinOk { permission, version, extra } => {
                write!(f, "JoinOk({permission:?}, version {version:02x?}, extra {:?})", Size(extra))
            }
            Self::JoinError { code, message, detail } => {
                write!(f, "JoinError({code}, {message:?}, {detail:02x?})")
            }
            Self::Update { updates, batch } => write!(f, "Update({batch}, {updates:?})"),
            Self::FragmentHeader { batch, count, total_bytes } => {
                write!(f, "FragmentHeader({batch}, {count} fragments, {total_bytes} bytes)")
            }
            Self::Fragment { batch, index, data } => {
                write!(f, "Fragment({batch}, index {index}, {:?})", Size(data))
            }
            Self::RoomError { code, message } => write!(f, "RoomError({code}, {message:?})"),
            Self::Leave => f.write_str("Leave"),
            Self::Ack { batch, status } => write!(f, "Ack({batch}, {status})"),
        }
    }
}
