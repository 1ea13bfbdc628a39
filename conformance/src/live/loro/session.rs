//! One client of a Loro server: its stream and its pushes.

use std::fmt::{self, Display};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use drywire_core::loro::{
    AckStatus, BatchId, Body, Crdt, Frame, JoinErrorCode, Permission, Room, Updates,
};

use super::stream::{Seen, Stream, describe};
use super::update::{Update, var_bytes};
use crate::live::case::{Expecting, Outcome, ensure, fail, skip};
use crate::live::http::{Head, Http};
use crate::live::link::{Link, Miss};
use crate::live::probe::{Probe, show};

/// The time to take note of a stream, for a server that sends no head until it has an event.
const HEAD_GRACE: Duration = Duration::from_millis(300);

pub(super) struct Session<'p> {
    pub(super) probe: &'p Probe<'p>,
    name: &'static str,
    pub(super) key: Option<String>,
    pub(super) stream: Stream<'p>,
    batches: u64,
}

/// The response to a push.
pub(super) struct Reply {
    pub(super) head: Head,
    pub(super) body: Vec<u8>,
}

pub(super) fn room(probe: &Probe, suffix: &str) -> Room {
    room_of(Crdt::LORO, &probe.name(suffix))
}

pub(super) fn room_of(crdt: Crdt, id: &str) -> Room {
    Room::new(crdt, id).expect("the cases' ids are short enough")
}

/// A frame that the encoder would refuse to write.
pub(super) fn raw_frame(id: &str, rest: &[u8]) -> Vec<u8> {
    [&b"%LOR"[..], &var_bytes(id.as_bytes()), rest].concat()
}

pub(super) fn token<'p>(probe: &'p Probe) -> &'p [u8] {
    probe.target.secret.as_deref().unwrap_or_default()
}

/// Sessions that may write to the room.
pub(super) fn members<'p, const N: usize>(
    probe: &'p Probe,
    room: Room,
) -> Outcome<[Session<'p>; N]> {
    let sessions = ["a", "b", "c"][..N].iter().map(|name| Session::member(probe, name, room));
    let sessions = sessions.collect::<Outcome<Vec<_>>>()?;
    Ok(sessions.try_into().unwrap_or_else(|_| unreachable!("there are N names")))
}

impl<'p> Session<'p> {
    /// Requests the stream, and reads nothing yet.
    pub(super) fn start(
        probe: &'p Probe,
        name: &'static str,
        key: Option<String>,
    ) -> Outcome<Self> {
        let mut http = Http::new(Link::connect(probe, &format!("{name} stream"))?);
        http.link.send(probe.target.routes.stream_head(key.as_deref()).as_bytes())?;
        Ok(Self { probe, name, key, stream: Stream { http, seen: Seen::default() }, batches: 0 })
    }

    pub(super) fn open(probe: &'p Probe, name: &'static str) -> Outcome<Self> {
        let key = probe.name(&format!("session{name}"));
        let mut session = Self::start(probe, name, Some(key))?;
        let is_late = &probe.target.sends_stream_head_late;
        let grace = if is_late.load(Relaxed) { HEAD_GRACE } else { probe.target.patience / 2 };
        match session.stream.http.head(probe.wait_for(grace)) {
            Err(Miss::Silent(_)) => is_late.store(true, Relaxed),
            head => {
                let status = head.expecting("the stream to open")?.status;
                ensure(status == 200, "the stream to open with 200", status)?;
            }
        }
        Ok(session)
    }

    pub(super) fn member(probe: &'p Probe, name: &'static str, room: Room) -> Outcome<Self> {
        let mut session = Self::open(probe, name)?;
        match session.join(room)? {
            Permission::Write => Ok(session),
            Permission::Read => skip("it needs a --token-file that may write"),
        }
    }

    pub(super) fn try_post(&self, body: &[u8]) -> Outcome<Result<Reply, Miss>> {
        let mut http = Http::new(Link::connect(self.probe, self.name)?);
        http.link.log('>', format_args!("POST {}", describe_body(body)));
        let head = self.probe.target.routes.push_head(self.key.as_deref(), body.len());
        http.link.write(&[head.as_bytes(), body].concat())?;
        let wait = self.probe.wait();
        let reply = http.head(wait).and_then(|head| Ok(Reply { head, body: http.body(wait)? }));
        Ok(reply.inspect(|reply| http.link.log('<', describe_body(&reply.body))))
    }

    pub(super) fn post(&self, body: &[u8]) -> Outcome<Reply> {
        self.try_post(body)?.expecting("a response to the push")
    }

    pub(super) fn push(&mut self, room: Room, body: Body<'_>) -> Outcome<Reply> {
        let frame = Frame::new(&room, body).to_vec().expect("the cases' frames are small enough");
        let reply = self.post(&frame)?;
        if let Ok(Body::Ack { batch, status }) = Frame::decode(&reply.body).map(|it| it.body()) {
            self.stream.seen.acks.push((batch, status));
        }
        Ok(reply)
    }

