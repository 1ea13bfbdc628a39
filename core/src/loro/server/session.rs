//! A session's life: its key, its stream and its timers.

use alloc::collections::{BTreeSet, BinaryHeap};
use alloc::sync::Arc;
use core::mem;

use bytes::Bytes;

use super::connection::{Connection, Reply};
use super::outbox::{Outbox, encode_events};
use super::{Departure, Server, ServerEvent, SessionId};
use crate::loro::{AckStatus, Body, Frame, JoinRefusal, Reassembler, Room};
use crate::sse::serving;
use crate::{ConnectionId, Instant};

/// A client joins only once it has seen this, so no relay can miss its stream.
const OPENING: Bytes = Bytes::from_static(serving::OPENING);
const KEEP_ALIVE: Bytes = Bytes::from_static(serving::KEEP_ALIVE);

pub(super) struct Session {
    pub(super) key: Arc<str>,
    pub(super) stream: Option<ConnectionId>,
    /// Those that it has joined, or asked to.
    pub(super) rooms: BTreeSet<Room>,
    pub(super) outbox: Outbox,
    pub(super) reassembler: Reassembler,
    /// Its joins and updates that wait for the host, and their size.
    pub(super) unanswered: (usize, usize),
    /// When it gives up on a stream or, once it has one, when that is due a comment.
    tick_at: Option<Instant>,
    /// When to see whether a backfill has moved.
    stall_at: Option<Instant>,
    pub(super) progressed: bool,
}

impl Server {
    pub(super) fn find_or_begin_session(
        &mut self,
        now: Instant,
        key: Arc<str>,
    ) -> Result<SessionId, Reply> {
        if let Some(id) = self.keys.get(&key) {
            return Ok(*id);
        }
        let session = Session {
            key: key.clone(),
            stream: None,
            rooms: BTreeSet::new(),
            outbox: Outbox::default(),
            reassembler: Reassembler::new(self.config.reassembler),
            unanswered: (0, 0),
            tick_at: Some(now + self.config.stream_timeout),
            stall_at: None,
            progressed: false,
        };
        let limit = self.config.max_sessions;
        let id = self.sessions.insert(session).map(SessionId).map_err(|_| {
            Reply::error(503, format_args!("a new session would exceed max_sessions ({limit})"))
        })?;
        self.keys.insert(key, id);
        self.arm_session(now, id);
        Ok(id)
    }

    pub(super) fn open_stream(&mut self, now: Instant, connection: ConnectionId, key: Arc<str>) {
        if let Some(&old) = self.keys.get(&key)
            && self.sessions.get(old.0).is_some_and(|session| session.stream.is_some())
        {
            self.end_session(now, old, Departure::Replaced);
        }
        let id = match self.find_or_begin_session(now, key) {
            Ok(id) => id,
            Err(reply) => return self.reply(now, connection, reply),
        };
        let tick_at = self.next_keep_alive(now);
        if let Some(session) = self.sessions.get_mut(id.0)
            && let Some(state) = self.connections.get_mut(connection)
        {
            (*state, session.stream) = (Connection::Stream(id), Some(connection));
            (session.tick_at, session.stall_at) = (tick_at, None);
            session.outbox.push_front(OPENING, &mut self.pool);
        }
        self.connections.mark_ready(connection);
        self.arm_session(now, id);
    }

    pub(super) fn end_session(&mut self, now: Instant, id: SessionId, reason: Departure) {
        let Some(session) = self.sessions.get_mut(id.0) else { return };
        // The answer can reach the client before the end of its stream does.
        let refusal = JoinRefusal::try_again("the session has ended");
        for room in mem::take(&mut session.rooms) {
            self.unseat(now, id, &room, &refusal);
        }
        let Some(session) = self.sessions.remove(id.0) else { return };
        // Nobody drives this table, so its ready list would only grow.
        self.sessions.next_ready();
        self.keys.remove(&session.key);
        self.input_bytes -= session.reassembler.pending_bytes();
        session.outbox.discard(&mut self.pool);
        if let Some(stream) = session.stream {
            self.connections.remove(stream);
        }
        self.events.push_back(ServerEvent::SessionEnded { session: id, reason });
    }

