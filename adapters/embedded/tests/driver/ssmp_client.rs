use std::task::Poll;

use drywire_embedded::ssmp::{
    Client, ClientConfig, ClientEvent, Event, Id, Login, Payload, Request, SendError,
};
use drywire_embedded::{Connection, Fixed, Instant, IoError};
use embedded_io_async::ErrorKind;

use crate::peer::{Peer, poll_at_most, settle};

type Storage = Fixed<32>;
type Driver<'a> = Client<'a, Storage, &'a Peer, &'a Peer, &'a Peer>;

fn connect(peer: &Peer) -> Driver<'_> {
    let connection = Connection::new(peer, peer, vec![0; 256].leak());
    let (login, config) = (Login::open(Id::new("a").unwrap()), ClientConfig::new());
    Client::over(connection, peer, Fixed::new(), Fixed::new(), login, config).unwrap()
}

fn logged_in(peer: &Peer) -> Driver<'_> {
    let mut client = connect(peer);
    peer.say("200\n");
    assert_eq!(drain(&mut client), ["logged in"]);
    assert_eq!(peer.heard(), "LOGIN a open\n");
    client
}

/// Describes an event, and echoes it if it is a UCAST.
fn handle(event: ClientEvent<'_, Storage>) -> String {
    match event {
        ClientEvent::LoggedIn => "logged in".into(),
        ClientEvent::Event(Event::Ucast { from, payload, .. }, requester) => {
            requester.send(Request::Ucast { to: from, payload }).unwrap();
            String::from_utf8_lossy(payload.as_bytes()).into()
        }
        ClientEvent::Event(event, _) => event.request().verb().into(),
        ClientEvent::Response(_, response) | ClientEvent::LoginRefused(response) => {
            response.code().as_u16().to_string()
        }
        ClientEvent::Unanswered(_) => "unanswered".into(),
        ClientEvent::Closed(ending) => format!("{ending:?}"),
        other => panic!("{other:?}"),
    }
}

fn drain(client: &mut Driver<'_>) -> Vec<String> {
    std::iter::from_fn(|| settle(client.next_event())?.map(handle)).collect()
}

fn bcast(text: &str) -> Request<'_> {
    Request::Bcast { payload: Payload::new(text).unwrap() }
}

#[test]
fn a_future_dropped_at_any_await_loses_and_repeats_nothing() {
    for (polls, seed) in (1..=8).flat_map(|polls| (0..25).map(move |seed| (polls, seed))) {
        let peer = Peer::default();
        peer.dawdling.replace(Some(fastrand::Rng::with_seed(seed)));
        peer.say("200\n000 b UCAST a one\n000 . PING\n200\n000 b UCAST a two\n404\n");
        let (mut client, mut seen) = (connect(&peer), Vec::new());
        for _ in 0..1000 {
            if let Poll::Ready(event) = poll_at_most(polls, client.next_event()) {
                seen.extend(event.map(handle));
            }
        }
        assert_eq!(seen, ["logged in", "one", "200", "two", "404"]);
        assert_eq!(peer.heard(), "LOGIN a open\nUCAST b one\nPONG\nUCAST b two\n");
    }
}

#[test]
fn replies_to_one_read_may_exceed_the_output_buffer() {
    let peer = Peer::default();
    let mut client = logged_in(&peer);
    peer.say(&"000 b UCAST a hello\n".repeat(10));
    assert_eq!(drain(&mut client), ["hello"; 10]);
    assert_eq!(peer.heard(), "UCAST b hello\n".repeat(10));
}

