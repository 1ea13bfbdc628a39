mod config;
mod connections;
mod event;
mod log;
mod subscription;

use alloc::collections::VecDeque;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Write};
use core::mem;

pub use config::ChannelConfig;
pub use event::{ChannelEvent, Departure, Gap, Peer, Resume};
use log::Log;
use subscription::Subscription;

use super::serving::KEEP_ALIVE;
use super::{EncodeError, Message};
use crate::hub::MAX_PIECE_BYTES;
use crate::table::Table;
use crate::{ConnectionId, HubMachine, Instant, Machine};

/// Sends each event to every subscriber, and replays what a returning one has missed.
///
/// An event is encoded and stored once, however many receive it. A subscriber that stalls delays
/// nobody, and is dropped at `max_queue_bytes`.
///
/// ```
/// use drywire_core::Instant;
/// use drywire_core::prelude::*;
/// use drywire_core::sse::{Channel, ChannelConfig, Peer};
///
/// let (mut channel, now) = (Channel::new(ChannelConfig::new()), Instant::ZERO);
/// channel.publish(now, "first")?;
/// channel.publish(now, "second")?;
///
/// channel.accept(now, Peer::new(Some(b"1")))?;
/// let mut body = Vec::new();
/// while let Some(connection) = channel.next_ready() {
///     while let Some(piece) = channel.take_output(connection) {
///         body.extend(piece);
///     }
/// }
/// assert_eq!(body, b":open\n\nid: 2\ndata: second\n\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Channel {
    config: ChannelConfig,
    state: State,
    log: Log,
    subscribers: Table<Subscription>,
    /// Only these need waking for a new event. Some may have gone since.
    caught_up: Vec<ConnectionId>,
    events: VecDeque<ChannelEvent>,
    published: u64,
    newest_id: String,
    private_bytes: usize,
    /// The log's end at which to look for stalled subscribers and dead bytes again.
    sweep_at: u64,
    last_sent: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    Closing,
    Closed,
}

impl Channel {
    /// A channel with no subscribers and no history.
    pub fn new(config: ChannelConfig) -> Self {
        Self {
            subscribers: Table::new(config.max_connections),
            config,
            state: State::Open,
            log: Log::default(),
            caught_up: Vec::new(),
            events: VecDeque::new(),
            published: 0,
            newest_id: String::new(),
            private_bytes: 0,
            sweep_at: 0,
            last_sent: Instant::ZERO,
        }
    }

