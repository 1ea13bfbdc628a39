//! A connection's output. A reply with an id goes out at once. Blocks without one keep their order,
//! since that is all that a client can pair them by.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

use crate::buffer_pool::BufferPool;
use crate::send_buffer::SendBuffer;

pub(super) struct Outbox {
    /// It has a buffer only while it has bytes.
    output: SendBuffer<Vec<u8>>,
    /// From the first place that is still empty.
    ordered: VecDeque<Option<Vec<u8>>>,
    first_place: u64,
    /// What waits in `ordered` or elsewhere, and will become output.
    pub(super) held_bytes: usize,
    grown: bool,
}

impl Outbox {
    pub(super) fn new() -> Self {
        Self {
            output: SendBuffer::new(Vec::new()),
            ordered: VecDeque::new(),
            first_place: 0,
            held_bytes: 0,
            grown: false,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.output.pending().len() + self.held_bytes
    }

    pub(super) fn pending(&self) -> &[u8] {
        self.output.pending()
    }

    pub(super) fn consume(&mut self, pool: &mut BufferPool, count: usize) {
        self.output.consume(count);
        self.return_empty_buffer(pool);
    }

    /// Whether there is new output since this was last asked.
    pub(super) fn take_grown(&mut self) -> bool {
        mem::take(&mut self.grown)
    }

    pub(super) fn write(&mut self, pool: &mut BufferPool, write: impl FnOnce(&mut Vec<u8>)) {
        if let Ok(out) = self.output.reserve(0) {
            if out.is_empty() {
                *out = pool.take();
            }
            write(out);
            self.grown = true;
        }
        self.return_empty_buffer(pool);
    }

    fn return_empty_buffer(&mut self, pool: &mut BufferPool) {
        if let Ok(out) = self.output.reserve(0)
            && out.is_empty()
        {
            pool.give(mem::take(out));
        }
    }

    pub(super) fn reserve_place(&mut self) -> u64 {
        self.ordered.push_back(None);
        self.first_place + self.ordered.len() as u64 - 1
    }

    pub(super) fn fill_place(
        &mut self,
        pool: &mut BufferPool,
        place: u64,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
        if place > self.first_place {
            let mut block = Vec::new();
            write(&mut block);
            self.held_bytes += block.len();
            self.ordered[(place - self.first_place) as usize] = Some(block);
            return;
        }
        self.write(pool, write);
        self.ordered.pop_front();
        self.first_place += 1;
        while let Some(Some(block)) = self.ordered.pop_front_if(|block| block.is_some()) {
            self.write(pool, |out| out.extend_from_slice(&block));
            self.held_bytes -= block.len();
            self.first_place += 1;
        }
    }

    pub(super) fn write_in_order(
        &mut self,
        pool: &mut BufferPool,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
        let place = self.reserve_place();
        self.fill_place(pool, place, write);
    }

    pub(super) fn shrink(&mut self) {
        self.output.shrink();
        self.ordered.shrink_to_fit();
    }
}
