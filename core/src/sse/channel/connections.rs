//! The side of a channel that its driver sees: subscribers come, are written to, and go.

use core::mem;

use bytes::{Bytes, BytesMut};

use super::subscription::Subscription;
use super::{Channel, ChannelEvent, Departure, Gap, Peer, Resume, State};
use crate::http::Response;
use crate::sse::encode_retry;
use crate::sse::serving::{OPENING, stream_response};
use crate::{AcceptError, ConnectionId, End, HttpHubMachine, HubMachine, Input, Instant, Status};

impl HubMachine for Channel {
    type Peer = Peer;

    fn accept(&mut self, now: Instant, peer: Peer) -> Result<ConnectionId, AcceptError> {
        if self.state != State::Open {
            return Err(AcceptError::Closed);
        }
        let found = peer.last_event_id.as_deref().and_then(|id| self.log.find(id));
        let host_replay =
            self.config.host_replay.filter(|_| found.is_none() && peer.last_event_id.is_some());
        let replay_deadline = host_replay.map(|timeout| now + timeout);
        let connection = self.subscribers.insert(Subscription {
            private: BytesMut::new(),
            replayed: 0,
            position: found.map_or(self.log.end(), |(position, _)| position),
            replay_deadline,
            progressed: false,
            is_caught_up: false,
        })?;
        if let Some(at) = replay_deadline {
            self.subscribers.wake_by(connection, at);
        }
        if self.subscribers.len() == 1 {
            self.last_sent = now;
        }
        let mut opening = OPENING.to_vec();
        if let Some(wait) = self.config.retry {
            // Growable storage is never full.
            let _ = encode_retry(wait, &mut opening);
        }
        self.send_private(connection, &opening);

        let resume = match found {
            Some((_, events)) => Resume::Replayed { events },
            None => {
                let through = (self.published > 0).then(|| self.newest_id.clone());
                Resume::Gap(Gap { after: peer.last_event_id, through })
            }
        };
        self.events.push_back(ChannelEvent::Connected { connection, resume });
        self.check_queue(connection);
        Ok(connection)
    }

    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, ConnectionId>,
    ) -> Option<ChannelEvent> {
        input.bytes = &[];
        self.run_timers(now);
        if self.events.is_empty() && self.has_just_closed() {
            self.state = State::Closed;
            return Some(ChannelEvent::Closed);
        }
        self.events.pop_front()
    }

    fn next_ready(&mut self) -> Option<ConnectionId> {
        self.subscribers.next_ready()
    }

    fn handle_end(&mut self, _now: Instant, connection: ConnectionId, end: End) {
        match end {
            // A request's body ends long before its response does.
            End::Input => {}
            End::Output if self.status(connection) == Status::Finishing => {
                self.remove(connection, Departure::ServerClosed);
            }
            End::Output | End::Broken => self.remove(connection, Departure::Left),
        }
    }

    fn output(&self, connection: ConnectionId) -> &[u8] {
        self.subscribers.get(connection).map_or(&[], |it| it.output(&self.log))
    }

    fn consume_output(&mut self, connection: ConnectionId, count: usize) {
        let Some(subscription) = self.subscribers.get_mut(connection) else { return };
        self.private_bytes -= subscription.consume(count, &self.log);
        if subscription.reads_log()
            && subscription.position == self.log.end()
            && !mem::replace(&mut subscription.is_caught_up, true)
        {
            self.caught_up.push(connection);
        }
    }

    fn take_output(&mut self, connection: ConnectionId) -> Option<Bytes> {
        let subscription = self.subscribers.get(connection)?;
        let piece = match subscription.output(&self.log) {
            [] => return None,
            _ if subscription.reads_log() => self.log.piece(subscription.position),
            private => crate::hub::copy_piece(private),
        };
        self.consume_output(connection, piece.len());
        Some(piece)
    }

    fn status(&self, connection: ConnectionId) -> Status {
        match self.subscribers.get(connection) {
            None => Status::Closed,
            Some(it) if self.state == State::Open || it.replay_deadline.is_some() => Status::Open,
            Some(_) => Status::Finishing,
        }
    }
}

impl HttpHubMachine for Channel {
    fn response(&self, connection: ConnectionId) -> Option<Response> {
        self.subscribers.get(connection).map(|_| stream_response())
    }
}