    /// Sends an event to every subscriber, and returns its id.
    ///
    /// A message without an id gets its number in the channel, from 1. A refused one changes nothing.
    pub fn publish<'m>(
        &mut self,
        now: Instant,
        message: impl Into<Message<'m>>,
    ) -> Result<&str, EncodeError> {
        let message = message.into();
        if self.state != State::Open {
            return Err(EncodeError::Closed);
        }
        self.check_name(&message)?;
        let previous = self.newest_id.len();
        // Writing to a `String` cannot fail.
        let _ = match message.id {
            Some(id) => self.newest_id.write_str(id),
            None => write!(self.newest_id, "{}{}", self.config.id_prefix, self.published + 1),
        };
        let limit = self.config.max_queue_bytes;
        if let Err(error) = self.log.append(message.id(&self.newest_id[previous..]), limit) {
            self.newest_id.truncate(previous);
            return Err(error);
        }
        self.newest_id.drain(..previous);
        self.log.remember(&self.newest_id, self.config.history, limit);
        (self.published, self.last_sent) = (self.published + 1, now);
        self.wake_caught_up();
        if self.log.end() >= self.sweep_at {
            self.sweep();
        }
        Ok(&self.newest_id)
    }

    /// Gives a subscriber one event of its [`Gap`], under [`ChannelConfig::host_replay`].
    ///
    /// Give the message its original id. It fails with `Closed` if the subscriber has gone, or is not
    /// waiting for a replay.
    pub fn replay<'m>(
        &mut self,
        now: Instant,
        connection: ConnectionId,
        message: impl Into<Message<'m>>,
    ) -> Result<(), EncodeError> {
        let (message, mut bytes) = (message.into(), Vec::new());
        self.check_name(&message)?;
        message.encode(&mut bytes)?;
        let subscription = self.subscribers.get_mut(connection);
        let subscription =
            subscription.filter(|it| it.replay_deadline.is_some()).ok_or(EncodeError::Closed)?;
        subscription.replay_deadline = self.config.host_replay.map(|timeout| now + timeout);
        subscription.replayed = subscription.replayed.saturating_add(bytes.len());
        self.send_private(connection, &bytes);
        self.check_queue(connection);
        while self.private_bytes > self.config.max_total_queue_bytes
            && let Some((furthest, _)) =
                self.subscribers.iter().max_by_key(|(_, it)| it.private.len())
        {
            self.remove(furthest, Departure::TooSlow);
        }
        self.subscribers.get(connection).map(drop).ok_or(EncodeError::Closed)
    }

    /// Ends a subscriber's replay. It then gets the events that were published since it came.
    pub fn finish_replay(&mut self, connection: ConnectionId) {
        if let Some(subscription) = self.subscribers.get_mut(connection) {
            if subscription.replay_deadline.take().is_some() && self.state == State::Closing {
                // Its `close_timeout` starts when the timers next run, which is at once.
                subscription.progressed = true;
                self.subscribers.wake_by(connection, Instant::ZERO);
            }
            self.subscribers.mark_ready(connection);
            self.consume_output(connection, 0);
        }
    }

    /// Drops a subscriber at once. It is free to reconnect.
    pub fn disconnect(&mut self, _now: Instant, connection: ConnectionId) {
        self.remove(connection, Departure::Disconnected);
    }

    /// How many subscribers there are.
    pub fn connection_count(&self) -> usize {
        self.subscribers.len()
    }

    /// How many bytes wait for the subscriber that is least behind: 0 if there is none.
    ///
    /// A publisher with much to send can wait while this is high, which delays nobody. It visits
    /// every subscriber.
    pub fn least_queued_bytes(&self) -> usize {
        self.subscribers.iter().map(|(_, it)| it.queued(&self.log)).min().unwrap_or(0)
    }

    fn check_name(&self, message: &Message<'_>) -> Result<(), EncodeError> {
        self.config.control.map_or(Ok(()), |control| control.check_outgoing(message))
    }

    fn send_private(&mut self, connection: ConnectionId, bytes: &[u8]) {
        if let Some(subscription) = self.subscribers.get_mut(connection) {
            subscription.private.extend_from_slice(bytes);
            self.private_bytes += bytes.len();
            self.subscribers.mark_ready(connection);
        }
    }

    fn wake_caught_up(&mut self) {
        for connection in self.caught_up.drain(..) {
            if let Some(subscription) = self.subscribers.get_mut(connection) {
                subscription.is_caught_up = false;
                self.subscribers.mark_ready(connection);
            }
        }
    }

    /// Drops a subscriber that is over the limit, or notes when it could next be.
    fn check_queue(&mut self, connection: ConnectionId) {
        let Some(subscription) = self.subscribers.get(connection) else { return };
        match self.config.max_queue_bytes.checked_sub(subscription.queued(&self.log)) {
            Some(room) => {
                self.sweep_at = self.sweep_at.min(self.log.end().saturating_add(room as u64))
            }
            None => self.remove(connection, Departure::TooSlow),
        }
    }

    /// Visits every subscriber, so it runs only when one could be at the limit or the log has doubled.
    fn sweep(&mut self) {
        self.sweep_at = u64::MAX;
        for slot in 0..self.subscribers.slot_count() {
            if let Some(connection) = self.subscribers.id_at(slot) {
                self.check_queue(connection);
            }
        }
        let oldest = self.subscribers.iter().map(|(_, it)| it.position).min();
        let oldest = oldest.unwrap_or(self.log.end());
        self.log.trim(oldest);
        let doubled = self.log.end() + self.log.len().max(MAX_PIECE_BYTES) as u64;
        self.sweep_at = self.sweep_at.min(doubled);
    }

    fn remove(&mut self, connection: ConnectionId, reason: Departure) {
        let Some(subscription) = self.subscribers.remove(connection) else { return };
        self.private_bytes -= subscription.private.len();
        self.events.push_back(ChannelEvent::Disconnected { connection, reason });
        if self.caught_up.len() > 2 * self.subscribers.len() {
            self.caught_up.retain(|other| self.subscribers.get(*other).is_some());
        }
    }

    fn keep_alive_at(&self) -> Option<Instant> {
        let interval = self.config.keep_alive.filter(|interval| !interval.is_zero())?;
        let is_wanted = self.state == State::Open && self.subscribers.len() > 0;
        (is_wanted && self.last_sent < Instant::END).then(|| self.last_sent + interval)
    }

    fn run_timers(&mut self, now: Instant) {
        if self.keep_alive_at().is_some_and(|at| at <= now) {
            self.last_sent = now;
            // Anyone else has bytes waiting, and may be in the middle of an event.
            let caught_up = mem::take(&mut self.caught_up);
            for &connection in &caught_up {
                if self.output(connection).is_empty() {
                    self.send_private(connection, KEEP_ALIVE);
                }
            }
            self.caught_up = caught_up;
        }
        while let Some(connection) = self.subscribers.next_due(now) {
            let Some(subscription) = self.subscribers.get_mut(connection) else { continue };
            match subscription.replay_deadline {
                Some(at) if at <= now => self.remove(connection, Departure::ReplayTimeout),
                Some(at) => self.subscribers.wake_by(connection, at),
                None if self.state == State::Open => {}
                None if mem::take(&mut subscription.progressed) => {
                    self.subscribers.wake_by(connection, now + self.config.close_timeout);
                }
                None => self.remove(connection, Departure::CloseTimeout),
            }
        }
    }

    fn has_just_closed(&self) -> bool {
        self.state == State::Closing && self.subscribers.len() == 0
    }
}

