use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::ops::Range;
use std::time::{Duration, Instant};

use drywire_core::Bytes;
use drywire_core::loro::{Body, Crdt, Frame, Room, Updates};

use crate::documented::documented;
use crate::support::{PATIENCE, expect_reset};
use crate::{Server, run};

const KEY: &str = "X-Session-Key: 0123456789+abcdef\r\n";
const JOIN: &[u8] = b"%YJS\x01r\x00\x00\x00";
const UPDATE: &[u8] = b"%YJS\x01r\x03\x01\x01x12345678";

fn request(server: &Server, line: &str, headers: &str, body: &[u8]) -> TcpStream {
    let mut socket = TcpStream::connect(&server.address).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let head = format!(
        "{line} HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: {}\r\n{headers}\r\n",
        body.len()
    );
    socket.write_all(&[head.as_bytes(), body].concat()).unwrap();
    socket
}

fn fetch(server: &Server, line: &str, headers: &str, body: &[u8]) -> String {
    let mut response = Vec::new();
    request(server, line, headers, body).read_to_end(&mut response).unwrap();
    String::from_utf8_lossy(&response).into()
}

fn wait_for(stream: &mut impl BufRead, start: &str) -> String {
    stream.lines().map(Result::unwrap).find(|line| line.starts_with(start)).unwrap()
}

#[test]
fn the_key_comes_from_the_header_else_the_query_else_the_cookie() {
    let server = Server::start(&[]);
    assert!(fetch(&server, "POST /push", KEY, JOIN).ends_with("\x01\x05write\0\0"));
    let (ours, other) =
        ("Cookie: a=b; session=0123456789+abcdef\r\n", "Cookie: session=fedcba9876543210\r\n");
    for (line, headers, ack) in [
        ("POST /push?session=fedcba9876543210", KEY, "\0"),
        ("POST /push?a=b&session=0123456789%2Babcdef", other, "\0"),
        ("POST /push", ours, "\0"),
        ("POST /push", other, "\x03"),
    ] {
        assert!(
            fetch(&server, line, headers, UPDATE).ends_with(&format!("12345678{ack}")),
            "{line} {headers}"
        );
    }
    assert!(fetch(&server, "POST /push?session=short", ours, JOIN).starts_with("HTTP/1.1 400"));
    assert!(fetch(&server, "GET /events", "", b"").starts_with("HTTP/1.1 400"));
}

#[test]
fn statuses_reach_a_client_that_sends_its_whole_body_first() {
    let server = Server::start(&[]);
    assert!(fetch(&server, "POST /push", KEY, b"%YJS\x01r\x07").starts_with("HTTP/1.1 204"));
    assert!(fetch(&server, "POST /push", KEY, b"junk").starts_with("HTTP/1.1 400"));
    assert!(fetch(&server, "POST /push", KEY, &vec![0; 262_145]).starts_with("HTTP/1.1 413"));
    assert!(fetch(&server, "POST /push", KEY, &vec![0; 8 << 20]).starts_with("HTTP/1.1 413"));
}

#[test]
fn a_timeout_travels_on_the_stream() {
    let server = Server::start(&["--fragment-timeout", "0.05"]);
    let mut stream = BufReader::new(request(&server, "GET /events", KEY, b""));
    wait_for(&mut stream, ":");
    fetch(&server, "POST /push", KEY, JOIN);
    fetch(&server, "POST /push", KEY, b"%YJS\x01r\x0412345678\x02\x02");
    // `%YJS`, room `r`, Ack, `12345678`, status 7.
    assert_eq!(wait_for(&mut stream, "data"), "data: JVlKUwFyCDEyMzQ1Njc4Bw");
}

#[test]
fn a_head_request_leaves_the_session_alone() {
    let server = Server::start(&[]);
    let mut stream = BufReader::new(request(&server, "GET /events", KEY, b""));
    wait_for(&mut stream, ":");
    fetch(&server, "POST /push", KEY, JOIN);
    assert!(fetch(&server, "HEAD /events", KEY, b"").starts_with("HTTP/1.1 405"));
    assert!(fetch(&server, "POST /push", KEY, UPDATE).ends_with("12345678\0"));
}

