//! Joining, rejoining and leaving.

use alloc::vec::Vec;
use core::mem;
use core::time::Duration;

use bytes::Bytes;

use super::incoming::Incoming;
use super::pushes::Job;
use super::{Client, ClientEvent, PushError};
use crate::Instant;
use crate::backoff::Backoff;
use crate::loro::{Body, Frame, JoinRefusal, Permission, Room};

/// Trouble this long after the last is new trouble, and not the same again.
const CALM: Duration = Duration::from_secs(60);

pub(super) struct Membership {
    auth: Bytes,
    /// It stays during a rejoin, since the server keeps us in the room meanwhile.
    pub(super) permission: Option<Permission>,
    pub(super) phase: Phase,
    backoff: Backoff,
    last_retry: Option<Instant>,
    /// When the one rejoin that must not become a loop was made.
    last_rejoin: Option<Instant>,
}

pub(super) enum Phase {
    /// Joined, or else waiting for a stream.
    Settled,
    Waiting {
        until: Instant,
    },
    AwaitingVersion,
    /// The stream can overtake the join's response, so what it brings is held.
    Joining {
        join: u64,
        held: Vec<Incoming>,
    },
}

impl Membership {
    /// Takes the one rejoin, unless that was taken a short while ago.
    pub(super) fn take_rejoin(&mut self, now: Instant) -> bool {
        let allowed = self.last_rejoin.is_none_or(|at| now - at >= CALM);
        if allowed {
            self.last_rejoin = Some(now);
        }
        allowed
    }
}

impl Client {
    /// Joins a room, now and after every reconnect. `auth` is the application's join payload.
    ///
    /// For a room that is joined already, it joins again with the new payload.
    pub fn join(&mut self, _now: Instant, room: Room, auth: impl Into<Bytes>) {
        let backoff = Backoff::new(self.secrets.number());
        let membership = self.rooms.entry(room).or_insert(Membership {
            auth: Bytes::new(),
            permission: None,
            phase: Phase::Settled,
            backoff,
            last_retry: None,
            last_rejoin: None,
        });
        (membership.auth, membership.last_rejoin) = (auth.into(), None);
        self.ask_version(room);
    }

    /// Answers [`ClientEvent::VersionWanted`]. At any other time it does nothing.
    pub fn provide_version(&mut self, now: Instant, room: Room, version: &[u8]) {
        let Some(Membership { auth, phase: Phase::AwaitingVersion, .. }) = self.rooms.get(&room)
        else {
            return;
        };
        let frame = Frame::new(&room, Body::JoinRequest { auth, version }).to_vec();
        self.joins += 1;
        self.set_phase(room, Phase::Joining { join: self.joins, held: Vec::new() });
        match frame {
            Ok(frame) => self.pushes.queue_join(room, self.joins, frame.into()),
            Err(error) => self.fail_join(now, room, PushError::Encode(error)),
        }
        self.start_pushes(now);
    }

    /// Leaves a room. The batches that were sent before still resolve.
    pub fn leave(&mut self, now: Instant, room: Room) {
        if self.forget_room(room) && self.link.is_open() {
            self.pushes.queue_frame(Job::Leave, &room, Body::Leave);
            self.start_pushes(now);
        }
    }

    /// What we may do in a room, if it is joined at present.
    pub fn permission(&self, room: Room) -> Option<Permission> {
        self.rooms.get(&room)?.permission
    }

    pub(super) fn forget_room(&mut self, room: Room) -> bool {
        self.set_phase(room, Phase::Settled);
        self.pushes.unqueue_join(&room);
        self.rooms.remove(&room).is_some()
    }

    pub(super) fn ask_version(&mut self, room: Room) {
        let phase = self.rooms.get(&room).map(|membership| &membership.phase);
        if self.link.is_open() && phase.is_some_and(|it| !matches!(it, Phase::AwaitingVersion)) {
            // What was held is dropped. The host has not seen it, so the new backfill brings it again.
            self.set_phase(room, Phase::AwaitingVersion);
            self.events.push_back(ClientEvent::VersionWanted { room });
        }
    }

