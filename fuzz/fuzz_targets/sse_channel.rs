//! Each subscriber gets exactly the events that it is owed, in order, and is dropped only when a
//! limit or a timer says so.

#![no_main]

use std::collections::VecDeque;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::prelude::*;
use drywire_core::sse::{
    Channel, ChannelConfig, ChannelEvent, Departure, EncodeError, Message, Peer, Resume,
};
use drywire_core::{ConnectionId, End, Input, Instant, Status};
use drywire_fuzz_support::Script;

const MAX_CONNECTIONS: usize = 4;
const MAX_QUEUE_BYTES: usize = 200;
const MAX_TOTAL_BYTES: usize = 300;
/// The most bytes of an opening or a keep-alive, which count towards the total.
const COMMENT_BYTES: usize = 12;
const TIMEOUT: Duration = Duration::from_secs(5);
const SMCP_CLOSE: &[u8] = b"event: __MAGIC_EVENT__\ndata: {\"v\":1,\"op\":\"close\"}\n\n";

#[derive(Arbitrary, Clone, Copy, Debug)]
struct Settings {
    history: u8,
    host_replay: bool,
    smcp: bool,
}

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    /// With the id of an event this far back, or with one that was never given.
    Subscribe(Option<u8>),
    Publish(Message<'a>),
    Advance(u16),
    Shrink,
    Close,
    For(u8, Action<'a>),
}

#[derive(Arbitrary, Debug)]
enum Action<'a> {
    Read(u8),
    Take,
    Replay(Message<'a>),
    FinishReplay,
    Leave,
    Disconnect,
}

struct Client {
    connection: ConnectionId,
    replayed: VecDeque<u8>,
    live: VecDeque<u8>,
    /// What has been read of the current block.
    block: Vec<u8>,
    replay_deadline: Option<Instant>,
    last_read: Instant,
    is_ready: bool,
    departure: Option<Departure>,
}

struct Harness {
    channel: Channel,
    settings: Settings,
    now: Instant,
    published: Vec<(String, Vec<u8>)>,
    clients: Vec<Client>,
    closing_since: Option<Instant>,
    closes: usize,
}

libfuzzer_sys::fuzz_target!(|input: (Settings, Script<Step<'_>>)| {
    let (settings, Script(steps)) = input;
    let mut config = ChannelConfig::new()
        .history(usize::from(settings.history % 8))
        .smcp(settings.smcp)
        .max_connections(MAX_CONNECTIONS)
        .max_queue_bytes(MAX_QUEUE_BYTES)
        .max_total_queue_bytes(MAX_TOTAL_BYTES);
    if settings.host_replay {
        config = config.host_replay(TIMEOUT);
    }
    let (channel, now) = (Channel::new(config), Instant::ZERO);
    let (published, clients, closing_since, closes) = Default::default();
    let mut harness = Harness { channel, settings, now, published, clients, closing_since, closes };
    for step in steps.iter().chain(&[Step::Close, Step::Advance(5000), Step::Advance(5000)]) {
        harness.step(step);
        harness.settle();
    }
    assert!(harness.clients.is_empty() && harness.channel.is_closed() && harness.closes == 1);
});

fn encoded(message: Message<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    message.encode(&mut bytes).unwrap();
    bytes
}

impl Harness {
    fn step(&mut self, step: &Step<'_>) {
        match step {
            Step::Subscribe(back) => self.subscribe(*back),
            Step::Publish(message) => match self.channel.publish(self.now, *message) {
                Ok(id) => {
                    let bytes = encoded(message.id(id));
                    assert!(bytes.len() <= MAX_QUEUE_BYTES && self.closing_since.is_none());
                    self.clients.iter_mut().for_each(|client| client.live.extend(&bytes));
                    self.published.push((id.trim_ascii().into(), bytes));
                }
                Err(EncodeError::Closed) => assert!(self.closing_since.is_some()),
                Err(_) => assert!(encoded(*message).len() + "id: 9999\n".len() > MAX_QUEUE_BYTES),
            },
            Step::Advance(millis) => self.now += Duration::from_millis((*millis).into()),
            Step::Shrink => self.channel.shrink(),
            Step::Close => {
                self.channel.close(self.now);
                if self.closing_since.is_none() && self.settings.smcp {
                    self.clients.iter_mut().for_each(|client| client.live.extend(SMCP_CLOSE));
                }
                self.closing_since.get_or_insert(self.now);
            }
            Step::For(client, action) => {
                if let Some(index) = usize::from(*client).checked_rem(self.clients.len()) {
                    self.clients[index].act(&mut self.channel, self.now, action);
                }
            }
        }
    }

    fn subscribe(&mut self, back: Option<u8>) {
        let newest_first = || self.published.iter().rev();
        let id = back.map(|back| newest_first().nth((back % 10).into()).map_or("?", |it| &it.0));
        let accepted = self.channel.accept(self.now, Peer::new(id.map(str::as_bytes)));
        let has_room = self.closing_since.is_none() && self.clients.len() < MAX_CONNECTIONS;
        assert_eq!(accepted.is_ok(), has_room);
        let Ok(connection) = accepted else { return };

        let id = id.filter(|id| !id.is_empty());
        let since = |count| self.published[self.published.len() - count..].iter();
        let missed = newest_first()
            .take((self.settings.history % 8).into())
            .position(|(other, _)| id == Some(other))
            .filter(|count| since(*count).map(|it| it.1.len()).sum::<usize>() <= MAX_QUEUE_BYTES);
        let event = self.channel.next_event(self.now, &mut Input::none());
        let Some(ChannelEvent::Connected { resume, .. }) = event else { panic!("{event:?}") };
        match resume {
            Resume::Replayed { events, .. } => assert_eq!(missed, Some(events)),
            Resume::Gap(gap) => {
                let through = newest_first().next().map(|it| &*it.0);
                let told = (gap.after(), gap.through().map(str::trim_ascii));
                assert_eq!((missed, told), (None, (id, through)));
            }
            other => panic!("{other:?}"),
        }
        let awaits_host = self.settings.host_replay && id.is_some() && missed.is_none();
        self.clients.push(Client {
            connection,
            replayed: VecDeque::new(),
            live: since(missed.unwrap_or(0)).flat_map(|it| &it.1).copied().collect(),
            block: Vec::new(),
            replay_deadline: awaits_host.then_some(self.now + TIMEOUT),
            last_read: self.now,
            is_ready: false,
            departure: None,
        });
    }

    fn settle(&mut self) {
        while let Some(connection) = self.channel.next_ready() {
            self.clients.iter_mut().for_each(|it| it.is_ready |= it.connection == connection);
        }
        for client in &mut self.clients {
            client.obey_status(&mut self.channel, self.now);
        }
        while let Some(event) = self.channel.next_event(self.now, &mut Input::none()) {
            match event {
                ChannelEvent::Disconnected { connection, reason, .. } => {
                    self.check_departure(connection, reason);
                }
                ChannelEvent::Closed => self.closes += 1,
                other => panic!("{other:?}"),
            }
        }
        assert!(self.channel.deadline().is_none_or(|at| at > self.now), "a driver would spin");
        assert_eq!(self.channel.connection_count(), self.clients.len());
        let close_bytes = self.closing_since.map_or(0, |_| SMCP_CLOSE.len());
        for client in &self.clients {
            assert!(client.backlog() <= MAX_QUEUE_BYTES + close_bytes, "it should have gone");
            assert!(client.replay_deadline.is_none_or(|at| at > self.now));
        }
        assert!(self.clients.iter().map(|it| it.replayed.len()).sum::<usize>() <= MAX_TOTAL_BYTES);
    }

    fn check_departure(&mut self, connection: ConnectionId, reason: Departure) {
        let total: usize = self.clients.iter().map(|it| it.replayed.len() + COMMENT_BYTES).sum();
        let index = self.clients.iter().position(|it| it.connection == connection).unwrap();
        let client = self.clients.remove(index);
        let is_due = match reason {
            Departure::TooSlow => client.backlog() > MAX_QUEUE_BYTES || total > MAX_TOTAL_BYTES,
            Departure::ReplayTimeout => client.replay_deadline.is_some_and(|at| at <= self.now),
            Departure::CloseTimeout => {
                self.closing_since.is_some_and(|at| at.max(client.last_read) + TIMEOUT <= self.now)
            }
            _ => client.departure == Some(reason),
        };
        assert!(is_due, "{reason:?} was not due");
    }
}

impl Client {
    fn backlog(&self) -> usize {
        self.replayed.len() + self.live.len()
    }

    fn act(&mut self, channel: &mut Channel, now: Instant, action: &Action<'_>) {
        let connection = self.connection;
        match *action {
            Action::Read(count) => {
                let output = channel.output(connection);
                self.receive(now, &output[..output.len().min(count.into())]);
                channel.consume_output(connection, count.into());
            }
            Action::Take => self.receive(now, &channel.take_output(connection).unwrap_or_default()),
            Action::Replay(message) => {
                let is_sent = channel.replay(now, connection, message).is_ok();
                let is_gone = channel.status(connection) == Status::Closed;
                assert_eq!(is_sent, self.replay_deadline.is_some() && !is_gone);
                if let Some(deadline) = &mut self.replay_deadline {
                    *deadline = now + TIMEOUT;
                    self.replayed.extend(encoded(message));
                }
            }
            Action::FinishReplay => {
                channel.finish_replay(connection);
                self.replay_deadline = None;
            }
            Action::Leave => {
                channel.handle_end(now, connection, End::Broken);
                self.departure = Some(Departure::Left);
            }
            Action::Disconnect => {
                channel.disconnect(now, connection);
                self.departure = Some(Departure::Disconnected);
            }
        }
    }

    /// Comments may stand between events. Any other byte must be the next that is owed.
    fn receive(&mut self, now: Instant, bytes: &[u8]) {
        for &byte in bytes {
            self.last_read = now;
            self.block.push(byte);
            if self.block[0] != b':' {
                let is_live = self.replayed.is_empty() && self.replay_deadline.is_none();
                let owed = if is_live { &mut self.live } else { &mut self.replayed };
                assert_eq!(owed.pop_front(), Some(byte));
            }
            if self.block.ends_with(b"\n\n") {
                self.block.clear();
            }
        }
    }

    fn obey_status(&mut self, channel: &mut Channel, now: Instant) {
        let status = channel.status(self.connection);
        if !channel.output(self.connection).is_empty() {
            return assert!(self.is_ready, "output was not announced");
        }
        self.is_ready = false;
        if status != Status::Closed {
            let is_held_back = self.replay_deadline.is_some() && self.replayed.is_empty();
            assert!(self.block.is_empty() && (self.backlog() == 0 || is_held_back), "it is stuck");
        }
        if status == Status::Finishing {
            channel.handle_end(now, self.connection, End::Output);
            self.departure = Some(Departure::ServerClosed);
        }
    }
}
