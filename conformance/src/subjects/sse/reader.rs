use drywire_core::prelude::*;
use drywire_core::sse::{CloseReason, Reader, ReaderConfig, ReaderEvent};
use drywire_core::{End, Instant, Storage};
use serde_json::{Value, json};

use super::parser::show_resume;
use super::{show_close, show_control_error, show_event};
use crate::step::{Malformed, Step};
use crate::subjects::{Line, Route, Subject};

pub(super) fn subject(
    route: &impl Route,
    storage: impl Storage + 'static,
    config: ReaderConfig,
) -> Box<dyn Subject> {
    Box::new(Reading(route.line(Reader::with_storage(storage, config))))
}

struct Reading<S: Storage + 'static>(Box<dyn Line<Reader<S>>>);

impl<S: Storage + 'static> Subject for Reading<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let mut seen = Vec::new();
        match step.action {
            "receive" => step.each_chunk(|chunk| self.settle(chunk, &mut seen))?,
            "close" => self.0.machine().close(Instant::ZERO),
            "finish" | "end" => self.0.end(Instant::ZERO, End::Input),
            "reconnect" => {
                self.0.machine().reset();
                seen.push(show_resume(self.0.machine().parser()));
            }
            _ => return Err(step.unknown()),
        }
        self.settle(&[], &mut seen);
        Ok(seen)
    }
}

impl<S: Storage + 'static> Reading<S> {
    fn settle(&mut self, input: &[u8], seen: &mut Vec<Value>) {
        self.0.settle(Instant::ZERO, input, &mut |event| match event {
            ReaderEvent::Message(event) => seen.push(show_event(event)),
            ReaderEvent::ControlError(error) => seen.push(show_control_error(error)),
            // That is what the step asked for.
            ReaderEvent::Closed(Ok(CloseReason::Ended)) => {}
            ReaderEvent::Closed(reason) => seen.push(show_close(reason)),
            _ => seen.push(json!({ "type": "other" })),
        });
    }
}
