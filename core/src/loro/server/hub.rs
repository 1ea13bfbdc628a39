//! The server as its driver sees it.

use alloc::vec::Vec;
use core::mem;

use bytes::{Buf, Bytes};

use super::connection::{Connection, Reply};
use super::{Departure, Peer, Server, ServerEvent, SessionId, State};
use crate::http::Response;
use crate::hub::MAX_PIECE_BYTES;
use crate::sse::serving::stream_response;
use crate::{
    AcceptError, ConnectionId, End, HttpHubMachine, HubMachine, Input, Instant, Machine, Status,
};

/// Events below this size are copied together, so that they leave in one write.
const COALESCE_BYTES: usize = 4096;

impl Server {
    fn run_timers(&mut self, now: Instant) {
        self.expire_questions(now);
        while let Some(id) = self.sessions.next_due(now) {
            self.run_session_timers(now, SessionId(id));
        }
        while let Some(id) = self.connections.next_due(now) {
            let limit = self.config.stall_timeout;
            match self.connections.get(id) {
                Some(
                    Connection::Reading { progressed: since, .. }
                    | Connection::Replying { since, .. },
                ) if now < *since + limit => self.connections.wake_by(id, *since + limit),
                Some(Connection::Reading { .. }) => {
                    let cause = format_args!("the push stalled for stall_timeout ({limit:?})");
                    self.reply(now, id, Reply::error(408, cause));
                }
                _ => self.drop_connection(now, id),
            }
        }
        self.enforce_queue_limits(now, []);
        if matches!(self.state, State::Closing { until } if until <= now) {
            for slot in 0..self.connections.slot_count() {
                self.connections.id_at(slot).inspect(|id| self.drop_connection(now, *id));
            }
        }
    }

    fn drop_connection(&mut self, now: Instant, connection: ConnectionId) {
        let reason =
            if self.state == State::Open { Departure::Left } else { Departure::ServerClosed };
        match self.connections.remove(connection) {
            Some(Connection::Stream(session)) => self.end_session(now, session, reason),
            Some(Connection::Reading { body, .. }) => self.input_bytes -= body.len(),
            _ => {}
        }
    }

    fn has_just_closed(&self) -> bool {
        matches!(self.state, State::Closing { .. }) && self.connections.len() == 0
    }

    fn share_output(&self, connection: ConnectionId) -> Option<Bytes> {
        match self.connections.get(connection)? {
            Connection::Stream(id) => self.sessions.get(id.0)?.outbox.share(MAX_PIECE_BYTES),
            Connection::Replying { reply, .. } if !reply.body.is_empty() => {
                Some(reply.body.clone())
            }
            _ => None,
        }
    }
}

impl Machine for Server {
    type Event<'a> = ServerEvent;

    fn deadline(&self) -> Option<Instant> {
        // A backfill grows the queues as output is taken, where there is no clock to drop anyone by.
        let is_over_limit = self.pool.bytes > self.config.max_total_queue_bytes;
        let closing = match self.state {
            State::Closed => return None,
            _ if !self.events.is_empty() || is_over_limit || self.has_just_closed() => {
                return Some(Instant::ZERO);
            }
            State::Closing { until } => Some(until),
            State::Open => None,
        };
        let question = self.questions.first_key_value().map(|(_, question)| question.deadline);
        let timers = [closing, question, self.sessions.deadline(), self.connections.deadline()];
        timers.into_iter().flatten().min()
    }

    /// Refuses new requests, and lets each stream end after what it has been sent.
    ///
    /// Backfills stop. Updates that are with the host still get their Acks, within `close_timeout`.
    fn close(&mut self, now: Instant) {
        if self.state != State::Open {
            return;
        }
        self.state = State::Closing { until: now + self.config.close_timeout };
        for slot in 0..self.sessions.slot_count() {
            let Some(id) = self.sessions.id_at(slot) else { continue };
            let Some(session) = self.sessions.get_mut(id) else { continue };
            session.rooms.iter().for_each(|room| session.outbox.cancel_backfill(room));
            match session.stream {
                Some(stream) => self.connections.mark_ready(stream),
                None => self.end_session(now, SessionId(id), Departure::ServerClosed),
            }
        }
    }

    fn is_closed(&self) -> bool {
        self.state == State::Closed
    }

