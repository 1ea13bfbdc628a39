use crate::ssmp::outbox::DEFAULT_MAX_QUEUE_BYTES;
use crate::ssmp::timeouts::{Timeouts, timeout_setters};

/// Settings for a [`ServerSession`](super::ServerSession).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ServerConfig {
    pub(super) timeouts: Timeouts,
    pub(super) schemes: &'static str,
    pub(super) anonymous: bool,
    pub(super) max_queue_bytes: usize,
}

impl ServerConfig {
    /// The defaults. With no [`schemes`](Self::schemes), every login is refused.
    pub const fn new() -> Self {
        let (timeouts, max_queue_bytes) = (Timeouts::DEFAULT, DEFAULT_MAX_QUEUE_BYTES);
        Self { timeouts, schemes: "", anonymous: false, max_queue_bytes }
    }

    /// The schemes that the host decides on, with spaces between them, as a `401` lists them.
    pub const fn schemes(mut self, schemes: &'static str) -> Self {
        self.schemes = schemes;
        self
    }

    /// Lets a login as `.` reach the host. It is off by default.
    pub const fn anonymous(mut self, allowed: bool) -> Self {
        self.anonymous = allowed;
        self
    }

    /// How much unwritten output makes `send` refuse: 64 MiB by default.
    ///
    /// The session takes no request while a quarter of it is queued.
    pub const fn max_queue_bytes(mut self, limit: usize) -> Self {
        self.max_queue_bytes = limit;
        self
    }
}

timeout_setters!(ServerConfig);
