//! Each fault fails the case that is meant to catch it, with a message that tells the cause.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};

use crate::proxy::{Rewrite, edit, lines, listen, proxy, replace};
use crate::{Place, together};

/// A case, a part of its message, and what is done to the server's output.
type Fault = (&'static str, &'static str, Rewrite);

fn are_caught(protocol: &str, server: &str, live: &str, faults: &[Fault]) {
    let place = Place::new();
    let server = place.serve(protocol, server);
    together(faults, |(case, message, down)| {
        let (id, address) =
            (format!("live-{protocol}/{case}"), proxy(&server.address, |up| up, *down));
        let run = place.live(protocol, &address, &format!("{live} --case {id}"));
        let repeat = format!("{live} --case {id}\n");
        run.expect(1, &[&format!("FAILED {id} "), message, "exchange", "clause", &repeat]);
        assert!(run.stdout.ends_with("0 passed, 1 failed, 0 skipped\n"), "{run:#?}");
    });
}

#[test]
fn ssmp_faults() {
    let faults: &[Fault] = &[
        ("login-no-payload", "actual  200 hi", |it| replace(&it, "200\n", "200 hi\n")),
        ("first-ping", "actual  401", |it| replace(&it, "400 ", "401 ")),
        ("secret-near-miss", "secret <hidden>", |it| replace(&it, "401 secret", "200")),
        ("scheme-unknown", "lists `secret`", |it| replace(&it, "401 secret", "401")),
        ("subscribe-twice", "a to get 409", |it| replace(&it, "409", "200")),
        ("unknown-verb-bare", "actual  501", |it| lines(&it, "501", |line| line.repeat(2))),
        ("ping", "actual  000 x PONG", |it| replace(&it, ". PONG", "x PONG")),
        ("bcast-once", "BCAST hi", |it| lines(&it, "BCAST", |line| line.repeat(2))),
        ("payload-cr", "hi\\r", |it| replace(&it, "\r", "")),
        ("presence-roster", "did not come", |it| lines(&it, "SUBSCRIBE", |_| "".into())),
        ("leave-by-reset", "did not come", |it| lines(&it, "UNSUBSCRIBE", |_| "".into())),
        ("in-order", "BCAST 4", |it| replace(&it, "BCAST 3\n", "BCAST 4\n")),
        ("mcast-not-to-sender", "actual  000 x MCAST", |it| {
            lines(&it, "UCAST", |line| format!("000 x MCAST t hi\n{line}"))
        }),
    ];
    are_caught("ssmp", "--secret-file one", "--secret-file one", faults);
}

#[test]
fn ipe_faults() {
    let faults: &[Fault] = &[
        ("contact", "did not come", |it| lines(&it, "hello", |_| "".into())),
        ("content-type", "text/plain", |it| replace(&it, "event-stream", "plain")),
        ("hello", "a list of strings", |it| replace(&it, "capabilities", "skills")),
        ("unknown-policy", "-32002", |it| replace(&it, "-32000", "-32002")),
        ("pipelined", "has no reply yet", |it| replace(&it, "req-2", "req-1")),
        ("streaming-off", "-32601", |it| replace(&it, "enabled\":true", "enabled\":false")),
        ("evaluate", "maybe", |it| replace(&it, "allow", "maybe")),
        ("tree", "q and not r", |it| replace(&it, "\"q\"", "\"r\"")),
        ("subscribe", "policy-updated event", |it| lines(&it, "notification", |_| "".into())),
        ("unknown-method", "<hidden>", |it| replace(&it, "-32601", "\"second-hush\"")),
    ];
    let both = "--token-file one --control-token-file two";
    are_caught("ipe", both, both, faults);
}

