//! The stream, joining, permissions, and pushes that are refused.

use std::time::Duration;

use drywire_core::loro::{AckStatus, Body, JoinErrorCode, JoinErrorDetail, Permission};

use super::session::{Session, has_status, members, raw_frame, room, token};
use super::update::Update;
use crate::live::case::{Expecting, Outcome, Suite, Turn, ensure, fail, skip};
use crate::live::link::Miss;
use crate::live::probe::{Probe, show};
use crate::live::secrets::near_misses;

/// It declares far more peers than it has.
const BAD_VERSION: &[u8] = &[0xff, 0xff, 0x03, 0xff];

pub(super) fn add(suite: &mut Suite) {
    stream(suite);
    versions(suite);
    permissions(suite);
    refusals(suite);
}

fn stream(suite: &mut Suite) {
    suite.clause = "HTTP profile, SSE pull";
    suite.must("stream-head", "the stream is not an event stream", |probe| {
        let room = room(probe, "r");
        let [mut a, mut b] = members(probe, room)?;
        a.write(room, &Update::small(1))?;
        let head = b.stream.http.head(probe.wait()).expecting("the stream to open")?;
        let actual = format!("{} {}", head.status, head.media_type());
        ensure(actual == "200 text/event-stream", "200 text/event-stream", actual)
    });
    suite.clause = "HTTP profile, HTTP push";
    suite.should("join-content-type", "a frame is sent as text", |probe| {
        let reply = Session::open(probe, "a")?.try_join(room(probe, "r"), token(probe))?;
        let (expected, actual) = ("application/octet-stream", reply.head.media_type());
        ensure(actual == expected, expected, format_args!("`{actual}`"))
    });
    suite.ruling("opening-comment", "a client cannot tell that its stream is open", |probe| {
        hears_comment(&mut Session::open(probe, "a")?, probe.target.patience)
    });
    suite.ruling("second-stream", "a replaced stream, or its rooms, live on", |probe| {
        let room = room(probe, "r");
        let [mut old] = members(probe, room)?;
        let mut new = Session::open(probe, "a")?;
        match old.stream.until(probe.wait(), |_| false) {
            Err(Miss::Closed) => {}
            other => other.expecting("the old stream to end")?,
        }
        has_status(new.offer(room, &[&Update::small(1).bytes])?, AckStatus::PERMISSION_DENIED)
    });
    suite.turn = Turn::Slow;
    suite.ruling("keepalive", "a proxy can take an idle stream for dead", |probe| {
        let mut session = Session::open(probe, "a")?;
        hears_comment(&mut session, probe.target.patience)?;
        hears_comment(&mut session, Duration::from_secs(30))
    });
    suite.turn = Turn::Quick;
}

fn hears_comment(session: &mut Session, within: Duration) -> Outcome {
    let (wait, mut text) = (session.probe.wait_for(within), Vec::new());
    while !text.trim_ascii_start().contains(&b'\n') {
        text = [text, session.stream.http.next_bytes(wait).expecting("a comment")?].concat();
    }
    ensure(text.trim_ascii_start().starts_with(b":"), "a comment", show(&text))
}

fn versions(suite: &mut Suite) {
    suite.clause = "Loro protocol, Syncing Process";
    suite.must("join-odd-version", "version_unknown lacks the server's version", |probe| {
        let room = room(probe, "r");
        let reply = Session::open(probe, "a")?.join_at(room, token(probe), BAD_VERSION)?;
        match reply.frame(room, "")? {
            // To a server that only relays, every version is as good as another.
            Body::JoinOk { .. } => skip("the server does not read versions"),
            Body::JoinError {
                code: JoinErrorCode::VERSION_UNKNOWN,
                detail: Some(JoinErrorDetail::ReceiverVersion(_)),
                ..
            } => Ok(()),
            _ => fail("JoinError version_unknown, with the server's version", reply),
        }
    });
    suite.ruling("backfill", "a late joiner lacks what was acknowledged", |probe| {
        let (room, updates) = (room(probe, "r"), [1, 2].map(Update::small));
        let [mut a] = members(probe, room)?;
        updates.iter().try_for_each(|update| a.write(room, update))?;
        a.push(room, Body::Leave)?;
        let mut b = Session::member(probe, "b", room)?;
        updates.iter().try_for_each(|update| b.hears(room, update).map(drop))
    });
    suite.ruling("join-version", "a joiner is sent what the join's version covers", |probe| {
        let (room, update) = (room(probe, "r"), Update::small(1));
        let [mut a] = members(probe, room)?;
        a.write(room, &update)?;
        let reply = a.try_join(room, token(probe))?;
        let Body::JoinOk { version, .. } = reply.frame(room, "")? else {
            return fail("JoinResponseOk", reply);
        };
        let mut b = Session::open(probe, "b")?;
        b.join_at(room, token(probe), version)?;
        b.catch_up(&mut a, room)?;
        b.lacks(room, &update)
    });
}

