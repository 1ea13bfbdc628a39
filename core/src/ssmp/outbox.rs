//! A session's output, within its limit.

use super::SendError;
use crate::Storage;
use crate::send_buffer::SendBuffer;

pub(super) const DEFAULT_MAX_QUEUE_BYTES: usize = 64 << 20;

#[derive(Clone)]
pub(super) struct Outbox<S> {
    pub(super) buffer: SendBuffer<S>,
    capacity: usize,
    limit: usize,
}

impl<S: Storage> Outbox<S> {
    pub(super) fn new(storage: S, max_queue_bytes: usize) -> Self {
        let capacity = storage.max_len();
        Self { buffer: SendBuffer::new(storage), capacity, limit: max_queue_bytes.min(capacity) }
    }

    /// Whether `len` more bytes are within the limit. An empty outbox always says yes, as waiting
    /// could not help.
    pub(super) fn has_room(&self, len: usize) -> bool {
        let pending = self.buffer.pending().len();
        pending == 0 || pending + len <= self.limit
    }

    /// The storage, to append `len` bytes to, if `spare` more would fit after them.
    pub(super) fn reserve(&mut self, len: usize, spare: usize) -> Result<&mut S, SendError> {
        if len > self.capacity {
            return Err(SendError::TooLarge);
        }
        if !self.has_room(len + spare) {
            return Err(SendError::Full);
        }
        self.buffer.reserve(len).map_err(|_| SendError::Full)
    }

    /// Appends a line of the session's own. Only a fixed buffer's end stops it.
    pub(super) fn push(&mut self, line: &[u8]) -> bool {
        self.buffer.reserve(line.len()).and_then(|storage| storage.try_extend(line)).is_ok()
    }
}
