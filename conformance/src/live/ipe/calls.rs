//! Ids, error codes and feature flags. None of these needs a policy.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::peer::{Peer, error, evaluation};
use crate::live::case::{Suite, ensure, fail, skip};

pub(super) fn add(suite: &mut Suite) {
    errors(suite);
    ids(suite);
    flags(suite);
}

fn errors(suite: &mut Suite) {
    suite.clause = "RFC-002 Error Codes";
    suite.must("unknown-method", "an unknown method does not get -32601", |probe| {
        Peer::eval(probe)?.ask("no-such-method", json!({}), error(-32601)).map(drop)
    });
    suite.must("unknown-policy", "an unknown policy is decided, or has the wrong code", |probe| {
        let params = evaluation(&[&probe.name("")]);
        Peer::eval(probe)?.ask("evaluate", params, error(-32000)).map(drop)
    });
    suite.must("bad-json", "bad JSON does not get -32700", |probe| {
        let mut peer = Peer::eval(probe)?;
        peer.send("event: evaluate\nid: req-1\ndata: {\"method\": \"evaluate\",\n\n")?;
        peer.reply()?.like(error(-32700)).map(drop)
    });
    suite.must("bad-request", "JSON that is no request does not get -32600", |probe| {
        let mut peer = Peer::eval(probe)?;
        peer.send("id: req-1\ndata: {\"jsonrpc\":\"2.0\",\"id\":\"req-1\",\"method\":1}\n\n")?;
        peer.reply()?.like(error(-32600)).map(drop)
    });
    suite.must("bad-params", "params of the wrong type are not refused as such", |probe| {
        // The RFC's table says -32602, and its example of an error says -32600.
        let pattern = json!({ "error": { "code": { "$one_of": [-32602, -32600] } } });
        let params = json!({ "policies": 5, "context": evaluation(&[])["context"] });
        Peer::eval(probe)?.ask("evaluate", params, pattern).map(drop)
    });
    suite.clause = "RFC-002 Error Format";
    suite.must("error-format", "an error is not a JSON-RPC error in an `error` event", |probe| {
        let pattern = json!({ "jsonrpc": "2.0", "result": null });
        let reply = Peer::eval(probe)?.ask("no-such-method", json!({}), pattern)?.named("error")?;
        let (code, message) = (&reply.json["error"]["code"], &reply.json["error"]["message"]);
        ensure(code.is_i64() && message.is_string(), "an integer `code` and a `message`", &reply)
    });
    for (name, params, field) in [
        ("evaluate-no-policies", json!({ "policies": [], "context": {} }), "params.policies"),
        ("evaluate-no-context", json!({ "policies": ["p"] }), "params.context"),
    ] {
        suite.ruling(name, "bad params do not get -32602 with their field", move |probe| {
            let pattern = json!({ "error": { "code": -32602, "data": { "field": field } } });
            Peer::eval(probe)?.ask("evaluate", params.clone(), pattern).map(drop)
        });
    }
    let deep = format!("data: {}{}", "[".repeat(5000), "]".repeat(5000));
    for (name, block, code) in [
        ("bad-json-goes-on", &b"data: {"[..], -32700),
        ("deep-nesting", deep.as_bytes(), -32700),
        ("not-utf-8", b"data: {\"id\":1,\"method\":\"\xff\"}", -32700),
        ("unknown-encoding", b"data-encoding: rot13\ndata: {}", -32700),
        ("other-version", br#"data: {"jsonrpc":"1.0","id":1,"method":"evaluate"}"#, -32600),
        ("empty-batch", b"data: []", -32600),
    ] {
        let block = [block, b"\n\n"].concat();
        suite.ruling(name, "a bad message gets the wrong code, or closes", move |probe| {
            let mut peer = Peer::eval(probe)?;
            peer.send(&block)?;
            peer.reply()?.like(error(code))?;
            peer.call("no-such-method", json!({})).map(drop)
        });
    }
}

fn ids(suite: &mut Suite) {
    suite.clause = "RFC-002 Multiple Evaluations";
    suite.must("pipelined", "pipelined calls are lost, repeated or mixed up", |probe| {
        let (mut peer, mut pending) = (Peer::eval(probe)?, HashMap::new());
        let mut burst = String::new();
        for (method, code) in [("evaluate", -32000), ("no-such-method", -32601)].repeat(8) {
            let (id, block) = peer.prepare(method, evaluation(&[&probe.name("")]));
            pending.insert(id, code);
            burst += &block;
        }
        peer.send(burst)?;
        while !pending.is_empty() {
            let reply = peer.reply()?;
            match reply.call_id().and_then(|id| pending.remove(id)) {
                Some(code) => reply.like(error(code))?,
                None => return fail("the id of a call that has no reply yet", reply),
            };
        }
        peer.call("no-such-method", json!({})).map(drop)
    });
    suite.must("id-only-in-the-block", "the RFC's own example cannot be correlated", |probe| {
        let mut peer = Peer::eval(probe)?;
        let message = json!({ "method": "evaluate", "params": evaluation(&[&probe.name("")]) });
        peer.send(format!("event: evaluate\nid: req-001\ndata: {message}\n\n"))?;
        peer.reply_to("req-001")?.like(error(-32000)).map(drop)
    });
    suite.ruling("id-in-both-places", "an id is rounded, retyped or left out", |probe| {
        let mut peer = Peer::eval(probe)?;
        ["0", "-1", "9007199254740993", "\"7\""].into_iter().try_for_each(|id| {
            peer.send(format!("id: other\ndata: {{\"id\":{id},\"method\":\"x\"}}\n\n"))?;
            let reply = peer.reply()?;
            let is_echoed = reply.json["id"] == id.parse::<Value>().unwrap_or_default()
                && reply.id.as_deref() == Some(id.trim_matches('"'));
            ensure(is_echoed, format_args!("the id {id}, in the JSON and in `id:`"), reply)
        })
    });
    suite.ruling("id-that-sse-cannot-carry", "an id can add fields to the reply", |probe| {
        let (mut peer, id) = (Peer::eval(probe)?, "a\ndata: x");
        peer.send(format!("data: {}\n\n", json!({ "id": id, "method": "x" })))?;
        peer.reply_to(id).map(drop)
    });
    suite.ruling("call-with-no-id", "it is not answered, or takes the last id", |probe| {
        let mut peer = Peer::eval(probe)?;
        peer.call("no-such-method", json!({}))?;
        peer.send("data: {\"method\":\"no-such-method\"}\n\n")?;
        let reply = peer.reply()?.like(error(-32601))?;
        ensure(reply.json.get("id") == Some(&Value::Null) && reply.id.is_none(), "id null", reply)
    });
    suite.ruling("batch", "a batch is not answered as one, or its notification is", |probe| {
        let mut peer = Peer::eval(probe)?;
        peer.send("data: [{\"method\":\"x\"}]\n\n")?;
        peer.send("data: [{\"id\":1,\"method\":\"x\"},{\"method\":\"x\"}]\n\n")?;
        peer.reply()?.like(json!([{ "id": 1, "error": { "code": -32601 } }])).map(drop)
    });
}

fn flags(suite: &mut Suite) {
    suite.clause = "RFC-002 Feature Flags";
    suite.must("feature-flags", "get-feature-flags contradicts hello", |probe| {
        let mut peer = Peer::eval(probe)?;
        if !peer.lists("capabilities", "feature-flags") {
            return skip("the server does not offer feature-flags");
        }
        let pattern = json!({ "result": { "flags": peer.hello["feature_flags"] } });
        peer.ask("get-feature-flags", Value::Null, pattern).map(drop)
    });
    for (name, flag, method, params) in [
        ("streaming-off", "streaming_enabled", "subscribe", json!({ "policies": ["*"] })),
        ("list-off", "tree_enumeration", "list-policies", json!({ "prefix": "prod." })),
        ("subtree-off", "tree_enumeration", "get-subtree", json!({ "path": "prod" })),
    ] {
        suite.must(name, "a disabled feature does not get -32601", move |probe| {
            let mut peer = Peer::eval(probe)?;
            if peer.hello["feature_flags"][flag] != false {
                return skip(format_args!("{flag} is not off"));
            }
            peer.ask(method, params.clone(), error(-32601)).map(drop)
        });
    }
    suite.clause = "RFC-002 Connection Handshake";
    suite.must("list-offered", "hello offers a method that the server lacks", |probe| {
        let mut peer = Peer::eval(probe)?;
        peer.needs("list-policies", "tree_enumeration")?;
        let reply = peer.call("list-policies", json!({ "prefix": probe.name(".") }))?;
        // The RFC does not say whether an unknown prefix is empty or missing.
        let is_served = reply.json["result"].is_object() || reply.json["error"]["code"] == -32000;
        ensure(is_served, "a listing, or -32000", reply)
    });
}
