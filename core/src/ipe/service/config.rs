use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::ipe::wire::{
    DEFAULT_MAX_HEAD_BYTES, DEFAULT_MAX_MESSAGE_BYTES, DEFAULT_MAX_QUEUE_BYTES,
};
use crate::ipe::{Encoding, Flags, Hello, Plane};
use crate::rpc::Decoder;
use crate::table::DEFAULT_MAX_CONNECTIONS;

/// Settings for a [`Service`](super::Service).
///
/// By default only [local](super::Peer::local) peers reach the data plane, and nobody reaches the
/// control plane.
#[derive(Clone, Debug)]
#[must_use]
pub struct ServiceConfig {
    pub(super) token: Option<Token>,
    pub(super) control_token: Option<Token>,
    pub(super) no_auth: bool,
    pub(super) host_auth: bool,
    server_version: String,
    pub(super) flags: Flags,
    pub(super) encodings: Vec<Encoding>,
    pub(super) methods: BTreeMap<String, Plane>,
    pub(super) decoder: Decoder,
    pub(super) rate_limit: u32,
    pub(super) handshake_timeout: Duration,
    pub(super) host_timeout: Duration,
    pub(super) close_timeout: Duration,
    pub(super) max_head_bytes: usize,
    pub(super) max_message_bytes: usize,
    pub(super) max_calls: usize,
    pub(super) max_subscriptions: usize,
    pub(super) max_subscription_bytes: usize,
    pub(super) max_connections: usize,
    pub(super) max_queue_bytes: usize,
    pub(super) max_total_queue_bytes: usize,
}

impl ServiceConfig {
    /// The defaults.
    pub fn new() -> Self {
        let flags = [Flags::STREAMING, Flags::POLICY_VERSIONING, Flags::TREE_ENUMERATION];
        Self {
            token: None,
            control_token: None,
            no_auth: false,
            host_auth: false,
            server_version: env!("CARGO_PKG_VERSION").into(),
            flags: Flags(flags.map(|name| (name.into(), true)).into()),
            encodings: Encoding::ALL.into(),
            methods: BTreeMap::new(),
            decoder: Decoder::new().lenient(true),
            rate_limit: 100_000,
            handshake_timeout: Duration::from_secs(10),
            host_timeout: Duration::from_secs(30),
            close_timeout: Duration::from_secs(5),
            max_head_bytes: DEFAULT_MAX_HEAD_BYTES,
            max_message_bytes: DEFAULT_MAX_MESSAGE_BYTES,
            max_calls: 4096,
            max_subscriptions: 1024,
            max_subscription_bytes: 8 << 20,
            max_connections: DEFAULT_MAX_CONNECTIONS,
            max_queue_bytes: DEFAULT_MAX_QUEUE_BYTES,
            max_total_queue_bytes: 512 << 20,
        }
    }

    /// The bearer token of the data plane. Once it is set, local peers need it too.
    pub fn token(mut self, token: impl AsRef<[u8]>) -> Self {
        self.token = Some(Token::new(token.as_ref()));
        self
    }

    /// The bearer token of the control plane, which also opens the data plane.
    pub fn control_token(mut self, token: impl AsRef<[u8]>) -> Self {
        self.control_token = Some(Token::new(token.as_ref()));
        self
    }

    /// Lets remote peers onto the data plane while no [`token`](Self::token) is set.
    pub const fn no_auth(mut self, allow: bool) -> Self {
        self.no_auth = allow;
        self
    }

    /// Asks the host, with [`ServiceEvent::Authorize`](super::ServiceEvent::Authorize), about each
    /// connection that the settings above would refuse.
    pub const fn host_auth(mut self, ask: bool) -> Self {
        self.host_auth = ask;
        self
    }

    /// The `server_version` of `hello`: drywire's own by default.
    pub fn server_version(mut self, version: impl Into<String>) -> Self {
        self.server_version = version.into();
        self
    }

    /// Sets a feature flag. The three that [`Flags`] names are on by default; others are only told.
    pub fn flag(mut self, name: impl Into<String>, enabled: bool) -> Self {
        self.flags.0.insert(name.into(), enabled);
        self
    }

