//! What the stream brings.

use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use bytes::Bytes;

use super::pushes::Job;
use super::rooms::Phase;
use super::{Client, ClientEvent, Direction, PushError};
use crate::Instant;
use crate::loro::{AckStatus, BatchId, Body, DecodeError, Frame, Room, RoomErrorCode};

/// News about one room, which may have to wait for a join's response.
pub(super) enum Incoming {
    Update(BatchId, Vec<Bytes>),
    Failure(BatchId, AckStatus),
    /// An update may have been lost, but its id is not known.
    Gap,
    Removal(RoomErrorCode, String),
}

impl Incoming {
    pub(super) fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Update(_, updates) => {
                    updates.iter().map(|update| update.len() + size_of::<Bytes>()).sum()
                }
                Self::Removal(_, message) => message.len(),
                Self::Failure(..) | Self::Gap => 0,
            }
    }

    pub(super) fn is_eviction(&self) -> bool {
        matches!(self, Self::Removal(code, _) if *code != RoomErrorCode::REJOIN_SUGGESTED)
    }
}

impl Client {
    /// Tells the server that an [`Update`](ClientEvent::Update) could not be imported, and rejoins
    /// once to fetch it again. The status is usually [`AckStatus::INVALID_UPDATE`].
    pub fn reject(&mut self, now: Instant, room: Room, batch: BatchId, status: AckStatus) {
        if status != AckStatus::OK {
            self.deliver(now, room, Incoming::Failure(batch, status));
            self.start_pushes(now);
        }
    }

    pub(super) fn handle_frame(&mut self, now: Instant, frame: &Frame<'_>) {
        let room = frame.room();
        let incoming = match frame.body() {
            Body::Ack { batch, status } => return self.handle_ack(room, batch, status),
            _ if !self.rooms.contains_key(&room) => {
                // The rest of a batch that was under way when we left is dropped with it.
                self.reassembler.refuse(now, 0, frame);
                return;
            }
            Body::Update { updates, batch } => {
                Incoming::Update(batch, updates.iter().map(Bytes::copy_from_slice).collect())
            }
            Body::FragmentHeader { batch, .. } | Body::Fragment { batch, .. } => {
                match self.reassembler.handle_frame_owned(now, 0, frame) {
                    Ok(Some(update)) => Incoming::Update(batch, vec![update]),
                    Ok(None) => return self.report_download(room, frame),
                    Err(error) => Incoming::Failure(batch, error.status()),
                }
            }
            Body::RoomError { code, message } => Incoming::Removal(code, message.into()),
            // A join's answer counts only in its own response, where it cannot be a stale one.
            Body::JoinRequest { .. } | Body::JoinOk { .. } | Body::JoinError { .. } => return,
            Body::Leave => return,
        };
        self.deliver(now, room, incoming);
    }

    pub(super) fn handle_bad_frame(&mut self, now: Instant, error: DecodeError) {
        self.events.push_back(ClientEvent::BadFrame(error));
        for room in self.rooms.keys().copied().collect::<Vec<_>>() {
            self.deliver(now, room, Incoming::Gap);
        }
    }

    pub(super) fn expire_downloads(&mut self, now: Instant) {
        while let Some(key) = self.reassembler.next_timeout(now) {
            let failure = Incoming::Failure(key.batch(), AckStatus::FRAGMENT_TIMEOUT);
            self.deliver(now, key.room(), failure);
        }
    }

    pub(super) fn deliver(&mut self, now: Instant, room: Room, incoming: Incoming) {
        let Some(membership) = self.rooms.get_mut(&room).filter(|_| self.link.is_open()) else {
            return;
        };
        if let Phase::Joining { held, .. } = &mut membership.phase {
            let limit = self.config.reassembler.max_pending_bytes;
            self.held_bytes += incoming.size();
            held.push(incoming);
            if self.held_bytes > limit && held.len() > 1 {
                self.fail_join(now, room, PushError::TooMuchHeld(limit));
            }
            return;
        }
        // In any other phase a join is on its way, and will fetch what is missing.
        let is_settled = matches!(membership.phase, Phase::Settled);
        let is_asking = matches!(membership.phase, Phase::AwaitingVersion);
        match incoming {
            Incoming::Update(batch, updates) if membership.permission.is_some() => {
                self.events.push_back(ClientEvent::Update { room, batch, updates });
            }
            Incoming::Update(..) => {}
            Incoming::Failure(batch, status) => {
                // A timeout is the network's doing, and is too slow to make a loop.
                let rejoining = !is_settled
                    || status == AckStatus::FRAGMENT_TIMEOUT
                    || membership.take_rejoin(now);
                self.pushes.queue_frame(Job::Ack, &room, Body::Ack { batch, status });
                self.events.push_back(ClientEvent::UpdateFailed { room, batch, status, rejoining });
                if rejoining && is_settled {
                    self.ask_version(room);
                }
            }
            Incoming::Gap if is_settled && membership.take_rejoin(now) => self.ask_version(room),
            Incoming::Gap => {}
            Incoming::Removal(RoomErrorCode::REJOIN_SUGGESTED, _)
                if is_asking || membership.take_rejoin(now) =>
            {
                membership.permission = None;
                self.ask_version(room);
            }
            Incoming::Removal(code, message) => {
                self.forget_room(room);
                self.events.push_back(ClientEvent::Evicted { room, code, message });
            }
        }
    }

    fn report_download(&mut self, room: Room, frame: &Frame<'_>) {
        if let Some((bytes @ 1.., total_bytes)) = self.reassembler.progress(0, frame) {
            let direction = Direction::Download;
            self.events.push_back(ClientEvent::Progress { room, direction, bytes, total_bytes });
        }
    }
}
