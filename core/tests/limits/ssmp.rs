use drywire_core::prelude::*;
use drywire_core::ssmp::*;
use drywire_core::{ConnectionId, End, Instant, Status};

use crate::checks::*;
use crate::rig::ssmp::{A, broker, client, join, read, send, session, tell_client};

/// As `send`, for a peer that hangs up once the server has.
fn send_and_follow(broker: &mut Broker, now: Instant, id: ConnectionId, text: &str) -> Verdict {
    send(broker, now, id, text)?;
    if broker.status(id) == Status::Finishing {
        broker.handle_end(now, id, End::Broken);
    }
    send(broker, now, id, "")
}

fn payload(size: usize) -> Payload<'static> {
    Payload::new(&FILLER[..size]).unwrap()
}

#[test]
fn parts_of_a_message() {
    trial("SSMP: An id", 64 << 10, |[id, verb, payload]| {
        for (limit, name, start) in [
            (id, "an id is", "SUBSCRIBE "),
            (verb, "a verb is", ""),
            (payload, "payload exceeds", "BCAST "),
        ] {
            check_flow(limit, name, |size| {
                let mut decoder = Decoder::new();
                padded(start, size, "\n")
                    .try_for_each(|mut it| verdict(decoder.next_message(&mut it)))
            });
        }
    });
}

#[test]
fn login() {
    trial("SSMP: Time to log in", MIB, |[time]| {
        for (start, name) in
            [("LOGIN a open ", "no login within"), ("LOGIN a host\n", "no verdict within")]
        {
            let mut broker = broker(BrokerConfig::new().host_scheme(Id::from_static("host")));
            let id = broker.accept(NOW, Peer::plain()).unwrap();
            send(&mut broker, NOW, id, start).unwrap();
            check_timer(0, time, name, |now| send_and_follow(&mut broker, now, id, "x"));
        }
        let mut client = client("");
        check_timer(0, time, "login_timeout", |now| tell_client(&mut client, now, "000 . PING\n"));
    });
}

#[test]
fn pings() {
    trial("SSMP: Silence before a ping", MIB, |[time]| {
        let silent = |output: &[u8]| {
            output.is_empty().then_some(()).ok_or(output.escape_ascii().to_string())
        };
        let mut broker = broker(BrokerConfig::new());
        let id = join(&mut broker, "a", "");
        check_timer(0, time, "PING", |now| {
            send(&mut broker, now, id, "").and(silent(broker.output(id)))
        });
        check_timer(time, time, "pong_timeout", |now| send_and_follow(&mut broker, now, id, ""));

        let mut client = client("200\n");
        check_timer(0, time, "PING", |now| {
            tell_client(&mut client, now, "").and(silent(client.output()))
        });
        check_timer(time, time, "pong_timeout", |now| tell_client(&mut client, now, ""));

        let mut session = session(ServerConfig::new());
        check_timer(0, time, "PING", |now| {
            assert!(session.next_event(now, &mut &[][..]).is_none());
            silent(session.output())
        });
    });
}

#[test]
fn closing() {
    trial("SSMP: A closing connection", MIB, |[time]| {
        let mut broker = broker(BrokerConfig::new());
        let stalled = join(&mut broker, "stalled", "");
        send(&mut broker, NOW, stalled, "CLOSE\n").unwrap();
        check_timer(0, time, "Requested", |now| send(&mut broker, now, stalled, "PING\n"));

        let slow = join(&mut broker, "a", "");
        broker.router_mut().ucast(A, A, payload(1000));
        broker.close(seconds(time));
        check_timer(time, time, "Dismissed", |now| {
            broker.consume_output(slow, 1);
            send(&mut broker, now, slow, "")
        });

        let mut client = client("200\n");
        client.close(NOW);
        check_timer(0, time, "close_timeout", |now| tell_client(&mut client, now, ""));
    });
}

#[test]
fn discarding() {
    trial("SSMP: Discarding", 256 << 10, |[time]| {
        let mut broker = broker(BrokerConfig::new());
        let (id, flood) = (join(&mut broker, "a", "CLOSE\n"), str::from_utf8(&FILLER).unwrap());
        broker.handle_end(NOW, id, End::Output);
        check_timer(0, time, "Requested", |now| send(&mut broker, now, id, flood));
    });
}

