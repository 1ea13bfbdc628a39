//! Large frames and fragmented batches.

use std::time::Duration;

use drywire_core::loro::{AckStatus, BatchId, Body, MAX_FRAME_BYTES, Room};

use super::session::{Session, has_status, members, raw_frame, room};
use super::stream::Seen;
use super::update::{Update, var_bytes};
use crate::live::case::{Expecting, Outcome, Suite, Turn, ensure, fail, skip};
use crate::live::link::Miss;

/// Three times the default that the protocol gives.
const REASSEMBLY_TIME: Duration = Duration::from_secs(30);

/// An update in three fragments.
struct Batch<'u> {
    room: Room,
    id: BatchId,
    update: &'u Update,
}

impl<'u> Batch<'u> {
    fn new(sender: &mut Session, room: Room, update: &'u Update) -> Self {
        Self { room, id: sender.next_batch(), update }
    }

    /// Pushes the header for each `H` in `order`, and a fragment for each digit.
    fn push(&self, sender: &mut Session, order: &str) -> Outcome {
        let (bytes, batch) = (&self.update.bytes, self.id);
        let pieces: Vec<_> = bytes.chunks(bytes.len().div_ceil(3)).collect();
        order.chars().try_for_each(|step| {
            let body = match step.to_digit(10).map(u64::from) {
                Some(index) => Body::Fragment { batch, index, data: pieces[index as usize % 3] },
                None => Body::FragmentHeader { batch, count: 3, total_bytes: bytes.len() as u64 },
            };
            let reply = sender.push(self.room, body)?;
            if !reply.body.is_empty() {
                reply.frame(self.room, "no body, or one frame")?;
            }
            Ok(())
        })
    }

    /// Stops pushing at an early Ack, as a client would, and gives the Ack's status.
    fn send(&self, sender: &mut Session, order: &str) -> Outcome<AckStatus> {
        for step in 0..order.len() {
            if self.acks(&sender.stream.seen).is_empty() {
                self.push(sender, &order[step..=step])?;
            }
        }
        let answered = sender.stream.until(sender.probe.wait(), |seen| !self.acks(seen).is_empty());
        answered
            .expecting(format_args!("an Ack for {}, in a response or on the stream", self.id))?;
        Ok(self.acks(&sender.stream.seen)[0])
    }

    fn acks(&self, seen: &Seen) -> Vec<AckStatus> {
        seen.acks.iter().filter(|(id, _)| *id == self.id).map(|(_, status)| *status).collect()
    }

    fn has_acks(&self, sender: &Session, expected: &[AckStatus]) -> Outcome {
        let actual = self.acks(&sender.stream.seen);
        ensure(
            actual == expected,
            format_args!("the Acks {expected:?}"),
            format_args!("{actual:?}"),
        )
    }
}

pub(super) fn add(suite: &mut Suite) {
    sizes(suite);
    batches(suite);
    faults(suite);
    timeouts(suite);
}

/// An update that makes a `DocUpdate` of `len` bytes, and that frame.
fn frame_of(len: usize, room: Room) -> (Update, Vec<u8>) {
    let update = Update::large(1, len - raw_frame(room.id(), &[0; 2 + 3 + 8]).len());
    let frame = raw_frame(room.id(), &[&[3, 1], &var_bytes(&update.bytes)[..], &[7; 8]].concat());
    (update, frame)
}

