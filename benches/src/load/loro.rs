//! `drywire loro serve`, and the members of one room, whose updates it relays and does not store.

use drywire_core::loro::{Body, Crdt, Frame, Room, Updates};

use super::http::Connection;
use super::{Crowd, PAYLOAD_BYTES, Process};

pub struct Members {
    process: Process,
    room: Room,
    /// Carries every session's pushes.
    pusher: Connection,
    streams: Vec<Connection>,
    batches: u64,
}

const WRITER: usize = usize::MAX;

impl Members {
    pub fn start() -> Self {
        let process = Process::drywire(&["loro", "serve", "--listen=0"]);
        let room = Room::new(Crdt::LORO_EPHEMERAL, "cursors").unwrap();
        let pusher = Connection::open(&process.address, 256);
        let mut members = Self { process, room, pusher, streams: Vec::new(), batches: 0 };
        members.join(WRITER);
        members
    }

    fn join(&mut self, session: usize) {
        let mut stream = Connection::open(&self.process.address, 512);
        stream.get(&format!("/events?session={session:016}"));
        let answer = self.push(session, Body::JoinRequest { auth: b"", version: b"" });
        assert!(matches!(Frame::decode(&answer).unwrap().body(), Body::JoinOk { .. }));
        self.streams.push(stream);
    }

    fn push(&mut self, session: usize, body: Body<'_>) -> Vec<u8> {
        let frame = Frame::new(&self.room, body).to_vec().unwrap();
        self.pusher.post(&format!("/push?session={session:016}"), &frame)
    }
}

impl Crowd for Members {
    fn server(&self) -> &Process {
        &self.process
    }

    fn grow_to(&mut self, count: usize) {
        (self.streams.len()..=count).for_each(|session| self.join(session));
    }

    fn round(&mut self) {
        self.batches += 1;
        let updates = Updates::one(&[7; PAYLOAD_BYTES]);
        let update = Body::Update { updates, batch: self.batches.into() };
        self.push(WRITER, update);
        let (mut event, mut scratch) = (Vec::new(), Vec::new());
        Frame::new(&self.room, update).encode_event(&mut event).unwrap();
        self.streams[1..].iter_mut().for_each(|stream| stream.expect(&event, &mut scratch));
    }
}
