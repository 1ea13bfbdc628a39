//! The handshake, `hello`, and who is let in.

use std::time::Duration;

use serde_json::{Value, json};

use super::peer::{Peer, control_token, error, evaluation, handshake, head};
use crate::live::case::{Expecting, Outcome, Suite, Turn, ensure, skip};
use crate::live::link::Miss;
use crate::live::probe::Probe;
use crate::live::secrets::near_misses;
use crate::live::target::Address;

pub(super) fn add(suite: &mut Suite) {
    greeting(suite);
    authentication(suite);
    refusals(suite);
}

fn greeting(suite: &mut Suite) {
    suite.clause = "RFC-002 Connection Handshake";
    suite.must("content-type", "the response is not an event stream", |probe| {
        let head = Peer::eval(probe)?.http.head(probe.wait()).expecting("a head")?;
        let (expected, actual) = ("text/event-stream", head.media_type());
        ensure(head.status == 101 || actual == expected, expected, format_args!("`{actual}`"))
    });
    suite.must("hello", "hello lacks its version, capabilities or flags", |probe| {
        let mut peer = start(probe, "/eval", probe.target.secret.as_deref())?;
        peer.accepted("--token-file")?;
        let params = json!({ "protocol_version": { "$starts_with": "1." } });
        let hello = peer.read(probe.wait()).expecting("hello")?.named("hello")?;
        let hello = hello.like(json!({ "jsonrpc": "2.0", "method": "hello", "params": params }))?;
        let capabilities = hello.json["params"]["capabilities"].as_array();
        let flags = hello.json["params"]["feature_flags"].as_object();
        let are_names = capabilities.is_some_and(|all| all.iter().all(Value::is_string));
        ensure(are_names, "`capabilities`, a list of strings", &hello)?;
        let are_flags = flags.is_some_and(|all| all.values().all(Value::is_boolean));
        ensure(are_flags, "`feature_flags`, an object of booleans", &hello)
    });
    suite.must("split-handshake", "the head must arrive in one read", |probe| {
        let mut peer = Peer::start(probe, "eval", b"")?;
        peer.http.link.trickle(&handshake(probe, "/eval", probe.target.secret.as_deref()))?;
        peer.greeted().map(drop)
    });
    suite.ruling("plain-get", "Upgrade is demanded, or the 200 is chunked", |probe| {
        let request = [&head(probe, "GET /eval", probe.target.secret.as_deref())[..], b"\r\n"];
        let mut peer = Peer::start(probe, "eval", &request.concat())?.greeted()?;
        let head = peer.http.head(probe.wait()).expecting("a head")?;
        let actual = format!("{} {}", head.status, head.header("transfer-encoding"));
        ensure(actual == "200 ", "200, with no Transfer-Encoding", actual)
    });
    suite.ruling("call-behind-the-head", "what follows the head in one read is lost", |probe| {
        let mut peer = Peer::start(probe, "eval", b"")?;
        let (id, call) = peer.prepare("no-such-method", json!({}));
        let request = handshake(probe, "/eval", probe.target.secret.as_deref());
        peer.http.link.send(&[request, call.into()].concat())?;
        peer.greeted()?.reply_to(&id).map(drop)
    });
    suite.ruling("control-hello", "the control plane has no hello", |probe| {
        start(probe, "/control", Some(control_token(probe)?))?.greeted().map(drop)
    });
    suite.ruling("control-token-opens-eval", "an operator needs two tokens", |probe| {
        start(probe, "/eval", Some(control_token(probe)?))?.greeted().map(drop)
    });
}

fn authentication(suite: &mut Suite) {
    suite.clause = "RFC-002 Security";
    suite.must("eval-without-token", "/eval serves a client with no token", |probe| {
        tcp_token(probe)?;
        is_kept_out(probe, "/eval", None)
    });
    suite.must("eval-wrong-token", "/eval compares no token, or only a part", |probe| {
        let wrong = near_misses(probe, tcp_token(probe)?);
        wrong.iter().try_for_each(|token| is_kept_out(probe, "/eval", Some(token)))
    });
    suite.ruling("eval-401", "a wrong token does not get 401", |probe| {
        token(probe)?;
        has_status(start(probe, "/eval", Some(probe.name("").as_bytes()))?, 401)
    });

    suite.clause = "RFC-002 Control Plane Protocol";
    suite.must("control-without-token", "/control serves a client with no token", |probe| {
        is_kept_out(probe, "/control", None)
    });
    suite.must("control-wrong-token", "/control compares no token, or only a part", |probe| {
        let wrong = near_misses(probe, probe.target.control_token.as_deref().unwrap_or_default());
        wrong.iter().try_for_each(|token| is_kept_out(probe, "/control", Some(token)))
    });
    suite.must("update-without-token", "/eval takes an update from anyone", |probe| {
        on_tcp(probe)?;
        match attempt(probe, "/eval", None, "update-data")? {
            Some(reply) => ensure(reply["error"].is_object(), "a refusal", reply),
            None => Ok(()),
        }
    });
    suite.ruling("control-401", "a missing token does not get 401", |probe| {
        has_status(start(probe, "/control", None)?, 401)
    });
    suite.ruling("control-with-the-data-token", "the token of /eval opens /control", |probe| {
        if probe.target.control_token.as_deref() == Some(token(probe)?) {
            return skip("both planes have one token");
        }
        has_status(start(probe, "/control", Some(token(probe)?))?, 401)
    });
    suite.ruling("updates-need-the-control-plane", "/eval takes updates", |probe| {
        let (mut peer, name) = (Peer::eval(probe)?, probe.name(""));
        peer.ask("update-data", json!({ "key": name, "value": null }), error(-32003))?;
        let params = json!({ "path": name, "version": "v1", "source": probe.target.deny_source });
        peer.ask("update-policy", params, error(-32003)).map(drop)
    });
}

