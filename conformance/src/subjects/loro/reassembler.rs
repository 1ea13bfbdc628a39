use drywire_core::Instant;
use drywire_core::loro::{AckStatus, BatchId, BatchStorage, Body, FixedBatches, Reassembler, Room};
use serde_json::{Value, json};

use super::frame::{in_room, number, with_frame};
use super::reassembler_config;
use crate::pattern::show_bytes;
use crate::step::{Arguments, Malformed, Step};
use crate::subjects::{Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    let (limits, now) = (reassembler_config(config)?, Instant::ZERO);
    let growable = Receiver { reassembler: Reassembler::new(limits), now };
    let mut variants: Variants = vec![("growable storage", Box::new(growable))];
    if config.optional("large")? != Some(true) {
        let reassembler =
            Reassembler::with_storage(FixedBatches::<20, 256, 16, 256>::new(), limits);
        variants.push(("fixed storage", Box::new(Receiver { reassembler, now })));
    }
    Ok(variants)
}

struct Receiver<S> {
    reassembler: Reassembler<S>,
    now: Instant,
}

impl<S: BatchStorage> Subject for Receiver<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let (sender, mut seen) = (step.optional("sender")?.unwrap_or(1), Vec::new());
        match step.action {
            "frame" => with_frame(step, |frame| {
                let outcome = self.reassembler.handle_frame(self.now, sender, &frame);
                if let Body::FragmentHeader { batch, .. } | Body::Fragment { batch, .. } =
                    frame.body()
                {
                    let outcome = outcome.map_err(|error| error.status()).transpose();
                    seen.extend(outcome.map(|outcome| show(sender, frame.room(), batch, outcome)));
                }
            })?,
            "reconnect" => self.reassembler.forget(sender),
            "advance" => {
                let until = self.now + step.millis("ms")?;
                while let Some(at) = self.reassembler.deadline().filter(|at| *at <= until) {
                    let key = self.reassembler.next_timeout(at).ok_or("a deadline was false")?;
                    let outcome = Err(AckStatus::FRAGMENT_TIMEOUT);
                    seen.push(show(key.sender(), key.room(), key.batch(), outcome));
                }
                self.now = until;
            }
            _ => return Err(step.unknown()),
        }
        Ok(seen)
    }
}

fn show(sender: u64, room: Room, batch: BatchId, outcome: Result<&[u8], AckStatus>) -> Value {
    let mut shown = match outcome {
        Ok(update) => json!({ "type": "update", "data": show_bytes(update) }),
        Err(status) => json!({ "type": "failed", "status": status.to_byte() }),
    };
    (shown["sender"], shown["batch_id"]) = (sender.into(), number(batch).into());
    in_room(room, shown)
}
