//! The POSTs: which goes next, and what its response says.

use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::vec::Vec;

use bytes::Bytes;

use super::{Client, PushError};
use crate::http::{Refusal, Response, TransportError, TransportErrorKind};
use crate::loro::decode::FRAME_TOO_LARGE;
use crate::loro::{BatchId, Body, Frame, MAX_FRAME_BYTES, Room};
use crate::{Action, Instant, RequestId};

/// A server that sends nothing but bad batches must not make us queue Acks without end.
const MAX_QUEUED_ACKS: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Job {
    Join(u64),
    Leave,
    Ack,
    Batch(BatchId),
}

#[derive(Default)]
pub(super) struct Pushes {
    /// Joins, leaves and Acks. Those of one room go one at a time, so that none overtakes another.
    control: VecDeque<(Job, Room, Bytes)>,
    /// Those that `control` has named since it was empty. No other needs a search of it.
    rooms: BTreeSet<Room>,
    queued_acks: usize,
    running: BTreeMap<RequestId, Push>,
}

struct Push {
    job: Job,
    room: Room,
    deadline: Instant,
    response: Reading,
}

enum Reading {
    Head,
    Body(Vec<u8>),
    Refusal(Refusal),
}

impl Pushes {
    /// It takes the place of a join or a leave that has not gone yet.
    pub(super) fn queue_join(&mut self, room: Room, join: u64, frame: Bytes) {
        if !self.rooms.insert(room) {
            self.control.retain(|(job, other, _)| *job == Job::Ack || *other != room);
        }
        self.control.push_back((Job::Join(join), room, frame));
    }

    pub(super) fn unqueue_join(&mut self, room: &Room) {
        if self.rooms.contains(room) {
            self.control.retain(|(job, other, _)| !matches!(job, Job::Join(_)) || other != room);
        }
    }

    pub(super) fn queue_frame(&mut self, job: Job, room: &Room, body: Body<'_>) {
        if (job != Job::Ack || self.queued_acks < MAX_QUEUED_ACKS)
            && let Ok(frame) = Frame::new(room, body).to_vec()
        {
            self.queued_acks += usize::from(job == Job::Ack);
            self.rooms.insert(*room);
            self.control.push_back((job, *room, frame.into()));
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.running.values().map(|push| push.deadline).min()
    }

    pub(super) fn into_running(self) -> impl Iterator<Item = RequestId> {
        self.running.into_keys()
    }

    pub(super) fn handle_response(&mut self, now: Instant, request: RequestId, head: Response) {
        let Some(push) = self.running.get_mut(&request) else { return };
        push.response = match (&push.response, head.status()) {
            (Reading::Head, 200..300) => Reading::Body(Vec::new()),
            (Reading::Head, _) => {
                push.deadline = push.deadline.min(now + Refusal::BODY_TIMEOUT);
                Reading::Refusal(Refusal::new(head))
            }
            _ => return,
        };
    }
}

impl Client {
    pub(super) fn start_pushes(&mut self, now: Instant) {
        while self.pushes.running.len() < self.config.max_pushes
            && let Some((job, room, frame)) = self.next_push()
        {
            let (id, deadline) = (self.next_request(), now + self.config.ack_timeout);
            self.pushes.running.insert(id, Push { job, room, deadline, response: Reading::Head });
            self.actions.push_back(Action::Send(id, self.endpoints.push(frame, &self.session_key)));
        }
    }

    fn next_push(&mut self) -> Option<(Job, Room, Bytes)> {
        let Pushes { control, rooms, running, queued_acks } = &mut self.pushes;
        if control.is_empty() {
            rooms.clear();
        }
        let can_go = |(job, room, _): &(Job, Room, Bytes)| {
            let is_busy = |it: &Push| it.room == *room && !matches!(it.job, Job::Batch(_));
            !(running.values().any(is_busy) || *job == Job::Leave && self.batches.has_any_for(room))
        };
        let Some(next) = control.iter().position(can_go).and_then(|at| control.remove(at)) else {
            return self
                .batches
                .next_frame()
                .map(|(room, id, frame)| (Job::Batch(id), room, frame));
        };
        *queued_acks -= usize::from(next.0 == Job::Ack);
        Some(next)
    }

    pub(super) fn read_push(&mut self, now: Instant, request: RequestId, bytes: &[u8]) {
        match self.pushes.running.get_mut(&request).map(|push| &mut push.response) {
            Some(Reading::Body(body)) if bytes.len() <= MAX_FRAME_BYTES - body.len() => {
                body.extend_from_slice(bytes);
            }
            Some(Reading::Body(_)) => {
                self.abandon(now, request, PushError::Decode(FRAME_TOO_LARGE))
            }
            Some(Reading::Refusal(refusal)) => _ = refusal.push_body(bytes),
            Some(Reading::Head) | None => {}
        }
    }

    pub(super) fn expire_pushes(&mut self, now: Instant) {
        while let Some((&id, _)) = self.pushes.running.iter().find(|(_, it)| it.deadline <= now) {
            self.abandon(now, id, PushError::Timeout(self.config.ack_timeout));
        }
    }

    fn abandon(&mut self, now: Instant, request: RequestId, cause: PushError) {
        self.cancel(request);
        self.end_push(now, request, Err(cause));
    }

    pub(super) fn end_push(&mut self, now: Instant, id: RequestId, end: Result<(), PushError>) {
        let Some(Push { job, room, response, .. }) = self.pushes.running.remove(&id) else {
            return;
        };
        let body;
        let answer = match (response, end) {
            (Reading::Refusal(refusal), _) => Err(PushError::Refused(refusal)),
            (_, Err(cause)) => Err(cause),
            (Reading::Head, Ok(())) => Err(PushError::Transport(TransportError::new(
                TransportErrorKind::Network,
                "no response came",
            ))),
            (Reading::Body(bytes), Ok(())) if bytes.is_empty() => Ok(None),
            (Reading::Body(bytes), Ok(())) => {
                body = bytes;
                Frame::decode(&body).map(Some).map_err(PushError::Decode)
            }
        };
        if let Ok(Some(frame)) = &answer {
            self.handle_frame(now, frame);
        }
        match job {
            Job::Join(number) => self.end_join(now, room, number, answer),
            Job::Batch(batch) => self.end_batch_push(now, batch, answer.err()),
            // A lost leave costs some frames that we ignore, and a lost Ack nothing.
            Job::Leave | Job::Ack => {}
        }
    }
}
