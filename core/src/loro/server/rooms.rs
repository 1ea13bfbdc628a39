//! Who is in which room, and the relay between them.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;

use bytes::Bytes;

use super::outbox::{Text, encode_events};
use super::request::Ticket;
use super::{Server, ServerEvent, SessionId};
use crate::Instant;
use crate::loro::{
    Body, Fragmenter, Frame, JoinErrorCode, JoinRefusal, MAX_FRAGMENT_BYTES, Permission, Room,
    RoomErrorCode, Updates,
};

/// A session's place in a room. It lasts while the session is a member or has asked to be.
#[derive(Default)]
pub(super) struct Seat {
    pub(super) permission: Option<Permission>,
    /// The joins that wait for the host.
    pub(super) joins: Vec<Ticket>,
    /// What was relayed meanwhile. The host's backfill may have been read before it was stored.
    pub(super) held: Vec<Text>,
}

impl Server {
    /// Sends updates of the host's own, or from another server, to every member of a room.
    pub fn publish(&mut self, now: Instant, room: Room, updates: Updates<'_>) {
        self.relay_fragmented(now, &room, updates, None);
    }

    /// Gives a member more backfill, as [`Admission::backfill`](super::Admission::backfill) does.
    ///
    /// Returns whether it is still a member.
    pub fn backfill(
        &mut self,
        now: Instant,
        session: SessionId,
        room: Room,
        updates: impl IntoIterator<Item: Into<Bytes> + 'static, IntoIter: Send + 'static>,
    ) -> bool {
        let is_member = self.permission(session, room).is_some();
        if is_member && let Some(member) = self.sessions.get_mut(session.0) {
            let source = Box::new(updates.into_iter().map(Into::into));
            member.outbox.push_backfill(room, source, &mut self.pool);
            self.start_backfill(now, session);
        }
        is_member
    }

    /// Puts a session out of a room, with a `RoomError`. A join that waits for the host is refused.
    ///
    /// A message too long for a frame is cut.
    pub fn evict(
        &mut self,
        now: Instant,
        session: SessionId,
        room: Room,
        code: RoomErrorCode,
        message: &str,
    ) {
        let message = &message[..message.floor_char_boundary(MAX_FRAGMENT_BYTES)];
        let was_member = self.permission(session, room).is_some();
        let refusal = match code {
            RoomErrorCode::REJOIN_SUGGESTED => JoinRefusal::try_again(message),
            _ => JoinRefusal::new(JoinErrorCode::UNKNOWN, message),
        };
        self.unseat(now, session, &room, &refusal);
        if was_member {
            self.send(now, session, &room, Body::RoomError { code, message });
        }
    }

    /// What a session may do in a room, if it is a member.
    pub fn permission(&self, session: SessionId, room: Room) -> Option<Permission> {
        self.rooms.get(&room)?.get(&session)?.permission
    }

    /// The members of a room.
    pub fn members(&self, room: Room) -> impl Iterator<Item = (SessionId, Permission)> {
        let seats = self.rooms.get(&room).into_iter().flatten();
        seats.filter_map(|(session, seat)| Some((*session, seat.permission?)))
    }

    pub(super) fn seat_mut(&mut self, session: SessionId, room: &Room) -> Option<&mut Seat> {
        self.rooms.get_mut(room)?.get_mut(&session)
    }

    pub(super) fn start_backfill(&mut self, now: Instant, session: SessionId) {
        self.wake_stream(session);
        self.arm_session(now, session);
        self.enforce_queue_limits(now, [session]);
    }

    /// Ends a membership, and refuses the joins that wait.
    pub(super) fn unseat(
        &mut self,
        now: Instant,
        session: SessionId,
        room: &Room,
        why: &JoinRefusal,
    ) {
        let Some(seat) = self.seat_mut(session, room) else { return };
        for ticket in mem::take(&mut seat.joins) {
            if let Some(question) = self.take_question(ticket) {
                self.reply_frame(now, question.push, room, why.body());
            }
        }
        self.end_membership(session, room);
    }

    /// The seat stays if another join waits.
    pub(super) fn end_membership(&mut self, id: SessionId, room: &Room) {
        let Some(members) = self.rooms.get_mut(room) else { return };
        let (Some(seat), Some(session)) = (members.get_mut(&id), self.sessions.get_mut(id.0))
        else {
            return;
        };
        session.outbox.cancel_backfill(room);
        if seat.permission.take().is_some() {
            self.events.push_back(ServerEvent::Left { session: id, room: *room });
        }
        if seat.joins.is_empty() {
            seat.held.drain(..).for_each(|text| session.outbox.refund(text, &mut self.pool));
            session.rooms.remove(room);
            members.remove(&id);
            if members.is_empty() {
                self.rooms.remove(room);
            }
        }
    }

    /// Senders' batch ids can collide, so what may be fragmented gets ids of our own.
    pub(super) fn relay_fragmented(
        &mut self,
        now: Instant,
        room: &Room,
        updates: Updates<'_>,
        sender: Option<SessionId>,
    ) {
        let frames = Fragmenter::new(room, updates, self.pool.next_batch);
        let frames = frames.fragment_bytes(self.pool.fragment_bytes);
        let mut spent = frames.clone();
        spent.by_ref().for_each(drop);
        self.pool.next_batch = spent.next_batch();
        self.relay(now, room, frames, sender);
    }

    pub(super) fn relay<'a>(
        &mut self,
        now: Instant,
        room: &Room,
        frames: impl IntoIterator<Item = Frame<'a>> + Clone,
        sender: Option<SessionId>,
    ) {
        let seats = self.rooms.get_mut(room).into_iter().flatten();
        let mut seats = seats.filter(|(id, _)| Some(**id) != sender).peekable();
        if seats.peek().is_none() || frames.clone().into_iter().next().is_none() {
            return;
        }
        let text = self.pool.text(encode_events(frames));
        let mut too_slow = Vec::new();
        for (id, seat) in seats {
            let Some(session) = self.sessions.get_mut(id.0) else { continue };
            let place = session.outbox.charge(&text, &mut self.pool);
            if seat.permission.is_none() {
                seat.held.push(place);
            } else {
                session.outbox.push_charged(place);
                session.stream.inspect(|stream| self.connections.mark_ready(*stream));
            }
            if session.outbox.behind() > self.config.max_queue_bytes {
                too_slow.push(*id);
            }
        }
        self.pool.release(text);
        self.enforce_queue_limits(now, too_slow);
    }
}
