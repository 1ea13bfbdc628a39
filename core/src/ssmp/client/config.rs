use crate::ssmp::timeouts::{Timeouts, timeout_setters};

/// Settings for a [`ClientSession`](super::ClientSession).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ClientConfig {
    pub(super) timeouts: Timeouts,
    pub(super) max_queue_bytes: usize,
}

impl ClientConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self { timeouts: Timeouts::DEFAULT, max_queue_bytes: 256 << 10 }
    }

    /// How much unwritten output makes `send` refuse: 256 KiB by default.
    pub const fn max_queue_bytes(mut self, limit: usize) -> Self {
        self.max_queue_bytes = limit;
        self
    }
}

timeout_setters!(ClientConfig);
