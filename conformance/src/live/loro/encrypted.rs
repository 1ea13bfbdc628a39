//! `%ELO` rooms. A server cannot decrypt, so a record's ciphertext is only a label here.

use drywire_core::loro::{AckStatus, Crdt, Room};

use super::session::{Session, has_status, members, room_of, token};
use super::update::{Update, var_bytes};
use crate::live::case::{Suite, ensure};
use crate::live::probe::Probe;

const IV: &[u8] = b"twelve bytes";

fn room(probe: &Probe) -> Room {
    room_of(Crdt::LORO_ENCRYPTED, &probe.name("r"))
}

/// A container of one record, whose header starts with `coverage`.
fn record(coverage: &[u8], key_id: &str, iv: &[u8]) -> Update {
    let ciphertext = format!("a ciphertext and its tag, for {coverage:?}");
    let fields = [key_id.as_bytes(), iv, ciphertext.as_bytes()].map(var_bytes).concat();
    let mark = var_bytes(&[coverage, &fields].concat());
    Update { bytes: [&[1], &mark[..]].concat(), mark }
}

fn coverage(peer: &str, start: u8, end: u8) -> Vec<u8> {
    [&[0], &var_bytes(peer.as_bytes())[..], &[start, end]].concat()
}

fn span(start: u8, end: u8) -> Update {
    record(&coverage("7", start, end), "k1", IV)
}

pub(super) fn add(suite: &mut Suite) {
    suite.clause = "Loro E2EE, Server Behavior";
    suite.must("elo-relay", "a record is lost or altered, or its key id is judged", |probe| {
        let room = room(probe);
        let [mut a, mut b] = members(probe, room)?;
        let odd_key = record(&coverage("7", 2, 4), "é /:\"{0}", IV);
        [span(0, 2), odd_key].iter().try_for_each(|update| {
            a.write(room, update)?;
            b.hears(room, update).map(drop)
        })
    });
    suite.clause = "Loro E2EE, Record Encoding";
    suite.must("elo-snapshot", "a snapshot's header cannot be parsed", |probe| {
        let (room, snapshot) = (room(probe), record(&[1, 2, 1, b'7', 5, 1, b'8', 3], "k1", IV));
        let [mut a] = members(probe, room)?;
        // Who may send a snapshot is the application's choice.
        let status = a.offer(room, &[&snapshot.bytes])?;
        ensure(status != AckStatus::INVALID_UPDATE, "Ack ok", format_args!("Ack {status}"))
    });

    suite.clause = "Loro E2EE, Server Behavior";
    let (long, valid) = ("7".repeat(65), coverage("7", 0, 2));
    for (name, update) in [
        ("elo-empty-span", span(2, 2)),
        ("elo-short-iv", record(&valid, "k1", &IV[1..])),
        ("elo-long-peer-id", record(&coverage(&long, 0, 2), "k1", IV)),
        ("elo-long-key-id", record(&valid, &long, IV)),
    ] {
        suite.should(name, "a malformed header does not get invalid_update", move |probe| {
            let [mut a] = members(probe, room(probe))?;
            has_status(a.offer(room(probe), &[&update.bytes])?, AckStatus::INVALID_UPDATE)
        });
    }
    suite.should("elo-span-override", "a span replaces too much or too little", |probe| {
        let room = room(probe);
        let [mut a] = members(probe, room)?;
        let [covered, overlapped, wide, last] = [span(1, 2), span(3, 6), span(0, 4), span(6, 7)];
        [&covered, &overlapped, &wide].into_iter().try_for_each(|update| a.write(room, update))?;
        let mut b = Session::member(probe, "b", room)?;
        a.write(room, &last)?;
        [&wide, &overlapped, &last].into_iter().try_for_each(|it| b.hears(room, it).map(drop))?;
        b.lacks(room, &covered)
    });
    suite.ruling("elo-query", "a joiner is sent spans that its version covers", |probe| {
        let (room, [old, new]) = (room(probe), [span(0, 2), span(2, 4)]);
        let ([mut a], mut b) = (members(probe, room)?, Session::open(probe, "b")?);
        a.write(room, &old)?;
        a.write(room, &new)?;
        // A Loro version vector: one peer, 7, whose counter 2 is zigzag-encoded.
        b.join_at(room, token(probe), &[1, 7, 4])?;
        b.hears(room, &new)?;
        b.lacks(room, &old)
    });
}
