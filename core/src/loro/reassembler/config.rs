use core::time::Duration;

/// Settings for a [`Reassembler`](super::Reassembler).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ReassemblerConfig {
    pub(in crate::loro) max_update_bytes: usize,
    pub(super) max_fragments: usize,
    pub(super) max_batches: usize,
    pub(in crate::loro) max_pending_bytes: usize,
    pub(super) fragment_timeout: Duration,
    pub(super) batch_timeout: Duration,
}

impl ReassemblerConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            max_update_bytes: 64 << 20,
            max_fragments: 4096,
            max_batches: 16,
            max_pending_bytes: 128 << 20,
            fragment_timeout: Duration::from_secs(10),
            batch_timeout: Duration::from_secs(600),
        }
    }

    /// The largest update: 64 MiB by default.
    pub const fn max_update_bytes(mut self, limit: usize) -> Self {
        self.max_update_bytes = limit;
        self
    }

    /// The most fragments in a batch: 4,096 by default.
    pub const fn max_fragments(mut self, limit: usize) -> Self {
        self.max_fragments = limit;
        self
    }

    /// The most unfinished batches of one sender: 16 by default.
    pub const fn max_batches(mut self, limit: usize) -> Self {
        self.max_batches = limit;
        self
    }

    /// The most bytes that one sender's unfinished batches may declare or hold: 128 MiB by default.
    pub const fn max_pending_bytes(mut self, limit: usize) -> Self {
        self.max_pending_bytes = limit;
        self
    }

    /// How long a batch lives without a new fragment: 10 s by default.
    pub const fn fragment_timeout(mut self, timeout: Duration) -> Self {
        self.fragment_timeout = timeout;
        self
    }

    /// How long a batch lives at most, whatever its progress: 10 minutes by default.
    pub const fn batch_timeout(mut self, timeout: Duration) -> Self {
        self.batch_timeout = timeout;
        self
    }
}

impl Default for ReassemblerConfig {
    fn default() -> Self {
        Self::new()
    }
}
