use drywire_core::smcp::{Handler, HandlerEvent};
use drywire_core::sse::{CloseReason, Event, Parser, ReaderConfig};
use serde_json::{Value, json};

use super::parser::SmallStorage;
use super::{reader, show_close, show_control_error, show_event};
use crate::step::{Malformed, Step};
use crate::subjects::{Direct, Subject, Variants};

pub(super) fn create() -> Variants {
    let reader = reader::subject(&Direct, SmallStorage::new(), ReaderConfig::new().smcp(true));
    vec![("handler", Box::new((Parser::new(), Handler::new()))), ("fixed reader", reader)]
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
            "end" => parser.reset(),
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
