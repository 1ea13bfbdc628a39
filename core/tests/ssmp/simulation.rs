//! Drives a broker and the model with one script. Every byte that a peer reads must be the model's
//! next, which covers order, at-most-once delivery and presence. The fuzzer runs this too.

use std::collections::VecDeque;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::prelude::*;
use drywire_core::ssmp::{Broker, BrokerConfig, BrokerEvent, Error, Peer};
use drywire_core::{ConnectionId, End, Input, Instant, Status};

use super::model::{MAX_SUBSCRIPTIONS, Model, Request};

const MAX_QUEUE_BYTES: usize = 600;
const MAX_TOTAL_BYTES: usize = 2000;
const SEATS: usize = 12;

/// One client acts. If its seat is empty, it first connects and logs in.
#[derive(Arbitrary, Debug)]
pub(crate) struct Step {
    seat: u8,
    action: u8,
    name: u8,
    amount: u8,
}

/// What a run came across, so that a test can tell that it was no idle one.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    pub(crate) bytes_read: usize,
    pub(crate) endings: Vec<String>,
}

struct Client {
    connection: ConnectionId,
    /// Requests that the broker has not wholly taken, and how many bytes of each are left.
    requests: VecDeque<(Request, usize)>,
    unsent: Vec<u8>,
    is_stalled: bool,
    is_ready: bool,
    has_ended: bool,
    is_gone: bool,
}

struct Simulation {
    broker: Broker,
    model: Model,
    clients: Vec<Client>,
    seats: [Option<usize>; SEATS],
    now: u64,
    tally: Tally,
}

pub(crate) fn run(script: &[Step]) -> Tally {
    let config = BrokerConfig::new()
        .open(true)
        .anonymous(true)
        .max_subscriptions(MAX_SUBSCRIPTIONS)
        .max_queue_bytes(MAX_QUEUE_BYTES)
        .max_total_queue_bytes(MAX_TOTAL_BYTES)
        .close_timeout(Duration::MAX);
    let (broker, model, tally) = (Broker::new(config, 0), Model::default(), Tally::default());
    let mut it =
        Simulation { broker, model, clients: Vec::new(), seats: [None; SEATS], now: 0, tally };
    script.iter().zip(0..).for_each(|(step, serial)| it.step(step, serial));

    it.clients.iter_mut().for_each(|client| client.is_stalled = false);
    for index in 0..it.clients.len() {
        it.end(index, End::Input);
        it.read_all();
    }
    it.advance(1);
    let router = it.broker.router_mut();
    let tables = [
        router.connection_count(),
        router.peer_count(),
        router.topic_count(),
        router.queued_bytes(),
    ];
    assert_eq!((tables, it.broker.deadline()), ([0; 4], None));
    assert!(it.clients.iter().all(|client| client.is_gone));
    it.tally
}

impl Simulation {
    fn step(&mut self, &Step { seat, action, name, amount }: &Step, serial: u32) {
        let id =
            |name: u8| if name.is_multiple_of(24) { ".".into() } else { format!("p{}", name % 24) };
        let topic = format!("t{}", name % 4);
        let text = format!("{serial}{}", "x".repeat(usize::from(amount % 64)));
        let payload =
            if amount < 64 { format!("\0{}{text}\n", text.len() as u8 as char) } else { text };

        let seat = usize::from(seat) % SEATS;
        let is_live = |index: &usize| !self.model.peers[*index].is_closed;
        let index = self.seats[seat].filter(is_live).unwrap_or_else(|| {
            let index = self.connect();
            let scheme = if amount == 1 { "magic" } else { "open" };
            if amount > 0 {
                self.write(index, Request::Login { id: id(name / 4), scheme });
            }
            *self.seats[seat].insert(index)
        });
        match action {
            0..50 => self.write(index, Request::Subscribe { topic, presence: amount % 2 == 0 }),
            50..70 => self.write(index, Request::Unsubscribe { topic }),
            70..110 => self.write(index, Request::Ucast { to: id(name), payload }),
            110..180 => self.write(index, Request::Mcast { topic, payload }),
            180..210 => self.write(index, Request::Bcast { payload }),
            210..220 => self.write(index, Request::Ping),
            220..223 => self.write(index, Request::Pong),
            223..225 => self.write(index, Request::Unknown),
            225..227 => self.write(index, Request::Login { id: id(name), scheme: "open" }),
            227 => self.write(index, Request::Close),
            228 => self.write(index, Request::Garbage),
            229 => self.end(index, End::Input),
            230 => self.end(index, End::Broken),
            231..233 => self.advance(u64::from(amount % 32) * 1_000_000),
            233..236 => self.broker.shrink(),
            236..246 => self.clients[index].is_stalled ^= true,
            246.. => self.read(index, amount.into()),
        }
        // Holding bytes back makes both pipelines and cuts inside a request.
        self.offer(index, if name < 64 { usize::from(amount % 32) } else { usize::MAX });
        self.read_all();
    }

    fn connect(&mut self) -> usize {
        self.advance(1);
        let connection = self.broker.accept(Instant::from_micros(self.now), Peer::plain()).unwrap();
        let (requests, unsent) = Default::default();
        let [is_stalled, is_ready, has_ended, is_gone] = [false; 4];
        self.clients.push(Client {
            connection,
            requests,
            unsent,
            is_stalled,
            is_ready,
            has_ended,
            is_gone,
        });
        self.model.connect(self.now);
        self.clients.len() - 1
    }

    fn write(&mut self, index: usize, request: Request) {
        let (client, line) = (&mut self.clients[index], request.line());
        client.unsent.extend(line.bytes());
        client.requests.push_back((request, line.len()));
    }

