//! The batches that were sent, from the queue to their Ack.

use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::vec::Vec;
use core::mem;

use bytes::Bytes;

use super::rooms::Phase;
use super::{Client, ClientEvent, Direction, Outcome, PushError, SendError};
use crate::Instant;
use crate::loro::outgoing::Outgoing;
use crate::loro::{AckStatus, BatchId, Frame, Permission, Room};

const MAX_RESENDS: u8 = 3;
/// What a batch's bookkeeping counts for against `max_queue_bytes`.
const BATCH_BYTES: usize = 256;

#[derive(Default)]
pub(super) struct Batches {
    /// By their present id on the wire.
    unresolved: BTreeMap<BatchId, Batch>,
    /// Those whose next frame can go. Some may have resolved since.
    small: VecDeque<BatchId>,
    /// Fragmented ones go one at a time, frame by frame. Sharing a slow link, they could all time out.
    large: VecDeque<BatchId>,
    large_is_running: Option<BatchId>,
    awaiting_ack: BTreeSet<(Instant, BatchId)>,
    per_room: BTreeMap<Room, usize>,
    bytes: usize,
}

struct Batch {
    room: Room,
    /// The id that the host knows.
    first_id: BatchId,
    outgoing: Outgoing,
    resends: u8,
    ack_deadline: Option<Instant>,
}

impl Batches {
    pub(super) fn is_empty(&self) -> bool {
        self.unresolved.is_empty()
    }

    pub(super) fn has_any_for(&self, room: &Room) -> bool {
        self.per_room.contains_key(room)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.awaiting_ack.first().map(|(at, _)| *at)
    }

    pub(super) fn next_frame(&mut self) -> Option<(Room, BatchId, Bytes)> {
        loop {
            let id = match self.large.front() {
                Some(&id) if self.large_is_running.is_none() => *self.large_is_running.insert(id),
                _ => self.small.pop_front()?,
            };
            if let Some(Batch { room, outgoing, .. }) = self.unresolved.get_mut(&id)
                && let Some(body) = outgoing.next_body()
                && let Ok(frame) = Frame::new(room, body).to_vec()
            {
                return Some((*room, id, frame.into()));
            }
            if self.large_is_running.take_if(|running| *running == id).is_some() {
                self.large.pop_front();
            }
        }
    }

    fn insert(&mut self, batch: Batch) {
        let id = batch.outgoing.id();
        let queue = if batch.outgoing.is_fragmented() { &mut self.large } else { &mut self.small };
        queue.push_back(id);
        *self.per_room.entry(batch.room).or_default() += 1;
        self.bytes += batch.outgoing.len() + BATCH_BYTES;
        self.unresolved.insert(id, batch);
    }

    fn remove(&mut self, id: BatchId) -> Option<Batch> {
        let mut batch = self.unresolved.remove(&id)?;
        if let Some(deadline) = batch.ack_deadline.take() {
            self.awaiting_ack.remove(&(deadline, id));
        }
        self.bytes -= batch.outgoing.len() + BATCH_BYTES;
        match self.per_room.get_mut(&batch.room) {
            Some(count @ 2..) => *count -= 1,
            _ => drop(self.per_room.remove(&batch.room)),
        }
        Some(batch)
    }
}

impl Client {
    /// Sends one update of any size. A [`ClientEvent::Resolved`] with the returned id will follow.
    ///
    /// [`SendError::NotJoined`] is no loss: on the next `Joined`, send what the server lacks.
    pub fn send(
        &mut self,
        now: Instant,
        room: Room,
        update: impl Into<Bytes>,
    ) -> Result<BatchId, SendError> {
        let batch = self.next_batch;
        self.send_all(now, room, [update]).map(|_| batch)
    }

