//! One connection's state, and how the hub moves it along.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet};
use core::mem;

use super::body::Body;
use super::handshake::{Head, Rejection, TIMED_OUT};
use super::outbox::Outbox;
use super::rate::TokenBucket;
use super::route::{BatchReply, HeldId};
use super::{Departure, Hub, Notice, Peer, ServiceConfig};
use crate::ipe::Plane;
use crate::ipe::wire::HeadBuffer;
use crate::linger::Linger;
use crate::sse::Parser;
use crate::{ConnectionId, End, Instant, Status};

pub(super) struct Connection {
    pub(super) phase: Phase,
    pub(super) deadline: Option<Instant>,
    pub(super) plane: Plane,
    pub(super) parser: Option<Box<Parser>>,
    pub(super) outbox: Outbox,
    pub(super) bucket: TokenBucket,
    /// The ids of the requests that the host has.
    pub(super) serving: BTreeSet<HeldId>,
    pub(super) batches: BTreeMap<u64, BatchReply>,
    /// How many answers it waits for: the host's, and those of a batch that is not yet gone through.
    pub(super) owed: usize,
    pub(super) subscriptions: BTreeSet<u64>,
    pub(super) subscription_bytes: usize,
    input_ended: bool,
    /// What the hub's total and the driver last knew of it.
    counted_bytes: usize,
    reported: Status,
}

pub(super) enum Phase {
    Head {
        buffer: HeadBuffer,
        peer: Peer,
    },
    Authorizing(Box<Head>),
    Body(Box<Body>),
    Streaming,
    /// The POST has been read. The connection stays only for answers and subscriptions.
    Posted,
    /// Input is discarded, and the connection stays only for answers.
    Draining(Departure),
    Finishing(Linger, Departure),
}

impl Connection {
    pub(super) fn new(now: Instant, peer: Peer, config: &ServiceConfig) -> Self {
        Self {
            phase: Phase::Head { buffer: HeadBuffer::default(), peer },
            deadline: Some(now + config.handshake_timeout),
            plane: Plane::Data,
            parser: None,
            outbox: Outbox::new(),
            bucket: TokenBucket::full(now),
            serving: BTreeSet::new(),
            batches: BTreeMap::new(),
            owed: 0,
            subscriptions: BTreeSet::new(),
            subscription_bytes: 0,
            input_ended: false,
            counted_bytes: 0,
            reported: Status::Open,
        }
    }

    pub(super) fn status(&self, config: &ServiceConfig) -> Status {
        let is_behind = || {
            self.owed >= config.max_calls.max(1) || self.outbox.len() > config.max_queue_bytes / 8
        };
        match self.phase {
            Phase::Finishing(..) => Status::Finishing,
            Phase::Authorizing(_) => Status::Paused,
            Phase::Streaming if is_behind() => Status::Paused,
            _ => Status::Open,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.phase, Phase::Streaming | Phase::Posted)
    }

    pub(super) fn shrink(&mut self) {
        self.outbox.shrink();
        if let Some(parser) = &mut self.parser {
            parser.shrink();
        }
        // An emptied B-tree keeps its last node.
        if self.owed == 0 {
            (self.serving, self.batches) = Default::default();
        }
        if self.subscriptions.is_empty() {
            self.subscriptions = BTreeSet::new();
        }
    }
}

