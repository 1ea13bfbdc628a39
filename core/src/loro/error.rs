use core::fmt;

use super::{MAX_FRAME_BYTES, MAX_ROOM_ID_BYTES};
use crate::{Fault, Full};

/// Bytes that are not a frame, or not an `%ELO` container.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DecodeError {
    pub(super) kind: DecodeErrorKind,
    pub(super) offset: usize,
}

/// What is wrong, in a [`DecodeError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecodeErrorKind {
    /// The frame has more than 262,144 bytes.
    FrameTooLarge,
    /// The frame does not fit the decoder's fixed storage.
    StorageFull,
    /// The event's data is not base64url.
    Base64,
    /// The first byte is not `%`.
    Magic,
    /// The room id has more than 128 bytes.
    RoomIdTooLong,
    /// The message type is none of version 1's.
    UnknownType(u8),
    /// The permission is neither `read` nor `write`.
    Permission,
    /// The bytes end inside a field.
    Truncated,
    /// A number does not fit 64 bits.
    NumberTooLarge,
    /// A string is not UTF-8.
    Utf8,
    /// Bytes follow the last field.
    TrailingBytes,
    /// An `%ELO` record is neither a span nor a snapshot.
    UnknownRecordKind(u8),
    /// An `%ELO` span does not end after its start.
    EmptySpan,
    /// An `%ELO` IV does not have 12 bytes.
    IvLength,
    /// An `%ELO` peer id or key id has more than 64 bytes.
    IdTooLong,
    /// The peers of an `%ELO` snapshot are not in ascending order.
    UnsortedPeers,
}

impl DecodeError {
    /// What is wrong.
    pub const fn kind(&self) -> DecodeErrorKind {
        self.kind
    }

    /// Where the faulty field starts. For [`DecodeErrorKind::Base64`] it counts in the event's data.
    pub const fn offset(&self) -> usize {
        self.offset
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self.kind {
            DecodeErrorKind::StorageFull => Fault::Limit,
            _ => Fault::Peer,
        }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use DecodeErrorKind as Kind;
        match self.kind {
            Kind::FrameTooLarge => {
                return write!(f, "the frame exceeds the frame limit ({MAX_FRAME_BYTES} bytes)");
            }
            Kind::StorageFull => {
                return write!(f, "the frame exceeds the fixed storage ({} bytes)", self.offset);
            }
            Kind::Base64 => f.write_str("the event's data is not base64url"),
            Kind::Magic => f.write_str("the CRDT type does not start with %"),
            Kind::RoomIdTooLong => write!(f, "the room id exceeds {MAX_ROOM_ID_BYTES} bytes"),
            Kind::UnknownType(byte) => write!(f, "unknown message type {byte:#04x}"),
            Kind::Permission => f.write_str("the permission is neither read nor write"),
            Kind::Truncated => f.write_str("a field is truncated"),
            Kind::NumberTooLarge => f.write_str("a number exceeds 64 bits"),
            Kind::Utf8 => f.write_str("a string is not UTF-8"),
            Kind::TrailingBytes => f.write_str("trailing bytes follow the last field"),
            Kind::UnknownRecordKind(byte) => write!(f, "unknown record kind {byte:#04x}"),
            Kind::EmptySpan => f.write_str("a span does not end after its start"),
            Kind::IvLength => f.write_str("an IV does not have 12 bytes"),
            Kind::IdTooLong => f.write_str("a peer id or key id exceeds 64 bytes"),
            Kind::UnsortedPeers => f.write_str("a snapshot's peers are not in ascending order"),
        }?;
        write!(f, ", at byte {}", self.offset)
    }
}

impl core::error::Error for DecodeError {}

/// A frame was not written. The output is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncodeError {
    /// It would have more than 262,144 bytes. A [`Fragmenter`](super::Fragmenter) splits updates.
    #[non_exhaustive]
    FrameTooLarge {
        /// How many it would have.
        len: usize,
    },
    /// A `JoinError` has a detail that its code does not carry.
    MisplacedDetail,
    /// The output has no room for it.
    Full(Full),
}

impl EncodeError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Full(_) => Fault::Limit,
            _ => Fault::Caller,
        }
    }
}

impl From<Full> for EncodeError {
    fn from(full: Full) -> Self {
        Self::Full(full)
    }
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FrameTooLarge { len } => {
                write!(f, "a frame of {len} bytes exceeds the frame limit ({MAX_FRAME_BYTES})")
            }
            Self::MisplacedDetail => f.write_str("this JoinError code does not carry that detail"),
            Self::Full(full) => full.fmt(f),
        }
    }
}

impl core::error::Error for EncodeError {}
