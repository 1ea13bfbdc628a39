//! From a push's body to its reply, or to a question for the host.

use alloc::format;
use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::mem;

use bytes::Bytes;

use super::connection::{Connection, Reply};
use super::{JoinRequest, Server, ServerEvent, SessionId, State, UpdateRequest};
use crate::loro::decode::FRAME_TOO_LARGE;
use crate::loro::{
    AckStatus, BatchId, Body, Frame, JoinErrorCode, JoinRefusal, MAX_FRAME_BYTES, Permission, Room,
};
use crate::{AcceptError, ConnectionId, Instant};

/// A frame's origin.
#[derive(Clone, Copy)]
pub(super) struct Push {
    pub(super) connection: ConnectionId,
    pub(super) session: SessionId,
    pub(super) room: Room,
}

impl Server {
    pub(super) fn read_body(&mut self, now: Instant, connection: ConnectionId, bytes: &[u8]) {
        let Some(Connection::Reading { body, progressed, .. }) =
            self.connections.get_mut(connection)
        else {
            return;
        };
        let limit = self.config.max_total_input_bytes;
        if bytes.len() > MAX_FRAME_BYTES - body.len() {
            self.reply(now, connection, Reply::error(413, FRAME_TOO_LARGE));
        } else if bytes.len() > limit.saturating_sub(self.input_bytes) {
            let cause = format_args!("the push would exceed max_total_input_bytes ({limit})");
            self.reply(now, connection, Reply::error(503, cause));
        } else {
            body.extend_from_slice(bytes);
            (self.input_bytes, *progressed) = (self.input_bytes + bytes.len(), now);
        }
    }

    pub(super) fn end_body(&mut self, now: Instant, connection: ConnectionId) {
        let Some(state @ Connection::Reading { .. }) = self.connections.get_mut(connection) else {
            return;
        };
        if let Connection::Reading { key, body, .. } = mem::replace(state, Connection::AwaitingHost)
        {
            self.input_bytes -= body.len();
            self.connections.cancel_wake(connection);
            if let Err(reply) = self.handle_push(now, connection, key, &body) {
                self.reply(now, connection, reply);
            }
        }
    }

    fn handle_push(
        &mut self,
        now: Instant,
        connection: ConnectionId,
        key: Arc<str>,
        body: &[u8],
    ) -> Result<(), Reply> {
        if self.state != State::Open {
            return Err(Reply::error(503, AcceptError::Closed));
        }
        let frame = Frame::decode(body).map_err(|error| Reply::error(400, error))?;
        let room = frame.room();
        let known = self.keys.get(&key).copied();
        let mut push = || {
            let session = self.find_or_begin_session(now, key.clone())?;
            Ok(Push { connection, session, room })
        };
        match frame.body() {
            Body::JoinRequest { auth, version } => {
                let push = push()?;
                self.handle_join(now, push, key, auth, version);
            }
            Body::Update { updates, batch } => {
                let push = push()?;
                // Copies, so that a host that keeps an update does not keep the whole body alive.
                let updates = updates.iter().map(Bytes::copy_from_slice).collect();
                self.handle_batch(now, push, batch, updates, false);
            }
            Body::FragmentHeader { batch, .. } | Body::Fragment { batch, .. } => {
                let push = push()?;
                self.handle_fragment(now, push, batch, &frame);
            }
            Body::Leave => {
                let refusal = JoinRefusal::new(JoinErrorCode::UNKNOWN, "the client has left");
                known.inspect(|id| self.unseat(now, *id, &room, &refusal));
                self.reply(now, connection, Reply::EMPTY);
            }
            Body::Ack { batch, status } => {
                let member = known.filter(|session| self.permission(*session, room).is_some());
                if let Some(session) = member.filter(|_| status != AckStatus::OK) {
                    let failure = ServerEvent::UpdateFailed { session, room, batch, status };
                    self.events.push_back(failure);
                }
                self.reply(now, connection, Reply::EMPTY);
            }
            Body::JoinOk { .. } | Body::JoinError { .. } | Body::RoomError { .. } => {
                return Err(Reply::error(400, "only a server sends this message type"));
            }
        }
        Ok(())
    }