#[test]
fn it_reads_while_a_write_is_blocked_and_refuses_what_does_not_fit() {
    let peer = Peer::default();
    let mut client = logged_in(&peer);
    peer.is_stalled.set(true);
    client.send(bcast("the first one")).unwrap();
    peer.say("000 b BCAST x\n");
    assert_eq!(drain(&mut client), ["BCAST"]);
    assert_eq!(client.send(bcast("the second one")), Err(SendError::Full));

    peer.is_stalled.set(false);
    peer.say("200\n");
    assert_eq!(drain(&mut client), ["200"]);
    client.send(bcast("the second one")).unwrap();
    assert!(drain(&mut client).is_empty());
    assert_eq!(peer.heard(), "BCAST the first one\nBCAST the second one\n");
}

#[test]
fn a_silent_server_is_pinged_and_then_given_up() {
    let peer = Peer::default();
    let mut client = logged_in(&peer);
    assert_eq!(peer.alarm.get(), Some(Instant::from_millis(30_000)));
    for (millis, heard) in [(29_999, ""), (1, "PING\n"), (29_999, "")] {
        peer.advance(millis);
        assert!(drain(&mut client).is_empty());
        assert_eq!(peer.heard(), heard);
    }
    peer.advance(1);
    assert_eq!(drain(&mut client), ["Err(PongTimeout(30s))"]);
    assert!(matches!(settle(client.next_event()), Some(None)));
}

#[test]
fn the_login_times_out_while_its_write_is_blocked() {
    let peer = Peer::default();
    peer.is_stalled.set(true);
    let mut client = connect(&peer);
    assert!(drain(&mut client).is_empty());
    peer.advance(10_000);
    assert_eq!(drain(&mut client), ["Err(LoginTimeout(10s))"]);
}

#[test]
fn an_answer_that_waited_for_a_slow_caller_is_no_timeout() {
    let peer = Peer::default();
    let mut client = connect(&peer);
    peer.say("200\n");
    peer.advance(60_000);
    assert_eq!(drain(&mut client), ["logged in"]);
}

#[test]
fn an_interrupted_read_write_or_flush_is_tried_again() {
    let peer = Peer::default();
    peer.write_outcomes.borrow_mut().extend([Ok(3), Err(ErrorKind::Interrupted)]);
    peer.flush_error.set(Some(ErrorKind::Interrupted));
    peer.fail_read(ErrorKind::Interrupted);
    assert_eq!(logged_in(&peer).take_error(), None);
}

#[test]
fn a_failed_write_or_flush_ends_each_request_and_names_its_cause() {
    let reset = ErrorKind::ConnectionReset;
    for (write, flush, cause) in [
        (Some(Err(reset)), None, IoError::Write(reset)),
        (Some(Ok(0)), None, IoError::WriteZero),
        (None, Some(reset), IoError::Write(reset)),
    ] {
        let peer = Peer::default();
        let mut client = logged_in(&peer);
        peer.write_outcomes.borrow_mut().extend(write);
        peer.flush_error.set(flush);
        client.send(bcast("x")).unwrap();
        assert_eq!(drain(&mut client), ["unanswered", "Err(Broken)"]);
        assert_eq!(client.take_error(), Some(cause));
    }
}

#[test]
fn a_refusal_is_still_read_after_a_write_has_failed() {
    let peer = Peer::default();
    peer.write_outcomes.borrow_mut().push_back(Err(ErrorKind::BrokenPipe));
    peer.say("401 cert\n");
    let seen = drain(&mut connect(&peer));
    assert_eq!(seen[0], "401");
    assert!(seen[1].starts_with("Err(LoginRefused("), "{seen:?}");
}

#[test]
fn the_end_of_the_stream_and_a_failed_read_are_told_apart() {
    let peer = Peer::default();
    let mut client = logged_in(&peer);
    peer.end();
    assert_eq!(drain(&mut client), ["Err(ServerClosed)"]);
    assert_eq!(client.take_error(), None);

    let mut client = logged_in(&peer);
    peer.fail_read(ErrorKind::TimedOut);
    assert_eq!(drain(&mut client), ["Err(Broken)"]);
    assert_eq!(client.take_error(), Some(IoError::Read(ErrorKind::TimedOut)));
}