fn sizes(suite: &mut Suite) {
    suite.clause = "HTTP profile, Core Invariants";
    suite.must("largest-frame", "a frame of 256 KiB is refused", |probe| {
        let room = room(probe, "r");
        let ([mut a, mut b], (update, _)) =
            (members(probe, room)?, frame_of(MAX_FRAME_BYTES, room));
        a.write(room, &update)?;
        b.hears(room, &update).map(drop)
    });
    suite.must("oversize-not-relayed", "a frame of over 256 KiB is passed on", |probe| {
        let room = room(probe, "r");
        let [a, mut b, mut c] = members(probe, room)?;
        // The limit binds senders, so the server may refuse this in any way, or fragment it.
        _ = a.try_post(&frame_of(MAX_FRAME_BYTES + 1, room).1)?;
        b.catch_up(&mut c, room)
    });
    suite.should("oversize-refused", "a frame of over 256 KiB is accepted", |probe| {
        let room = room(probe, "r");
        let [a] = members(probe, room)?;
        let expected = "an HTTP error, a close, or Ack payload_too_large";
        let reply = match a.try_post(&frame_of(MAX_FRAME_BYTES + 1, room).1)? {
            Err(Miss::Closed) => return Ok(()),
            Ok(reply) if reply.head.status >= 400 => return Ok(()),
            other => other.expecting(expected)?,
        };
        match reply.frame(room, expected)? {
            Body::Ack { status: AckStatus::PAYLOAD_TOO_LARGE, .. } => Ok(()),
            _ => fail(expected, reply),
        }
    });
    suite.ruling("oversize-413", "a frame of over 256 KiB does not get 413", |probe| {
        let room = room(probe, "r");
        let [a] = members(probe, room)?;
        a.post(&frame_of(MAX_FRAME_BYTES + 1, room).1)?.has_http_status(413)
    });
    suite.must("large-update", "a large relay or backfill is lost or not fragmented", |probe| {
        let (room, update) = (room(probe, "r"), Update::large(1, 270_000));
        let [mut a, mut b] = members(probe, room)?;
        has_status(Batch::new(&mut a, room, &update).send(&mut a, "H012")?, AckStatus::OK)?;
        b.hears(room, &update)?;
        // A backfill is optional, but the stream checks one that comes.
        Session::member(probe, "c", room)?.catch_up(&mut a, room)
    });
}

fn batches(suite: &mut Suite) {
    suite.clause = "HTTP profile, Client-originated updates";
    suite.must("fragments-one-ack", "a batch gets no Ack, or one for each frame", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let [mut a, mut b] = members(probe, room)?;
        let batch = Batch::new(&mut a, room, &update);
        batch.push(&mut a, "H01")?;
        batch.has_acks(&a, &[])?;
        batch.send(&mut a, "2")?;
        a.catch_up(&mut b, room)?;
        batch.has_acks(&a, &[AckStatus::OK])?;
        b.hears(room, &update).map(drop)
    });
    suite.should("fragments-ack-in-response", "the Ack depends on the stream", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let [mut a] = members(probe, room)?;
        let batch = Batch::new(&mut a, room, &update);
        batch.push(&mut a, "H012")?;
        batch.has_acks(&a, &[AckStatus::OK])
    });
    suite.must("fragments-not-joined", "fragments get past the check of permission", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let ([mut a, mut b], mut c) = (members(probe, room)?, Session::open(probe, "c")?);
        let status = Batch::new(&mut c, room, &update).send(&mut c, "H012")?;
        ensure(status != AckStatus::OK, "an Ack that refuses the batch", "Ack ok")?;
        b.catch_up(&mut a, room)?;
        b.lacks(room, &update)
    });
    suite.clause = "HTTP profile, Ordering and Concurrency";
    suite.must("fragments-interleaved", "two batches are mixed up", |probe| {
        let (room, updates) = (room(probe, "r"), [1, 2].map(Update::small));
        let [mut a, mut b] = members(probe, room)?;
        let [one, other] = updates.each_ref().map(|update| Batch::new(&mut a, room, update));
        one.push(&mut a, "H0")?;
        // A server may limit how many batches are open.
        if other.send(&mut a, "H012")? == AckStatus::OK {
            b.hears(room, &updates[1])?;
        }
        has_status(one.send(&mut a, "12")?, AckStatus::OK)?;
        b.hears(room, &updates[0]).map(drop)
    });
    suite.should("fragments-by-index", "fragments are joined in the order of arrival", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let [mut a, mut b] = members(probe, room)?;
        match Batch::new(&mut a, room, &update).send(&mut a, "H201")? {
            AckStatus::OK => b.hears(room, &update).map(drop),
            _ => skip("the server takes fragments only in order"),
        }
    });
    for (name, order) in [("header-last", "210H"), ("repeated", "HH0012"), ("after-ack", "H0122H")]
    {
        suite.ruling(&format!("fragments-{name}"), "a batch does not get one `ok`", move |probe| {
            let (room, update) = (room(probe, "r"), Update::small(1));
            let [mut a, mut b] = members(probe, room)?;
            let batch = Batch::new(&mut a, room, &update);
            batch.push(&mut a, order)?;
            a.catch_up(&mut b, room)?;
            batch.has_acks(&a, &[AckStatus::OK])?;
            b.hears(room, &update).map(drop)
        });
    }
    suite.ruling("fragments-of-two-senders", "two senders' batch ids collide", |probe| {
        let (room, updates) = (room(probe, "r"), [1, 2].map(Update::small));
        let [mut a, mut b, mut c] = members(probe, room)?;
        let one = Batch::new(&mut a, room, &updates[0]);
        one.push(&mut a, "H0")?;
        has_status(Batch { update: &updates[1], ..one }.send(&mut b, "H012")?, AckStatus::OK)?;
        has_status(one.send(&mut a, "12")?, AckStatus::OK)?;
        updates.iter().try_for_each(|update| c.hears(room, update).map(drop))
    });
}

