//! The rooms of `loro serve`, in memory. They outlive their members, and nothing is evicted.

mod document;
mod encrypted;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};

use document::Document;
use drywire_core::Bytes;
use drywire_core::loro::{AckStatus, Crdt, JoinRefusal, Room};
use encrypted::Records;
use loro::VersionVector;

use super::replica::read_version;

/// What bookkeeping counts for against the limits.
const ROOM_BYTES: usize = 4096;
const UPDATE_BYTES: usize = 128;
/// A peer takes up to 15 bytes of a version, which must fit a join's frame beside a token.
const MAX_PEERS: usize = 16_384;

pub(super) struct Store {
    rooms: HashMap<Room, Contents>,
    bytes: usize,
    max_room_bytes: usize,
    max_bytes: usize,
}

enum Contents {
    Document(Document),
    Encrypted(Records),
    Log { updates: Vec<Bytes>, bytes: usize },
}

/// The server's version, and the updates that a joiner lacks.
pub(super) type Catchup = (Vec<u8>, Vec<Bytes>);

impl Store {
    pub(super) fn new(max_room_bytes: usize, max_bytes: usize) -> Self {
        Self { rooms: HashMap::new(), bytes: 0, max_room_bytes, max_bytes }
    }

    pub(super) fn join(&mut self, room: Room, version: &[u8]) -> Result<Catchup, JoinRefusal> {
        let mut empty = None;
        let contents = match self.rooms.get_mut(&room) {
            Some(contents) => contents,
            None => empty.insert(Contents::new(room.crdt())),
        };
        let theirs = |ours: &VersionVector| {
            let message = "the version is not a Loro version vector";
            read_version(version)
                .ok_or_else(|| JoinRefusal::version_unknown(message, ours.encode()))
        };
        Ok(match contents {
            Contents::Document(document) => {
                let ours = document.version();
                (ours.encode(), document.since(&theirs(&ours)?))
            }
            Contents::Encrypted(records) => {
                let ours = records.version();
                (ours.encode(), records.since(&theirs(&ours)?))
            }
            Contents::Log { updates, .. } => (Vec::new(), updates.clone()),
        })
    }

    /// Stores all of `updates`, or none.
    pub(super) fn accept(&mut self, room: Room, updates: &[Bytes]) -> AckStatus {
        if updates.is_empty() || matches!(room.crdt(), Crdt::LORO_EPHEMERAL | Crdt::YJS_AWARENESS) {
            return AckStatus::OK;
        }
        let before = self.rooms.get(&room).map_or(0, Contents::bytes);
        let contents = self.rooms.entry(room).or_insert_with(|| Contents::new(room.crdt()));
        let limit = self.max_room_bytes.min(self.max_bytes.saturating_sub(self.bytes - before));
        let result = contents.accept(updates, limit.saturating_sub(contents.bytes()));
        if result.is_err() && before == 0 {
            self.rooms.remove(&room);
        } else {
            self.bytes = self.bytes - before + contents.bytes();
        }
        result.err().unwrap_or(AckStatus::OK)
    }
}

impl Contents {
    fn new(crdt: Crdt) -> Self {
        match crdt {
            Crdt::LORO => Self::Document(Document::default()),
            Crdt::LORO_ENCRYPTED => Self::Encrypted(Records::default()),
            _ => Self::Log { updates: Vec::new(), bytes: 0 },
        }
    }

    fn bytes(&self) -> usize {
        ROOM_BYTES
            + match self {
                Self::Document(document) => document.bytes,
                Self::Encrypted(records) => records.bytes,
                Self::Log { bytes, .. } => *bytes,
            }
    }

    fn accept(&mut self, new: &[Bytes], space: usize) -> Result<(), AckStatus> {
        match self {
            Self::Document(document) => document.accept(new, space),
            Self::Encrypted(records) => records.accept(new, space),
            Self::Log { updates, bytes } => {
                *bytes += check_space(new, space)?;
                updates.extend_from_slice(new);
                Ok(())
            }
        }
    }
}

/// The peers that a room's version has, or will have once its gaps are filled.
#[derive(Default)]
struct Peers(HashSet<u64>);

impl Peers {
    /// Those of `peers` that are new, if there is room for them.
    fn check(&self, peers: impl Iterator<Item = u64>) -> Result<HashSet<u64>, AckStatus> {
        let new: HashSet<_> = peers.filter(|peer| !self.0.contains(peer)).collect();
        if self.0.len() + new.len() <= MAX_PEERS {
            Ok(new)
        } else {
            Err(AckStatus::PAYLOAD_TOO_LARGE)
        }
    }

    fn extend(&mut self, new: HashSet<u64>) {
        self.0.extend(new);
    }
}

fn weight(update: &Bytes) -> usize {
    update.len() + UPDATE_BYTES
}

/// What `updates` weigh, if that fits `space`.
fn check_space<'a>(
    updates: impl IntoIterator<Item = &'a Bytes>,
    space: usize,
) -> Result<usize, AckStatus> {
    let bytes = updates.into_iter().map(weight).sum();
    if bytes <= space { Ok(bytes) } else { Err(AckStatus::PAYLOAD_TOO_LARGE) }
}
