use drywire_core::Instant;
use drywire_core::prelude::*;
use drywire_core::smcp::{Handler, HandlerEvent};
use drywire_core::sse::{CloseReason, Event, Parser, Reader, ReaderConfig, ReaderEvent};
use serde_json::{Value, json};

use super::parser::SmallStorage;
use super::{show_close, show_control_error, show_event};
use crate::step::{Malformed, Step};
use crate::subjects::{Subject, Variants};

pub(super) fn create() -> Variants {
    let reader = Reader::with_storage(SmallStorage::new(), ReaderConfig::new().smcp(true));
    vec![("handler", Box::new((Parser::new(), Handler::new()))), ("fixed reader", Box::new(reader))]
}

impl Subject for (Parser, Handler) {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let ((parser, handler), mut seen) = (self, Vec::new());
        match step.action {
            "receive" => step.each_chunk(|mut chunk| {
                while let Ok(Some(event)) = parser.next_event(&mut chunk) {
                    seen.extend(handler.handle_event(event).map(show));
                }
            })?,
            "close" => seen.extend(handler.close().map(show)),
            _ => return Err(step.unknown()),
        }
        Ok(seen)
    }
}

fn show(event: HandlerEvent<Event<'_>>) -> Value {
    match event {
        HandlerEvent::Message(event) => show_event(event),
        HandlerEvent::ControlError(error) => show_control_error(error),
        HandlerEvent::Closed(initiator) => show_close(Ok(CloseReason::Requested(initiator))),
        _ => json!({ "type": "other" }),
    }
}

impl Subject for Reader<SmallStorage> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        if step.action == "close" {
            self.close(Instant::ZERO);
        }
        let mut seen = Vec::new();
        let mut feed = |mut chunk: &[u8]| {
            while let Some(event) = self.next_event(Instant::ZERO, &mut chunk) {
                seen.push(match event {
                    ReaderEvent::Message(event) => show_event(event),
                    ReaderEvent::ControlError(error) => show_control_error(error),
                    ReaderEvent::Closed(reason) => show_close(reason),
                    _ => json!({ "type": "other" }),
                });
            }
        };
        match step.action {
            "receive" => step.each_chunk(feed)?,
            "close" => feed(&[]),
            _ => return Err(step.unknown()),
        }
        Ok(seen)
    }
}