    /// The encodings to read and to list in `hello`, beside JSON: all of this build by default.
    pub fn encodings(mut self, encodings: &[Encoding]) -> Self {
        let wanted = |it: &Encoding| *it == Encoding::Json || encodings.contains(it);
        self.encodings = Encoding::ALL.iter().copied().filter(wanted).collect();
        self
    }

    /// Adds a method that reaches the host as [`ServiceEvent::Call`](super::ServiceEvent::Call).
    ///
    /// A method of the data plane works on both planes. It cannot replace one of IPE's own.
    pub fn method(mut self, name: impl Into<String>, plane: Plane) -> Self {
        self.methods.insert(name.into(), plane);
        self
    }

    /// The limits on batches and nesting.
    pub const fn decoder(mut self, decoder: Decoder) -> Self {
        self.decoder = decoder.lenient(true);
        self
    }

    /// The most messages a second on one connection: 100,000 by default. Zero is no limit.
    pub const fn rate_limit(mut self, per_second: u32) -> Self {
        self.rate_limit = per_second;
        self
    }

    /// The time for a client's HTTP request, with its body if it has one: 10 s by default.
    pub const fn handshake_timeout(mut self, timeout: Duration) -> Self {
        self.handshake_timeout = timeout;
        self
    }

    /// How long the host has for an answer, and a client to read its last replies: 30 s by default.
    pub const fn host_timeout(mut self, timeout: Duration) -> Self {
        self.host_timeout = timeout;
        self
    }

    /// How long a closing server waits for the host and for its clients: 5 s by default.
    pub const fn close_timeout(mut self, timeout: Duration) -> Self {
        self.close_timeout = timeout;
        self
    }

    /// The most bytes of a client's HTTP head: 16 KiB by default.
    pub const fn max_head_bytes(mut self, limit: usize) -> Self {
        self.max_head_bytes = limit;
        self
    }

    /// The most bytes of a client's message or batch, before and after decoding: 1 MiB by default.
    pub const fn max_message_bytes(mut self, limit: usize) -> Self {
        self.max_message_bytes = limit;
        self
    }

    /// How many answers the host may owe a connection before it is no longer read: 4,096 by default.
    pub const fn max_calls(mut self, limit: usize) -> Self {
        self.max_calls = limit;
        self
    }

    /// The most subscriptions of one connection: 1,024 by default.
    pub const fn max_subscriptions(mut self, limit: usize) -> Self {
        self.max_subscriptions = limit;
        self
    }

    /// The most memory for the patterns and contexts of one connection: 8 MiB by default.
    pub const fn max_subscription_bytes(mut self, limit: usize) -> Self {
        self.max_subscription_bytes = limit;
        self
    }

    /// The most connections at once: 100,000 by default.
    pub const fn max_connections(mut self, limit: usize) -> Self {
        self.max_connections = limit;
        self
    }

    /// How far a client may fall behind before it is dropped: 64 MiB by default.
    ///
    /// At an eighth of this, the server stops reading from it.
    pub const fn max_queue_bytes(mut self, limit: usize) -> Self {
        self.max_queue_bytes = limit;
        self
    }

    /// The most bytes queued for all clients together: 512 MiB by default.
    pub const fn max_total_queue_bytes(mut self, limit: usize) -> Self {
        self.max_total_queue_bytes = limit;
        self
    }

    pub(super) fn hello(&self) -> Hello {
        let own = ["evaluate", "subscribe", "unsubscribe", "list-policies", "feature-flags"];
        let own = own.into_iter().filter(|method| self.flags.disabling(method).is_none());
        Hello {
            protocol_version: "1.0".into(),
            capabilities: own.map(String::from).chain(self.methods.keys().cloned()).collect(),
            encodings: self.encodings.iter().map(|encoding| encoding.name().into()).collect(),
            server_version: self.server_version.clone(),
            feature_flags: self.flags.clone(),
        }
    }

    pub(super) fn keeps_versions(&self) -> bool {
        self.flags.get(Flags::POLICY_VERSIONING) != Some(false)
    }
}

impl Default for ServiceConfig {
    fn default() -> Self {
        Self::new()
    }
}

/// A token's digest. Comparing digests in full tells nothing of the token, not even its length.
#[derive(Clone)]
pub(super) struct Token([u8; 32]);

impl Token {
    pub(super) fn new(token: &[u8]) -> Self {
        Self(Sha256::digest(token).into())
    }

    pub(super) fn matches(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("…")
    }
}
