//! The broker's connections and their output.

use alloc::collections::{BTreeMap, VecDeque};

use super::directory::Seniority;
use super::name_map::Name;
use super::{BrokerConfig, Peer};
use crate::send_queues::SendQueues;
use crate::ssmp::Id;
use crate::ssmp::conversation::Conversation;
use crate::ssmp::wire::decoder::Framer;
use crate::table::Table;
use crate::{AcceptError, ConnectionId, Heap, Instant, Status};

pub(super) struct Connection {
    pub(super) framer: Framer<Heap>,
    pub(super) conversation: Conversation,
    pub(super) peer: Peer,
    /// The id in its LOGIN, which it holds only while the conversation is active.
    pub(super) name: Option<Name>,
    pub(super) subscriptions: BTreeMap<Name, Seniority>,
    /// The last BCAST that reached it.
    pub(super) last_broadcast: u64,
    /// Who got its last UCAST.
    pub(super) last_recipient: Option<ConnectionId>,
    is_deferred: bool,
}

impl Connection {
    #[inline]
    pub(super) fn id(&self) -> Id<'_> {
        self.name.as_deref().map_or(Id::ANONYMOUS, Id)
    }

    #[inline]
    pub(super) fn holds(&self, id: Id<'_>) -> bool {
        self.conversation.is_active() && self.name.as_deref() == Some(id.0)
    }
}

pub(super) struct Connections {
    pub(super) table: Table<Connection>,
    pub(super) queues: SendQueues,
    /// Those whose input waits until the driver has been told of all output.
    deferred: VecDeque<ConnectionId>,
}

impl Connections {
    pub(super) fn new(config: &BrokerConfig) -> Self {
        let queues = SendQueues::new(config.max_queue_bytes, config.max_total_queue_bytes);
        Self { table: Table::new(config.max_connections), queues, deferred: VecDeque::new() }
    }

    pub(super) fn insert(&mut self, now: Instant, peer: Peer) -> Result<ConnectionId, AcceptError> {
        let id = self.table.insert(Connection {
            framer: Framer::new(Heap::new()),
            conversation: Conversation::new(now),
            peer,
            name: None,
            subscriptions: BTreeMap::new(),
            last_broadcast: 0,
            last_recipient: None,
            is_deferred: false,
        })?;
        self.queues.open(id);
        Ok(id)
    }

    #[inline]
    pub(super) fn reply(&mut self, id: ConnectionId, line: &[u8]) {
        if self.queues.push_reply(id, line) {
            self.table.mark_ready(id);
        }
    }

    pub(super) fn reply_with_event(&mut self, id: ConnectionId) {
        if self.queues.push_event_as_reply(id) {
            self.table.mark_ready(id);
        }
    }

    /// Queues the newest event.
    #[inline(always)]
    pub(super) fn deliver(&mut self, id: ConnectionId) {
        if self.queues.push_event(id) {
            self.table.mark_ready(id);
        }
    }

    #[inline]
    pub(super) fn status(&self, id: ConnectionId) -> Status {
        self.table.get(id).map_or(Status::Closed, |connection| {
            connection.conversation.status(connection.is_deferred || self.queues.is_behind(id))
        })
    }

    pub(super) fn defer(&mut self, id: ConnectionId) {
        if let Some(connection) = self.table.get_mut(id) {
            connection.is_deferred = true;
            self.deferred.push_back(id);
        }
    }

    pub(super) fn next_ready(&mut self) -> Option<ConnectionId> {
        self.table.next_ready().or_else(|| {
            // The first to be deferred used up the round, so it goes last in the next.
            if self.queues.needs_writing() && !self.deferred.is_empty() {
                self.deferred.rotate_left(1);
            }
            self.queues.start_round();
            let id = self.deferred.pop_front()?;
            if let Some(connection) = self.table.get_mut(id) {
                connection.is_deferred = false;
            }
            Some(id)
        })
    }

    pub(super) fn consume_output(&mut self, id: ConnectionId, count: usize) {
        let before = self.status(id);
        if before != Status::Closed {
            self.queues.consume(id, count);
            if self.status(id) != before {
                self.table.mark_ready(id);
            }
        }
    }

    pub(super) fn shrink(&mut self) {
        self.queues.shrink();
        for slot in 0..self.table.slot_count() {
            if let Some(connection) = self.table.id_at(slot).and_then(|id| self.table.get_mut(id)) {
                connection.framer.shrink();
            }
        }
    }
}