    fn offer(&mut self, index: usize, limit: usize) {
        // No two requests share an instant, so no two timers do, and their order is defined.
        self.advance(1);
        let (connection, now) = (self.clients[index].connection, Instant::from_micros(self.now));
        let unsent = std::mem::take(&mut self.clients[index].unsent);
        let offered = if self.clients[index].has_ended { 0 } else { limit.min(unsent.len()) };
        let mut input = Input::new(connection, &unsent[..offered]);
        let mut left = offered;
        loop {
            let event = self.broker.next_event(now, &mut input).map(Self::gist);
            self.note_taken(index, std::mem::replace(&mut left, input.rest().len()) - left);
            let Some(gist) = event else { break };
            self.check(gist);
        }
        assert!(left == 0 || self.broker.status(connection) == Status::Paused);
        self.clients[index].unsent = unsent[offered - left..].into();
    }

    fn note_taken(&mut self, index: usize, mut count: usize) {
        while let Some((request, left)) = self.clients[index].requests.front_mut() {
            if *left > count {
                return *left -= count;
            }
            count -= *left;
            let peer = &self.model.peers[index];
            assert!(
                peer.is_closed || peer.unread_reply_bytes() < MAX_QUEUE_BYTES / 4,
                "no backpressure"
            );
            self.model.request(self.now, index, request);
            self.clients[index].requests.pop_front();
        }
    }

    fn end(&mut self, index: usize, end: End) {
        self.broker.handle_end(Instant::from_micros(self.now), self.clients[index].connection, end);
        self.clients[index].has_ended = true;
        self.model.close(index, "");
        if end == End::Broken {
            self.model.peers[index].queue.clear();
        }
        self.collect_events();
    }

    fn advance(&mut self, micros: u64) {
        let until = self.now + micros;
        loop {
            let deadlines =
                self.model.peers.iter().zip(0..).filter_map(|(it, n)| Some((it.deadline?, n)));
            let Some((at, peer)) = deadlines.min().filter(|(at, _)| *at <= until) else { break };
            assert!(
                self.broker.deadline().is_some_and(|it| it.as_micros() <= at),
                "it would oversleep"
            );
            self.now = at;
            self.model.time_out(at, peer);
            self.collect_events();
        }
        self.now = until;
        self.collect_events();
    }

    fn collect_events(&mut self) {
        let now = Instant::from_micros(self.now);
        while let Some(gist) = self.broker.next_event(now, &mut Input::none()).map(Self::gist) {
            self.check(gist);
        }
    }

    fn gist(event: BrokerEvent<'_>) -> Option<(ConnectionId, Option<Error>, String)> {
        let BrokerEvent::Disconnected { connection, reason: ending, .. } = event else {
            return None;
        };
        Some((connection, ending.err(), format!("{ending:?}")))
    }

    /// The broker chooses the order of drops, and the model checks that each was due.
    fn check(&mut self, gist: Option<(ConnectionId, Option<Error>, String)>) {
        let Some((connection, error, ending)) = gist else { return };
        let index = self.clients.iter().position(|it| it.connection == connection).unwrap();
        assert!(!std::mem::replace(&mut self.clients[index].is_gone, true), "reported twice");
        let (peer, lengths) =
            (&self.model.peers[index], self.model.peers.iter().map(|it| it.queue.len()));
        let is_furthest = lengths.clone().sum::<usize>() > MAX_TOTAL_BYTES
            && lengths.max() == Some(peer.queue.len());
        assert!(
            match error {
                Some(Error::QueueLimit(_)) => peer.peak > MAX_QUEUE_BYTES,
                Some(Error::TotalQueueLimit(_)) => is_furthest,
                _ => peer.is_closed && (peer.queue.is_empty() || is_furthest),
            },
            "{ending} was not due"
        );
        self.model.close(index, "");
        self.model.peers[index].queue.clear();
        self.tally.endings.push(ending);
    }

    fn read_all(&mut self) {
        while let Some(connection) = self.broker.next_ready() {
            self.clients.iter_mut().for_each(|it| it.is_ready |= it.connection == connection);
        }
        let queued: usize = self.model.peers.iter().map(|peer| peer.queue.len()).sum();
        assert!(queued <= MAX_TOTAL_BYTES && queued == self.broker.router_mut().queued_bytes());
        for index in 0..self.clients.len() {
            let (client, peer) = (&self.clients[index], &self.model.peers[index]);
            assert!(client.is_gone || peer.peak <= MAX_QUEUE_BYTES, "it should have been dropped");
            assert!(client.is_ready || peer.queue.is_empty(), "output was not announced");
            if client.is_ready && !client.is_stalled {
                self.read(index, usize::MAX);
            }
        }
    }

    fn read(&mut self, index: usize, limit: usize) {
        let (client, peer) = (&mut self.clients[index], &mut self.model.peers[index]);
        let output = self.broker.output(client.connection);
        let expected = peer.queue.make_contiguous();
        assert_eq!(str::from_utf8(output), str::from_utf8(expected), "client {index}");
        let count = limit.min(output.len());
        self.broker.consume_output(client.connection, count);
        peer.queue.drain(..count);
        self.tally.bytes_read += count;

        let status = self.broker.status(client.connection);
        assert_eq!(matches!(status, Status::Finishing | Status::Closed), peer.is_closed);
        client.is_ready &= !peer.queue.is_empty();
        if status == Status::Finishing && peer.queue.is_empty() {
            self.broker.handle_end(Instant::from_micros(self.now), client.connection, End::Output);
        }
    }
}
