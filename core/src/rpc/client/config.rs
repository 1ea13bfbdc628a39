use core::time::Duration;

use crate::rpc::{CorrelatorConfig, Decoder};

/// Settings for a [`Client`](super::Client).
#[derive(Clone, Debug)]
#[must_use]
pub struct ClientConfig {
    pub(super) calls: CorrelatorConfig,
    pub(super) decoder: Decoder,
    pub(super) max_reply_bytes: usize,
    pub(super) retry: Duration,
}

impl ClientConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            calls: CorrelatorConfig::new(),
            decoder: Decoder::new(),
            max_reply_bytes: 16 << 20,
            retry: Duration::from_millis(250),
        }
    }

    /// How long a call waits for its reply, through keep-alives and resumes: 30 s by default.
    pub const fn timeout(mut self, timeout: Duration) -> Self {
        self.calls = self.calls.timeout(timeout);
        self
    }

    /// The most calls, notifications and responses in flight: 4,096 by default.
    pub const fn max_calls(mut self, limit: usize) -> Self {
        self.calls = self.calls.max_calls(limit);
        self
    }

    /// The most bytes of a JSON body, or of one event of a stream: 16 MiB by default.
    pub const fn max_reply_bytes(mut self, limit: usize) -> Self {
        self.max_reply_bytes = limit;
        self
    }

    /// The limits on batches and nesting.
    pub const fn decoder(mut self, decoder: Decoder) -> Self {
        self.decoder = decoder;
        self
    }

    /// The wait before a stream is resumed, unless the stream sets its own: 250 ms by default.
    ///
    /// It doubles for each attempt in a row that brings nothing, up to 5 s. Jitter adds up to half.
    pub const fn retry(mut self, wait: Duration) -> Self {
        self.retry = wait;
        self
    }
}

impl Default for ClientConfig {
    fn default() -> Self {
        Self::new()
    }
}
