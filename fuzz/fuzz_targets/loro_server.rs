//! Under any clients and any host, each push gets its answer, each member gets what was accepted,
//! nobody gets anything else, and no byte is leaked.

#![no_main]

use std::collections::HashMap;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::loro::*;
use drywire_core::prelude::*;
use drywire_core::sse::Parser;
use drywire_core::{Bytes, ConnectionId, End, Input, Instant, Status};
use drywire_fuzz_support::loro::{Message, room, small_reassembler};
use drywire_fuzz_support::{Script, rest};

const MAX_TOTAL_QUEUE_BYTES: usize = 3000;

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Open(bool),
    Cut(bool),
    Read(bool, u8),
    Push {
        peer: bool,
        room: bool,
        aborts: bool,
        message: Message<'a>,
    },
    PushBytes {
        peer: bool,
        ends: bool,
        #[arbitrary(with = rest)]
        bytes: &'a [u8],
    },
    Admit {
        newest: bool,
        may_write: bool,
        backfill: Option<&'a [u8]>,
    },
    Refuse,
    Acknowledge {
        newest: bool,
        accepts: bool,
    },
    Publish(bool, #[arbitrary(with = rest)] &'a [u8]),
    Evict(bool, bool),
    Advance(u16),
    Shrink,
    Close,
}

struct Stream {
    connection: ConnectionId,
    text: Vec<u8>,
    /// What was accepted while it was a member.
    owed: Vec<(Room, Bytes)>,
}

struct Harness {
    server: Server,
    now: Instant,
    streams: [Option<Stream>; 2],
    sessions: [Option<SessionId>; 2],
    /// With whether the response must hold a frame.
    pushes: HashMap<ConnectionId, bool>,
    joins: Vec<JoinRequest>,
    batches: Vec<UpdateRequest>,
    released: Vec<(Room, Bytes)>,
}

libfuzzer_sys::fuzz_target!(|script: Script<Step<'_>>| {
    let Script(steps) = script;
    let config = ServerConfig::new()
        .reassembler(small_reassembler())
        .fragment_bytes(6)
        .max_unanswered(3)
        .max_queue_bytes(1500)
        .max_total_queue_bytes(MAX_TOTAL_QUEUE_BYTES)
        .max_total_input_bytes(120);
    let mut harness = Harness {
        server: Server::new(config),
        now: Instant::ZERO,
        streams: [None, None],
        sessions: [None, None],
        pushes: HashMap::new(),
        joins: Vec::new(),
        batches: Vec::new(),
        released: Vec::new(),
    };
    steps.iter().for_each(|step| harness.step(step));
    (0..2).for_each(|peer| harness.check_stream(peer));
    [Step::Advance(u16::MAX), Step::Close, Step::Advance(5000)]
        .iter()
        .for_each(|it| harness.step(it));
    let server = &harness.server;
    assert!(server.is_closed() && harness.pushes.is_empty());
    assert_eq!((server.session_count(), server.queued_bytes(), server.input_bytes()), (0, 0, 0));
});

fn key(peer: bool) -> Option<&'static [u8]> {
    Some(if peer { b"the-second-peers-key" } else { b"the-first-peers-key" })
}

fn pick<T>(questions: &mut Vec<T>, newest: bool) -> Option<T> {
    if newest || questions.is_empty() { questions.pop() } else { Some(questions.remove(0)) }
}

impl Harness {
    fn step(&mut self, step: &Step<'_>) {
        let (server, now) = (&mut self.server, self.now);
        match *step {
            Step::Open(peer) => {
                if let Ok(connection) = server.accept(now, Peer::stream(key(peer))) {
                    let stream = Stream { connection, text: Vec::new(), owed: Vec::new() };
                    self.streams[usize::from(peer)] = Some(stream);
                }
            }
            Step::Cut(peer) => {
                if let Some(stream) = self.streams[usize::from(peer)].take() {
                    server.handle_end(now, stream.connection, End::Broken);
                }
            }
            Step::Read(peer, count) => {
                if let Some(Stream { connection, text, .. }) = &mut self.streams[usize::from(peer)]
                {
                    text.extend(server.output(*connection).iter().take(count.into()));
                    server.consume_output(*connection, count.into());
                }
            }
            Step::Push { peer, room: second, message, aborts } => {
                let needs_frame = matches!(message, Message::JoinRequest | Message::Update(..));
                let body = message.frame(&room(second)).to_vec().unwrap();
                if let Some(push) = self.push(peer, &body, needs_frame) {
                    self.server.handle_end(now, push, End::Input);
                    if aborts {
                        self.server.handle_end(now, push, End::Broken);
                        self.pushes.remove(&push);
                    }
                }
            }
            Step::PushBytes { peer, bytes, ends } => {
                if let Some(push) = self.push(peer, bytes, false).filter(|_| ends) {
                    self.server.handle_end(now, push, End::Input);
                }
            }
            Step::Admit { newest, may_write, backfill } => {
                if let Some(join) = pick(&mut self.joins, newest) {
                    let backfill = backfill.map(Bytes::copy_from_slice);
                    self.released.extend(backfill.clone().map(|update| (join.room(), update)));
                    let permission = if may_write { Permission::Write } else { Permission::Read };
                    server.admit(now, join, Admission::new(permission, "").backfill(backfill));
                }
            }
            Step::Refuse => {
                self.joins
                    .pop()
                    .into_iter()
                    .for_each(|it| server.refuse(now, it, JoinRefusal::auth_failed("")));
            }
            Step::Acknowledge { newest, accepts } => {
                if let Some(batch) = pick(&mut self.batches, newest) {
                    for update in batch.updates().iter().filter(|_| accepts) {
                        self.release(batch.room(), update.clone(), Some(batch.session()));
                    }
                    let status = if accepts { AckStatus::OK } else { AckStatus::INVALID_UPDATE };
                    self.server.acknowledge(now, batch, status);
                }
            }
            Step::Publish(second, update) => {
                self.release(room(second), Bytes::copy_from_slice(update), None);
                self.server.publish(now, room(second), Updates::one(update));
            }
            Step::Evict(peer, second) => {
                if let Some(session) = self.sessions[usize::from(peer)] {
                    server.evict(now, session, room(second), RoomErrorCode::EVICTED, "");
                    assert_eq!(server.permission(session, room(second)), None);
                }
            }
            Step::Advance(millis) => self.now += Duration::from_millis(millis.into()),
            Step::Shrink => server.shrink(),
            Step::Close => server.close(now),
        }
        self.serve(Input::none());
        self.collect_responses();
        self.serve(Input::none());
    }

