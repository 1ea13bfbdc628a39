use std::io::Write;
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::adapter::ssmp::{BrokerEvent, Payload, Server};
use super::{block_on, id, loopback, open, run, start};
use crate::raw::Raw;
use crate::support::PATIENCE;

#[test]
fn bad_input_gets_its_400_despite_unread_input_and_closes_only_its_sender() {
    let server = start(open());
    let (mut good, mut bad) =
        (Raw::login(&server.address, "good"), Raw::login(&server.address, "bad"));
    bad.send(format!("PING\r\n{}", "x".repeat(300_000)));
    assert_eq!(bad.rest(), "400 unexpected CR: lines end with LF alone\n");
    good.exchange("UCAST bad hi\n", "404\n");
}

#[test]
fn a_peer_that_half_closes_gets_all_its_replies() {
    let server = start(open());
    let mut peer = Raw::login(&server.address, "a");
    peer.send(format!("{}UCAST a unfinished", "MCAST t x\n".repeat(5000)));
    peer.stream().shutdown(Shutdown::Write).unwrap();
    assert_eq!(peer.rest(), "200\n".repeat(5000));
}

#[test]
fn a_silent_peer_is_closed_at_the_login_timeout_with_no_reply() {
    let server = start(open().login_timeout(Duration::from_millis(50)));
    let mut peer = Raw::connect(&server.address);
    peer.send("LOGIN a op");
    assert_eq!(peer.rest(), "");
}

#[test]
fn an_idle_peer_is_pinged_and_then_closed() {
    let short = Duration::from_millis(20);
    let server = start(open().ping_after(short).pong_timeout(short));
    assert_eq!(Raw::login(&server.address, "a").rest(), "000 . PING\n");
}

#[test]
fn a_stalled_subscriber_is_dropped_and_blocks_nobody() {
    let server = start(open().max_queue_bytes(256 << 10));
    let [mut stalled, mut reader, mut publisher] =
        ["stalled", "reader", "publisher"].map(|id| Raw::login(&server.address, id));
    stalled.exchange("SUBSCRIBE t\n", "200\n");
    reader.exchange("SUBSCRIBE t PRESENCE\n", "200\n000 stalled SUBSCRIBE t\n");

    let request = format!("MCAST t {}\n", "x".repeat(1000));
    let mut departures = 0;
    for _ in 0..1000 {
        publisher.exchange(&request.repeat(100), &"200\n".repeat(100));
        let mut messages = 0;
        while messages < 100 {
            match reader.line().as_str() {
                "000 stalled UNSUBSCRIBE t\n" => departures += 1,
                line => {
                    assert_eq!(line.strip_prefix("000 publisher "), Some(&*request));
                    messages += 1;
                }
            }
        }
        if departures > 0 {
            break;
        }
    }
    assert_eq!(departures, 1);
    publisher.exchange("UCAST stalled hi\n", "404\n");
}

#[test]
fn a_burst_larger_than_the_queue_limit_does_not_drop_a_peer_whose_socket_has_room() {
    let server = start(open().max_queue_bytes(4096));
    let [mut reader, mut sender] = ["reader", "sender"].map(|id| Raw::login(&server.address, id));
    let request = format!("UCAST reader {}\n", "x".repeat(100));
    sender.exchange(&request.repeat(200), &"200\n".repeat(200));
    reader.expect(&format!("000 sender {request}").repeat(200));
}

#[test]
fn a_peer_that_sends_without_reading_is_held_back_and_loses_nothing() {
    const REQUESTS: usize = 20_000;
    let server = start(open().max_queue_bytes(64 << 10));
    let [mut flooder, mut other] = ["a", "b"].map(|id| Raw::login(&server.address, id));
    let request = format!("UCAST a {}\n", "x".repeat(1000));
    let (mut stream, flood) = (flooder.stream(), request.repeat(REQUESTS));
    let flooding = thread::spawn(move || stream.write_all(flood.as_bytes()).unwrap());

    while block_on(server.handle.call(|_, broker| broker.router_mut().queued_bytes()))
        < Some(16 << 10)
    {
        assert!(!flooding.is_finished(), "the socket's buffers took the whole flood");
        other.exchange("PING\n", "000 . PONG\n");
    }
    other.exchange("PING\n", "000 . PONG\n");
    flooder.expect(&format!("000 a {request}200\n").repeat(REQUESTS));
    flooding.join().unwrap();
}

#[test]
fn requests_wait_behind_a_verdict_that_comes_from_another_thread() {
    let (logins, asked) = mpsc::channel();
    let server = Server::new(open().host_scheme(id("db"))).on_event(move |_, event| {
        if let BrokerEvent::Login(connection, login, _) = event {
            logins.send((connection, login.has_secret(b"right"))).unwrap();
        }
    });
    let server = run(server, loopback());
    for (credential, replies) in [("right", "200\n000 . PONG\n200\n"), ("wrong", "401 open db\n")] {
        let mut peer = Raw::connect(&server.address);
        peer.send(format!("LOGIN a db {credential}\nPING\nCLOSE\n"));
        let (connection, verdict) = asked.recv_timeout(PATIENCE).unwrap();
        Raw::login(&server.address, "meanwhile");
        server
            .handle
            .act(move |now, broker| broker.router_mut().decide_login(now, connection, verdict));
        assert_eq!(peer.rest(), replies);
    }
}

#[test]
fn a_close_delivers_what_is_queued_and_ends_the_server() {
    let server = start(open());
    let mut peer = Raw::login(&server.address, "a");
    server.handle.act(|_, broker| {
        let payload = Payload::new("bye").unwrap();
        (0..5000).for_each(|_| assert!(broker.router_mut().ucast(id("host"), id("a"), payload)));
    });
    server.handle.close();
    assert_eq!(peer.rest(), "000 host UCAST a bye\n".repeat(5000));
    drop(peer);
    server.thread.join().unwrap();
    assert_eq!(block_on(server.handle.call(|_, _| ())), None);
    assert!(server.handle.is_closed());
}

#[test]
fn a_close_does_not_wait_long_for_a_peer_that_never_reads() {
    let server = start(open().close_timeout(Duration::from_millis(50)));
    let _stalled = Raw::login(&server.address, "a");
    server.handle.act(|_, broker| {
        let payload = Payload::new(&[b'x'; 1000]).unwrap();
        (0..30_000).for_each(|_| assert!(broker.router_mut().ucast(id("host"), id("a"), payload)));
    });
    server.handle.close();
    server.thread.join().unwrap();
}

#[test]
fn a_connection_past_the_limit_is_dropped_and_reported() {
    let (notices, noticed) = mpsc::channel();
    let server = Server::new(open().max_connections(1))
        .on_notice(move |notice| _ = notices.send(notice.to_string()));
    let server = run(server, loopback());
    let mut first = Raw::login(&server.address, "a");
    let _second = TcpStream::connect(server.address.to_string()).unwrap();
    assert!(noticed.recv_timeout(PATIENCE).unwrap().contains("max_connections (1)"));
    first.exchange("PING\n", "000 . PONG\n");
}
