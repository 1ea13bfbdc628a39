//! Updating, evaluating and listing policies. The RFC has no way to delete one, so all lie under
//! one directory.

use serde_json::{Value, json};

use super::peer::{Block, Peer, error, evaluation};
use crate::live::case::{Outcome, Suite, ensure, skip};
use crate::live::probe::Probe;

/// No policy language is likely to take this.
const BROKEN: &str = ")( \"";
const OTHER_LANGUAGE: &str = "it needs --allow-source and --deny-source in the server's language";

pub(super) fn add(suite: &mut Suite) {
    updates(suite);
    decisions(suite);
    tree(suite);
}

pub(super) fn path(probe: &Probe, name: &str) -> String {
    format!("drywirelive.{}.{name}", probe.name(""))
}

/// Stores a policy that allows or denies everything.
pub(super) fn put(control: &mut Peer, name: &str, version: &str, allows: bool) -> Outcome<Block> {
    let probe = control.http.link.probe;
    let source = if allows { &probe.target.allow_source } else { &probe.target.deny_source };
    let params = json!({ "path": path(probe, name), "version": version, "source": source });
    let reply = control.call("update-policy", params)?;
    if reply.json["error"]["code"] == -32001 {
        return skip(OTHER_LANGUAGE);
    }
    reply.like(json!({ "result": { "status": "applied" } }))
}

/// A connection to each plane, with these policies in place, which allow.
pub(super) fn planes<'p>(probe: &'p Probe, names: &[&str]) -> Outcome<(Peer<'p>, Peer<'p>)> {
    let mut control = Peer::control(probe)?;
    names.iter().try_for_each(|name| put(&mut control, name, "v1", true).map(drop))?;
    Ok((control, Peer::eval(probe)?))
}

fn decides(peer: &mut Peer, names: &[&str], pattern: Value) -> Outcome {
    let paths: Vec<_> = names.iter().map(|name| path(peer.http.link.probe, name)).collect();
    let paths: Vec<_> = paths.iter().map(String::as_str).collect();
    peer.ask("evaluate", evaluation(&paths), pattern).map(drop)
}

pub(super) fn decision(word: &str) -> Value {
    json!({ "result": { "decision": word } })
}

fn has_versions(peer: &Peer) -> bool {
    peer.hello["feature_flags"]["policy_versioning"] == true
}

fn updates(suite: &mut Suite) {
    suite.clause = "RFC-002 Policy Update Example";
    suite.must("update-policy", "an update is not confirmed with its version", |probe| {
        let (mut control, eval) = planes(probe, &["p"])?;
        let reply = put(&mut control, "p", "v2", false)?;
        let is_told = !has_versions(&eval) || reply.json["result"]["version"] == "v2";
        ensure(is_told, "the version v2", reply)
    });
    suite.clause = "RFC-002 Data Update Example";
    suite.must("update-data", "the control plane takes no data", |probe| {
        let mut control = Peer::control(probe)?;
        let params = json!({ "key": path(probe, "data"), "value": { "approvers": [] } });
        // The RFC shows no reply, so the next call's is enough.
        let (_, update) = control.prepare("update-data", params);
        let (next_id, next) = control.prepare("no-such-method", json!({}));
        control.send(update + &next)?;
        let reply = control.reply()?;
        let is_taken = reply.json["error"].is_null() || reply.call_id() == Some(&next_id);
        ensure(is_taken, "no error", reply)
    });
    suite.clause = "RFC-002 Error Codes";
    suite.must("update-broken", "a source that does not compile has the wrong code", |probe| {
        let params = json!({ "path": path(probe, "p"), "version": "v1", "source": BROKEN });
        let reply = Peer::control(probe)?.call("update-policy", params)?;
        match reply.json["error"] {
            Value::Null => skip("the server took a source that was meant not to compile"),
            _ => reply.like(error(-32001)).map(drop),
        }
    });
    suite.ruling("broken-update-keeps-the-old", "a failed update removes the policy", |probe| {
        let (mut control, mut eval) = planes(probe, &["p"])?;
        let params = json!({ "path": path(probe, "p"), "version": "v2", "source": BROKEN });
        control.ask("update-policy", params, error(-32001))?;
        decides(&mut eval, &["p"], decision("allow"))
    });
    suite.ruling("policy-or-directory", "a path is both a policy and a directory", |probe| {
        let (mut control, _) = planes(probe, &["d.p"])?;
        ["d", "d.p.q"].into_iter().try_for_each(|name| {
            let params = json!({ "path": path(probe, name), "source": probe.target.deny_source });
            control.ask("update-policy", params, error(-32602)).map(drop)
        })
    });
}

