use std::time::Duration;

use drywire_core::prelude::*;
use drywire_core::sse::*;
use drywire_core::{Input, Instant};

use crate::checks::*;
use crate::rig::http::{next_request, response, stream_head};
use crate::rig::sse::{connect, follow, subscribe, tend};

#[test]
fn event_bytes() {
    trial("SSE: An event's name", 50 * MIB, |[limit]| {
        for (start, end) in
            [("event: e\nid: 1\ndata: ", "\n\n"), ("data: d\nevent: e\nid: ", "\n\n")]
        {
            check_flow(limit, "max_event_bytes", |size| {
                let mut parser = Parser::new();
                padded(start, size - 2, end)
                    .try_for_each(|mut it| verdict(parser.next_event(&mut it)))
            });
        }
    });
}

#[test]
fn redirects() {
    trial("SSE: Redirects", MIB, |[limit]| {
        check_flow(limit, "max_redirects", |count| {
            let (mut client, mut request) = connect(ClientConfig::new());
            for _ in 0..count {
                client.handle_response(NOW, request, response(307, "location", "/next"));
                follow(&mut client, NOW, Input::none())?;
                request = next_request(&mut client).unwrap();
            }
            Ok(())
        });
    });
}

#[test]
fn attempts() {
    trial("SSE: Attempts", 64 << 10, |[]| {
        let fail = |config, count| {
            let (mut client, mut request) = connect(config);
            let mut now = NOW;
            for _ in 0..count {
                client.handle_end(now, request, Ok(()));
                follow(&mut client, now, Input::none())?;
                now = client.deadline().unwrap();
                follow(&mut client, now, Input::none())?;
                request = next_request(&mut client).unwrap();
            }
            Ok(())
        };
        assert_eq!(fail(ClientConfig::new(), 10_000), Ok(()));
        check_flow(4, "max_retries (5)", |count| fail(ClientConfig::new().max_retries(5), count));
    });
}

#[test]
fn silence() {
    trial("SSE: Silence", MIB, |[]| {
        let open = |config| {
            let (mut client, request) = connect(config);
            client.handle_response(NOW, request, stream_head());
            for second in 0..=1000 {
                follow(&mut client, seconds(second), Input::new(request, b":\n")).unwrap();
            }
            client
        };
        assert_eq!(open(ClientConfig::new()).deadline(), None);
        let mut client =
            open(ClientConfig::new().reconnect(false).idle_timeout(Duration::from_secs(7)));
        check_timer(1000, 7, "idle_timeout", |now| follow(&mut client, now, Input::none()));
    });
}

#[test]
fn refusal_body() {
    trial("SSE: The body kept", MIB, |[limit, time]| {
        let refused = || {
            let (mut client, request) = connect(ClientConfig::new());
            client.handle_response(NOW, request, response(403, "content-type", "text/plain"));
            (client, request)
        };
        for size in [limit - 1, limit, limit + 1, usize::MAX] {
            let (mut client, request) = refused();
            let mut kept = |now: Instant, piece| match client
                .next_event(now, &mut Input::new(request, piece))?
            {
                ClientEvent::Closed(Err(Error::Refused(refusal))) => Some(refusal.body().len()),
                other => panic!("{other:?}"),
            };
            let early = padded("", size, "").find_map(|piece| kept(NOW, piece));
            assert_eq!(early.or_else(|| kept(seconds(time), b"")), Some(size.min(limit)));
        }
        let (mut client, request) = refused();
        check_timer(0, time, "403", |now| follow(&mut client, now, Input::new(request, b"x")));
    });
}

#[test]
fn history() {
    trial("SSE: A channel's history", MIB, |[limit]| {
        check_size(limit, "Gap", |count| {
            let (mut channel, data) = (Channel::new(ChannelConfig::new()), "x".repeat(100));
            (0..count).for_each(|_| _ = channel.publish(NOW, &data).unwrap());
            channel.accept(NOW, Peer::new(Some(b"1"))).unwrap();
            match channel.next_event(NOW, &mut Input::none()) {
                Some(ChannelEvent::Connected {
                    resume: Resume::Replayed { events, .. }, ..
                }) => {
                    assert_eq!(events, count - 1);
                    Ok(())
                }
                other => Err(format!("{other:?}")),
            }
        });
        let mut channel = Channel::new(ChannelConfig::new());
        (0..100 * limit).for_each(|_| _ = channel.publish(NOW, "event").unwrap());
    });
}

#[test]
fn subscribers() {
    trial("SSE: Subscribers", 32 * MIB, |[limit]| {
        let mut channel = Channel::new(ChannelConfig::new());
        check_count(limit, "max_connections", |_| {
            verdict(channel.accept(NOW, Peer::new(None))).and(tend(&mut channel, NOW))
        });
    });
}

/// An event that takes `size` bytes on the wire.
fn event(size: usize) -> Message<'static> {
    Message::new(str::from_utf8(&FILLER[..size - "id: 1\ndata: \n\n".len()]).unwrap()).id("1")
}

#[test]
fn queue_bytes() {
    trial("SSE: Bytes queued", 8 * MIB, |[limit]| {
        let limit = scaled(ChannelConfig::new(), "max_queue_bytes", limit);
        let channel = || Channel::new(ChannelConfig::new().max_queue_bytes(limit));
        check_flow(limit, "TooSlow", |total| {
            let mut channel = channel();
            subscribe(&mut channel, None);
            shares(total, 30_000).try_for_each(|size| {
                channel.publish(NOW, event(size)).unwrap();
                tend(&mut channel, NOW)
            })
        });
        // Fewer events than the history holds by count.
        let mut channel = channel();
        (0..1000).for_each(|_| _ = channel.publish(NOW, event(30_000)).unwrap());
    });
}

#[test]
fn replay_bytes() {
    trial("SSE: Host replay", 24 * MIB, |[limit]| {
        let limit = scaled(ChannelConfig::new(), "max_total_queue_bytes", limit);
        check_flow(limit, "TooSlow", |total| {
            let config = ChannelConfig::new().host_replay(Duration::MAX);
            let mut channel = Channel::new(config.max_total_queue_bytes(limit));
            let returning = [(); 4].map(|()| subscribe(&mut channel, Some(b"old")));
            shares(total, 30_000).zip(returning.iter().cycle()).try_for_each(|(size, id)| {
                let replayed = verdict(channel.replay(NOW, *id, event(size)));
                tend(&mut channel, NOW).and(replayed)
            })
        });
    });
}

#[test]
fn closing() {
    trial("SSE: A stalled subscriber", MIB, |[time]| {
        let mut channel = Channel::new(ChannelConfig::new());
        subscribe(&mut channel, None);
        channel.publish(NOW, "unread").unwrap();
        channel.close(NOW);
        check_timer(0, time, "CloseTimeout", |now| tend(&mut channel, now));
    });
}

#[test]
fn control_nesting() {
    trial("SSE: Nesting", MIB, |[limit]| {
        check_size(limit, &format!("deeper than {limit}"), |depth| {
            let data = format!(r#"{{"v":1,"op":"close","x":{}}}"#, nested(depth - 1));
            let text = format!("event: __MAGIC_EVENT__\ndata: {data}\n\n");
            match Reader::new(ReaderConfig::new().smcp(true)).next_event(NOW, &mut text.as_bytes())
            {
                Some(ReaderEvent::Closed(reason)) => verdict(reason),
                Some(ReaderEvent::ControlError(error)) => Err(error.to_string()),
                other => panic!("{other:?}"),
            }
        });
    });
}
