//! The questions that wait for the host, and its answers.

use alloc::format;

use super::push::Push;
use super::request::Ticket;
use super::{Admission, JoinRequest, Server, SessionId, UpdateRequest};
use crate::loro::{AckStatus, BatchId, Body, Frame, JoinErrorCode, JoinRefusal, Room};
use crate::{ConnectionId, Instant};

pub(super) struct Question {
    pub(super) push: ConnectionId,
    session: SessionId,
    room: Room,
    /// `None` for a join.
    batch: Option<BatchId>,
    pub(super) size: usize,
    pub(super) deadline: Instant,
}

impl Server {
    /// Makes the client a member. Its backfill follows, then all that was relayed since it asked.
    ///
    /// It does nothing if the join has lapsed: by timeout, leave, eviction or reconnect. If the
    /// version and the metadata do not fit a frame, the join is refused instead.
    pub fn admit(&mut self, now: Instant, request: JoinRequest, admission: Admission) {
        let Admission { permission, version, extra, backfill } = admission;
        let (id, room) = (request.session, request.room);
        let body = Body::JoinOk { permission, version: &version, extra: &extra };
        if let Some(refusal) = misfit(&room, body) {
            return self.refuse(now, request, refusal);
        }
        let Some(question) = self.take_question(request.ticket) else { return };
        self.reply_frame(now, question.push, &room, body);
        let Some(seat) = self.seat_mut(id, &room) else { return };
        seat.permission = Some(permission);
        let held = core::mem::take(&mut seat.held);
        let Some(session) = self.sessions.get_mut(id.0) else { return };
        // The new backfill starts from the client's present version, so it covers the old one.
        session.outbox.cancel_backfill(&room);
        if let Some(source) = backfill {
            session.outbox.push_backfill(room, source, &mut self.pool);
        }
        held.into_iter().for_each(|text| session.outbox.push_charged(text));
        self.start_backfill(now, id);
    }

    /// Turns a join down, which also ends any earlier membership of that room.
    pub fn refuse(&mut self, now: Instant, request: JoinRequest, refusal: JoinRefusal) {
        let refusal = misfit(&request.room, refusal.body()).unwrap_or(refusal);
        self.refuse_join(now, request.ticket, &refusal);
    }

    /// Answers a batch. With [`AckStatus::OK`] it is also relayed, even if its sender has gone.
    ///
    /// Say `OK` only once the updates are where every later backfill will find them.
    pub fn acknowledge(&mut self, now: Instant, request: UpdateRequest, status: AckStatus) {
        let UpdateRequest { ticket, session, room, batch, updates, was_fragmented } = request;
        self.answer_batch(now, ticket, status);
        if status != AckStatus::OK || updates.is_empty() {
            return;
        }
        let is_small = updates.iter().all(|update| update.len() <= self.config.fragment_bytes);
        let updates = updates[..].into();
        if is_small && !was_fragmented {
            let frame = Frame::new(&room, Body::Update { updates, batch });
            self.relay(now, &room, [frame], Some(session));
        } else {
            self.relay_fragmented(now, &room, updates, Some(session));
        }
    }

    /// The error names the limit that forbids another question.
    pub(super) fn ask(
        &mut self,
        now: Instant,
        push: Push,
        batch: Option<BatchId>,
        size: usize,
    ) -> Result<Ticket, (&'static str, usize)> {
        if let Some(session) = self.sessions.get_mut(push.session.0) {
            let (count, bytes) = session.unanswered;
            let max_bytes = self.config.reassembler.max_pending_bytes;
            if count >= self.config.max_unanswered {
                return Err(("max_unanswered", self.config.max_unanswered));
            }
            if count > 0 && bytes + size > max_bytes {
                return Err(("max_pending_bytes", max_bytes));
            }
            session.unanswered = (count + 1, bytes + size);
        }
        let (Push { connection, session, room }, deadline) = (push, now + self.config.host_timeout);
        (self.tickets, self.input_bytes) = (self.tickets + 1, self.input_bytes + size);
        let question = Question { push: connection, session, room, batch, size, deadline };
        self.questions.insert(self.tickets, question);
        Ok(self.tickets)
    }

    pub(super) fn take_question(&mut self, ticket: Ticket) -> Option<Question> {
        let question = self.questions.remove(&ticket)?;
        self.input_bytes -= question.size;
        if let Some(session) = self.sessions.get_mut(question.session.0) {
            let (count, bytes) = session.unanswered;
            session.unanswered = (count - 1, bytes - question.size);
        }
        if question.batch.is_none()
            && let Some(seat) = self.seat_mut(question.session, &question.room)
        {
            seat.joins.retain(|waiting| *waiting != ticket);
        }
        Some(question)
    }

    pub(super) fn expire_questions(&mut self, now: Instant) {
        while let Some((&ticket, question)) = self.questions.first_key_value()
            && question.deadline <= now
        {
            if question.batch.is_some() {
                self.answer_batch(now, ticket, AckStatus::UNKNOWN);
            } else {
                let limit = self.config.host_timeout;
                let message = format!("no answer came within host_timeout ({limit:?})");
                self.refuse_join(now, ticket, &JoinRefusal::try_again(message));
            }
        }
    }

    fn refuse_join(&mut self, now: Instant, ticket: Ticket, refusal: &JoinRefusal) {
        if let Some(Question { push, session, room, .. }) = self.take_question(ticket) {
            self.end_membership(session, &room);
            self.reply_frame(now, push, &room, refusal.body());
        }
    }

    fn answer_batch(&mut self, now: Instant, ticket: Ticket, status: AckStatus) {
        let Some(Question { push, session, room, batch: Some(batch), .. }) =
            self.take_question(ticket)
        else {
            return;
        };
        let ack = Body::Ack { batch, status };
        match self.connections.get(push) {
            Some(_) => self.reply_frame(now, push, &room, ack),
            None => self.send(now, session, &room, ack),
        }
    }
}

/// The refusal to send in place of an answer that is too large.
fn misfit(room: &Room, answer: Body<'_>) -> Option<JoinRefusal> {
    let error = Frame::new(room, answer).checked_len().err()?;
    Some(JoinRefusal::new(JoinErrorCode::UNKNOWN, format!("the answer cannot be sent: {error}")))
}