    /// Sends several updates in as few batches as they fit, and returns the id of each batch.
    pub fn send_all(
        &mut self,
        now: Instant,
        room: Room,
        updates: impl IntoIterator<Item: Into<Bytes>>,
    ) -> Result<Vec<BatchId>, SendError> {
        let updates: Vec<Bytes> = updates.into_iter().map(Into::into).collect();
        self.check_send(room, &updates)?;
        let (mut updates, mut ids) = (updates.into_iter().peekable(), Vec::new());
        while let Some(outgoing) =
            Outgoing::take(&mut updates, &mut self.next_batch, self.config.fragment_bytes)
        {
            let first_id = outgoing.id();
            self.batches.insert(Batch { room, first_id, outgoing, resends: 0, ack_deadline: None });
            ids.push(first_id);
        }
        self.start_pushes(now);
        Ok(ids)
    }

    fn check_send(&self, room: Room, updates: &[Bytes]) -> Result<(), SendError> {
        let (max_update, max_queue) =
            (self.config.reassembler.max_update_bytes, self.config.max_queue_bytes);
        let size = updates.iter().fold(BATCH_BYTES, |size, it| size.saturating_add(it.len()));
        match self.permission(room) {
            _ if self.is_closing() => Err(SendError::Closed),
            None => Err(SendError::NotJoined),
            Some(Permission::Read) => Err(SendError::ReadOnly),
            _ if updates.iter().any(|update| update.len() > max_update) => {
                Err(SendError::UpdateTooLarge(max_update))
            }
            // An empty queue takes anything, or else trying again could never help.
            _ if !self.batches.is_empty()
                && size > max_queue.saturating_sub(self.batches.bytes) =>
            {
                Err(SendError::QueueFull(max_queue))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn handle_ack(&mut self, room: Room, id: BatchId, status: AckStatus) {
        if self.batches.unresolved.get(&id).is_none_or(|batch| batch.room != room) {
            return;
        }
        let Some(mut batch) = self.batches.remove(id) else { return };
        match status {
            AckStatus::OK => self.resolve(&batch, Outcome::Accepted),
            AckStatus::FRAGMENT_TIMEOUT if batch.resends < MAX_RESENDS => {
                batch.outgoing.restart(self.next_batch.advance());
                self.batches.insert(Batch { resends: batch.resends + 1, ..batch });
            }
            _ => self.resolve(&batch, Outcome::Refused(status)),
        }
    }

    /// One of a batch's pushes is over. Any Ack in its response has been handled.
    pub(super) fn end_batch_push(&mut self, now: Instant, id: BatchId, failure: Option<PushError>) {
        self.batches.large_is_running.take_if(|running| *running == id);
        if let Some(cause) = failure {
            return self.interrupt(now, id, cause);
        }
        let Some(batch) = self.batches.unresolved.get_mut(&id) else { return };
        if batch.outgoing.is_finished() {
            let deadline = *batch.ack_deadline.insert(now + self.config.ack_timeout);
            self.batches.awaiting_ack.insert((deadline, id));
        } else if let bytes @ 1.. = batch.outgoing.sent() {
            let (room, direction, total_bytes) =
                (batch.room, Direction::Upload, batch.outgoing.len());
            self.events.push_back(ClientEvent::Progress { room, direction, bytes, total_bytes });
        }
    }

    pub(super) fn expire_batches(&mut self, now: Instant) {
        while let Some(&(deadline, id)) = self.batches.awaiting_ack.first()
            && deadline <= now
        {
            self.interrupt(now, id, PushError::Timeout(self.config.ack_timeout));
        }
    }

    pub(super) fn interrupt_all(&mut self) {
        for batch in mem::take(&mut self.batches).unresolved.values() {
            self.resolve(batch, Outcome::Interrupted(PushError::Disconnected));
        }
    }

    /// Later updates may depend on this one, so a rejoin lets the host see whether it arrived.
    fn interrupt(&mut self, now: Instant, id: BatchId, cause: PushError) {
        let Some(batch) = self.batches.remove(id) else { return };
        self.resolve(&batch, Outcome::Interrupted(cause));
        if self.rooms.get(&batch.room).is_some_and(|it| matches!(it.phase, Phase::Settled)) {
            self.rejoin_later(now, batch.room);
        }
    }

    fn resolve(&mut self, batch: &Batch, outcome: Outcome) {
        let (room, batch) = (batch.room, batch.first_id);
        self.events.push_back(ClientEvent::Resolved { room, batch, outcome });
    }
}
