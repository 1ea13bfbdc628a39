//! The output of a hub's stream connections: what each has queued, and who is too far behind.

mod buffers;

use alloc::vec::Vec;
use core::mem;

use buffers::{Buffers, Output};

use crate::ConnectionId;

/// The most that is queued between two rounds of writing, however high the limits are.
const ROUND_BYTES: usize = 16 << 20;

/// The limit that a connection must be dropped for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Overflow {
    Connection,
    Total,
}

/// A connection holds a buffer only while it has output. The caller passes live ids alone.
pub(crate) struct SendQueues {
    queues: Vec<Queue>,
    buffers: Buffers,
    total: usize,
    max_bytes: usize,
    max_total_bytes: usize,
    overflowed: Vec<ConnectionId>,
    /// Bytes queued since the driver last had its turn to write: by all, and the most by any one.
    round_total: usize,
    round_peak: usize,
    round: u32,
}

#[derive(Default)]
struct Queue {
    output: Output,
    /// No fewer than the unwritten bytes that the connection asked for itself.
    replies: usize,
    owner: Option<ConnectionId>,
    round: u32,
    round_bytes: usize,
}

impl Queue {
    #[inline]
    const fn len(&self) -> usize {
        self.output.len()
    }
}

impl SendQueues {
    pub(crate) fn new(max_bytes: usize, max_total_bytes: usize) -> Self {
        Self {
            queues: Vec::new(),
            buffers: Buffers::default(),
            total: 0,
            max_bytes,
            max_total_bytes,
            overflowed: Vec::new(),
            round_total: 0,
            round_peak: 0,
            round: 0,
        }
    }

    pub(crate) fn open(&mut self, id: ConnectionId) {
        if self.queues.len() <= id.index() {
            self.queues.resize_with(id.index() + 1, Queue::default);
        }
        self.queues[id.index()].owner = Some(id);
    }

    /// Discards the connection's output.
    pub(crate) fn close(&mut self, id: ConnectionId) {
        self.consume(id, usize::MAX);
        self.queues[id.index()] = Queue::default();
    }

    #[inline]
    pub(crate) fn pending(&self, id: ConnectionId) -> &[u8] {
        self.buffers.read(&self.queues[id.index()].output)
    }

    pub(crate) const fn total(&self) -> usize {
        self.total
    }

    /// Where to append the next event, which is encoded once for all its recipients.
    #[inline]
    pub(crate) fn new_event(&mut self) -> &mut Vec<u8> {
        self.buffers.new_event(self.queues.iter_mut().map(|queue| &mut queue.output))
    }

    /// Queues what the connection asked for itself, and says whether its queue was empty.
    ///
    /// That never overflows it: [`is_behind`](Self::is_behind) stops its requests long before.
    #[inline]
    pub(crate) fn push_reply(&mut self, id: ConnectionId, bytes: &[u8]) -> bool {
        let queue = &mut self.queues[id.index()];
        self.buffers.append(&mut queue.output, bytes);
        queue.replies += bytes.len();
        self.count(id, bytes.len())
    }

    /// As `push_reply`, with the newest event.
    pub(crate) fn push_event_as_reply(&mut self, id: ConnectionId) -> bool {
        let queue = &mut self.queues[id.index()];
        let len = self.buffers.append_event(&mut queue.output);
        queue.replies += len;
        self.count(id, len)
    }

    /// The same for an event of others. Call [`next_overflow`](Self::next_overflow) after it.
    #[inline(always)]
    pub(crate) fn push_event(&mut self, id: ConnectionId) -> bool {
        let queue = &mut self.queues[id.index()];
        let len = self.buffers.append_event(&mut queue.output);
        if queue.len() > self.max_bytes {
            self.overflowed.push(id);
        }
        self.count(id, len)
    }

    /// As `push_event`, for what is bounded otherwise and so never overflows the connection.
    pub(crate) fn push_event_unchecked(&mut self, id: ConnectionId) -> bool {
        let len = self.buffers.append_event(&mut self.queues[id.index()].output);
        self.count(id, len)
    }

    /// Counts `len` bytes that were just queued, and says whether they are all that is.
    #[inline]
    fn count(&mut self, id: ConnectionId, len: usize) -> bool {
        let queue = &mut self.queues[id.index()];
        if mem::replace(&mut queue.round, self.round) != self.round {
            queue.round_bytes = 0;
        }
        queue.round_bytes = queue.round_bytes.saturating_add(len);
        self.round_peak = self.round_peak.max(queue.round_bytes);
        self.round_total = self.round_total.saturating_add(len);
        self.total += len;
        queue.len() == len
    }

    pub(crate) fn consume(&mut self, id: ConnectionId, count: usize) {
        let queue = &mut self.queues[id.index()];
        let count = count.min(queue.len());
        self.buffers.consume(&mut queue.output, count);
        queue.replies = queue.replies.min(queue.len());
        self.total -= count;
    }

    /// Whether the hub should take no request from the connection until it has read more.
    ///
    /// What others send does not count, or a slow subscriber's PONG would never be read.
    #[inline]
    pub(crate) fn is_behind(&self, id: ConnectionId) -> bool {
        self.queues[id.index()].replies >= (self.max_bytes / 4).max(1)
    }

    /// Whether the driver should write before the hub takes more input from anyone.
    ///
    /// Without that break, one large read could overflow a connection that never had a chance to read.
    #[inline]
    pub(crate) fn needs_writing(&self) -> bool {
        self.round_peak > self.max_bytes / 4
            || self.round_total > ROUND_BYTES.min(self.max_total_bytes / 4)
    }

    /// Counts work that queues nothing towards the round, as if it were `bytes` of output.
    #[inline]
    pub(crate) fn charge(&mut self, bytes: usize) {
        self.round_total = self.round_total.saturating_add(bytes);
    }

    /// Notes that the driver has been told of all output so far.
    pub(crate) fn start_round(&mut self) {
        (self.round, self.round_total, self.round_peak) = (self.round.wrapping_add(1), 0, 0);
    }

    #[inline]
    pub(crate) const fn may_have_overflowed(&self) -> bool {
        !self.overflowed.is_empty() || self.total > self.max_total_bytes
    }

    /// A connection that must be dropped, which the caller then [closes](Self::close).
    pub(crate) fn next_overflow(&mut self) -> Option<(ConnectionId, Overflow)> {
        while let Some(id) = self.overflowed.pop() {
            if self.queues[id.index()].owner == Some(id) {
                return Some((id, Overflow::Connection));
            }
        }
        if self.total <= self.max_total_bytes {
            return None;
        }
        let furthest_behind = self.queues.iter().max_by_key(|queue| queue.len())?;
        Some((furthest_behind.owner?, Overflow::Total))
    }

    pub(crate) fn shrink(&mut self) {
        self.buffers.shrink(self.queues.iter_mut().map(|queue| &mut queue.output));
        self.overflowed.shrink_to_fit();
    }
}