#[test]
fn connections() {
    trial("SSMP: Connections", 96 * MIB, |[limit]| {
        let mut broker = broker(BrokerConfig::new());
        check_count(limit, "max_connections", |_| verdict(broker.accept(NOW, Peer::plain())));
    });
}

#[test]
fn subscriptions() {
    trial("SSMP: Subscriptions", 4 * MIB, |[limit]| {
        let mut broker = broker(BrokerConfig::new());
        let id = join(&mut broker, "a", "");
        check_count(limit, "405", |number| {
            send(&mut broker, NOW, id, &format!("SUBSCRIBE t{number}\n"))?;
            Some(read(&mut broker, id)).filter(|code| code != "200\n").map_or(Ok(()), Err)
        });
    });
}

/// Sends events of `total` bytes in all to peers that do not read.
fn pile_up(config: BrokerConfig, names: &[&str], total: usize) -> Verdict {
    let mut broker = broker(config);
    let ids: Vec<_> = names.iter().map(|name| join(&mut broker, name, "")).collect();
    shares(total, 500).zip(names.iter().cycle()).try_for_each(|(size, name)| {
        broker.router_mut().ucast(
            A,
            Id::new(name).unwrap(),
            payload(size - "000 a UCAST a \n".len()),
        );
        send(&mut broker, NOW, ids[0], "")
    })
}

#[test]
fn queue_bytes() {
    trial("SSMP: Bytes queued for one", 4 * MIB, |[default]| {
        let limit = scaled(BrokerConfig::new(), "max_queue_bytes", default);
        let config = || BrokerConfig::new().max_queue_bytes(limit);
        check_flow(limit, "max_queue_bytes", |total| pile_up(config(), &["a"], total));

        // A session keeps a little room for its own last words.
        let limit = scaled(ServerConfig::new(), "max_queue_bytes", default);
        let mut session = session(ServerConfig::new().max_queue_bytes(limit));
        let event = Event::Bcast { from: A, payload: payload(1024 - "000 a BCAST \n".len()) };
        check_count(limit / 1024 - 1, "max_queue_bytes", |_| {
            verdict(session.responder_mut().send(event))
        });
    });
}

#[test]
fn total_queue_bytes() {
    trial("SSMP: Bytes queued for all", 24 * MIB, |[limit]| {
        let limit = scaled(BrokerConfig::new(), "max_total_queue_bytes", limit);
        let config = || BrokerConfig::new().max_total_queue_bytes(limit);
        check_flow(limit, "max_total_queue_bytes", |total| {
            pile_up(config(), &["a", "b", "c"], total)
        });
    });
}

#[test]
fn unwritten_requests() {
    trial("SSMP: A client's unwritten", MIB, |[limit]| {
        check_flow(limit, "max_queue_bytes", |total| {
            let mut client = client("200\n");
            let request = |size| Request::Bcast { payload: payload(size - "BCAST \n".len()) };
            shares(total, 500).try_for_each(|size| verdict(client.send(request(size))))
        });
    });
}

#[test]
fn departures_drop_no_watcher_until_more_comes_that_it_has_not_read() {
    let topics = |flag| (0..100).map(|it| format!("SUBSCRIBE t{it}{flag}\n")).collect::<Vec<_>>();
    let mut broker = broker(BrokerConfig::new().max_queue_bytes(500));
    let [leaver, reader, stalled] = [("leaver", ""), ("reader", " PRESENCE"), ("a", " PRESENCE")]
        .map(|(name, flag)| (join(&mut broker, name, ""), flag));
    for (id, flag) in [leaver, reader, stalled] {
        for request in topics(flag) {
            send(&mut broker, NOW, id, &request).unwrap();
            [leaver, reader, stalled].iter().for_each(|(id, _)| drop(read(&mut broker, *id)));
        }
    }
    let [leaver, reader, stalled] = [leaver.0, reader.0, stalled.0];

    send(&mut broker, NOW, leaver, "CLOSE\n").unwrap();
    assert_eq!(read(&mut broker, reader).matches("000 leaver UNSUBSCRIBE").count(), 100);
    assert!(
        send(&mut broker, NOW, reader, "UCAST a more\n").unwrap_err().contains("max_queue_bytes")
    );
    assert_eq!(broker.status(stalled), Status::Closed);
    assert_eq!(read(&mut broker, reader).matches("000 a UNSUBSCRIBE").count(), 100);
}