#[test]
fn loro_faults() {
    /// Alters the byte of an Ack that is so many from its end.
    fn ack(mut bytes: Vec<u8>, from_end: usize) -> Vec<u8> {
        if let Some(start) = bytes.len().checked_sub(10)
            && bytes[start..].starts_with(&[8, 0xf1])
        {
            bytes[start + 9 - from_end] = 0;
        }
        bytes
    }
    let faults: &[Fault] = &[
        ("update-acked", "an Ack for f1e2", |it| ack(it, 1)),
        ("update-not-joined", "actual  Ack ok", |it| ack(it, 0)),
        ("update-acked", "HTTP 204, no body", |it| {
            edit(
                &it,
                |text| if text.contains("length: 30") { text.replace("200", "204") } else { text },
            )
        }),
        ("stream-head", "text/event-strean", |it| replace(&it, "event-stream", "event-strean")),
        ("relay", "not msg", |it| replace(&it, "event: msg", "event: msh")),
        ("relay", "base64url", |it| lines(&it, "data:", |line| line.replace('_', "/"))),
        ("relay", "corrupt", |it| lines(&it, "data:", |line| line.replace("____", "AAAA"))),
        ("update-with-read-permission", "`read`", |it| {
            replace(&replace(&it, "\x04read", "\x05write"), "length: 29", "length: 30")
        }),
    ];
    let live = "--token-file one --read-token-file two";
    are_caught("loro", "--write-token-file one --read-token-file two", live, faults);
}

#[test]
fn a_server_that_checks_no_token_fails() {
    let place = Place::new();
    for (protocol, server, case) in [
        ("ipe", "--no-auth", "live-ipe/eval-without-token"),
        ("ipe", "--no-auth", "live-ipe/eval-wrong-token"),
        ("loro", "", "live-loro/join-wrong-token"),
    ] {
        let server = place.serve(protocol, server);
        let run = place.live(protocol, &server.address, &format!("--token-file one --case {case}"));
        run.expect(1, &[&format!("FAILED {case}")]);
    }
    let server = place.serve("ipe", "--no-auth --control-token-file two");
    let lend_token: Rewrite =
        |it| replace(&it, "Accept", "Authorization: Bearer second-hush\r\nAccept");
    let address = proxy(&server.address, lend_token, |down| down);
    let run = place.live("ipe", &address, "--case live-ipe/control-without-token");
    run.expect(1, &["FAILED live-ipe/control-without-token", "applied"]);
}

#[test]
fn a_server_that_is_no_server_fails_soon() {
    fn endless(mut client: TcpStream, start: &str, rest: &str) {
        _ = client.read(&mut [0; 4096]);
        _ = client.write_all(start.as_bytes());
        while client.write_all(rest.repeat(1000).as_bytes()).is_ok() {}
    }
    const STREAM: &str = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n";
    let servers: [(_, fn(TcpStream)); 5] = [
        (["did not come"; 3], |mut client| _ = io::copy(&mut client, &mut io::sink())),
        (["closed the connection"; 3], drop),
        (["SSMP code", "no HTTP", "no HTTP"], |client| endless(client, "", "\x1b[2J\n")),
        (["SSMP code", "endless", "endless"], |client| endless(client, STREAM, "data: x")),
        (["endless", "no HTTP", "no HTTP"], |client| endless(client, "", "000 a BCAST b\n")),
    ];
    let rows = servers.into_iter().flat_map(|(messages, serve)| {
        ["ssmp", "ipe", "loro"].into_iter().zip(messages).map(move |row| (row, serve))
    });
    together(rows, |((protocol, message), serve)| {
        let start = Instant::now();
        let run = Place::new().live(protocol, &listen(serve), "");
        run.expect(1, &[message, "0 passed, 1 failed, ", "contact failed"]);
        assert!(start.elapsed() < Duration::from_secs(60) && !run.stdout.contains('\x1b'));
    });
}

#[test]
fn a_server_that_goes_silent_after_the_login_fails_each_case() {
    let address = listen(|mut client| {
        _ = client.read(&mut [0; 4096]);
        _ = client.write_all(b"200\n");
        _ = io::copy(&mut client, &mut io::sink());
    });
    let cases = "--case live-ssmp/contact --case live-ssmp/ucast --case live-ssmp/close";
    Place::new().live("ssmp", &address, cases).expect(1, &["within 5s", "1 passed, 2 failed, "]);
}

#[test]
fn a_closed_port_fails() {
    // A port that is in use for a connection cannot be given to another test's server.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let holder = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    for protocol in ["ssmp", "ipe", "loro"] {
        let run = Place::new().live(protocol, &holder.local_addr().unwrap().to_string(), "");
        run.expect(1, &["a connection to 127.0.0.1:", "refused", "0 passed, 1 failed, "]);
    }
}