impl Hub {
    /// Draws the consequences of any change to a connection. Nothing else drops or finishes one.
    pub(super) fn settle(&mut self, id: ConnectionId) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        let queued = connection.outbox.len();
        self.queued_bytes -= mem::replace(&mut connection.counted_bytes, queued);
        self.queued_bytes += queued;
        if queued > self.config.max_queue_bytes {
            return self.remove(id, Departure::TooSlow);
        }
        let departure = match connection.phase {
            Phase::Draining(reason @ Departure::Refused(_)) => Some(reason),
            _ if connection.owed > 0 => None,
            Phase::Draining(reason) => Some(reason),
            Phase::Posted if connection.subscriptions.is_empty() => Some(Departure::Finished),
            _ => None,
        };
        if let Some(reason) = departure {
            let flush_by = self.now + self.config.host_timeout;
            let linger = Linger::new(flush_by, connection.input_ended);
            (connection.phase, connection.parser) = (Phase::Finishing(linger, reason), None);
            connection.deadline = Some(flush_by);
            self.subscriptions.remove_all(mem::take(&mut connection.subscriptions));
        }
        let (status, deadline) = (connection.status(&self.config), connection.deadline);
        let has_changed = mem::replace(&mut connection.reported, status) != status;
        if connection.outbox.take_grown() || has_changed {
            self.connections.mark_ready(id);
        }
        if let Some(at) = deadline {
            self.connections.wake_by(id, at);
        }
        while self.queued_bytes > self.config.max_total_queue_bytes
            && let Some((furthest, _)) =
                self.connections.iter().max_by_key(|(_, it)| it.counted_bytes)
        {
            self.remove(furthest, Departure::TooSlow);
        }
    }

    pub(super) fn remove(&mut self, id: ConnectionId, reason: Departure) {
        let Some(connection) = self.connections.remove(id) else { return };
        self.queued_bytes -= connection.counted_bytes;
        self.subscriptions.remove_all(connection.subscriptions);
        self.notices.push_back(Notice::Disconnected(id, reason));
    }

    /// Reads no more from a connection, but answers what it has asked.
    pub(super) fn drain(&mut self, id: ConnectionId, reason: Departure) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        match &connection.phase {
            Phase::Streaming | Phase::Posted => connection.phase = Phase::Draining(reason),
            Phase::Draining(_) | Phase::Finishing(..) => {}
            _ if reason == Departure::ServerClosed => {
                self.reject(id, Rejection(503, "the server is closing"));
            }
            Phase::Head { buffer, .. } if buffer.bytes().is_empty() => {
                connection.phase = Phase::Draining(reason);
            }
            // The host's answer may yet let it be served.
            Phase::Authorizing(_) => {}
            _ => self.reject(id, Rejection(400, "the request is cut short")),
        }
    }

    pub(super) fn handle_end(&mut self, id: ConnectionId, end: End) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        match (&mut connection.phase, end) {
            (Phase::Finishing(_, reason), End::Broken) if connection.outbox.len() == 0 => {
                let reason = *reason;
                self.remove(id, reason);
            }
            (Phase::Finishing(linger, _), End::Input | End::Output) => {
                linger.handle_end(self.now, end);
                connection.deadline = Some(linger.deadline());
            }
            (_, End::Input) => {
                connection.input_ended = true;
                self.drain(id, Departure::Finished);
            }
            _ => self.remove(id, Departure::Broken),
        }
        self.settle(id);
    }

    /// Goes on with a handshake that the host has judged.
    pub(super) fn finish_authorizing(&mut self, id: ConnectionId, verdict: Result<(), Rejection>) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        let input_ended = connection.input_ended;
        match (mem::replace(&mut connection.phase, Phase::Streaming), verdict) {
            (Phase::Authorizing(head), Ok(())) => self.admit(id, *head),
            (Phase::Authorizing(_), Err(rejection)) => self.reject(id, rejection),
            (other, _) => connection.phase = other,
        }
        if input_ended {
            self.drain(id, Departure::Finished);
        }
    }

    pub(super) fn handle_timer(&mut self, id: ConnectionId) {
        let Some(connection) = self.connections.get(id) else { return };
        if connection.deadline.is_some_and(|at| at <= self.now) {
            match connection.phase {
                Phase::Finishing(..) if connection.outbox.len() > 0 => {
                    self.remove(id, Departure::TooSlow);
                }
                Phase::Finishing(_, reason) => self.remove(id, reason),
                _ => self.reject(id, TIMED_OUT),
            }
        }
        self.settle(id);
    }
}
