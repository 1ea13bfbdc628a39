use core::time::Duration;

use crate::loro::fragmenter::clamp_fragment_bytes;
use crate::loro::{MAX_FRAGMENT_BYTES, ReassemblerConfig};
use crate::table::DEFAULT_MAX_CONNECTIONS;

/// Settings for a [`Server`](super::Server).
#[derive(Clone, Debug)]
#[must_use]
pub struct ServerConfig {
    pub(super) reassembler: ReassemblerConfig,
    pub(super) fragment_bytes: usize,
    pub(super) keep_alive: Option<Duration>,
    pub(super) stream_timeout: Duration,
    pub(super) stall_timeout: Duration,
    pub(super) host_timeout: Duration,
    pub(super) close_timeout: Duration,
    pub(super) max_sessions: usize,
    pub(super) max_connections: usize,
    pub(super) max_rooms: usize,
    pub(super) max_unanswered: usize,
    pub(super) max_queue_bytes: usize,
    pub(super) max_total_queue_bytes: usize,
    pub(super) max_total_input_bytes: usize,
}

impl ServerConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            reassembler: ReassemblerConfig::new(),
            fragment_bytes: MAX_FRAGMENT_BYTES,
            keep_alive: Some(Duration::from_secs(15)),
            stream_timeout: Duration::from_secs(30),
            stall_timeout: Duration::from_secs(60),
            host_timeout: Duration::from_secs(20),
            close_timeout: Duration::from_secs(5),
            max_sessions: DEFAULT_MAX_CONNECTIONS,
            max_connections: 2 * DEFAULT_MAX_CONNECTIONS,
            max_rooms: 1024,
            max_unanswered: 1024,
            max_queue_bytes: 64 << 20,
            max_total_queue_bytes: 512 << 20,
            max_total_input_bytes: 1 << 30,
        }
    }

    /// The limits and timeouts of each session's fragmented batches.
    pub const fn reassembler(mut self, reassembler: ReassemblerConfig) -> Self {
        self.reassembler = reassembler;
        self
    }

    /// Splits outgoing updates above this size, which is kept between 1 and the default, 245,760.
    pub const fn fragment_bytes(mut self, size: usize) -> Self {
        self.fragment_bytes = clamp_fragment_bytes(size);
        self
    }

    /// How often an idle stream gets a comment: every 15 s by default. `None` or zero sends none.
    pub fn keep_alive(mut self, interval: impl Into<Option<Duration>>) -> Self {
        self.keep_alive = interval.into();
        self
    }

    /// How long a session that began with a push waits for its stream: 30 s by default.
    pub const fn stream_timeout(mut self, timeout: Duration) -> Self {
        self.stream_timeout = timeout;
        self
    }

    /// How long a push, or a stream with a backfill, may move no byte: 60 s by default.
    pub const fn stall_timeout(mut self, timeout: Duration) -> Self {
        self.stall_timeout = timeout;
        self
    }

    /// How long the host has for an answer: 20 s by default.
    ///
    /// After that a join is told to try again, and a batch gets `unknown`.
    pub const fn host_timeout(mut self, timeout: Duration) -> Self {
        self.host_timeout = timeout;
        self
    }

    /// How long a closing server waits for its last responses: 5 s by default.
    pub const fn close_timeout(mut self, timeout: Duration) -> Self {
        self.close_timeout = timeout;
        self
    }

    /// The most sessions at once: 100,000 by default.
    pub const fn max_sessions(mut self, limit: usize) -> Self {
        self.max_sessions = limit;
        self
    }

    /// The most streams and pushes at once: 200,000 by default.
    pub const fn max_connections(mut self, limit: usize) -> Self {
        self.max_connections = limit;
        self
    }

    /// The most rooms of one session: 1,024 by default.
    pub const fn max_rooms(mut self, limit: usize) -> Self {
        self.max_rooms = limit;
        self
    }

    /// The most joins and updates of one session that wait for the host: 1,024 by default.
    ///
    /// Their bytes are held to the reassembler's `max_pending_bytes`.
    pub const fn max_unanswered(mut self, limit: usize) -> Self {
        self.max_unanswered = limit;
        self
    }

    /// How far a session may fall behind before it is dropped: 64 MiB by default.
    ///
    /// Its largest queued update does not count, nor does a backfill, so that either can have any size.
    pub const fn max_queue_bytes(mut self, limit: usize) -> Self {
        self.max_queue_bytes = limit;
        self
    }

    /// The most bytes queued for all sessions, past which the furthest behind is dropped: 512 MiB by
    /// default. A relayed update counts once, however many receive it.
    pub const fn max_total_queue_bytes(mut self, limit: usize) -> Self {
        self.max_total_queue_bytes = limit;
        self
    }

    /// The most bytes of all sessions that are still arriving or wait for the host: 1 GiB by default.
    ///
    /// Past it, a push gets 503 and a batch gets `rate_limited`.
    pub const fn max_total_input_bytes(mut self, limit: usize) -> Self {
        self.max_total_input_bytes = limit;
        self
    }
}

impl Default for ServerConfig {
    fn default() -> Self {
        Self::new()
    }
}
