//! Pushes.

use serde_json::{Value, json};

use super::peer::{Block, Peer, error, evaluation};
use super::policies::{decision, path, planes, put};
use crate::live::case::{Expecting, Outcome, Suite, ensure};
use crate::live::link::Miss;
use crate::live::probe::Probe;

pub(super) fn add(suite: &mut Suite) {
    suite.clause = "RFC-002 Streaming Example";
    suite.must("subscribe", "a subscriber is not told of an update", |probe| {
        let (mut control, mut eval) = streaming(probe, &["p"])?;
        let (_, call) = eval.prepare("subscribe", json!({ "policies": ["*"] }));
        eval.send(call)?;
        // The RFC shows no answer that says when a subscription starts, so the update is repeated.
        let is_ours =
            |it: &Value| it["params"]["policy"] == path(probe, "p") || it["error"].is_object();
        let (wait, mut version) = (probe.wait(), 1);
        let push = loop {
            version += 1;
            put(&mut control, "p", &format!("v{version}"), version % 2 == 1)?;
            match eval.push(probe.wait_for(wait.length / 5), is_ours) {
                Err(Miss::Silent(_)) if wait.left().is_some() => {}
                Err(Miss::Silent(_)) => break Err(Miss::Silent(wait.length)),
                other => break other,
            }
        };
        let push = push.expecting("a policy-updated event")?;
        push.like(json!({ "method": "notification" }))?.named("policy-updated").map(drop)
    });
    suite.ruling("subscribe-patterns", "a pattern matches too much or too little", |probe| {
        let (mut control, mut eval) = streaming(probe, &[])?;
        let patterns = json!({ "policies": [path(probe, "a.*"), path(probe, "exact")] });
        let id = subscribe(&mut eval, patterns)?;
        for (name, is_matched) in [("ab", false), ("a.b.c", true), ("exact", true)] {
            put(&mut control, name, "v1", true)?;
            if is_matched {
                let params = json!({ "policy": path(probe, name), "subscription": id });
                next_push(&mut eval)?.like(json!({ "id": null, "params": params }))?;
            }
        }
        Ok(())
    });
    suite.ruling("decisions-are-pushed", "a subscription with a context goes stale", |probe| {
        let (mut control, mut eval) = streaming(probe, &["p"])?;
        subscribe(&mut eval, evaluation(&[&path(probe, "p")]))?;
        next_push(&mut eval)?.like(decision("allow"))?;
        put(&mut control, "p", "v2", false)?;
        let denial = eval.push(probe.wait(), |it| it["result"]["decision"] == "deny");
        denial.expecting("a pushed `deny`").map(drop)
    });
    suite.ruling("unsubscribe", "a subscription cannot be ended, or anyone can end it", |probe| {
        let (mut control, mut eval) = streaming(probe, &[])?;
        let params = json!({ "policies": [path(probe, "p")] });
        let ended = json!({ "subscription": subscribe(&mut eval, params.clone())? });
        control.ask("unsubscribe", ended.clone(), error(-32602))?;
        let kept = subscribe(&mut eval, params)?;
        eval.ask("unsubscribe", ended, json!({ "error": null }))?;
        ["v1", "v2"].into_iter().try_for_each(|version| {
            put(&mut control, "p", version, true)?;
            let push = next_push(&mut eval)?;
            let expected = format_args!("a push for subscription {kept}");
            ensure(push.json["params"]["subscription"] == kept, expected, push)
        })
    });
}

fn streaming<'p>(probe: &'p Probe, names: &[&str]) -> Outcome<(Peer<'p>, Peer<'p>)> {
    Peer::eval(probe)?.needs("subscribe", "streaming_enabled")?;
    planes(probe, names)
}

/// The subscription's id.
fn subscribe(peer: &mut Peer, params: Value) -> Outcome<Value> {
    let pattern = json!({ "result": { "subscription": { "$any": true } } });
    Ok(peer.ask("subscribe", params, pattern)?.json["result"]["subscription"].take())
}

fn next_push(peer: &mut Peer) -> Outcome<Block> {
    peer.push(peer.wait(), |_| true).expecting("a push")
}
