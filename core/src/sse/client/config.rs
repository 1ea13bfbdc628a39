use alloc::string::String;
use core::time::Duration;

use crate::sse::ParserConfig;
use crate::sse::control::Control;

/// Settings for a [`Client`](super::Client).
#[derive(Clone, Debug)]
#[must_use]
pub struct ClientConfig {
    pub(super) parser: ParserConfig,
    pub(crate) control: Option<&'static Control>,
    pub(super) last_event_id: String,
    pub(super) reconnect: Option<bool>,
    pub(super) retry: Duration,
    pub(super) max_backoff: Duration,
    pub(super) max_retries: Option<u32>,
    pub(super) max_redirects: u32,
    pub(super) idle_timeout: Option<Duration>,
    pub(super) browser_strict: bool,
}

impl ClientConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            parser: ParserConfig::new(),
            control: None,
            last_event_id: String::new(),
            reconnect: None,
            retry: Duration::from_secs(3),
            max_backoff: Duration::from_secs(30),
            max_retries: None,
            max_redirects: 20,
            idle_timeout: None,
            browser_strict: false,
        }
    }

    /// The parser's settings.
    pub const fn parser(mut self, parser: ParserConfig) -> Self {
        self.parser = parser;
        self
    }

    /// Resumes after this id. It takes the place of a `Last-Event-ID` header on the request.
    pub fn last_event_id(mut self, id: impl Into<String>) -> Self {
        self.last_event_id = id.into();
        self
    }

    /// Whether to make the request again when it fails or its stream ends.
    ///
    /// By default only a GET is repeated, since other methods may have effects.
    pub const fn reconnect(mut self, reconnect: bool) -> Self {
        self.reconnect = Some(reconnect);
        self
    }

    /// The wait before a reconnect, until the stream sets its own: 3 s by default.
    ///
    /// It doubles for each attempt in a row that brings no event. Jitter adds up to half.
    pub const fn retry(mut self, wait: Duration) -> Self {
        self.retry = wait;
        self
    }

    /// Where the doubling stops: 30 s by default. A longer `retry` or `Retry-After` is still obeyed.
    pub const fn max_backoff(mut self, wait: Duration) -> Self {
        self.max_backoff = wait;
        self
    }

    /// Gives up after this many attempts in a row that bring no event. By default it never does.
    ///
    /// Zero turns reconnects off.
    pub const fn max_retries(mut self, attempts: u32) -> Self {
        self.max_retries = Some(attempts);
        self
    }

    /// The most redirects to follow in one attempt: 20 by default.
    pub const fn max_redirects(mut self, limit: u32) -> Self {
        self.max_redirects = limit;
        self
    }

    /// Counts this long without a byte as a break. It is off by default.
    ///
    /// It covers the wait for the response head, and comments hold it off.
    pub fn idle_timeout(mut self, limit: impl Into<Option<Duration>>) -> Self {
        self.idle_timeout = limit.into();
        self
    }

    /// Gives up on 408, 429, 500, 502, 503 and 504, as browsers do. By default they are retried.
    pub const fn browser_strict(mut self, strict: bool) -> Self {
        self.browser_strict = strict;
        self
    }
}

impl Default for ClientConfig {
    fn default() -> Self {
        Self::new()
    }
}
