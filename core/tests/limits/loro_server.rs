use drywire_core::Input;
use drywire_core::loro::*;
use drywire_core::prelude::*;

use crate::checks::*;
use crate::rig::loro::{Host, JOIN, room};

fn host() -> Host {
    Host::new(ServerConfig::new())
}

#[test]
fn sessions_and_connections() {
    trial("Loro: Sessions", 160 * MIB, |[sessions, connections]| {
        let mut host = host();
        check_count(sessions, "max_sessions", |session| {
            let stream = host.accept(NOW, Peer::stream, session);
            let is_open = host.server.response(stream).unwrap().status() == 200;
            if is_open { Ok(()) } else { host.answer(stream) }
        });
        check_count(connections - sessions, "max_connections", |_| {
            verdict(host.server.accept(NOW, Peer::push(Some(&FILLER[..16]))))
        });
    });
}

#[test]
fn rooms() {
    trial("Loro: One session's rooms", 4 * MIB, |[limit]| {
        let mut host = host();
        check_count(limit, "max_rooms", |number| host.push(0, &room(number), JOIN));
    });
}

#[test]
fn questions() {
    trial("Loro: One session's questions", 4 * MIB, |[limit, time]| {
        let silent = || Host { is_silent: true, ..host() };
        let mut host = silent();
        check_count(limit, "max_unanswered", |_| host.push(0, &room(0), JOIN));

        let mut host = silent();
        let join = host.start_push(0, &room(0), JOIN);
        check_timer(0, time, "host_timeout", |now| host.tend(now).and(host.answer(join)));
    });
}

#[test]
fn input_bytes() {
    trial("Loro: Bytes still arriving", 20 * MIB, |[limit]| {
        let limit = scaled(ServerConfig::new(), "max_total_input_bytes", limit);
        check_flow(limit, "max_total_input_bytes", |total| {
            let mut host = Host::new(ServerConfig::new().max_total_input_bytes(limit));
            shares(total, 30_000).try_for_each(|size| {
                let push = host.accept(NOW, Peer::push, 0);
                host.send(NOW, push, &FILLER[..size])
            })
        });
    });
}

/// Publishes `count` equal updates to two members that do not read. Gives what one counts for: in a
/// member's queue, and in all.
fn pile_up(config: ServerConfig, count: usize) -> Result<(usize, usize), String> {
    let mut host = Host::new(config);
    let streams = [host.member(0), host.member(1)];
    for _ in 0..count {
        host.server.publish(NOW, room(0), Updates::one(&FILLER[..10_000]));
        host.tend(NOW)?;
    }
    Ok((host.server.output(streams[0]).len(), host.server.queued_bytes() / count))
}

#[test]
fn queue_bytes() {
    trial("Loro: Bytes queued for one", 2 * MIB, |[limit]| {
        let limit = scaled(ServerConfig::new(), "max_queue_bytes", limit);
        let (each, _) = pile_up(ServerConfig::new(), 1).unwrap();
        check_flow(limit / each + 1, "TooSlow", |count| {
            verdict(pile_up(ServerConfig::new().max_queue_bytes(limit), count))
        });
    });
}

#[test]
fn total_queue_bytes() {
    trial("Loro: Bytes queued for all", 2 * MIB, |[limit]| {
        let limit = scaled(ServerConfig::new(), "max_total_queue_bytes", limit) / 8;
        let (in_a_queue, each) = pile_up(ServerConfig::new(), 1).unwrap();
        assert!(each < in_a_queue + 100, "a relay counts once");
        check_flow(limit / each, "TooSlow", |count| {
            verdict(pile_up(ServerConfig::new().max_total_queue_bytes(limit), count))
        });
    });
}

#[test]
fn session_without_a_stream() {
    trial("Loro: A session without", MIB, |[time]| {
        let mut host = host();
        host.push(0, &room(0), JOIN).unwrap();
        check_timer(0, time, "NoStream", |now| host.tend(now));
    });
}

#[test]
fn stalls() {
    trial("Loro: A push or a backfill", MIB, |[time]| {
        let mut host = host();
        let push = host.accept(NOW, Peer::push, 0);
        (0..=1000).for_each(|second| host.send(seconds(second), push, b"x").unwrap());
        check_timer(1000, time, "stall_timeout", |now| host.send(now, push, b""));

        let mut host = self::host();
        host.member(0);
        let (session, _) = host.server.members(room(0)).next().unwrap();
        host.server.backfill(NOW, session, room(0), std::iter::repeat(&FILLER[..]));
        check_timer(0, time, "TooSlow", |now| host.tend(now));
    });
}

#[test]
fn closing() {
    trial("Loro: A close", MIB, |[time]| {
        let mut host = host();
        host.member(0);
        host.server.publish(NOW, room(0), Updates::one(b"unread"));
        host.server.close(NOW);
        check_timer(0, time, "ServerClosed", |now| host.tend(now));
        while host.server.next_event(seconds(time), &mut Input::none()).is_some() {}
        assert!(host.server.is_closed());
    });
}