fn permissions(suite: &mut Suite) {
    suite.must("join-wrong-token", "a wrong token may write, or has the wrong code", |probe| {
        if probe.target.secret.is_none() {
            return skip("it needs --token-file");
        }
        let room = room(probe, "r");
        let [mut a] = members(probe, room)?;
        let mut b = Session::open(probe, "b")?;
        for wrong in near_misses(probe, token(probe)).into_iter().chain([Vec::new()]) {
            let reply = b.try_join(room, &wrong)?;
            match reply.frame(room, "")? {
                Body::JoinError { code: JoinErrorCode::AUTH_FAILED, .. } => {}
                // A server may let anyone read.
                Body::JoinOk { permission: Permission::Read, .. } => {}
                _ => return fail("JoinError auth_failed", reply),
            }
        }
        is_refused(&mut b, &mut a, probe)
    });
    suite.must("update-with-read-permission", "a reader can write, or cannot read", |probe| {
        let (room, mut b) = (room(probe, "r"), Session::open(probe, "b")?);
        let auth = probe.target.read_token.as_deref().unwrap_or(token(probe));
        let reply = b.try_join(room, auth)?;
        match reply.frame(room, "")? {
            Body::JoinOk { permission: Permission::Read, .. } => {}
            _ if probe.target.read_token.is_none() => return skip("it needs --read-token-file"),
            _ => return fail("JoinResponseOk with the permission `read`", reply),
        }
        has_status(b.offer(room, &[&Update::small(1).bytes])?, AckStatus::PERMISSION_DENIED)?;
        let [mut a] = members(probe, room)?;
        b.catch_up(&mut a, room)?;
        is_refused(&mut b, &mut a, probe)
    });
    suite.clause = "HTTP profile, Session Binding";
    suite.must("update-not-joined", "one session's join lets another write", |probe| {
        let [mut a] = members(probe, room(probe, "r"))?;
        let mut b = Session::member(probe, "b", room(probe, "other"))?;
        is_refused(&mut b, &mut a, probe)
    });
    suite.ruling("not-joined-status", "a stranger's update has another status", |probe| {
        let status =
            Session::open(probe, "a")?.offer(room(probe, "r"), &[&Update::small(1).bytes])?;
        has_status(status, AckStatus::PERMISSION_DENIED)
    });
}

/// An update from `stranger` gets an Ack other than `ok`, and does not reach `member`.
fn is_refused(stranger: &mut Session, member: &mut Session, probe: &Probe) -> Outcome {
    let (room, update) = (room(probe, "r"), Update::small(1));
    let status = stranger.offer(room, &[&update.bytes])?;
    ensure(status != AckStatus::OK, "an Ack that refuses the update", "Ack ok")?;
    let (mut writer, fence) = (Session::member(probe, "c", room)?, Update::small(2));
    writer.write(room, &fence)?;
    member.hears(room, &fence)?;
    member.lacks(room, &update)
}

fn refusals(suite: &mut Suite) {
    for (name, body) in [
        ("empty-body", Vec::new()),
        ("no-magic", b"LORO\x01r\x07".to_vec()),
        ("unknown-type", raw_frame("r", &[0x42])),
        ("cut-short", raw_frame("r", &[3, 1, 9, 0])),
        ("four-billion-updates", raw_frame("r", &[3, 0xff, 0xff, 0xff, 0xff, 0x0f])),
        ("room-id-129", raw_frame(&"r".repeat(129), &[0, 0, 0])),
        ("server-only-type", raw_frame("r", &[6, 2, 0])),
    ] {
        suite.ruling(&format!("bad-{name}"), "a bad frame does not get 400", move |probe| {
            Session::open(probe, "a")?.post(&body)?.has_http_status(400)
        });
    }
    suite.ruling("key-missing", "a request with no session key is served", |probe| {
        let mut session = Session::start(probe, "a", None)?;
        let status = session.stream.http.head(probe.wait()).expecting(400)?.status;
        ensure(status == 400, 400, status)?;
        session.push(room(probe, "r"), Body::Leave)?.has_http_status(400)
    });
    suite.ruling("statuses", "a frame does not come with 200, or none with 204", |probe| {
        let (room, mut session) = (room(probe, "r"), Session::open(probe, "a")?);
        session.try_join(room, token(probe))?.has_http_status(200)?;
        session.push(room, Body::Leave)?.has_http_status(204)
    });
}