/// Pushes a batch, and says whether it was accepted.
fn is_accepted(server: &Server, key: &str, crdt: Crdt, updates: Updates<'_>) -> bool {
    let room = Room::new(crdt, "r").unwrap();
    let [_, ack] =
        [Body::JoinRequest { auth: b"", version: b"" }, Body::Update { updates, batch: 1.into() }]
            .map(|body| {
                fetch(server, "POST /push", key, &Frame::new(&room, body).to_vec().unwrap())
            });
    ack.ends_with("\x01\0")
}

#[test]
fn a_stalled_stream_loses_its_socket_with_its_session() {
    let (server, other) = (Server::start(&[]), "X-Session-Key: fedcba9876543210\r\n");
    let mut stalled = BufReader::new(request(&server, "GET /events", KEY, b""));
    wait_for(&mut stalled, ":");
    fetch(&server, "POST /push", KEY, JOIN);
    let _sender = request(&server, "GET /events", other, b"");
    (0..40)
        .for_each(|_| assert!(is_accepted(&server, other, Crdt::YJS, Updates::one(&[0; 200_000]))));

    let _replacement = request(&server, "GET /events", KEY, b"");
    expect_reset(stalled.get_ref());
}

#[test]
fn a_socket_that_finishes_no_request_is_closed_and_a_stream_is_not() {
    let (server, [seconds]) = (Server::start(&[]), documented("SSE: The first request head"));
    let mut stream = BufReader::new(request(&server, "GET /events", KEY, b""));
    wait_for(&mut stream, ":open");

    let start = Instant::now();
    let sockets = ["", "GET /events HTTP/1.1\r\nHost: a\r\n"].map(|sent| {
        let mut socket = TcpStream::connect(&server.address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.write_all(sent.as_bytes()).unwrap();
        socket
    });
    for mut socket in sockets {
        assert_eq!(socket.read(&mut [0]).unwrap(), 0);
        assert!(start.elapsed().as_secs() >= seconds as u64);
    }
    assert_eq!(wait_for(&mut stream, ":keep"), ":keepalive");
}

#[test]
fn a_room_takes_peers_up_to_its_limit() {
    let (server, [limit]) = (Server::start(&[]), documented("Loro: Peers in a room"));
    let _stream = request(&server, "GET /events", KEY, b"");
    let add = |peers: Range<usize>| {
        // One encrypted record for each: a span of that peer, a key id, a nonce and a byte.
        let spans = peers
            .map(|it| format!("\x01\x1a\0\x05{}\0\x01\x01k\x0ctwelve bytes\x01x", 10_000 + it));
        let spans: Vec<_> = spans.map(Bytes::from).collect();
        spans.chunks(4096).all(|it| is_accepted(&server, KEY, Crdt::LORO_ENCRYPTED, it.into()))
    };
    assert!(add(0..limit - 1) && add(limit - 1..limit));
    assert!(!add(limit..limit + 1) && !add(limit..2 * limit));
}

#[test]
fn only_an_allowed_origin_is_let_in() {
    let server = Server::start(&["--allow-origin", "http://Page.test/"]);
    let asks =
        "Access-Control-Request-Method: POST\r\nAccess-Control-Request-Headers: x-session-key\r\n";
    let allowed = "access-control-allow-origin: http://page.test\r\n";
    let preflight =
        fetch(&server, "OPTIONS /push", &format!("Origin: http://page.test\r\n{asks}"), b"");
    assert!(
        preflight.contains(allowed) && preflight.contains("allow-headers: x-session-key"),
        "{preflight}"
    );
    assert!(fetch(&server, "POST /push", "Origin: http://page.test\r\n", b"").contains(allowed));
    let stranger =
        fetch(&server, "OPTIONS /push", &format!("Origin: http://other.test\r\n{asks}"), b"");
    assert!(!stranger.contains("allow-origin"));
    assert_eq!(
        run(&["loro", "serve", "--listen", "0", "--allow-origin", "page.test"], b"").code,
        Some(2)
    );
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_streams_cleanly() {
    let mut server = Server::start(&[]);
    let mut stream = BufReader::new(request(&server, "GET /events", KEY, b""));
    wait_for(&mut stream, ":");
    let kill = format!("kill -TERM {}", server.child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert_eq!(wait_for(&mut stream, "0"), "0", "the last chunk");
    assert_eq!(server.child.wait().unwrap().code(), Some(0));
}
