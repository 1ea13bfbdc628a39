use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use drywire_blocking::http::Request;
use drywire_blocking::sse::{ClientConfig, ClientEvent, CloseReason, EventSource, Initiator};

use crate::support::{Process, expect_reset, run};

fn serve() -> (Process, String) {
    Process::serve(&["sse", "serve", "--listen", "127.0.0.1:0"])
}

fn subscribe(address: &str, last_event_id: &str) -> EventSource {
    let config = ClientConfig::new().smcp(true).reconnect(false).last_event_id(last_event_id);
    let mut source =
        EventSource::new(Request::get(&format!("http://{address}/events")).unwrap(), config);
    while !matches!(source.next_event().unwrap(), ClientEvent::Open(_)) {}
    source
}

/// The rest of a stream as `id=data`. It must end with the SMCP close.
fn read_to_close(source: &mut EventSource) -> Vec<String> {
    let mut seen = Vec::new();
    loop {
        match source.next_event() {
            Some(ClientEvent::Message(event)) => {
                seen.push(format!("{}={}", event.last_event_id(), event.data()))
            }
            Some(ClientEvent::Closed(Ok(CloseReason::Requested(Initiator::Server)))) => {
                return seen;
            }
            other => panic!("{other:?} after {} events", seen.len()),
        }
    }
}

#[test]
fn each_line_is_an_event_with_replay_and_a_close_at_the_end() {
    let (mut server, address) = serve();
    let mut first = subscribe(&address, "");
    server.send(b"\xef\xbb\xbfa\r\n\n b\rid: 9\xff\n");
    let seen: Vec<_> =
        first.by_ref().take(3).map(|event| event.unwrap().data().to_owned()).collect();
    assert_eq!(seen, ["a", "", " b\nid: 9\u{fffd}"]);

    let (mut resumed, mut lost) = (subscribe(&address, "2"), subscribe(&address, "old"));
    server.send("last");
    server.stdin = None;
    assert_eq!(read_to_close(&mut resumed), ["3= b\nid: 9\u{fffd}", "4=last"]);
    assert_eq!([read_to_close(&mut first), read_to_close(&mut lost)], [["4=last"]; 2]);
    server.wait().expect(0, &[], "id `old` is not in the history");
}

#[cfg(unix)]
#[test]
fn a_signal_closes_it_cleanly() {
    for signal in ["INT", "TERM"] {
        let (server, address) = serve();
        let mut source = subscribe(&address, "");
        server.signal(signal);
        assert_eq!(read_to_close(&mut source), [""; 0]);
        server.wait().expect(0, &[], "");
    }
}

#[test]
fn a_stalled_subscriber_delays_nobody_and_loses_its_socket() {
    let (mut server, address) = serve();
    let mut stalled = TcpStream::connect(&address).unwrap();
    stalled.write_all(b"GET /events HTTP/1.1\r\nHost: x\r\n\r\n").unwrap();
    stalled.read_exact(&mut [0]).unwrap();

    let mut source = subscribe(&address, "");
    let line = format!("{}\n", "x".repeat(1 << 20));
    for _ in 0..90 {
        server.send(&line);
        assert_eq!(source.next().unwrap().unwrap().into_data().len(), 1 << 20);
    }
    expect_reset(&stalled);
    server.stdin = None;
    assert_eq!(read_to_close(&mut source), [""; 0]);
    server.wait().expect(0, &[], "dropped a subscriber");
}

#[test]
fn a_stalled_subscriber_does_not_hold_the_exit() {
    let (mut server, address) = serve();
    let _stalled = subscribe(&address, "");
    server.send(format!("{}\n", "x".repeat(1 << 20)).repeat(20));
    server.stdin = None;
    server.wait().expect(0, &[], "left a subscriber that had stalled");
}

#[test]
fn an_input_far_larger_than_a_queue_waits_for_its_only_reader() {
    let (mut server, address) = serve();
    let (source, mut stdin) = (subscribe(&address, ""), server.stdin.take().unwrap());
    std::thread::spawn(move || {
        stdin.write_all(format!("{}\n", "x".repeat(1 << 20)).repeat(100).as_bytes())
    });
    let slowly = source.inspect(|_| std::thread::sleep(Duration::from_millis(50)));
    assert_eq!(slowly.map(Result::unwrap).count(), 100);
    server.wait().expect(0, &[], "");
}

#[test]
fn a_slow_reader_gets_everything_and_the_close() {
    let (mut server, address) = serve();
    let mut source = subscribe(&address, "");
    server.send(format!("{}\n", "x".repeat(10_000)).repeat(400));
    server.stdin = None;
    // 200 KB a second, for longer than a stalled reader is waited for.
    for _ in 0..140 {
        source.next().unwrap().unwrap();
        std::thread::sleep(Duration::from_millis(50));
    }
    assert_eq!(read_to_close(&mut source).len(), 260);
    server.wait().expect(0, &[], "");
}

#[test]
fn local_failures_are_named() {
    let (_server, taken) = serve();
    run(&["sse", "serve", "--listen", &taken], "").expect(1, &[], "cannot listen");
    run(&["sse", "serve", "--listen", "127.0.0.1"], "").expect(2, &[], "HOST:PORT");
    let endless = run(&["sse", "serve", "--listen", "0"], vec![b'x'; 17 << 20]);
    assert!(endless.code == Some(1) && endless.stderr.contains("line 1 exceeds"), "{endless:?}");
}
