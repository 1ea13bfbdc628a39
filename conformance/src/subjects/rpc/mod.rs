//! The JSON-RPC suites.

mod client;
mod correlator;
mod message;

use drywire_core::rpc::{ErrorObject, Json, Message};
use serde_json::{Value, json};

use super::{Variants, unknown_suite};
use crate::step::{Arguments, Malformed};

pub(super) fn create(suite: &str, config: &Arguments<'_>) -> Result<Variants, Malformed> {
    match suite {
        "rpc-message" | "rpc-server" => message::create(config),
        "rpc-correlator" => correlator::create(config),
        "rpc-http" => client::create(config),
        _ => Err(unknown_suite(suite)),
    }
}

/// The value of JSON text, or `null` if serde_json cannot hold it.
pub(super) fn value_of(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_default()
}

/// Sets `key` to a value, and `key_text` to the text that it came as.
pub(super) fn with_json(mut object: Value, key: &str, text: Option<&str>) -> Value {
    if let Some(text) = text {
        (object[key], object[format!("{key}_text")]) = (value_of(text), text.into());
    }
    object
}

pub(super) fn show_error(error: &ErrorObject<'_>) -> Value {
    let object = json!({ "type": "error", "code": error.code(), "message": error.message() });
    with_json(object, "data", error.data().map(Json::as_str))
}

fn show_message(message: &Message<'_>) -> Value {
    let call = |kind, method, params: Option<&Json<'_>>| {
        with_json(json!({ "type": kind, "method": method }), "params", params.map(Json::as_str))
    };
    let (object, id) = match message {
        Message::Notification(it) => return call("notification", it.method(), it.params()),
        Message::Request(it) => (call("request", it.method(), it.params()), it.id()),
        Message::Response(it) => (it.result().map_or_else(show_error, show_result), it.id()),
    };
    with_json(object, "id", Some(id.as_json()))
}

pub(super) fn show_result(result: &Json<'_>) -> Value {
    with_json(json!({ "type": "result" }), "result", Some(result.as_str()))
}

/// A step's `params`, as JSON text. Without them it is `null`.
pub(super) fn params_text(step: &Arguments<'_>) -> Result<String, Malformed> {
    let value = step.optional::<Value>("params")?.unwrap_or_default();
    Ok(step.optional_text("params_text")?.unwrap_or(value.to_string()))
}
