//! The bytes that a connection has yet to write, in one contiguous run.

use crate::{Full, Storage};

#[derive(Clone)]
pub(crate) struct SendBuffer<S> {
    storage: S,
    written: usize,
}

impl<S: Storage> SendBuffer<S> {
    pub(crate) fn new(mut storage: S) -> Self {
        storage.truncate(0);
        Self { storage, written: 0 }
    }

    #[inline]
    pub(crate) fn pending(&self) -> &[u8] {
        &self.storage[self.written..]
    }

    /// Drops up to `count` bytes, and says how many that was.
    pub(crate) fn consume(&mut self, count: usize) -> usize {
        let count = count.min(self.pending().len());
        self.written += count;
        // Moving the rest costs its length, so wait until that frees as much.
        if self.written >= self.pending().len() {
            self.compact();
        }
        count
    }

    /// The storage, to append to, once it is sure to take `count` more bytes.
    #[inline]
    pub(crate) fn reserve(&mut self, count: usize) -> Result<&mut S, Full> {
        if self.storage.check_room(count).is_err() {
            self.compact();
            self.storage.check_room(count)?;
        }
        Ok(&mut self.storage)
    }

    pub(crate) fn shrink(&mut self) {
        self.compact();
        self.storage.shrink();
    }

    fn compact(&mut self) {
        let len = self.pending().len();
        self.storage.copy_within(self.written.., 0);
        self.storage.truncate(len);
        self.written = 0;
    }
}
