use core::cmp::Ordering;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::str::FromStr;

use super::MAX_ROOM_ID_BYTES;
use crate::Fault;

/// The kind of document in a room: four magic bytes, of which the first is `%`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Crdt([u8; 4]);

impl Crdt {
    /// `%LOR`, a Loro document.
    pub const LORO: Self = Self(*b"%LOR");
    /// `%ELO`, a Loro document with [end-to-end encryption](super::elo).
    pub const LORO_ENCRYPTED: Self = Self(*b"%ELO");
    /// `%EPH`, a Loro ephemeral store.
    pub const LORO_EPHEMERAL: Self = Self(*b"%EPH");
    /// `%EPS`, a Loro ephemeral store that the server keeps.
    pub const LORO_EPHEMERAL_PERSISTED: Self = Self(*b"%EPS");
    /// `%YJS`, a Yjs document.
    pub const YJS: Self = Self(*b"%YJS");
    /// `%YAW`, Yjs awareness.
    pub const YJS_AWARENESS: Self = Self(*b"%YAW");
    /// `%FLO`, a Flock document.
    pub const FLOCK: Self = Self(*b"%FLO");

    /// Any kind, known or not.
    #[inline]
    pub const fn new(magic: [u8; 4]) -> Result<Self, InvalidRoom> {
        if magic[0] == b'%' { Ok(Self(magic)) } else { Err(InvalidRoom::Magic) }
    }

    /// The magic bytes.
    pub const fn to_bytes(self) -> [u8; 4] {
        self.0
    }
}

impl FromStr for Crdt {
    type Err = InvalidRoom;

    fn from_str(magic: &str) -> Result<Self, InvalidRoom> {
        Self::new(magic.as_bytes().try_into().map_err(|_| InvalidRoom::Magic)?)
    }
}

/// Bytes that are not visible ASCII are escaped.
impl fmt::Display for Crdt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.escape_ascii().fmt(f)
    }
}

impl fmt::Debug for Crdt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Names a room. The same id under another [`Crdt`] is another room.
///
/// It holds its id inline, so it is `Copy` and needs no heap.
#[derive(Clone, Copy)]
pub struct Room {
    crdt: Crdt,
    len: u8,
    id: [u8; MAX_ROOM_ID_BYTES],
}

impl Room {
    /// The room `id`, which has at most 128 bytes and may be empty.
    pub fn new(crdt: Crdt, id: &str) -> Result<Self, InvalidRoom> {
        match id.len() {
            0..=MAX_ROOM_ID_BYTES => Ok(Self::from_checked(crdt, id)),
            len => Err(InvalidRoom::IdTooLong { len }),
        }
    }

    pub(super) fn from_checked(crdt: Crdt, id: &str) -> Self {
        let mut room = Self { crdt, len: id.len() as u8, id: [0; MAX_ROOM_ID_BYTES] };
        room.id[..id.len()].copy_from_slice(id.as_bytes());
        room
    }

    /// The kind of document.
    pub const fn crdt(&self) -> Crdt {
        self.crdt
    }

    /// The id.
    pub fn id(&self) -> &str {
        str::from_utf8(self.key().1).unwrap_or_default()
    }

    fn key(&self) -> (Crdt, &[u8]) {
        (self.crdt, &self.id[..self.len.into()])
    }
}

impl PartialEq for Room {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Room {}

impl PartialOrd for Room {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Room {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl Hash for Room {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// The id is quoted and escaped, so it is safe in a log or on a terminal.
impl fmt::Display for Room {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.crdt, self.id())
    }
}

impl fmt::Debug for Room {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Room({self})")
    }
}

/// A room name that no frame can carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InvalidRoom {
    /// The magic is not `%` and three more bytes.
    Magic,
    /// The id has more than 128 bytes.
    #[non_exhaustive]
    IdTooLong {
        /// How many it has.
        len: usize,
    },
}

impl InvalidRoom {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Caller
    }
}

impl fmt::Display for InvalidRoom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Magic => f.write_str("a CRDT type is % and three more bytes, such as %LOR"),
            Self::IdTooLong { len } => {
                write!(f, "a room id has at most {MAX_ROOM_ID_BYTES} bytes, and this has {len}")
            }
        }
    }
}

impl core::error::Error for InvalidRoom {}