impl Machine for Channel {
    type Event<'a> = ChannelEvent;

    fn deadline(&self) -> Option<Instant> {
        if !self.events.is_empty() || self.has_just_closed() {
            return Some(Instant::ZERO);
        }
        self.keep_alive_at().into_iter().chain(self.subscribers.deadline()).min()
    }

    /// Refuses new events and subscribers, and lets each stream end after its last event.
    ///
    /// With SMCP on, that last event is the close message, so that clients do not reconnect.
    fn close(&mut self, now: Instant) {
        if self.state != State::Open {
            return;
        }
        self.state = State::Closing;
        if let Some(control) = self.config.control {
            // The close message is valid, and no limit applies.
            let _ = self.log.append(control.close_message(), usize::MAX);
        }
        self.wake_caught_up();
        for slot in 0..self.subscribers.slot_count() {
            let Some(connection) = self.subscribers.id_at(slot) else { continue };
            self.subscribers.mark_ready(connection);
            // One that waits for the host keeps that timer until its replay ends.
            if let Some(subscription) = self.subscribers.get_mut(connection)
                && subscription.replay_deadline.is_none()
            {
                subscription.progressed = false;
                self.subscribers.cancel_wake(connection);
                self.subscribers.wake_by(connection, now + self.config.close_timeout);
            }
        }
    }

    fn is_closed(&self) -> bool {
        self.state == State::Closed
    }

    fn shrink(&mut self) {
        // A sweep would count the close message against the subscribers' limits.
        if self.state == State::Open {
            self.sweep();
        }
        self.log.shrink();
        self.caught_up.shrink_to_fit();
        self.events.shrink_to_fit();
    }
}

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Channel")
            .field("state", &self.state)
            .field("subscribers", &self.subscribers.len())
            .field("published", &self.published)
            .finish_non_exhaustive()
    }
}