fn refusals(suite: &mut Suite) {
    let long = format!("X-Filler: {}\r\n", "x".repeat(128 << 10));
    for (name, start, header, status) in [
        ("other-path", "GET /no-such-plane", "", 404),
        ("other-method", "PUT /eval", "", 405),
        ("other-major-version", "GET /eval", "Upgrade: ipe/2.0\r\n", 426),
        ("other-minor-version", "GET /eval", "Upgrade: ipe/1.7\r\n", 200),
        ("not-http", "GET /eval", "no header\r\n", 400),
        ("long-head", "GET /eval", &long, 431),
    ] {
        let end = format!("{header}\r\n");
        suite.ruling(name, "an odd handshake gets the wrong status", move |probe| {
            let request = [&head(probe, start, probe.target.secret.as_deref()), end.as_bytes()];
            has_status(Peer::start(probe, "eval", &request.concat())?, status)
        });
    }
    suite.turn = Turn::Slow;
    suite.ruling("handshake-timeout", "an unfinished head is kept for ever", |probe| {
        let mut peer = Peer::start(probe, "eval", b"GET /ev")?;
        peer.http.head(probe.wait_for(Duration::from_secs(30))).expecting(408)?;
        has_status(peer, 408)
    });
    suite.ruling("idle-connection-stays", "the handshake's timer runs on", |probe| {
        let mut peer = Peer::eval(probe)?;
        // Whatever ends this wait, the call shows whether the connection lives.
        _ = peer.push(probe.wait_for(Duration::from_secs(12)), |_| false);
        peer.call("no-such-method", json!({})).map(drop)
    });
    suite.turn = Turn::Quick;
}

fn start<'p>(probe: &'p Probe, path: &str, token: Option<&[u8]>) -> Outcome<Peer<'p>> {
    Peer::start(probe, &path[1..], &handshake(probe, path, token))
}

fn has_status(mut peer: Peer, expected: u16) -> Outcome {
    let status = peer.status()?;
    ensure(status == expected, expected, status)
}

fn token<'p>(probe: &'p Probe) -> Outcome<&'p [u8]> {
    probe.target.secret.as_deref().map_or_else(|| skip("it needs --token-file"), Ok)
}

fn on_tcp(probe: &Probe) -> Outcome {
    match probe.target.address {
        Address::Tcp(_) => Ok(()),
        Address::Unix(_) => skip("a Unix socket may rely on its file's permissions"),
    }
}

fn tcp_token<'p>(probe: &'p Probe) -> Outcome<&'p [u8]> {
    on_tcp(probe).and_then(|()| token(probe))
}

/// The RFC allows a refusal by status, by a close, or by its code for "Unauthorized".
fn is_kept_out(probe: &Probe, path: &str, token: Option<&[u8]>) -> Outcome {
    let method = if path == "/eval" { "evaluate" } else { "update-data" };
    match attempt(probe, path, token, method)? {
        Some(reply) => ensure(reply["error"]["code"] == -32003, "a refusal, such as 401", reply),
        None => Ok(()),
    }
}

/// The reply to a harmless call, if the client gets that far.
fn attempt(
    probe: &Probe,
    path: &str,
    token: Option<&[u8]>,
    method: &str,
) -> Outcome<Option<Value>> {
    let (mut peer, name, wait) = (start(probe, path, token)?, probe.name(""), probe.wait());
    let params = match method {
        "evaluate" => evaluation(&[&name]),
        _ => json!({ "key": name, "value": null }),
    };
    let reply = match peer.http.head(wait) {
        Ok(head) if head.status >= 300 => return Ok(None),
        Ok(_) => {
            let (_, call) = peer.prepare(method, params);
            peer.send(call)?;
            peer.push(wait, |message| message["method"].is_null())
        }
        Err(miss) => Err(miss),
    };
    match reply {
        Err(Miss::Closed) => Ok(None),
        other => Ok(Some(other.expecting("a refusal, such as 401")?.json)),
    }
}
