use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::ssmp::outbox::DEFAULT_MAX_QUEUE_BYTES;
use crate::ssmp::timeouts::{Timeouts, timeout_setters};
use crate::ssmp::{Id, Login, OwnedId, Payload};
use crate::table::DEFAULT_MAX_CONNECTIONS;

/// Settings for a [`Broker`](super::Broker).
///
/// No scheme is on by default, except that TLS connections are always offered `cert`.
#[derive(Clone, Debug)]
#[must_use]
pub struct BrokerConfig {
    pub(super) timeouts: Timeouts,
    open: bool,
    secret: Option<Secret>,
    host_schemes: Vec<OwnedId>,
    anonymous: bool,
    pub(super) report_traffic: bool,
    pub(super) relay_ucast: bool,
    pub(super) max_subscriptions: usize,
    pub(super) max_connections: usize,
    pub(super) max_queue_bytes: usize,
    pub(super) max_total_queue_bytes: usize,
}

#[derive(Clone)]
struct Secret(Box<[u8]>);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}

impl BrokerConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            timeouts: Timeouts::DEFAULT,
            open: false,
            secret: None,
            host_schemes: Vec::new(),
            anonymous: false,
            report_traffic: false,
            relay_ucast: false,
            max_subscriptions: 4096,
            max_connections: DEFAULT_MAX_CONNECTIONS,
            max_queue_bytes: DEFAULT_MAX_QUEUE_BYTES,
            max_total_queue_bytes: 512 << 20,
        }
    }

    /// Offers the scheme `open`, by which anyone can take any id, and so close its holder.
    pub const fn open(mut self, offered: bool) -> Self {
        self.open = offered;
        self
    }

    /// Offers the scheme `secret`. Whoever knows it can take any id.
    pub fn secret(mut self, secret: Payload<'_>) -> Self {
        self.secret = Some(Secret(secret.as_bytes().into()));
        self
    }

    /// Offers a scheme whose logins reach the host as [`BrokerEvent::Login`](super::BrokerEvent::Login).
    ///
    /// Naming `open`, `secret` or `cert` hands that scheme to the host.
    pub fn host_scheme(mut self, scheme: Id<'_>) -> Self {
        self.host_schemes.push(scheme.into_owned());
        self
    }

    /// Allows any number of logins as `.`, each of which must still pass its scheme.
    pub const fn anonymous(mut self, allowed: bool) -> Self {
        self.anonymous = allowed;
        self
    }

    /// Shows the host each request that succeeds, as [`BrokerEvent::Published`](super::BrokerEvent::Published).
    pub const fn report_traffic(mut self, reported: bool) -> Self {
        self.report_traffic = reported;
        self
    }

    /// Answers a UCAST for an id that is not logged in here with `200`, not `404`, and reports it as
    /// published. This is for a host that carries it to another broker.
    pub const fn relay_ucast(mut self, relayed: bool) -> Self {
        self.relay_ucast = relayed;
        self
    }

    /// The most topics for one connection: 4,096 by default. One more gets `405`.
    pub const fn max_subscriptions(mut self, limit: usize) -> Self {
        self.max_subscriptions = limit;
        self
    }

    /// The most connections at once: 100,000 by default.
    pub const fn max_connections(mut self, limit: usize) -> Self {
        self.max_connections = limit;
        self
    }

    /// How far a connection may fall behind before it is dropped: 64 MiB by default.
    ///
    /// The broker takes no request from it while a quarter of that is queued.
    pub const fn max_queue_bytes(mut self, limit: usize) -> Self {
        self.max_queue_bytes = limit;
        self
    }

    /// The most output queued in all, past which the connection furthest behind is dropped: 512 MiB
    /// by default.
    pub const fn max_total_queue_bytes(mut self, limit: usize) -> Self {
        self.max_total_queue_bytes = limit;
        self
    }

    /// Whether a login passes, or `None` if that is for the host to say.
    pub(super) fn judge(&self, login: Login<'_>, peer: &Peer) -> Option<bool> {
        if login.id().is_anonymous() && !self.anonymous {
            return Some(false);
        }
        if self.host_schemes.iter().any(|scheme| scheme.as_id() == login.scheme()) {
            return None;
        }
        Some(match login.scheme().as_bytes() {
            b"open" => self.open,
            b"secret" => self.secret.as_ref().is_some_and(|secret| login.has_secret(&secret.0)),
            b"cert" => peer.names().any(|name| login.is_named_by(name)),
            _ => false,
        })
    }

    /// The payload of a `401`: as many of the peer's schemes as a payload holds.
    pub(super) fn schemes(&self, peer: &Peer) -> String {
        let own = [("cert", peer.is_tls), ("secret", self.secret.is_some()), ("open", self.open)];
        let own = own.into_iter().filter_map(|(scheme, offered)| offered.then_some(scheme));
        let mut list = String::new();
        for scheme in own.chain(self.host_schemes.iter().map(OwnedId::as_str)) {
            let fits = list.len() + 1 + scheme.len() <= Payload::MAX_BYTES;
            if fits && !list.split(' ').any(|listed| listed == scheme) {
                list.extend([if list.is_empty() { "" } else { " " }, scheme]);
            }
        }
        list
    }
}

timeout_setters!(BrokerConfig);

/// What the transport knows about a connection to a [`Broker`](super::Broker).
#[derive(Clone, Debug, Default)]
pub struct Peer {
    is_tls: bool,
    names: Box<[String]>,
}

impl Peer {
    /// A connection without TLS.
    pub fn plain() -> Self {
        Self::default()
    }

    /// A TLS connection, with the common name and the alternative names of its *verified* client
    /// certificate, if it has one.
    pub fn tls(names: impl IntoIterator<Item = String>) -> Self {
        Self { is_tls: true, names: names.into_iter().collect() }
    }

    /// The names in its certificate.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }
}
