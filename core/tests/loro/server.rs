use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use allocation_counter::measure;
use drywire_core::loro::*;
use drywire_core::prelude::*;
use drywire_core::sse::Parser;
use drywire_core::{Bytes, ConnectionId, End, Input, Instant};

use crate::room;

const NOW: Instant = Instant::ZERO;

struct Member {
    key: Vec<u8>,
    stream: ConnectionId,
    session: SessionId,
}

fn next_event(server: &mut Server) -> Option<ServerEvent> {
    server.next_event(NOW, &mut Input::none())
}

fn push(server: &mut Server, key: &[u8], frame: Frame<'_>) -> Option<ServerEvent> {
    let push = server.accept(NOW, Peer::push(Some(key))).unwrap();
    assert!(server.next_event(NOW, &mut Input::new(push, &frame.to_vec().unwrap())).is_none());
    server.handle_end(NOW, push, End::Input);
    next_event(server)
}

fn ask(server: &mut Server, name: &str) -> (Member, JoinRequest) {
    let key = format!("{name:_>16}").into_bytes();
    let stream = server.accept(NOW, Peer::stream(Some(&key))).unwrap();
    let body = Body::JoinRequest { auth: b"secret", version: b"" };
    let Some(ServerEvent::Join(join)) = push(server, &key, Frame::new(&room(), body)) else {
        panic!("the host was not asked");
    };
    (Member { key, stream, session: join.session() }, join)
}

fn join(server: &mut Server, name: &str, backfill: Vec<Bytes>) -> Member {
    let (member, join) = ask(server, name);
    server.admit(NOW, join, Admission::new(Permission::Write, "").backfill(backfill));
    server.consume_output(member.stream, b":open\n\n".len());
    while next_event(server).is_some() {}
    member
}

/// The updates on a member's stream.
fn read(server: &mut Server, member: &Member) -> Vec<Bytes> {
    let text =
        std::iter::from_fn(|| server.take_output(member.stream)).collect::<Vec<_>>().concat();
    let (mut text, mut parser, mut decoder) = (&text[..], Parser::new(), EventDecoder::new());
    let (mut reassembler, mut seen) = (Reassembler::new(ReassemblerConfig::new()), Vec::new());
    while let Some(event) = parser.next_event(&mut text).unwrap() {
        let frame = decoder.decode(&event).unwrap().unwrap();
        if let Body::Update { updates, .. } = frame.body() {
            seen.extend(updates.iter().map(Bytes::copy_from_slice));
        }
        seen.extend(reassembler.handle_frame_owned(NOW, 0, &frame).unwrap());
    }
    seen
}

#[test]
fn two_servers_joined_by_their_hosts_act_as_one() {
    let mut servers = [(); 2].map(|()| Server::new(ServerConfig::new().fragment_bytes(4)));
    let members = [join(&mut servers[0], "east", vec![]), join(&mut servers[1], "west", vec![])];
    let mut store = Vec::new();
    for (here, there, update) in [(0, 1, "a fragmented edit"), (1, 0, "one")] {
        let room = room();
        for frame in
            Fragmenter::new(&room, Updates::one(update.as_bytes()), 1.into()).fragment_bytes(4)
        {
            if let Some(ServerEvent::Update(batch)) =
                push(&mut servers[here], &members[here].key, frame)
            {
                store.extend_from_slice(batch.updates());
                servers[there].publish(NOW, batch.room(), batch.updates().into());
                servers[here].acknowledge(NOW, batch, AckStatus::OK);
            }
        }
        assert_eq!(read(&mut servers[there], &members[there]), [update]);
        assert!(read(&mut servers[here], &members[here]).is_empty());
        assert!(next_event(&mut servers[there]).is_none(), "a published update must not echo");
    }
    let late = join(&mut servers[1], "late", store);
    assert_eq!(read(&mut servers[1], &late), ["a fragmented edit", "one"]);
}

#[test]
fn a_large_relay_is_stored_and_counted_once() {
    let (mut server, update) = (Server::new(ServerConfig::new()), vec![7; 600_000]);
    let members: Vec<_> =
        (0..50).map(|name| join(&mut server, &name.to_string(), vec![])).collect();
    let used = measure(|| server.publish(NOW, room(), Updates::one(&update)));
    assert!((800_000..820_000).contains(&used.bytes_max), "{used:?}");
    assert!((800_000..820_000).contains(&server.queued_bytes()));

    assert_eq!(read(&mut server, &members[0]), [update]);
    members[2..].iter().for_each(|member| server.handle_end(NOW, member.stream, End::Broken));
    assert!(server.queued_bytes() > 800_000);
    server.disconnect(NOW, members[1].session);
    assert_eq!(server.queued_bytes(), 0);
}

#[test]
fn backfill_is_taken_at_the_pace_of_the_stream_and_can_come_in_pages() {
    let mut server = Server::new(ServerConfig::new().fragment_bytes(100));
    let ((member, join), taken) = (ask(&mut server, "a"), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&taken);
    let page = (0..1000).map(move |_| vec![counter.fetch_add(1, Ordering::Relaxed) as u8; 90]);
    server.admit(NOW, join, Admission::new(Permission::Read, "").backfill(page));
    server.consume_output(member.stream, b":open\n\n".len());
    assert_eq!(taken.load(Ordering::Relaxed), 2);
    assert!(next_event(&mut server).is_none());

    assert_eq!(read(&mut server, &member).len(), 1000);
    assert!(matches!(next_event(&mut server), Some(ServerEvent::Backfilled { .. })));
    assert!(server.backfill(NOW, member.session, room(), ["more"]));
    assert_eq!(read(&mut server, &member), ["more"]);
    server.evict(NOW, member.session, room(), RoomErrorCode::EVICTED, &"é".repeat(200_000));
    assert!(!server.backfill(NOW, member.session, room(), ["private"]));
    assert!(server.output(member.stream).starts_with(b"event: msg"));
    assert!(read(&mut server, &member).is_empty());
}

#[test]
fn a_departure_is_reported_once_after_its_rooms() {
    let mut server = Server::new(ServerConfig::new());
    let member = join(&mut server, "a", vec![]);
    assert_eq!(server.members(room()).collect::<Vec<_>>(), [(member.session, Permission::Write)]);
    server.handle_end(NOW, member.stream, End::Broken);
    server.disconnect(NOW, member.session);
    let events: Vec<_> = std::iter::from_fn(|| next_event(&mut server)).collect();
    assert!(matches!(
        events[..],
        [ServerEvent::Left { .. }, ServerEvent::SessionEnded { reason: Departure::Left, .. }]
    ));
    assert_eq!((server.members(room()).count(), server.session_count()), (0, 0));
}

#[test]
fn a_closed_server_holds_nothing_for_a_silent_host() {
    let (mut server, room) = (Server::new(ServerConfig::new()), room());
    let member = join(&mut server, "a", vec![]);
    let body = Body::Update { updates: Updates::one(b"edit"), batch: 1.into() };
    let unanswered = push(&mut server, &member.key, Frame::new(&room, body));
    assert!(unanswered.is_some() && server.input_bytes() > 0);

    server.close(NOW);
    while server.next_event(Instant::from_millis(5000), &mut Input::none()).is_some() {}
    assert!(server.is_closed() && server.input_bytes() == 0);
}

#[test]
fn debug_shows_neither_the_key_nor_the_token() {
    let mut server = Server::new(ServerConfig::new());
    let (member, join) = ask(&mut server, "secret");
    let shown = format!("{server:?} {join:?} {:?}", Peer::push(Some(&member.key)));
    assert!(!shown.contains("secret") && !shown.contains("115"), "{shown}");
}
