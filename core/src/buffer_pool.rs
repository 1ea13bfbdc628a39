//! Emptied output buffers, so that a hub's idle connections hold none and its busy ones allocate none.

use alloc::vec::Vec;

/// How much capacity the buffers may have between them.
const POOL_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(crate) struct BufferPool {
    buffers: Vec<Vec<u8>>,
    bytes: usize,
}

impl BufferPool {
    /// An empty buffer.
    pub(crate) fn take(&mut self) -> Vec<u8> {
        self.buffers.pop().inspect(|buffer| self.bytes -= buffer.capacity()).unwrap_or_default()
    }

    pub(crate) fn give(&mut self, mut buffer: Vec<u8>) {
        if (1..=POOL_BYTES - self.bytes).contains(&buffer.capacity()) {
            buffer.clear();
            self.bytes += buffer.capacity();
            self.buffers.push(buffer);
        }
    }
}
