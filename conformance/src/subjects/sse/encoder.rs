use drywire_core::smcp::Sender;
use drywire_core::sse::{encode_comment, encode_retry};
use drywire_core::{Heap, Storage};
use serde_json::{Value, json};

use super::parser::SmallStorage;
use super::{show_refusal, with_message};
use crate::pattern::show_bytes;
use crate::step::{Malformed, Step};
use crate::subjects::{Subject, Variants};

pub(super) fn create(smcp: bool) -> Variants {
    let sender = smcp.then(Sender::new);
    vec![
        ("growable", Box::new(Encoding { out: Heap::new(), sender: sender.clone() })),
        ("fixed", Box::new(Encoding { out: SmallStorage::new(), sender })),
    ]
}

struct Encoding<S> {
    out: S,
    sender: Option<Sender>,
}

impl<S: Storage> Subject for Encoding<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let out = &mut self.out;
        out.truncate(0);
        let result = match (step.action, &mut self.sender) {
            ("send", None) => with_message(step, |message| message.encode(out))?,
            ("send", Some(sender)) => with_message(step, |message| sender.send(message, out))?,
            ("comment", None) => encode_comment(&step.text("text")?, out),
            ("retry", None) => encode_retry(step.millis("ms")?, out),
            ("close", Some(sender)) => sender.close(out),
            _ => return Err(step.unknown()),
        };
        let output =
            (!out.is_empty()).then(|| json!({ "type": "output", "bytes": show_bytes(out) }));
        Ok(result.err().map(show_refusal).into_iter().chain(output).collect())
    }
}
