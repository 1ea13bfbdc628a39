use std::collections::HashMap;

use drywire_core::rpc::{
    CallId, CallSlot, Correlator, CorrelatorConfig, Decoder, Failure, Message, Payload, StartError,
};
use drywire_core::{Fixed, Heap, Instant, Storage};
use serde_json::{Value, json};

use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::{Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    let mut settings = CorrelatorConfig::new();
    settings = set(settings, config.optional("max_calls")?, CorrelatorConfig::max_calls);
    settings = set(settings, config.optional_millis("timeout_ms")?, CorrelatorConfig::timeout);
    Ok(vec![
        ("heap", Box::new(Calls::new(Heap::new(), settings))),
        ("fixed", Box::new(Calls::new(Fixed::<7, _>::new(), settings))),
    ])
}

struct Calls<S> {
    correlator: Correlator<String, S>,
    ids: HashMap<String, CallId>,
    now: Instant,
}

impl<S: Storage<CallSlot<String>>> Calls<S> {
    fn new(slots: S, config: CorrelatorConfig) -> Self {
        let correlator = Correlator::with_storage(slots, config);
        Self { correlator, ids: HashMap::new(), now: Instant::ZERO }
    }

    fn call(&mut self, step: &Step<'_>) -> Result<Value, Malformed> {
        let name = step.text("name")?;
        let started = match step.optional_millis("timeout_ms")? {
            Some(timeout) => self.correlator.start_with_timeout(self.now, timeout, name.clone()),
            None => self.correlator.start(self.now, name.clone()),
        };
        self.ids.extend(started.map(|id| (name, id)));
        Ok(match started {
            Ok(id) => json!({ "type": "started", "id": id.get() }),
            Err(StartError::Closed) => json!({ "type": "refused", "cause": "closed" }),
            Err(_) => json!({ "type": "refused", "cause": "limit" }),
        })
    }

    fn reply(&mut self, id_text: &str) -> Result<Value, Malformed> {
        let text = format!(r#"{{"jsonrpc":"2.0","id":{id_text},"result":0}}"#);
        let Payload::Single(Ok(Message::Response(reply))) = Decoder::new().decode_str(&text) else {
            return Err("`id_text` is no id".into());
        };
        Ok(match reply.id().call_id().and_then(|id| self.correlator.handle_reply(id)) {
            Some(name) => ended(name, "reply"),
            None => json!({ "type": "stray" }),
        })
    }
}

fn ended(name: String, by: &str) -> Value {
    json!({ "type": "ended", "name": name, "by": by })
}

impl<S: Storage<CallSlot<String>>> Subject for Calls<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let mut seen = Vec::new();
        match step.action {
            "call" => seen.push(self.call(step)?),
            "reply" => seen.push(self.reply(&step.text("id_text")?)?),
            "cancel" => {
                let id = self.ids.get(&step.text("name")?).ok_or("that call has not started")?;
                seen.extend(self.correlator.cancel(*id).map(|name| ended(name, "cancel")));
            }
            "advance" => self.now += step.millis("ms")?,
            "close" => self.correlator.close(),
            _ => return Err(step.unknown()),
        }
        while self.correlator.deadline().is_some_and(|at| at <= self.now) {
            let (_, name, failure) = self.correlator.next_failure(self.now).ok_or("no failure")?;
            seen.push(ended(name, if failure == Failure::Timeout { "timeout" } else { "close" }));
        }
        Ok(seen)
    }
}
