//! The SSMP client's limits on events that nobody reads.

use std::io::Write;
use std::time::Duration;

use super::*;
use crate::documented::documented;
use crate::patiently;
use crate::raw::Raw;

const EVENT_BYTES: usize = 1024;

fn events(bytes: usize) -> String {
    format!("000 b BCAST {}\n", "x".repeat(EVENT_BYTES - "000 b BCAST \n".len()))
        .repeat(bytes / EVENT_BYTES)
}

fn connect(server: impl FnOnce(Raw) + Send + 'static) -> (ssmp::Client, ssmp::Events) {
    let address = Raw::serve(|mut client| {
        client.expect("LOGIN a open\n");
        client.send("200\n");
        server(client);
    });
    wait(ssmp::Client::connect(address, LOGIN)).unwrap()
}

#[test]
fn reading_stops_at_the_first_limit_and_goes_on_with_the_reader() {
    patiently(|| {
        let ([pause, _], (accepted, server)) = (documented("SSMP: Unread `Events`"), channel());
        let (_client, mut unread) = connect(move |client| accepted.send(client).unwrap());
        let mut server = server.recv().unwrap();
        server.exchange(&(events(pause - EVENT_BYTES) + "000 . PING\n"), "PONG\n");
        server.send(events(EVENT_BYTES));

        let mut stream = server.stream();
        stream.set_write_timeout(Some(Duration::from_millis(300))).unwrap();
        let flood = events(1 << 20);
        assert!((0..32).any(|_| stream.write_all(flood.as_bytes()).is_err()), "it never stops");
        (0..2 * pause / EVENT_BYTES).for_each(|_| _ = wait(unread.next()).unwrap().unwrap());
    });
}

#[test]
fn a_response_can_wait_behind_the_second_limit_and_no_more() {
    patiently(|| {
        let [_, limit] = documented("SSMP: Unread `Events`");
        let (client, mut unread) = connect(move |mut client| {
            client.expect("SUBSCRIBE t\n");
            client.exchange(&(events(limit) + "200\n"), "SUBSCRIBE u\n");
            client.send(events(EVENT_BYTES));
            client.rest();
        });
        wait(client.subscribe("t")).unwrap();
        let error = wait(client.subscribe("u")).unwrap_err();
        assert!(matches!(error, ssmp::ClientError::Backlog(it) if it == limit), "{error}");

        let delivered = std::iter::from_fn(|| wait(unread.next()).unwrap().ok()).count();
        assert_eq!(delivered, limit / EVENT_BYTES + 1);
    });
}
