//! The encoded events, stored once. A subscriber is only a position in them.

use alloc::collections::VecDeque;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use bytes::Bytes;

use crate::hub::MAX_PIECE_BYTES;
use crate::sse::{EncodeError, Message};

#[derive(Default)]
pub(super) struct Log {
    bytes: Vec<u8>,
    /// The position of `bytes[0]`. Positions count from the first byte ever published.
    start: u64,
    history: VecDeque<Entry>,
    /// The last piece handed out. Subscribers that keep up all ask for the same one.
    piece: (Range<u64>, Bytes),
}

struct Entry {
    id: String,
    end: u64,
}

impl Log {
    pub(super) fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn append(&mut self, message: Message<'_>, limit: usize) -> Result<(), EncodeError> {
        let before = self.bytes.len();
        message.encode(&mut self.bytes)?;
        if self.bytes.len() - before > limit {
            self.bytes.truncate(before);
            return Err(EncodeError::TooLarge { limit });
        }
        Ok(())
    }

    /// Records the event just appended, and forgets those beyond `max_events` or `max_bytes`.
    pub(super) fn remember(&mut self, id: &str, max_events: usize, max_bytes: usize) {
        let (end, mut spare) = (self.end(), String::new());
        let mut excess = (self.history.len() + 1).saturating_sub(max_events);
        while let Some(old) =
            self.history.pop_front_if(|old| excess > 0 || end - old.end > max_bytes as u64)
        {
            (spare, excess) = (old.id, excess.saturating_sub(1));
        }
        if max_events > 0 {
            spare.clear();
            // An id comes back in a header, which loses the white space around it.
            spare.push_str(id.trim_ascii());
            self.history.push_back(Entry { id: spare, end });
        }
    }

    /// The position after the latest event with this id, and how many events follow it.
    pub(super) fn find(&self, id: &str) -> Option<(u64, usize)> {
        let mut newest_first = self.history.iter().rev().enumerate();
        newest_first.find(|(_, entry)| entry.id == id).map(|(later, entry)| (entry.end, later))
    }

    pub(super) fn read(&self, position: u64) -> &[u8] {
        &self.bytes[(position - self.start) as usize..]
    }

    pub(super) fn piece(&mut self, position: u64) -> Bytes {
        let range = position..self.end().min(position + MAX_PIECE_BYTES as u64);
        if self.piece.0 != range {
            let len = (range.end - range.start) as usize;
            self.piece = (range, Bytes::copy_from_slice(&self.read(position)[..len]));
        }
        self.piece.1.clone()
    }

    /// Drops what lies before both `position` and the history.
    pub(super) fn trim(&mut self, position: u64) {
        let keep_from = self.history.front().map_or(position, |oldest| oldest.end.min(position));
        let dead = (keep_from - self.start) as usize;
        // Moving the rest costs its length, so wait until that frees as much.
        if dead >= self.bytes.len() - dead {
            self.bytes.drain(..dead);
            self.start = keep_from;
        }
    }

    pub(super) fn shrink(&mut self) {
        self.bytes.shrink_to_fit();
        self.history.shrink_to_fit();
        self.piece = Default::default();
    }
}