    fn handle_join(
        &mut self,
        now: Instant,
        push: Push,
        key: Arc<str>,
        auth: &[u8],
        version: &[u8],
    ) {
        let Push { connection, session, room } = push;
        let Some(joiner) = self.sessions.get(session.0) else { return };
        let ticket = match self.config.max_rooms {
            limit if joiner.rooms.len() >= limit && !joiner.rooms.contains(&room) => {
                let message = format!("the join would exceed max_rooms ({limit})");
                Err(JoinRefusal::new(JoinErrorCode::UNKNOWN, message))
            }
            _ => self.ask(now, push, None, auth.len() + version.len()).map_err(|(name, limit)| {
                JoinRefusal::try_again(format!("the join would exceed {name} ({limit})"))
            }),
        };
        let ticket = match ticket {
            Ok(ticket) => ticket,
            Err(refusal) => {
                self.end_membership(session, &room);
                return self.reply_frame(now, connection, &room, refusal.body());
            }
        };
        if let Some(joiner) = self.sessions.get_mut(session.0) {
            joiner.rooms.insert(room);
        }
        self.rooms.entry(room).or_default().entry(session).or_default().joins.push(ticket);
        let (auth, version) = (Bytes::copy_from_slice(auth), Bytes::copy_from_slice(version));
        let request = JoinRequest { ticket, session, session_key: key, room, auth, version };
        self.events.push_back(ServerEvent::Join(request));
    }

    fn handle_fragment(&mut self, now: Instant, push: Push, batch: BatchId, frame: &Frame<'_>) {
        // Batches leave an eighth of the limit free, so that other clients' pushes can be read.
        let room_left = self.config.max_total_input_bytes.saturating_sub(self.input_bytes);
        let objection = if !self.may_write(push) {
            Some(AckStatus::PERMISSION_DENIED)
        } else if room_left < frame.encoded_len() + self.config.max_total_input_bytes / 8 {
            Some(AckStatus::RATE_LIMITED)
        } else {
            None
        };
        let outcome = self.reassemble(push.session, |reassembler| match objection {
            Some(status) if reassembler.refuse(now, 0, frame) => Err(status),
            Some(_) => Ok(None),
            None => reassembler.handle_frame_owned(now, 0, frame).map_err(|error| error.status()),
        });
        self.arm_session(now, push.session);
        match outcome.unwrap_or(Ok(None)) {
            Ok(None) => self.reply(now, push.connection, Reply::EMPTY),
            Ok(Some(update)) => self.handle_batch(now, push, batch, vec![update], true),
            Err(status) => {
                self.reply_frame(now, push.connection, &push.room, Body::Ack { batch, status });
            }
        }
    }

    fn handle_batch(
        &mut self,
        now: Instant,
        push: Push,
        batch: BatchId,
        updates: Vec<Bytes>,
        was_fragmented: bool,
    ) {
        let Push { connection, session, room } = push;
        let size = updates.iter().map(|update| update.len() + size_of::<Bytes>()).sum();
        let limit = self.config.reassembler.max_update_bytes;
        let ticket = if !self.may_write(push) {
            Err(AckStatus::PERMISSION_DENIED)
        } else if updates.iter().any(|update| update.len() > limit) {
            Err(AckStatus::PAYLOAD_TOO_LARGE)
        } else {
            self.ask(now, push, Some(batch), size).map_err(|_| AckStatus::RATE_LIMITED)
        };
        match ticket {
            Ok(ticket) => {
                let request =
                    UpdateRequest { ticket, session, room, batch, updates, was_fragmented };
                self.events.push_back(ServerEvent::Update(request));
            }
            Err(status) => self.reply_frame(now, connection, &room, Body::Ack { batch, status }),
        }
    }

    fn may_write(&self, push: Push) -> bool {
        self.permission(push.session, push.room) == Some(Permission::Write)
    }

    /// For a frame that is known to be within the frame limit.
    pub(super) fn reply_frame(
        &mut self,
        now: Instant,
        connection: ConnectionId,
        room: &Room,
        body: Body<'_>,
    ) {
        let reply = Reply::frame(room, body).unwrap_or_else(|error| Reply::error(500, error));
        self.reply(now, connection, reply);
    }

    pub(super) fn reply(&mut self, now: Instant, connection: ConnectionId, reply: Reply) {
        let Some(state) = self.connections.get_mut(connection) else { return };
        let replying = Connection::Replying { reply, since: now };
        if let Connection::Reading { body, .. } = mem::replace(state, replying) {
            self.input_bytes -= body.len();
        }
        self.connections.wake_by(connection, now + self.config.stall_timeout);
        self.connections.mark_ready(connection);
    }
}
