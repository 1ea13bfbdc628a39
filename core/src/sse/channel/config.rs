use alloc::string::String;
use core::time::Duration;

use crate::sse::control::Control;
use crate::table::DEFAULT_MAX_CONNECTIONS;

/// Settings for a [`Channel`](super::Channel).
#[derive(Clone, Debug)]
#[must_use]
pub struct ChannelConfig {
    pub(crate) control: Option<&'static Control>,
    pub(super) history: usize,
    pub(super) id_prefix: String,
    pub(super) retry: Option<Duration>,
    pub(super) keep_alive: Option<Duration>,
    pub(super) host_replay: Option<Duration>,
    pub(super) close_timeout: Duration,
    pub(super) max_connections: usize,
    pub(super) max_queue_bytes: usize,
    pub(super) max_total_queue_bytes: usize,
}

impl ChannelConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            control: None,
            history: 1024,
            id_prefix: String::new(),
            retry: None,
            keep_alive: Some(Duration::from_secs(15)),
            host_replay: None,
            close_timeout: Duration::from_secs(5),
            max_connections: DEFAULT_MAX_CONNECTIONS,
            max_queue_bytes: 64 << 20,
            max_total_queue_bytes: 512 << 20,
        }
    }

    /// How many events to keep for replay: 1,024 by default, within `max_queue_bytes`.
    pub const fn history(mut self, events: usize) -> Self {
        self.history = events;
        self
    }

    /// Puts this before the numbers 1, 2, 3… that the channel gives to events without an id.
    ///
    /// Make it differ between runs, so that an id from before a restart is a gap, not a false match.
    pub fn id_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.id_prefix = prefix.into();
        self
    }

    /// Tells each subscriber how long to wait before it reconnects. By default it is not told.
    pub const fn retry(mut self, wait: Duration) -> Self {
        self.retry = Some(wait);
        self
    }

    /// Sends a comment after this long without an event: 15 s by default. `None` or zero sends none.
    pub fn keep_alive(mut self, interval: impl Into<Option<Duration>>) -> Self {
        self.keep_alive = interval.into();
        self
    }

    /// Lets the host fill gaps from its own store. It is off by default.
    ///
    /// A subscriber whose id is not in the history then gets no live event until the host has called
    /// [`finish_replay`](super::Channel::finish_replay). It is dropped if the host is silent for
    /// `timeout`, so that it tries again rather than misses events.
    pub const fn host_replay(mut self, timeout: Duration) -> Self {
        self.host_replay = Some(timeout);
        self
    }

    /// How long a closing channel waits for a subscriber that takes nothing: 5 s by default.
    pub const fn close_timeout(mut self, timeout: Duration) -> Self {
        self.close_timeout = timeout;
        self
    }

    /// The most subscribers at once: 100,000 by default.
    pub const fn max_connections(mut self, limit: usize) -> Self {
        self.max_connections = limit;
        self
    }

    /// How far a subscriber may fall behind before it is dropped: 64 MiB by default.
    pub const fn max_queue_bytes(mut self, limit: usize) -> Self {
        self.max_queue_bytes = limit;
        self
    }

    /// The most bytes of host replay queued for all subscribers together: 512 MiB by default.
    ///
    /// Published events are stored once for all, so `max_queue_bytes` alone bounds them.
    pub const fn max_total_queue_bytes(mut self, limit: usize) -> Self {
        self.max_total_queue_bytes = limit;
        self
    }
}

impl Default for ChannelConfig {
    fn default() -> Self {
        Self::new()
    }
}