    fn push(&mut self, peer: bool, body: &[u8], needs_frame: bool) -> Option<ConnectionId> {
        let push = self.server.accept(self.now, Peer::push(key(peer))).ok()?;
        self.pushes.insert(push, needs_frame);
        self.serve(Input::new(push, body));
        Some(push)
    }

    fn release(&mut self, room: Room, update: Bytes, sender: Option<SessionId>) {
        for (stream, session) in self.streams.iter_mut().zip(self.sessions) {
            let member = session.filter(|it| self.server.permission(*it, room).is_some());
            if let Some(stream) = stream.as_mut().filter(|_| member.is_some() && member != sender) {
                stream.owed.push((room, update.clone()));
            }
        }
        self.released.push((room, update));
    }

    fn serve(&mut self, mut input: Input<'_, ConnectionId>) {
        while let Some(event) = self.server.next_event(self.now, &mut input) {
            match event {
                ServerEvent::Join(join) => {
                    let peer = Some(join.session_key().as_bytes()) == key(true);
                    self.sessions[usize::from(peer)] = Some(join.session());
                    self.joins.push(join);
                }
                ServerEvent::Update(batch) => {
                    let permission = self.server.permission(batch.session(), batch.room());
                    assert_eq!(permission, Some(Permission::Write));
                    self.batches.push(batch);
                }
                _ => {}
            }
        }
        assert!(self.server.deadline().is_none_or(|at| at > self.now), "a driver would spin");
        assert!(self.server.queued_bytes() <= MAX_TOTAL_QUEUE_BYTES);
    }

    fn collect_responses(&mut self) {
        while let Some(id) = self.server.next_ready() {
            let Some(needs_frame) = self.pushes.remove(&id) else { continue };
            if let Some(head) = self.server.response(id) {
                assert_eq!(Frame::decode(self.server.output(id)).is_ok(), head.status() == 200);
                assert!(!needs_frame || matches!(head.status(), 200 | 503), "{head:?}");
            }
            assert!(matches!(self.server.status(id), Status::Finishing | Status::Closed));
            self.server.handle_end(self.now, id, End::Output);
        }
    }

    fn check_stream(&mut self, peer: usize) {
        let Some(Stream { connection, mut text, owed }) = self.streams[peer].take() else { return };
        text.extend(std::iter::from_fn(|| self.server.take_output(connection)).flatten());
        let (mut text, mut parser, mut decoder) = (&text[..], Parser::new(), EventDecoder::new());
        let (mut reassembler, mut seen) = (Reassembler::new(ReassemblerConfig::new()), Vec::new());
        while let Some(event) = parser.next_event(&mut text).unwrap() {
            let frame = decoder.decode(&event).unwrap().unwrap();
            let mut updates =
                Vec::from_iter(reassembler.handle_frame_owned(self.now, 0, &frame).unwrap());
            if let Body::Update { updates: whole, .. } = frame.body() {
                updates.extend(whole.iter().map(Bytes::copy_from_slice));
            }
            seen.extend(updates.into_iter().map(|update| (frame.room(), update)));
        }
        assert!(
            seen.iter().all(|update| self.released.contains(update)),
            "an update was not accepted"
        );
        if self.server.status(connection) != Status::Closed {
            assert!(owed.iter().all(|update| seen.contains(update)), "an update was lost");
            assert_eq!(reassembler.deadline(), None, "a batch was cut short");
        }
    }
}