fn faults(suite: &mut Suite) {
    suite.ruling("fragments-denied-once", "each frame of a refused batch gets an Ack", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let mut a = Session::open(probe, "a")?;
        let batch = Batch::new(&mut a, room, &update);
        ["H", "012"].into_iter().try_for_each(|order| {
            batch.push(&mut a, order)?;
            batch.has_acks(&a, &[AckStatus::PERMISSION_DENIED])
        })
    });
    suite.ruling("fragments-index-past-count", "a fragment may have any index", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let [mut a] = members(probe, room)?;
        has_status(Batch::new(&mut a, room, &update).send(&mut a, "H3")?, AckStatus::INVALID_UPDATE)
    });
    for (name, count, total_bytes, expected) in [
        ("fragments-count-0", 0, 10, AckStatus::INVALID_UPDATE),
        ("fragments-over-the-limit", 4096, (1 << 30) - 1, AckStatus::PAYLOAD_TOO_LARGE),
    ] {
        suite.ruling(name, "an impossible header is not refused at once", move |probe| {
            let (room, update) = (room(probe, "r"), Update::small(1));
            let [mut a] = members(probe, room)?;
            let batch = Batch::new(&mut a, room, &update);
            a.push(room, Body::FragmentHeader { batch: batch.id, count, total_bytes })?;
            batch.has_acks(&a, &[expected])
        });
    }
}

fn timeouts(suite: &mut Suite) {
    suite.clause = "Loro protocol, Update Fragments";
    suite.turn = Turn::Slow;
    suite.must("fragments-time-out", "a stalled batch is kept, or cannot be sent again", |probe| {
        let (room, [stalled, resent]) = (room(probe, "r"), [1, 2].map(Update::small));
        let [mut a, mut b] = members(probe, room)?;
        let batch = Batch::new(&mut a, room, &stalled);
        batch.push(&mut a, "H0")?;
        match a.stream.until(probe.wait_for(REASSEMBLY_TIME), |seen| !batch.acks(seen).is_empty()) {
            // A server may keep the Ack for its response to the next fragment.
            Err(Miss::Silent(_)) => {}
            other => other.expecting("Ack fragment_timeout")?,
        }
        has_status(batch.send(&mut a, "12")?, AckStatus::FRAGMENT_TIMEOUT)?;
        // With other content, so that a fragment that was kept spoils it.
        a.stream.seen.acks.clear();
        has_status(Batch { update: &resent, ..batch }.send(&mut a, "H012")?, AckStatus::OK)?;
        b.hears(room, &resent).map(drop)
    });
    suite.turn = Turn::Quick;
}
