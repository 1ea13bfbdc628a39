use alloc::collections::VecDeque;
use core::fmt;

use super::BrokerConfig;
use super::connections::Connections;
use super::directory::Directory;
use super::event::Report;
use crate::ssmp::conversation::REFUSED;
use crate::ssmp::{CloseReason, Event, Id, Payload};
use crate::{ConnectionId, Instant};

/// What a host can do to a [`Broker`](super::Broker): decide logins, publish and disconnect.
///
/// The broker's events lend it, and so does [`Broker::router_mut`](super::Broker::router_mut). What the host
/// publishes may name any sender, and is not reported back to it.
pub struct Router {
    pub(super) config: BrokerConfig,
    pub(super) connections: Connections,
    pub(super) directory: Directory,
    pub(super) reports: VecDeque<(ConnectionId, Report)>,
    pub(super) broadcasts: u64,
}

impl Router {
    pub(super) fn new(config: BrokerConfig, seed: u64) -> Self {
        Self {
            connections: Connections::new(&config),
            config,
            directory: Directory::new(seed),
            reports: VecDeque::new(),
            broadcasts: 0,
        }
    }

    /// Answers a login with `200`, or with `401` and a close. A verdict that nobody awaits is ignored.
    pub fn decide_login(&mut self, now: Instant, connection: ConnectionId, accepted: bool) {
        let waiting = self.connections.table.get(connection);
        if waiting.is_some_and(|waiting| waiting.conversation.awaits_verdict()) {
            match accepted {
                true => self.admit(now, connection),
                false => self.finish(now, connection, REFUSED),
            }
            self.drop_overflowed();
        }
    }

    /// Closes a connection, once it has what is queued for it.
    pub fn disconnect(&mut self, now: Instant, connection: ConnectionId) {
        self.finish(now, connection, Ok(CloseReason::Dismissed));
        self.drop_overflowed();
    }

    /// Sends a UCAST, and says whether `to` is logged in here.
    pub fn ucast(&mut self, from: Id<'_>, to: Id<'_>, payload: Payload<'_>) -> bool {
        let Some(recipient) = self.connection_of(to) else { return false };
        self.encode(Event::Ucast { from, to, payload });
        self.connections.deliver(recipient);
        self.drop_overflowed();
        true
    }

    /// Sends an MCAST to the subscribers of `topic`, except `from`.
    pub fn mcast(&mut self, from: Id<'_>, topic: Id<'_>, payload: Payload<'_>) {
        self.encode(Event::Mcast { from, topic, payload });
        self.deliver_to_members(topic, self.connection_of(from));
        self.drop_overflowed();
    }

    /// Sends a BCAST once to each subscriber of any of `topics`, except `from`.
    pub fn bcast<'t>(
        &mut self,
        from: Id<'_>,
        topics: impl IntoIterator<Item = Id<'t>>,
        payload: Payload<'_>,
    ) {
        self.encode(Event::Bcast { from, payload });
        self.deliver_once_each(topics, self.connection_of(from));
        self.drop_overflowed();
    }

    /// The connection that holds `id`. Anonymous peers hold none.
    #[inline]
    pub fn connection_of(&self, id: Id<'_>) -> Option<ConnectionId> {
        self.directory.peers.get(id).copied()
    }

    /// The topics of a connection, sorted by name.
    pub fn topics_of(&self, connection: ConnectionId) -> impl Iterator<Item = Id<'_>> {
        let connection = self.connections.table.get(connection);
        connection.into_iter().flat_map(|it| it.subscriptions.keys()).map(|name| Id(name))
    }

    /// The names in a connection's verified certificate.
    pub fn certificate_names(&self, connection: ConnectionId) -> impl Iterator<Item = &str> {
        self.connections.table.get(connection).into_iter().flat_map(|it| it.peer.names())
    }

    /// How many connections there are, logged in or not.
    pub fn connection_count(&self) -> usize {
        self.connections.table.len()
    }

    /// How many ids are held.
    pub fn peer_count(&self) -> usize {
        self.directory.peers.len()
    }

    /// How many topics have a subscriber.
    pub fn topic_count(&self) -> usize {
        self.directory.topics.len()
    }

    /// How much output waits, over all connections.
    pub const fn queued_bytes(&self) -> usize {
        self.connections.queues.total()
    }
}

impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Router")
            .field("connections", &self.connection_count())
            .field("topics", &self.topic_count())
            .field("queued_bytes", &self.queued_bytes())
            .finish_non_exhaustive()
    }
}
