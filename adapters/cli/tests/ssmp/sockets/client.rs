use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::adapter::ssmp::{
    BrokerConfig, Client, ClientConfig, ClientError, Code, Error, Login, Payload, Request,
};
use super::{connect, id, next_line, open, start, try_connect, wait};
use crate::raw::Raw;
use crate::support::PATIENCE;

#[test]
fn every_verb_works_between_two_clients() {
    let server = start(open());
    let ((ann, mut events), (bob, _)) =
        (connect(&server.address, "ann"), connect(&server.address, "bob"));
    wait(ann.subscribe_with_presence("t")).unwrap();
    wait(bob.subscribe("t")).unwrap();
    wait(bob.ucast("ann", "one")).unwrap();
    wait(bob.mcast("t", b"t\nwo")).unwrap();
    wait(bob.bcast("three")).unwrap();
    wait(bob.unsubscribe("t")).unwrap();
    for line in
        ["SUBSCRIBE t", "UCAST ann one", "MCAST t \0\x03t\nwo", "BCAST three", "UNSUBSCRIBE t"]
    {
        assert_eq!(next_line(&mut events), format!("000 bob {line}\n"));
    }

    assert_eq!(wait(ann.subscribe("t")).unwrap_err().code(), Some(Code::CONFLICT));
    assert!(matches!(wait(ann.ucast("b ob", "x")), Err(ClientError::Invalid(_))));
    wait(ann.close()).unwrap();
    assert!(wait(events.next()).is_none());
    assert!(matches!(wait(ann.bcast("late")), Err(ClientError::Closed)));
}

#[test]
fn several_threads_send_while_another_receives() {
    const EACH: usize = 3000;
    let server = start(open().max_queue_bytes(64 << 10));
    let (client, mut events) = connect(&server.address, "a");
    for sender in 0..3 {
        let client = client.clone();
        thread::spawn(move || {
            for number in 0..EACH {
                let text = format!("{sender} {number:01000}");
                let payload = Payload::new(&text).unwrap();
                wait(client.send(Request::Ucast { to: id("a"), payload })).unwrap();
            }
        });
    }
    let mut counts = [0; 3];
    for _ in 0..3 * EACH {
        let line = next_line(&mut events);
        let numbers: Vec<usize> =
            line.split_whitespace().filter_map(|it| it.parse().ok()).collect();
        assert_eq!(numbers[2], counts[numbers[1]]);
        counts[numbers[1]] += 1;
    }
}

#[test]
fn a_response_arrives_behind_events_that_nobody_reads_yet() {
    let server = start(open());
    let (client, mut events) = connect(&server.address, "a");
    let request = format!("UCAST a {}\n", "x".repeat(1000));
    Raw::login(&server.address, "b").exchange(&request.repeat(2000), &"200\n".repeat(2000));
    wait(client.subscribe("t")).unwrap();
    (0..2000).for_each(|_| assert_eq!(next_line(&mut events), format!("000 b {request}")));
}

#[test]
fn a_refused_login_names_the_schemes() {
    let server = start(BrokerConfig::new().secret(Payload::new("right").unwrap()));
    let login = |secret| Login::secret(id("a"), Payload::new(secret).unwrap());
    let error = try_connect(&server.address, login("wrong")).unwrap_err();
    assert_eq!(error.to_string(), "the login was refused with 401; the server offers: secret");
    try_connect(&server.address, login("right")).unwrap();
}

#[test]
fn an_idle_client_answers_pings_and_says_close_when_dropped() {
    let (steps, done) = mpsc::channel();
    let address = Raw::serve(move |mut client| {
        client.expect("LOGIN a open\n");
        client.exchange("200\n000 . PING\n", "PONG\n");
        steps.send(()).unwrap();
        client.expect("CLOSE\n");
        client.send("200\n");
        assert_eq!(client.rest(), "");
        steps.send(()).unwrap();
    });
    let client = connect(address, "a");
    done.recv_timeout(PATIENCE).unwrap();
    drop(client);
    done.recv_timeout(PATIENCE).unwrap();
}

#[test]
fn a_lost_connection_fails_the_pending_request_and_ends_the_events() {
    let address = Raw::serve(|mut client| {
        client.expect("LOGIN a open\n");
        client.exchange("200\n000 b BCAST last\n", "SUBSCRIBE t\n");
    });
    let (client, mut events) = connect(address, "a");
    assert!(matches!(wait(client.subscribe("t")), Err(ClientError::Session(Error::ServerClosed))));
    assert_eq!(next_line(&mut events), "000 b BCAST last\n");
    assert!(matches!(wait(events.next()), Some(Err(ClientError::Session(Error::ServerClosed)))));
    assert!(wait(events.next()).is_none());
}

#[test]
fn a_silent_server_times_the_login_out() {
    let address = Raw::serve(|mut client| drop(client.rest()));
    let config = ClientConfig::new().login_timeout(Duration::from_millis(50));
    let error = wait(Client::connect_with(address, Login::open(id("a")), config)).unwrap_err();
    assert!(matches!(error, ClientError::Session(Error::LoginTimeout(_))), "{error}");
}
