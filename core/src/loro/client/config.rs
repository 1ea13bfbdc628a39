use core::time::Duration;

use crate::loro::fragmenter::clamp_fragment_bytes;
use crate::loro::{MAX_FRAGMENT_BYTES, ReassemblerConfig};

/// Settings for a [`Client`](super::Client).
#[derive(Clone, Debug)]
#[must_use]
pub struct ClientConfig {
    pub(super) reassembler: ReassemblerConfig,
    pub(super) fragment_bytes: usize,
    pub(super) retry: Duration,
    pub(super) max_backoff: Duration,
    pub(super) max_retries: Option<u32>,
    pub(super) idle_timeout: Option<Duration>,
    pub(super) ack_timeout: Duration,
    pub(super) close_timeout: Duration,
    pub(super) max_pushes: usize,
    pub(super) max_queue_bytes: usize,
}

impl ClientConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            reassembler: ReassemblerConfig::new(),
            fragment_bytes: MAX_FRAGMENT_BYTES,
            retry: Duration::from_secs(1),
            max_backoff: Duration::from_secs(30),
            max_retries: None,
            idle_timeout: Some(Duration::from_secs(60)),
            ack_timeout: Duration::from_secs(30),
            close_timeout: Duration::from_secs(5),
            max_pushes: 8,
            max_queue_bytes: 128 << 20,
        }
    }

    /// The limits and timeouts of the server's fragmented batches.
    ///
    /// Its `max_update_bytes` also bounds what is sent, and its `max_pending_bytes` what is held
    /// for joins whose response is late.
    pub const fn reassembler(mut self, reassembler: ReassemblerConfig) -> Self {
        self.reassembler = reassembler;
        self
    }

    /// Splits updates above this size, which is kept between 1 and the default, 245,760.
    ///
    /// Lower it on a link that cannot carry that much within the server's fragment timeout.
    pub const fn fragment_bytes(mut self, size: usize) -> Self {
        self.fragment_bytes = clamp_fragment_bytes(size);
        self
    }

    /// The wait before a reconnect, or a rejoin after a failed push: 1 s by default.
    ///
    /// It doubles for each failure in a row. Jitter adds up to half.
    pub const fn retry(mut self, wait: Duration) -> Self {
        self.retry = wait;
        self
    }

    /// Where the doubling stops: 30 s by default.
    pub const fn max_backoff(mut self, wait: Duration) -> Self {
        self.max_backoff = wait;
        self
    }

    /// Gives up after this many streams in a row that fail or end within 10 s. By default it never
    /// does. Zero turns reconnects off.
    pub const fn max_retries(mut self, attempts: u32) -> Self {
        self.max_retries = Some(attempts);
        self
    }

    /// Reconnects after this long without a byte on the stream: 60 s by default.
    ///
    /// Use `None` with a server that sends no keepalive comments.
    pub fn idle_timeout(mut self, limit: impl Into<Option<Duration>>) -> Self {
        self.idle_timeout = limit.into();
        self
    }

    /// How long a push may take, and a batch may wait for its Ack after that: 30 s by default.
    pub const fn ack_timeout(mut self, timeout: Duration) -> Self {
        self.ack_timeout = timeout;
        self
    }

    /// How long a closing client waits for its last Acks: 5 s by default.
    pub const fn close_timeout(mut self, timeout: Duration) -> Self {
        self.close_timeout = timeout;
        self
    }

    /// The most pushes at once: 8 by default, and 1 at least.
    pub const fn max_pushes(mut self, limit: usize) -> Self {
        self.max_pushes = if limit == 0 { 1 } else { limit };
        self
    }

    /// The most bytes of updates that wait for their Ack: 128 MiB by default.
    pub const fn max_queue_bytes(mut self, limit: usize) -> Self {
        self.max_queue_bytes = limit;
        self
    }
}

impl Default for ClientConfig {
    fn default() -> Self {
        Self::new()
    }
}
