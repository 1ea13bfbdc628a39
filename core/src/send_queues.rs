//! The output of a hub's stream connections: what each has queued, and who is too far behind.

use alloc::vec::Vec;
use core::mem;

use crate::ConnectionId;

/// How much capacity emptied buffers may keep between them for the next connection with output.
const POOL_BYTES: usize = 32 << 20;

/// The most that is queued between two rounds of writing, however high the limits are.
const ROUND_BYTES: usize = 16 << 20;

/// A queue that is mostly written gives back capacity beyond this.
const SLACK_BYTES: usize = 1 << 20;

/// The limit that a connection must be dropped for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Overflow {
    Connection,
    Total,
}

/// A connection holds a buffer only while it has output. The caller passes live ids alone.
pub(crate) struct SendQueues {
    queues: Vec<Queue>,
    pool: Vec<Vec<u8>>,
    pooled_bytes: usize,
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
    bytes: Vec<u8>,
    written: usize,
    /// No fewer than the unwritten bytes that the connection asked for itself.
    replies: usize,
    owner: Option<ConnectionId>,
    round: u32,
    round_bytes: usize,
}

impl Queue {
    fn len(&self) -> usize {
        self.bytes.len() - self.written
    }
}

impl SendQueues {
    pub(crate) const fn new(max_bytes: usize, max_total_bytes: usize) -> Self {
        Self {
            queues: Vec::new(),
            pool: Vec::new(),
            pooled_bytes: 0,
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
        let queue = &self.queues[id.index()];
        &queue.bytes[queue.written..]
    }

    pub(crate) const fn total(&self) -> usize {
        self.total
    }

    /// Queues what the connection asked for itself, and says whether its queue was empty.
    ///
    /// That never overflows it: [`is_behind`](Self::is_behind) stops its requests long before.
    #[inline]
    pub(crate) fn push_reply(&mut self, id: ConnectionId, bytes: &[u8]) -> bool {
        self.queues[id.index()].replies += bytes.len();
        self.append(id, bytes)
    }

    #[inline]
    /// As `push`, for what is bounded otherwise and so never overflows the connection.
    pub(crate) fn append(&mut self, id: ConnectionId, bytes: &[u8]) -> bool {
        let queue = &mut self.queues[id.index()];
        let was_empty = queue.bytes.is_empty();
        if was_empty && let Some(buffer) = self.pool.pop() {
            self.pooled_bytes -= buffer.capacity();
            queue.bytes = buffer;
        }
        queue.bytes.extend_from_slice(bytes);
        if mem::replace(&mut queue.round, self.round) != self.round {
            queue.round_bytes = 0;
        }
        queue.round_bytes = queue.round_bytes.saturating_add(bytes.len());
        self.round_peak = self.round_peak.max(queue.round_bytes);
        self.round_total = self.round_total.saturating_add(bytes.len());
        self.total += bytes.len();
        was_empty
    }

    /// As `push_reply`, for what others send. Call [`next_overflow`](Self::next_overflow) after it.
    #[inline]
    pub(crate) fn push(&mut self, id: ConnectionId, bytes: &[u8]) -> bool {
        let was_empty = self.append(id, bytes);
        if self.queues[id.index()].len() > self.max_bytes {
            self.overflowed.push(id);
        }
        was_empty
    }

    pub(crate) fn consume(&mut self, id: ConnectionId, count: usize) {
        let queue = &mut self.queues[id.index()];
        let count = count.min(queue.len());
        queue.written += count;
        queue.replies = queue.replies.min(queue.len());
        self.total -= count;
        // Moving the rest costs its length, so wait until that frees as much.
        if queue.written < queue.len() {
            return;
        }
        queue.bytes.drain(..mem::take(&mut queue.written));
        if !queue.bytes.is_empty() {
            return queue.bytes.shrink_to(2 * queue.bytes.len() + SLACK_BYTES);
        }
        let buffer = mem::take(&mut queue.bytes);
        if (1..=POOL_BYTES - self.pooled_bytes).contains(&buffer.capacity()) {
            self.pooled_bytes += buffer.capacity();
            self.pool.push(buffer);
        }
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

    /// A connection that must be dropped, which the caller then [closes](Self::close).
    #[inline]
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
        (self.pool, self.pooled_bytes) = (Vec::new(), 0);
        self.overflowed.shrink_to_fit();
        for queue in &mut self.queues {
            queue.bytes.shrink_to(2 * queue.bytes.len());
        }
    }
}
