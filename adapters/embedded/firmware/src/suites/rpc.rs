use drywire_embedded::rpc::{CallId, CallSlot, Correlator, CorrelatorConfig, Failure, StartError};
use drywire_embedded::{Fixed, Instant};
use heapless::LinearMap;

use crate::replay::{Replay, configured};
use crate::vector::fields;

pub fn correlator(case: Replay) {
    let config = configured!(
        CorrelatorConfig::new(),
        max_calls: case.config.optional_number("max_calls"),
        timeout: case.config.optional_millis("timeout_ms"),
    );
    let mut calls = Correlator::with_storage(Fixed::<64, CallSlot<&str>>::new(), config);
    let (mut ids, mut now) = (LinearMap::<&str, CallId, 256>::new(), Instant::ZERO);
    case.each_step(|step| {
        let ended = |name: &str, by: &str| {
            step.observe(&fields! { "type": "ended", "name": name, "by": by });
        };
        let refused = |cause: &str| step.observe(&fields! { "type": "refused", "cause": cause });
        match step.action {
            "call" => {
                let name = step.text("name");
                let started = match step.optional_millis("timeout_ms") {
                    Some(timeout) => calls.start_with_timeout(now, timeout, name),
                    None => calls.start(now, name),
                };
                match started {
                    Ok(id) => {
                        ids.insert(name, id).unwrap();
                        step.observe(&fields! { "type": "started", "id": id.get() });
                    }
                    Err(StartError::Closed) => refused("closed"),
                    Err(_) => refused("limit"),
                }
            }
            "reply" => {
                let id = CallId::from_json(step.text("id_text"));
                match id.and_then(|id| calls.handle_reply(id)) {
                    Some(name) => ended(name, "reply"),
                    None => step.observe(&fields! { "type": "stray" }),
                }
            }
            "cancel" => {
                if let Some(name) = calls.cancel(ids[&step.text("name")]) {
                    ended(name, "cancel");
                }
            }
            "advance" => now += step.millis("ms"),
            "close" => calls.close(),
            _ => step.unknown(),
        }
        while let Some((_, name, failure)) = calls.next_failure(now) {
            ended(name, if failure == Failure::Timeout { "timeout" } else { "close" });
        }
    });
}
