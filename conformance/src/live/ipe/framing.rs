//! The forms in which a call can arrive.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::write::GzEncoder;
use serde_json::json;

use super::peer::{Peer, error, head};
use crate::live::case::{Expecting, Outcome, Suite, ensure, skip};
use crate::live::probe::Probe;

const CALL: &str = r#"{"jsonrpc":"2.0","id":"req-1","method":"no-such-method"}"#;

pub(super) fn add(suite: &mut Suite) {
    blocks(suite);
    encodings(suite);
    curl(suite);
}

fn is_answered(peer: &mut Peer) -> Outcome {
    peer.reply_to("req-1")?.like(error(-32601)).map(drop)
}

fn blocks(suite: &mut Suite) {
    suite.clause = "RFC-002 Message Format";
    suite.must("split-call", "a call must arrive in one read", |probe| {
        let mut peer = Peer::eval(probe)?;
        let (_, call) = peer.prepare("no-such-method", json!({ "text": "é 🦀" }));
        peer.http.link.trickle(call.as_bytes())?;
        is_answered(&mut peer)
    });
    for (name, block) in [
        ("several-data-lines", format!("data: {}\n\n", CALL.replace(',', ",\ndata: "))),
        ("crlf", format!("id: req-1\r\ndata: {CALL}\r\n\r\n")),
        ("comments", format!(": hi\n\nother: field\ndata:{CALL}\n: there\n\n")),
        ("json-decides", format!("event: evaluate\ndata: {CALL}\n\n")),
    ] {
        suite.ruling(name, "only one layout of a block is read", move |probe| {
            let mut peer = Peer::eval(probe)?;
            peer.send(&block)?;
            is_answered(&mut peer)
        });
    }
    suite.ruling("input-ends", "a client that has stopped writing loses replies", |probe| {
        let mut peer = Peer::eval(probe)?;
        peer.send(format!("data: {CALL}\n\n"))?;
        peer.http.link.end_output();
        is_answered(&mut peer)?;
        peer.is_closed()
    });
    suite.ruling("message-over-the-limit", "a message may have any size", |probe| {
        let mut peer = Peer::eval(probe)?;
        peer.http.link.log('>', format_args!("data: {CALL}(2 MiB of spaces)\\n\\n"));
        peer.http.link.write(format!("data: {CALL}{}\n\n", " ".repeat(2 << 20)).as_bytes())?;
        peer.reply()?.like(error(-32600))?;
        peer.is_closed()
    });
}

fn encodings(suite: &mut Suite) {
    for encoding in ["msgpack", "gzip"] {
        suite.ruling(encoding, "an encoding that hello lists does not work", move |probe| {
            let mut peer = Peer::eval(probe)?;
            if !peer.lists("encodings", encoding) {
                return skip(format_args!("the server does not offer {encoding}"));
            }
            let bytes = encode(encoding).expect("a constant call can be encoded");
            let block =
                |bytes| format!("data-encoding: {encoding}\ndata: {}\n\n", STANDARD.encode(bytes));
            peer.send(block(&bytes[..bytes.len() - 1]))?;
            peer.reply()?.like(error(-32700))?;
            peer.send(block(&bytes))?;
            let reply = peer.reply_to("req-1")?.like(error(-32601))?;
            let actual = reply.encoding.as_deref().unwrap_or("json");
            ensure(actual == encoding, format_args!("a reply in {encoding}"), actual)
        });
    }
}

fn encode(encoding: &str) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    if encoding == "msgpack" {
        return Ok(rmp_serde::to_vec(&CALL.parse::<serde_json::Value>()?)?);
    }
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(CALL.as_bytes())?;
    Ok(encoder.finish()?)
}

fn curl(suite: &mut Suite) {
    let length = CALL.len();
    for (name, rest) in [
        ("curl", format!("Content-Length: {length}\r\n\r\n{CALL}")),
        (
            "curl-chunked",
            format!("Transfer-Encoding: chunked\r\n\r\n{length:x}\r\n{CALL}\r\n0\r\n\r\n"),
        ),
    ] {
        suite.ruling(name, "a POST does not get hello, its reply and a close", move |probe| {
            is_answered_once(post(probe, &rest)?)
        });
    }
    suite.ruling("curl-expect-continue", "curl waits before a large body", move |probe| {
        let rest = format!("Content-Length: {length}\r\nExpect: 100-continue\r\n\r\n");
        let mut peer = post(probe, &rest)?;
        let status = peer.http.next_head(probe.wait()).expecting(100)?;
        ensure(status == 100, 100, status)?;
        peer.send(CALL)?;
        is_answered_once(peer)
    });
}

fn post<'p>(probe: &'p Probe, rest: &str) -> Outcome<Peer<'p>> {
    let head = head(probe, "POST /eval", probe.target.secret.as_deref());
    Peer::start(probe, "eval", &[&head, rest.as_bytes()].concat())
}

fn is_answered_once(peer: Peer) -> Outcome {
    let mut peer = peer.greeted()?;
    is_answered(&mut peer)?;
    peer.is_closed()
}
