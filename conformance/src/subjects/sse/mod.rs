//! The SSE and SMCP suites.

mod channel;
mod client;
mod encoder;
mod parser;
mod reader;
mod smcp;

use drywire_core::sse::{
    CloseReason, ControlError, EncodeError, Error, Event, Initiator, Message, ParserConfig,
};
use serde_json::{Value, json};

use super::{Variants, unknown_suite};
use crate::pattern::show_bytes;
use crate::step::{Arguments, Malformed, set};

pub(super) fn create(suite: &str, config: &Arguments<'_>) -> Result<Variants, Malformed> {
    match suite {
        "sse-parser" => parser::create(config),
        "sse-encoder" => Ok(encoder::create(false)),
        "sse-client" | "smcp-client" => client::create(config, suite == "smcp-client"),
        "sse-channel" | "smcp-channel" => channel::create(config, suite == "smcp-channel"),
        "smcp-handler" => Ok(smcp::create()),
        "smcp-sender" => Ok(encoder::create(true)),
        _ => Err(unknown_suite(suite)),
    }
}

#[cfg(test)]
pub(super) fn on_stream(
    route: &impl super::Route,
    config: &Arguments<'_>,
    smcp: bool,
) -> Result<Box<dyn super::Subject>, Malformed> {
    let config = drywire_core::sse::ReaderConfig::new().parser(parser_config(config)?).smcp(smcp);
    Ok(reader::subject(route, Vec::new(), config.keep_unfinished(!smcp)))
}

fn parser_config(config: &Arguments<'_>) -> Result<ParserConfig, Malformed> {
    Ok(set(ParserConfig::new(), config.optional("max_event_bytes")?, ParserConfig::max_event_bytes))
}

/// Calls `send` with the message that a step's `data`, `name`, `id` and the like describe.
fn with_message<T>(
    step: &Arguments<'_>,
    send: impl FnOnce(Message<'_>) -> T,
) -> Result<T, Malformed> {
    let (data, name, id) =
        (step.text("data")?, step.optional_text("name")?, step.optional_text("id")?);
    let message = set(Message::new(&data), name.as_deref(), Message::name);
    let message = set(message, id.as_deref(), Message::id);
    let extension = step.optional::<(String, String)>("extension")?;
    let message = set(message, extension.as_ref(), |it, (field, value)| it.extension(field, value));
    Ok(send(set(message, step.optional_millis("retry_ms")?, Message::retry)))
}

fn show_event(event: Event<'_>) -> Value {
    json!({
        "type": "event",
        "name": event.name(),
        "data": event.data(),
        "id": event.last_event_id(),
        "own_id": event.id().is_some(),
    })
}

fn show_control_error(error: ControlError) -> Value {
    json!({ "type": "control_error", "kind": error.kind().as_str() })
}

fn show_close(reason: Result<CloseReason, Error>) -> Value {
    let reason = match reason {
        Ok(CloseReason::Ended) => "ended",
        Ok(CloseReason::NoContent) => "no_content",
        Ok(CloseReason::Requested(Initiator::Server)) => "server",
        Ok(CloseReason::Requested(Initiator::Client)) => "client",
        Ok(_) => "other",
        Err(error) => return show_failure(error),
    };
    json!({ "type": "closed", "reason": reason })
}

fn show_failure(error: Error) -> Value {
    let cause = match error {
        Error::Refused(refusal) => {
            return json!({
                "type": "failed",
                "cause": "refused",
                "status": refusal.status(),
                "content_type": refusal.content_type(),
                "body": show_bytes(refusal.body()),
            });
        }
        Error::Parse(_) => "limit",
        Error::Transport(_) | Error::Broken => "broken",
        Error::IdleTimeout(_) => "idle",
        Error::Redirect(_) => "redirect",
        Error::RetriesExhausted { .. } => "retries",
        _ => "other",
    };
    json!({ "type": "failed", "cause": cause })
}

fn show_refusal(error: EncodeError) -> Value {
    let cause = match error {
        EncodeError::InvalidName => "name",
        EncodeError::InvalidId => "id",
        EncodeError::InvalidExtension => "extension",
        EncodeError::ReservedName => "reserved",
        EncodeError::Closed => "closed",
        EncodeError::TooLarge { .. } => "limit",
        _ => "other",
    };
    json!({ "type": "refused", "cause": cause })
}