    /// Returns what the old phase held.
    fn set_phase(&mut self, room: Room, phase: Phase) -> Vec<Incoming> {
        let Some(membership) = self.rooms.get_mut(&room) else { return Vec::new() };
        let until = if let Phase::Waiting { until } = phase { Some(until) } else { None };
        let held = match mem::replace(&mut membership.phase, phase) {
            Phase::Joining { held, .. } => held,
            Phase::Waiting { until } => {
                self.retries.remove(&(until, room));
                Vec::new()
            }
            _ => Vec::new(),
        };
        self.retries.extend(until.map(|until| (until, room)));
        self.held_bytes -= held.iter().map(Incoming::size).sum::<usize>();
        held
    }

    /// Joins again after a wait that grows, and returns that wait.
    pub(super) fn rejoin_later(&mut self, now: Instant, room: Room) -> Option<Duration> {
        let membership = self.rooms.get_mut(&room).filter(|_| now < Instant::END)?;
        let is_new = membership.last_retry.is_none_or(|at| now - at >= CALM);
        membership.backoff.record(is_new);
        let wait = membership.backoff.wait(self.config.retry, self.config.max_backoff);
        membership.last_retry = Some(now + wait);
        self.set_phase(room, Phase::Waiting { until: now + wait });
        Some(wait)
    }

    pub(super) fn run_retries(&mut self, now: Instant) {
        while let Some(&(until, room)) = self.retries.first()
            && until <= now
        {
            self.retries.pop_first();
            self.ask_version(room);
        }
    }

    pub(super) fn end_join(
        &mut self,
        now: Instant,
        room: Room,
        number: u64,
        response: Result<Option<Frame<'_>>, PushError>,
    ) {
        let Some(membership) = self.rooms.get_mut(&room) else { return };
        if !matches!(membership.phase, Phase::Joining { join, .. } if join == number) {
            return;
        }
        let response = response.map(|frame| frame.filter(|it| it.room() == room).map(|it| it.body));
        match response {
            Ok(Some(Body::JoinOk { permission, version, extra })) => {
                membership.permission = Some(permission);
                let [version, extra] = [version, extra].map(Bytes::copy_from_slice);
                self.events.push_back(ClientEvent::Joined { room, permission, version, extra });
                for incoming in self.set_phase(room, Phase::Settled) {
                    self.deliver(now, room, incoming);
                }
            }
            Ok(Some(Body::JoinError { code, message, detail })) => {
                let refusal = JoinRefusal::from_fields(code, message, detail);
                if refusal.may_pass() {
                    membership.permission = None;
                    return self.fail_join(now, room, PushError::TryAgain(refusal));
                }
                self.forget_room(room);
                self.events.push_back(ClientEvent::JoinRefused { room, refusal });
            }
            Ok(_) => self.fail_join(now, room, PushError::NoJoinResponse),
            Err(cause) => self.fail_join(now, room, cause),
        }
    }

    pub(super) fn fail_join(&mut self, now: Instant, room: Room, cause: PushError) {
        // An eviction among what was held must not be undone by the next try.
        for incoming in self.set_phase(room, Phase::Settled) {
            if self.permission(room).is_some() || incoming.is_eviction() {
                self.deliver(now, room, incoming);
            }
        }
        let wait = if cause.may_pass() { self.rejoin_later(now, room) } else { None };
        if wait.is_some() || self.forget_room(room) {
            self.events.push_back(ClientEvent::JoinFailed { room, cause, wait });
        }
    }

    /// The server forgets a session's rooms when its stream ends.
    pub(super) fn reset_rooms(&mut self) {
        for membership in self.rooms.values_mut() {
            (membership.permission, membership.phase) = (None, Phase::Settled);
        }
        self.retries.clear();
        self.held_bytes = 0;
    }
}