    /// Puts one small frame on a session's stream.
    pub(super) fn send(&mut self, now: Instant, id: SessionId, room: &Room, body: Body<'_>) {
        if let Some(session) = self.sessions.get_mut(id.0) {
            session.outbox.push(encode_events([Frame::new(room, body)]), &mut self.pool);
            self.wake_stream(id);
            self.enforce_queue_limits(now, [id]);
        }
    }

    pub(super) fn wake_stream(&mut self, id: SessionId) {
        if let Some(stream) = self.sessions.get(id.0).and_then(|session| session.stream) {
            self.connections.mark_ready(stream);
        }
        // Even with no stream yet, so that a backfill's first batch counts against the limits.
        self.refill(id);
    }

    pub(super) fn refill(&mut self, id: SessionId) {
        let Some(session) = self.sessions.get_mut(id.0) else { return };
        while let Some(room) = session.outbox.refill(&mut self.pool) {
            self.events.push_back(ServerEvent::Backfilled { session: id, room });
        }
    }

    /// `suspects` are the sessions whose queues may have passed their own limit.
    pub(super) fn enforce_queue_limits(
        &mut self,
        now: Instant,
        suspects: impl IntoIterator<Item = SessionId>,
    ) {
        for id in suspects {
            let behind = self.sessions.get(id.0).map_or(0, |session| session.outbox.behind());
            if behind > self.config.max_queue_bytes {
                self.end_session(now, id, Departure::TooSlow);
            }
        }
        if self.pool.bytes <= self.config.max_total_queue_bytes {
            return;
        }
        // Sessions that share a text free it only together, so many may have to go.
        let weights = self.sessions.iter().map(|(id, session)| (session.outbox.weight(), id));
        let mut furthest: BinaryHeap<_> = weights.collect();
        while self.pool.bytes > self.config.max_total_queue_bytes
            && let Some((_, id)) = furthest.pop()
        {
            self.end_session(now, SessionId(id), Departure::TooSlow);
        }
    }

    /// Runs `change` on a session's reassembler, and keeps the count of its bytes.
    pub(super) fn reassemble<T>(
        &mut self,
        id: SessionId,
        change: impl FnOnce(&mut Reassembler) -> T,
    ) -> Option<T> {
        let reassembler = &mut self.sessions.get_mut(id.0)?.reassembler;
        self.input_bytes -= reassembler.pending_bytes();
        let result = change(reassembler);
        self.input_bytes += reassembler.pending_bytes();
        Some(result)
    }

    pub(super) fn arm_session(&mut self, now: Instant, id: SessionId) {
        let Some(session) = self.sessions.get_mut(id.0) else { return };
        if session.stall_at.is_none() && session.stream.is_some() && session.outbox.has_backfill() {
            (session.stall_at, session.progressed) = (Some(now + self.config.stall_timeout), false);
        }
        let timers = [session.tick_at, session.stall_at, session.reassembler.deadline()];
        if let Some(at) = timers.into_iter().flatten().min() {
            self.sessions.wake_by(id.0, at);
        }
    }

    pub(super) fn run_session_timers(&mut self, now: Instant, id: SessionId) {
        while let Some(key) = self.reassemble(id, |it| it.next_timeout(now)).flatten() {
            let ack = Body::Ack { batch: key.batch(), status: AckStatus::FRAGMENT_TIMEOUT };
            self.send(now, id, &key.room(), ack);
        }
        let next_tick = self.next_keep_alive(now);
        let Some(session) = self.sessions.get_mut(id.0) else { return };
        if session.stall_at.take_if(|at| *at <= now).is_some()
            && session.outbox.has_backfill()
            && !session.progressed
        {
            return self.end_session(now, id, Departure::TooSlow);
        }
        if session.tick_at.is_some_and(|at| at <= now) {
            session.tick_at = next_tick;
            if session.stream.is_none() {
                return self.end_session(now, id, Departure::NoStream);
            }
            if session.outbox.is_empty() {
                session.outbox.push(KEEP_ALIVE, &mut self.pool);
                self.wake_stream(id);
            }
        }
        self.arm_session(now, id);
    }

    fn next_keep_alive(&self, now: Instant) -> Option<Instant> {
        let interval = self.config.keep_alive.filter(|it| !it.is_zero() && now < Instant::END)?;
        Some(now + interval)
    }
}
