use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use crate::http::{Headers, InvalidRequest};
use crate::ipe::wire::{
    DEFAULT_MAX_HEAD_BYTES, DEFAULT_MAX_MESSAGE_BYTES, DEFAULT_MAX_QUEUE_BYTES,
};
use crate::ipe::{Encoding, Plane};
use crate::rpc::CorrelatorConfig;

/// Settings for a [`ClientSession`](super::ClientSession).
#[derive(Clone)]
#[must_use]
pub struct ClientConfig {
    plane: Plane,
    host: Option<String>,
    token: Option<String>,
    pub(super) encoding: Encoding,
    pub(super) calls: CorrelatorConfig,
    pub(super) handshake_timeout: Duration,
    pub(super) max_head_bytes: usize,
    pub(super) max_message_bytes: usize,
    pub(super) max_queue_bytes: usize,
}

impl ClientConfig {
    /// The defaults: the data plane, with no token.
    pub const fn new() -> Self {
        Self {
            plane: Plane::Data,
            host: None,
            token: None,
            encoding: Encoding::Json,
            calls: CorrelatorConfig::new(),
            handshake_timeout: Duration::from_secs(10),
            max_head_bytes: DEFAULT_MAX_HEAD_BYTES,
            max_message_bytes: DEFAULT_MAX_MESSAGE_BYTES,
            max_queue_bytes: DEFAULT_MAX_QUEUE_BYTES,
        }
    }

    /// The plane to connect to.
    pub const fn plane(mut self, plane: Plane) -> Self {
        self.plane = plane;
        self
    }

    /// The `Host` header: `localhost` by default.
    pub fn host(mut self, host: impl Into<String>) -> Self {
        self.host = Some(host.into());
        self
    }

    /// The `Host` header, unless one is set. Adapters pass the address that they connect to.
    #[doc(hidden)]
    pub fn default_host(mut self, host: &str) -> Self {
        self.host.get_or_insert_with(|| host.into());
        self
    }

    /// The bearer token.
    pub fn token(mut self, token: impl Into<String>) -> Self {
        self.token = Some(token.into());
        self
    }

    /// The encoding of calls, if the server's `hello` lists it. Otherwise they go as JSON.
    pub const fn encoding(mut self, encoding: Encoding) -> Self {
        self.encoding = encoding;
        self
    }

    /// How long a call waits for its reply: 30 s by default.
    pub const fn timeout(mut self, timeout: Duration) -> Self {
        self.calls = self.calls.timeout(timeout);
        self
    }

    /// How long to wait for `hello`: 10 s by default.
    pub const fn handshake_timeout(mut self, timeout: Duration) -> Self {
        self.handshake_timeout = timeout;
        self
    }

    /// The most calls in flight: 4,096 by default.
    pub const fn max_calls(mut self, limit: usize) -> Self {
        self.calls = self.calls.max_calls(limit);
        self
    }

    /// The most bytes of the server's HTTP head: 16 KiB by default.
    pub const fn max_head_bytes(mut self, limit: usize) -> Self {
        self.max_head_bytes = limit;
        self
    }

    /// The most bytes of a message, before and after decoding: 1 MiB by default.
    ///
    /// A larger call is refused. A larger message from the server ends the connection.
    pub const fn max_message_bytes(mut self, limit: usize) -> Self {
        self.max_message_bytes = limit;
        self
    }

    /// The most bytes of calls that wait to be written: 64 MiB by default.
    pub const fn max_queue_bytes(mut self, limit: usize) -> Self {
        self.max_queue_bytes = limit;
        self
    }

    pub(super) fn request_head(&self) -> Result<Vec<u8>, InvalidRequest> {
        let host = self.host.as_deref().unwrap_or("localhost");
        // `Headers` refuses what could end a header line.
        Headers::new().append("Host", host)?;
        let mut head = format!("GET {} HTTP/1.1\r\nHost: {host}\r\n", self.plane.path());
        head += "Upgrade: ipe/1.0\r\nAccept: text/event-stream\r\n";
        if let Some(token) = &self.token {
            Headers::new().append("Authorization", token)?;
            head += &format!("Authorization: Bearer {token}\r\n");
        }
        Ok((head + "\r\n").into_bytes())
    }
}

impl Default for ClientConfig {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ClientConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientConfig")
            .field("plane", &self.plane)
            .field("has_token", &self.token.is_some())
            .field("encoding", &self.encoding)
            .field("calls", &self.calls)
            .finish_non_exhaustive()
    }
}
