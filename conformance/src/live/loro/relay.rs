//! Updates: their Acks, and whom they reach.

use drywire_core::loro::{AckStatus, Body, Crdt, Frame};

use super::session::{Session, has_status, members, room, room_of};
use super::update::Update;
use crate::live::case::{Suite, ensure};

const GARBAGE: &[u8] = b"loro, but no update";

pub(super) fn add(suite: &mut Suite) {
    acks(suite);
    relays(suite);
    rooms(suite);
}

fn acks(suite: &mut Suite) {
    suite.clause = "HTTP profile, Client-originated updates";
    suite.must("update-acked", "an update gets no Ack with its own id", |probe| {
        let room = room(probe, "r");
        let [mut a] = members(probe, room)?;
        a.write(room, &Update::small(1))?;
        a.write(room, &Update::small(2))
    });
    suite.must("update-odd-acked", "an empty or malformed update gets no Ack", |probe| {
        let room = room(probe, "r");
        let [mut a] = members(probe, room)?;
        a.offer(room, &[])?;
        a.offer(room, &[GARBAGE]).map(drop)
    });
    suite.ruling("update-whole-or-not-at-all", "a part of a bad batch is relayed", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let [mut a, mut b] = members(probe, room)?;
        has_status(a.offer(room, &[&update.bytes, GARBAGE])?, AckStatus::INVALID_UPDATE)?;
        b.catch_up(&mut a, room)?;
        b.lacks(room, &update)
    });
    suite.clause = "HTTP profile, Client Handling of Server Frames";
    suite.must("client-ack", "a client's report of a failure is not taken", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let [mut a, mut b] = members(probe, room)?;
        a.write(room, &update)?;
        let batch = b.hears(room, &update)?;
        let reply = b.push(room, Body::Ack { batch, status: AckStatus::FRAGMENT_TIMEOUT })?;
        ensure(reply.head.status < 300, "a status of success", reply)
    });
}

fn relays(suite: &mut Suite) {
    suite.clause = "HTTP profile, Session Binding";
    suite.must("relay", "an update misses a member, or is altered", |probe| {
        let (room, [first, second]) = (room(probe, "r"), [1, 2].map(Update::small));
        let [mut a, mut b, mut c] = members(probe, room)?;
        a.write(room, &first)?;
        b.hears(room, &first)?;
        b.write(room, &second)?;
        a.hears(room, &second)?;
        c.hears(room, &first)?;
        c.hears(room, &second).map(drop)
    });
    suite.must("relay-every-update", "an update of a batch or of a burst is lost", |probe| {
        let (room, updates) = (room(probe, "r"), [1, 2, 3, 4, 5, 6].map(Update::small));
        let [mut a, mut b] = members(probe, room)?;
        has_status(a.offer(room, &[&updates[0].bytes, &updates[1].bytes])?, AckStatus::OK)?;
        updates[2..].iter().try_for_each(|update| a.write(room, update))?;
        updates.iter().try_for_each(|update| b.hears(room, update).map(drop))
    });
    suite.ruling("relay-keeps-the-id", "a relay has a new id, or goes to its sender", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let [mut a, mut b] = members(probe, room)?;
        a.write(room, &update)?;
        let (sent, relayed) = (a.stream.seen.acks[0].0, b.hears(room, &update)?);
        ensure(sent == relayed, format_args!("the batch id {sent}"), relayed)?;
        a.catch_up(&mut b, room)?;
        a.lacks(room, &update)
    });
    suite.clause = "HTTP profile, Loss Recovery on SSE Reconnect";
    suite.must("rejoin", "a client that reconnects and joins again gets no updates", |probe| {
        let room = room(probe, "r");
        let [mut a, b] = members(probe, room)?;
        drop(b);
        // With a fresh key, since the profile does not say that an old one can be used again.
        let mut again = Session::member(probe, "c", room)?;
        again.catch_up(&mut a, room)
    });
    suite.clause = "HTTP profile, Keepalive";
    suite.must("keepalive-not-forwarded", "a heartbeat is passed on as a frame", |probe| {
        let room = room(probe, "r");
        let [a, mut b, mut c] = members(probe, room)?;
        // Any answer will do, and so will none.
        _ = a.try_post(b"ping")?;
        _ = a.try_post(b":keepalive\n\n")?;
        b.catch_up(&mut c, room)
    });
}

fn rooms(suite: &mut Suite) {
    suite.clause = "Loro protocol, Message Format";
    suite.must("relay-stays-in-the-room", "an update reaches another room", |probe| {
        let (ours, theirs, update) = (room(probe, "r"), room(probe, "R"), Update::small(1));
        let (mut a, mut b) =
            (Session::member(probe, "a", ours)?, Session::member(probe, "b", theirs)?);
        a.join(theirs)?;
        a.write(ours, &update)?;
        b.catch_up(&mut a, theirs)?;
        b.lacks(theirs, &update)
    });
    suite.must("rooms-differ-by-type", "one id is one room under any CRDT type", |probe| {
        let (ours, shared, update) = (room(probe, "r"), room(probe, "s"), Update::small(1));
        let theirs = room_of(Crdt::LORO_EPHEMERAL, ours.id());
        let [mut a, mut b] = members(probe, shared)?;
        b.join(theirs)?;
        a.join(ours)?;
        a.write(ours, &update)?;
        b.catch_up(&mut a, shared)?;
        b.lacks(theirs, &update)
    });
    suite.must("room-id-128", "the longest id, whose length takes two bytes, fails", |probe| {
        let room = room(probe, &"x".repeat(128 - probe.name("").len()));
        let [mut a, mut b] = members(probe, room)?;
        b.catch_up(&mut a, room)
    });
    suite.must("room-id-utf-8", "an id that is not ASCII is altered", |probe| {
        let room = room(probe, "é🦀");
        let [mut a, mut b] = members(probe, room)?;
        b.catch_up(&mut a, room)
    });
    suite.clause = "Loro protocol, Syncing Process";
    suite.must("leave", "Leave ends too little or too much", |probe| {
        let (left, kept, update) = (room(probe, "r"), room(probe, "s"), Update::small(1));
        let [mut a, mut b] = members(probe, left)?;
        b.join(kept)?;
        let reply = b.push(left, Body::Leave)?;
        let is_plain = reply.body.is_empty() || Frame::decode(&reply.body).is_ok();
        ensure(reply.head.status < 300 && is_plain, "success, with no body or one frame", reply)?;
        a.join(kept)?;
        a.write(left, &update)?;
        b.catch_up(&mut a, kept)?;
        b.lacks(left, &update)
    });
}
