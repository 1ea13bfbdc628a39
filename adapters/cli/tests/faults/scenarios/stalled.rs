//! A peer that never reads, and a host that never answers.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use drywire_core::http::Request;

use super::adapter::{loro, rpc, sse};
use super::*;
use crate::http_servers::*;
use crate::patiently;
use crate::raw::Raw;
use crate::support::{PATIENCE, eventually};

const SHORT: Duration = Duration::from_millis(200);
/// More than the buffers of two sockets hold.
const FLOOD_BYTES: usize = 12 << 20;

/// `give_up` runs a client against a server that never reads. What it has written must then end.
fn check_hang_up(give_up: impl Fn(SocketAddr, Duration)) {
    // On a busy machine the time can be up before the client has connected.
    let socket = (1..).find_map(|attempt| {
        let (listener, address) = deaf();
        give_up(address, attempt * SHORT);
        listener.set_nonblocking(true).unwrap();
        listener.accept().ok()
    });
    let (mut socket, _) = socket.unwrap();
    socket.set_nonblocking(false).and(socket.set_read_timeout(Some(PATIENCE))).unwrap();
    let read = io::copy(&mut socket, &mut io::sink()).map_err(|error| error.kind());
    assert!(matches!(read, Ok(_) | Err(io::ErrorKind::ConnectionReset)), "{read:?}");
}

#[test]
fn an_ssmp_client_stops_queueing_and_gives_up() {
    patiently(|| {
        let (done, is_done) = channel::<()>();
        let address = Raw::serve(move |mut client| {
            client.send("200\n");
            _ = is_done.recv();
        });
        let config = ssmp::ClientConfig::new().ping_after(SHORT).pong_timeout(SHORT);
        let (client, _) = wait(ssmp::Client::connect_with(address, LOGIN, config)).unwrap();
        let request = ssmp::Request::Bcast { payload: ssmp::Payload::new(&[b'x'; 1000]).unwrap() };
        let error = (0..FLOOD_BYTES / 1000).find_map(|_| wait(client.send(request)).err()).unwrap();
        assert!(
            matches!(error, ssmp::ClientError::Session(ssmp::Error::PongTimeout(_))),
            "{error}"
        );
        drop(done);
    });
}

#[test]
fn an_ipe_client_times_each_call_out_and_then_refuses_more() {
    patiently(|| {
        let (service, address) = ipe_server(ipe_config().max_calls(1));
        let config =
            ipe::ClientConfig::new().timeout(Duration::from_millis(1)).max_queue_bytes(1 << 20);
        let (client, text) =
            (wait(ipe::Client::connect_with(address, config)).unwrap(), "x".repeat(200_000));
        // The host ignores the first call, so the server reads no other.
        let mut errors = (0..FLOOD_BYTES / text.len())
            .map(|_| wait(client.call("ignore", [&text])).unwrap_err());
        let error = errors.find(|error| !matches!(error, ipe::Error::Timeout)).unwrap();
        assert!(matches!(error, ipe::Error::QueueFull(_)), "{error}");
        service.close();
    });
}

#[test]
fn http_clients_time_out_and_hang_up() {
    patiently(|| {
        check_hang_up(|address, timeout| {
            let post = Request::post(request(address).url(), vec![0; FLOOD_BYTES]).unwrap();
            let source =
                sse::EventSource::new(post, sse::ClientConfig::new().idle_timeout(timeout));
            let outcome = wait(source.with_client(HTTP.clone()).next());
            assert!(matches!(outcome, Some(Err(sse::Error::IdleTimeout(_)))));
        });
        check_hang_up(|address, timeout| {
            let client =
                rpc::Client::new(request(address), rpc::ClientConfig::new().timeout(timeout));
            let outcome = wait(client.with_client(HTTP.clone()).call("m", ()));
            assert!(matches!(outcome, Err(rpc::Error::Timeout)));
        });
        check_hang_up(|address, timeout| {
            let config = loro::ClientConfig::new().idle_timeout(Some(timeout)).max_retries(0);
            let mut client =
                loro::Client::new(endpoints(address), config).with_client(HTTP.clone());
            let last = std::iter::from_fn(|| wait(client.next())).last();
            assert!(matches!(
                last,
                Some(loro::ClientEvent::Closed(Err(sse::Error::IdleTimeout(_))))
            ));
        });
    });
}

#[test]
fn an_ipe_server_drops_a_subscriber_and_serves_the_others() {
    patiently(|| {
        let (service, address) = ipe_server(ipe_config().max_queue_bytes(1 << 20));
        let client = wait(ipe::Client::connect(&address)).unwrap();
        let mut stalled = Raw::connect(&address);
        stalled.send("GET /eval HTTP/1.1\n\n");
        stalled.send(
            "data: {\"id\":1,\"method\":\"subscribe\",\"params\":{\"policies\":[\"*\"]}}\n\n",
        );
        while stalled.line() != "id: 1\n" {}

        let is_dropped = (0..FLOOD_BYTES / 100_000).any(|_| {
            service.act(|now, service| {
                service.insert_policy(now, "p", &"v".repeat(100_000), "").unwrap()
            });
            assert_eq!(wait(client.call("echo", [1])).unwrap().as_str(), "[1]");
            service_connections(&service) == 1
        });
        assert!(is_dropped);
        io::copy(&mut stalled.stream(), &mut io::sink()).unwrap();
    });
}

#[test]
fn a_silent_ipe_host_fails_one_call_and_not_the_connection() {
    patiently(|| {
        let (service, address) = ipe_server(ipe_config().host_timeout(SHORT));
        let client = wait(ipe::Client::connect(address)).unwrap();
        let error = wait(client.call("ignore", ())).unwrap_err();
        assert!(error.to_string().contains("host_timeout"), "{error}");
        assert_eq!(wait(client.call("echo", [1])).unwrap().as_str(), "[1]");
        assert_eq!(service_connections(&service), 1);
    });
}

#[test]
fn a_silent_sse_host_makes_the_client_try_again_rather_than_miss_events() {
    patiently(|| {
        let (channel, address) = sse_server(sse::ChannelConfig::new().host_replay(SHORT));
        let config =
            sse::ClientConfig::new().last_event_id("old").retry(Duration::ZERO).max_retries(2);
        let mut source = sse::EventSource::new(request(address), config).with_client(HTTP.clone());
        let publisher = channel.clone();
        thread::spawn(move || eventually(|| publisher.publish("live").is_err()));
        let outcome = wait(source.next());
        assert!(matches!(outcome, Some(Err(sse::Error::RetriesExhausted { .. }))), "{outcome:?}");
        channel.close();
    });
}

#[test]
fn a_silent_loro_host_makes_the_client_join_again() {
    patiently(|| {
        let (_server, _unread, address) =
            bare_loro_server(loro::ServerConfig::new().host_timeout(SHORT));
        let config = loro::ClientConfig::new().retry(Duration::ZERO);
        let (mut client, mut failures) =
            (loro::Client::new(endpoints(address), config).with_client(HTTP.clone()), 0);
        client.join(room(), "");
        while failures < 2 {
            match wait(client.next()).unwrap() {
                loro::ClientEvent::VersionWanted { room, .. } => client.provide_version(room, b""),
                loro::ClientEvent::JoinFailed { cause, wait: Some(_), .. } => {
                    assert!(cause.to_string().contains("host_timeout"), "{cause}");
                    failures += 1;
                }
                event => assert!(matches!(
                    event,
                    loro::ClientEvent::Connecting { .. } | loro::ClientEvent::Open
                )),
            }
        }
    });
}