fn decisions(suite: &mut Suite) {
    suite.clause = "RFC-002 Request/Response Example";
    suite.must("evaluate", "a stored policy gives no decision", |probe| {
        let (_, mut eval) = planes(probe, &["p"])?;
        let reply = eval.call("evaluate", evaluation(&[&path(probe, "p")]))?;
        if reply.json["error"]["code"] == -32002 {
            return skip(OTHER_LANGUAGE);
        }
        let result = json!({ "decision": { "$one_of": ["allow", "deny"] } });
        reply.like(json!({ "result": result, "error": null }))?.named("result").map(drop)
    });
    suite.ruling("update-takes-effect", "a decision ignores the latest source", |probe| {
        let (mut control, mut eval) = planes(probe, &["p"])?;
        decides(&mut eval, &["p"], decision("allow"))?;
        put(&mut control, "p", "v2", false)?;
        decides(&mut eval, &["p"], decision("deny"))?;
        decides(&mut control, &["p"], decision("deny"))
    });
    suite.ruling("every-policy-counts", "one policy that allows is enough", |probe| {
        let (mut control, mut eval) = planes(probe, &["yes"])?;
        put(&mut control, "no", "v1", false)?;
        decides(&mut eval, &["yes", "no"], decision("deny"))?;
        decides(&mut eval, &["no", "yes"], decision("deny"))?;
        decides(&mut eval, &["yes", "absent"], error(-32000))
    });
}

fn tree(suite: &mut Suite) {
    suite.clause = "RFC-002 Policy Tree Enumeration";
    suite.must("tree", "a listing lacks a policy, or ignores its filter", |probe| {
        let mut eval = tree_reader(probe, &["in.p", "in.a.b.q", "out.r"])?;
        let (prefix, result) = (path(probe, "in."), json!({ "result": { "$any": true } }));
        let mut lists = |method, params, present: &str, absent: &str| {
            let reply = eval.ask(method, params, result.clone())?;
            let has = |name| find(&reply.json["result"], name).is_some();
            ensure(has(present) && !has(absent), format!("{present} and not {absent}"), &reply)
        };
        lists("list-policies", json!({ "prefix": prefix, "depth": 9 }), "q", "r")?;
        lists("get-subtree", json!({ "path": path(probe, "in") }), "p", "r")?;
        // The RFC does not say where the count of levels starts.
        let reply = eval.ask("list-policies", json!({ "prefix": prefix, "depth": 1 }), result)?;
        ensure(find(&reply.json["result"], "q").is_none(), "no policy 3 levels down", reply)
    });
    suite.must("tree-metadata", "a listed policy lacks its path or version", |probe| {
        let mut eval = tree_reader(probe, &["p"])?;
        let params = json!({ "prefix": path(probe, ""), "include_metadata": true });
        let reply = eval.call("list-policies", params)?;
        let node = find(&reply.json["result"], "p").unwrap_or(&Value::Null);
        ensure(node["path"] == path(probe, "p"), "the policy p, with its path", &reply)?;
        ensure(!has_versions(&eval) || node["version"] == "v1", "the version v1", &reply)
    });
    suite.ruling("tree-shape", "children are unsorted, or a prefix cuts a name", |probe| {
        let mut eval = tree_reader(probe, &["in.z", "in.d.p", "inner"])?;
        let directory = json!({ "name": "d", "type": "directory", "children": null });
        let policy = json!({ "name": "z", "type": "policy", "hash": null });
        let params = json!({ "prefix": path(probe, "in"), "depth": 1 });
        eval.ask(
            "list-policies",
            params,
            json!({ "result": { "children": [directory, policy] } }),
        )?;
        eval.ask("get-subtree", json!({ "path": path(probe, "inn") }), error(-32000)).map(drop)
    });
}

fn tree_reader<'p>(probe: &'p Probe, names: &[&str]) -> Outcome<Peer<'p>> {
    Peer::eval(probe)?.needs("list-policies", "tree_enumeration")?;
    Ok(planes(probe, names)?.1)
}

/// The policy with this last name, at any depth.
fn find<'a>(node: &'a Value, name: &str) -> Option<&'a Value> {
    if node["type"] == "policy" && node["name"] == name {
        return Some(node);
    }
    node["children"].as_array()?.iter().find_map(|child| find(child, name))
}