    pub(super) fn join_at(&mut self, room: Room, auth: &[u8], version: &[u8]) -> Outcome<Reply> {
        let reply = self.push(room, Body::JoinRequest { auth, version })?;
        let expected = "JoinResponseOk or JoinError in the response";
        match reply.frame(room, expected)? {
            Body::JoinOk { .. } => _ = self.stream.seen.rooms.insert(room),
            Body::JoinError { .. } => {}
            _ => return fail(expected, reply),
        }
        Ok(reply)
    }

    /// Joins with an empty document, whose version a server may expect in either of two forms.
    pub(super) fn try_join(&mut self, room: Room, auth: &[u8]) -> Outcome<Reply> {
        let reply = self.join_at(room, auth, &[0])?;
        match reply.frame(room, "")? {
            Body::JoinError { code, .. } if code != JoinErrorCode::AUTH_FAILED => {
                self.join_at(room, auth, &[])
            }
            _ => Ok(reply),
        }
    }

    pub(super) fn join(&mut self, room: Room) -> Outcome<Permission> {
        let reply = self.try_join(room, token(self.probe))?;
        match reply.frame(room, "")? {
            Body::JoinOk { permission, .. } => Ok(permission),
            _ if room.crdt() != Crdt::LORO => {
                skip(format_args!("the server refuses {} rooms", show(&room.crdt().to_bytes())))
            }
            Body::JoinError { code: JoinErrorCode::AUTH_FAILED, .. } => {
                fail("JoinResponseOk", format_args!("{reply} (check --token-file)"))
            }
            _ => fail("JoinResponseOk", reply),
        }
    }

    /// No two bytes of an id are alike, so that a wrong byte order shows.
    pub(super) fn next_batch(&mut self) -> BatchId {
        self.batches += 1;
        BatchId::from(
            0xf1e2_d3c4_b5a6_0000 + (u64::from(self.name.as_bytes()[0]) << 8) + self.batches,
        )
    }

    /// Pushes a `DocUpdate`, and gives the status of the Ack in the response.
    pub(super) fn offer(&mut self, room: Room, updates: &[&[u8]]) -> Outcome<AckStatus> {
        let id = self.next_batch();
        let reply = self.push(room, Body::Update { updates: Updates::new(updates), batch: id })?;
        let expected = format!("an Ack for {id} in the response");
        match reply.frame(room, &expected)? {
            Body::Ack { batch, status } if batch == id => Ok(status),
            _ => fail(expected, reply),
        }
    }

    pub(super) fn write(&mut self, room: Room, update: &Update) -> Outcome {
        has_status(self.offer(room, &[&update.bytes])?, AckStatus::OK)
    }

    /// Waits for the update, and gives the id of its batch.
    pub(super) fn hears(&mut self, room: Room, update: &Update) -> Outcome<BatchId> {
        let expected = format!("the update on {}'s stream", self.name);
        let arrived =
            self.stream.until(self.probe.wait(), |seen| find(seen, room, update).is_some());
        arrived.expecting(&expected)?;
        find(&self.stream.seen, room, update).ok_or("none").expecting(expected)
    }

    /// All that was sent to this session before has come, since a later update of `writer` has.
    pub(super) fn catch_up(&mut self, writer: &mut Self, room: Room) -> Outcome {
        let fence = Update::small(9);
        writer.write(room, &fence)?;
        self.hears(room, &fence).map(drop)
    }

    pub(super) fn lacks(&self, room: Room, update: &Update) -> Outcome {
        let expected = format_args!("the update not to reach {}", self.name);
        let found = find(&self.stream.seen, room, update);
        found.map_or(Ok(()), |batch| fail(expected, format_args!("it came, in batch {batch}")))
    }
}

fn find(seen: &Seen, room: Room, update: &Update) -> Option<BatchId> {
    let found = seen.updates.iter().find(|(its, _, bytes)| *its == room && update.is_in(bytes));
    found.map(|(_, batch, _)| *batch)
}

pub(super) fn has_status(actual: AckStatus, expected: AckStatus) -> Outcome {
    ensure(actual == expected, format_args!("Ack {expected}"), format_args!("Ack {actual}"))
}

impl Reply {
    /// The one frame in the body, under any HTTP status.
    pub(super) fn frame(&self, room: Room, expected: &str) -> Outcome<Body<'_>> {
        match Frame::decode(&self.body) {
            Ok(frame) if self.body.get(frame.encoded_len()) == Some(&b'%') => {
                fail(expected, "more than one frame")
            }
            Ok(frame) if frame.room() == room => Ok(frame.body()),
            Ok(_) => fail(expected, format_args!("a frame of another room: {self}")),
            Err(_) => fail(expected, self),
        }
    }

    pub(super) fn has_http_status(&self, status: u16) -> Outcome {
        ensure(self.head.status == status, format_args!("HTTP {status}"), self)
    }
}

impl Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "HTTP {}, {}", self.head.status, describe_body(&self.body))
    }
}

fn describe_body(body: &[u8]) -> String {
    match Frame::decode(body) {
        Ok(frame) => describe(&frame),
        Err(_) if body.is_empty() => "no body".into(),
        Err(error) => format!("no frame ({error}): {}", show(body)),
    }
}