    fn shrink(&mut self) {
        for slot in 0..self.sessions.slot_count() {
            if let Some(id) = self.sessions.id_at(slot)
                && let Some(session) = self.sessions.get_mut(id)
            {
                session.outbox.shrink();
                session.reassembler.shrink();
            }
        }
        self.events.shrink_to_fit();
    }
}

impl HubMachine for Server {
    type Peer = Peer;

    fn accept(&mut self, now: Instant, peer: Peer) -> Result<ConnectionId, AcceptError> {
        if self.state != State::Open {
            return Err(AcceptError::Closed);
        }
        let Some(key) = peer.key else {
            let id = self.connections.insert(Connection::AwaitingHost)?;
            let cause = "a session key of 16 to 128 visible ASCII characters is needed";
            self.reply(now, id, Reply::error(400, cause));
            return Ok(id);
        };
        if peer.is_stream {
            let id = self.connections.insert(Connection::AwaitingHost)?;
            self.open_stream(now, id, key);
            return Ok(id);
        }
        let reading = Connection::Reading { key, body: Vec::new(), progressed: now };
        let id = self.connections.insert(reading)?;
        self.connections.wake_by(id, now + self.config.stall_timeout);
        Ok(id)
    }

    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, ConnectionId>,
    ) -> Option<ServerEvent> {
        if let (Some(connection), bytes @ [_, ..]) = (input.source, mem::take(&mut input.bytes)) {
            self.read_body(now, connection, bytes);
        }
        // The host sees a question before it can time out.
        if self.events.is_empty() && self.state != State::Closed {
            self.run_timers(now);
        }
        if self.events.is_empty() && self.has_just_closed() {
            // Only questions whose pushes have gone can be left.
            self.input_bytes -=
                mem::take(&mut self.questions).values().map(|it| it.size).sum::<usize>();
            self.state = State::Closed;
            return Some(ServerEvent::Closed);
        }
        self.events.pop_front()
    }

    fn next_ready(&mut self) -> Option<ConnectionId> {
        self.connections.next_ready()
    }

    fn handle_end(&mut self, now: Instant, connection: ConnectionId, end: End) {
        match end {
            End::Input => self.end_body(now, connection),
            End::Output | End::Broken => self.drop_connection(now, connection),
        }
    }

    fn output(&self, connection: ConnectionId) -> &[u8] {
        match self.connections.get(connection) {
            Some(Connection::Stream(id)) => {
                self.sessions.get(id.0).map_or(&[], |session| session.outbox.output())
            }
            Some(Connection::Replying { reply, .. }) => &reply.body,
            _ => &[],
        }
    }

    fn consume_output(&mut self, connection: ConnectionId, count: usize) {
        match self.connections.get_mut(connection) {
            Some(&mut Connection::Stream(id)) => {
                if let Some(session) = self.sessions.get_mut(id.0) {
                    session.progressed |= count > 0;
                    session.outbox.consume(count, &mut self.pool);
                }
                self.refill(id);
            }
            Some(Connection::Replying { reply, .. }) => {
                reply.body.advance(count.min(reply.body.len()));
            }
            _ => {}
        }
    }

    fn take_output(&mut self, connection: ConnectionId) -> Option<Bytes> {
        let first = self.share_output(connection)?;
        self.consume_output(connection, first.len());
        let is_small = |len| (1..COALESCE_BYTES).contains(&len);
        if !is_small(first.len()) || !is_small(self.output(connection).len()) {
            return Some(first);
        }
        let mut piece = first.to_vec();
        while piece.len() < MAX_PIECE_BYTES - COALESCE_BYTES
            && let next = self.output(connection)
            && is_small(next.len())
        {
            piece.extend_from_slice(next);
            self.consume_output(connection, next.len());
        }
        Some(piece.into())
    }

    fn status(&self, connection: ConnectionId) -> Status {
        match self.connections.get(connection) {
            None => Status::Closed,
            Some(Connection::Replying { .. }) => Status::Finishing,
            Some(Connection::Stream(_)) if self.state != State::Open => Status::Finishing,
            Some(_) => Status::Open,
        }
    }
}

impl HttpHubMachine for Server {
    fn response(&self, connection: ConnectionId) -> Option<Response> {
        match self.connections.get(connection)? {
            Connection::Stream(_) => Some(stream_response()),
            Connection::Replying { reply, .. } => Some(reply.head()),
            Connection::Reading { .. } | Connection::AwaitingHost => None,
        }
    }
}
