use bytes::{Buf, BytesMut};

use super::log::Log;
use crate::Instant;

/// One subscriber's place in the stream.
pub(super) struct Subscription {
    /// Bytes for this subscriber alone, which go first: the opening, a replay, a keep-alive.
    pub(super) private: BytesMut,
    /// How many bytes the host has replayed since `private` was last empty.
    pub(super) replayed: usize,
    pub(super) position: u64,
    /// While the host replays, the log is held back. This is when its time runs out.
    pub(super) replay_deadline: Option<Instant>,
    /// Whether it has taken output since the closing channel last looked.
    pub(super) progressed: bool,
    pub(super) is_caught_up: bool,
}

impl Subscription {
    pub(super) fn reads_log(&self) -> bool {
        self.private.is_empty() && self.replay_deadline.is_none()
    }

    pub(super) fn output<'a>(&'a self, log: &'a Log) -> &'a [u8] {
        if self.reads_log() { log.read(self.position) } else { &self.private }
    }

    /// Drops `count` bytes of `output`, and says how many of them were private.
    pub(super) fn consume(&mut self, count: usize, log: &Log) -> usize {
        let count = count.min(self.output(log).len());
        self.progressed |= count > 0;
        if self.reads_log() {
            self.position += count as u64;
            return 0;
        }
        self.private.advance(count);
        if self.private.is_empty() {
            (self.private, self.replayed) = (BytesMut::new(), 0);
        }
        count
    }

    /// The bytes of events that wait. An opening or a keep-alive must not tip them over the limit.
    pub(super) fn queued(&self, log: &Log) -> usize {
        self.private.len().min(self.replayed) + log.read(self.position).len()
    }
}
