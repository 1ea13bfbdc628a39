use std::collections::HashSet;

use drywire_core::http::{Headers, Request, Response};
use drywire_core::loro::*;
use drywire_core::prelude::*;
use drywire_core::{Action, Input, Instant, RequestId};

use crate::room;

fn endpoints() -> Endpoints {
    Endpoints::under("http://a.test/base/?tenant=1").unwrap()
}

fn events(client: &mut Client, now: Instant, mut input: Input<'_, RequestId>) -> Vec<ClientEvent> {
    std::iter::from_fn(|| client.next_event(now, &mut input)).collect()
}

fn next_request(client: &mut Client) -> (RequestId, Request) {
    match client.next_action() {
        Some(Action::Send(id, request)) => (id, request),
        other => panic!("expected a request, got {other:?}"),
    }
}

/// The request for the stream, and the push of a join.
fn connect(client: &mut Client) -> [(RequestId, Request); 2] {
    client.join(Instant::ZERO, room(), "secret-token");
    events(client, Instant::ZERO, Input::none());
    let stream = next_request(client);
    let mut headers = Headers::new();
    headers.append("content-type", "text/event-stream").unwrap();
    client.handle_response(Instant::ZERO, stream.0, Response::new(200, headers));
    events(client, Instant::ZERO, Input::new(stream.0, b":\n"));
    client.provide_version(Instant::ZERO, room(), b"");
    [stream, next_request(client)]
}

fn requests(endpoints: Endpoints) -> [Request; 2] {
    connect(&mut Client::new(endpoints, ClientConfig::new(), [0; 16])).map(|(_, request)| request)
}

#[test]
fn the_key_goes_where_the_user_says_on_both_routes() {
    let [stream, push] = requests(endpoints().with_header("Authorization", "a").unwrap());
    let key = stream.headers().get_str("x-session-key").unwrap();
    assert_eq!(stream.url(), "http://a.test/base/events?tenant=1");
    assert_eq!(push.url(), "http://a.test/base/push?tenant=1");
    assert_eq!(push.headers().get_str("authorization"), Some("a"));

    for request in requests(endpoints().key_in_query("a&b").unwrap()) {
        assert!(request.url().ends_with(&format!("?tenant=1&a%26b={key}")));
        assert_eq!(request.headers().get("x-session-key"), None);
    }
    for request in
        requests(endpoints().with_header("Cookie", "u=1").unwrap().key_in_cookie("s").unwrap())
    {
        assert_eq!(request.headers().get_str("cookie"), Some(&*format!("s={key}; u=1")));
    }
    for request in requests(endpoints().key_in_header("X-Key").unwrap()) {
        assert_eq!(request.headers().get_str("x-key"), Some(key));
    }
    assert!(endpoints().key_in_cookie("a=b; c").is_err());
}

#[test]
fn every_bit_of_the_seed_and_every_attempt_changes_the_key() {
    let mut keys = HashSet::new();
    for bit in 0..128 {
        let mut client =
            Client::new(endpoints(), ClientConfig::new(), (1u128 << bit).to_le_bytes());
        for _ in 0..3 {
            let now = client.deadline().unwrap();
            events(&mut client, now, Input::none());
            let (id, request) = next_request(&mut client);
            let key = request.headers().get_str("x-session-key").unwrap();
            assert_eq!(key.len(), 32);
            assert!(keys.insert(key.to_owned()));
            client.handle_end(now, id, Ok(()));
            events(&mut client, now, Input::none());
        }
    }
}

#[test]
fn debug_shows_neither_the_key_nor_the_token() {
    let mut client =
        Client::new(endpoints().key_in_query("k").unwrap(), ClientConfig::new(), [0; 16]);
    let [_, (_, push)] = connect(&mut client);
    let (shown, key) = (format!("{client:?} {push:?}"), push.url().rsplit('=').next().unwrap());
    assert!(!shown.contains(key) && !shown.contains("secret"), "{shown}");
}

#[test]
fn a_large_update_reports_its_progress_both_ways() {
    let mut client = Client::new(endpoints(), ClientConfig::new().fragment_bytes(2), [0; 16]);
    let (now, room, [(stream, _), (join, _)]) = (Instant::ZERO, room(), connect(&mut client));
    let reply = |client: &mut Client, id, body: &[u8]| {
        client.handle_response(now, id, Response::new(200, Headers::new()));
        events(client, now, Input::new(id, body));
        client.handle_end(now, id, Ok(()));
        events(client, now, Input::none())
    };
    reply(&mut client, join, b"%LOR\x01r\x01\x05write\0\0");

    let (mut seen, mut text) = (Vec::new(), Vec::new());
    client.send(now, room, "abcde").unwrap();
    while let Some(Action::Send(id, _)) = client.next_action() {
        seen.extend(reply(&mut client, id, b""));
    }
    for frame in Fragmenter::new(&room, Updates::one(b"abcd"), 1.into()).fragment_bytes(3) {
        frame.encode_event(&mut text).unwrap();
    }
    seen.extend(events(&mut client, now, Input::new(stream, &text)));
    let progress = seen.iter().filter_map(|event| match event {
        ClientEvent::Progress { direction, bytes, total_bytes, .. } => {
            Some((*direction, *bytes, *total_bytes))
        }
        _ => None,
    });
    let expected =
        [(Direction::Upload, 2, 5), (Direction::Upload, 4, 5), (Direction::Download, 3, 4)];
    assert_eq!(progress.collect::<Vec<_>>(), expected);
}
