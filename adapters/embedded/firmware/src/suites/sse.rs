use drywire_embedded::Fixed;
use drywire_embedded::smcp::{Handler, HandlerEvent, Initiator};
use drywire_embedded::sse::{Event, ParseError, Parser, ParserConfig};

use crate::replay::{Replay, Step, configured};
use crate::vector::fields;

type Storage = Fixed<4096>;

pub fn parser(case: Replay) {
    let limit = case.config.optional_number("max_event_bytes");
    let config = configured!(ParserConfig::new(), max_event_bytes: limit);
    let mut parser = Parser::with_storage(Storage::new(), config);
    parser.resume_from(case.config.optional_text("last_event_id").unwrap_or("")).unwrap();
    let mut has_failed = false;
    case.each_step(|step| match step.action {
        "receive" => step.chunks().for_each(|mut chunk| {
            while observe_parsed(step, parser.next_event(&mut chunk), &mut has_failed) {}
        }),
        "finish" => _ = observe_parsed(step, parser.finish(), &mut has_failed),
        "reconnect" => {
            parser.reset();
            has_failed = false;
            let (id, retry) = (parser.last_event_id(), parser.retry());
            let retry = retry.map(|wait| u64::try_from(wait.as_millis()).unwrap());
            step.observe(&fields! { "type": "resume", "id": id, "retry_ms": retry });
        }
        _ => step.unknown(),
    });
}

/// Says whether there was an event. The parser repeats its error, but a suite observes it once.
fn observe_parsed(
    step: &Step,
    parsed: Result<Option<Event<'_>>, ParseError>,
    has_failed: &mut bool,
) -> bool {
    if parsed.is_err() && !core::mem::replace(has_failed, true) {
        step.observe(&fields! { "type": "failed", "cause": "limit" });
    }
    parsed.ok().flatten().inspect(|event| observe_event(step, event)).is_some()
}

fn observe_event(step: &Step, event: &Event<'_>) {
    step.observe(&fields! {
        "type": "event",
        "name": event.name(),
        "data": event.data(),
        "id": event.last_event_id(),
        "own_id": event.id().is_some(),
    });
}

pub fn smcp_handler(case: Replay) {
    let mut parser = Parser::with_storage(Storage::new(), ParserConfig::new());
    let mut handler = Handler::new();
    case.each_step(|step| match step.action {
        "receive" => step.chunks().for_each(|mut chunk| {
            while let Some(event) = parser.next_event(&mut chunk).unwrap() {
                observe_handled(step, handler.handle_event(event));
            }
        }),
        "close" => observe_handled(step, handler.close()),
        "end" => parser.reset(),
        _ => step.unknown(),
    });
}

fn observe_handled(step: &Step, event: Option<HandlerEvent<Event<'_>>>) {
    match event {
        None => {}
        Some(HandlerEvent::Message(event)) => observe_event(step, &event),
        Some(HandlerEvent::ControlError(error)) => {
            step.observe(&fields! { "type": "control_error", "kind": error.kind().as_str() });
        }
        Some(HandlerEvent::Closed(by)) => {
            let reason = if by == Initiator::Server { "server" } else { "client" };
            step.observe(&fields! { "type": "closed", "reason": reason });
        }
        Some(other) => panic!("no suite observes {other:?}"),
    }
}
