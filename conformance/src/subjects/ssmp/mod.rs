mod broker;
pub(super) mod client;
mod codec;
pub(super) mod server;

use drywire_core::Fixed;
use drywire_core::ssmp::{MAX_MESSAGE_BYTES, Message, Payload, Request};
use serde_json::{Value, json};

use super::{Variants, unknown_suite};
use crate::pattern::show_bytes;
use crate::step::{Arguments, Malformed};

/// The least storage that holds any message.
type SmallStorage = Fixed<MAX_MESSAGE_BYTES>;

pub(super) fn create(suite: &str, config: &Arguments<'_>) -> Result<Variants, Malformed> {
    match suite {
        "ssmp-decoder" => Ok(codec::decoders()),
        "ssmp-encoder" => Ok(codec::encoders()),
        "ssmp-client" => client::create(config),
        "ssmp-server" => server::create(config),
        "ssmp-broker" => Ok(vec![("broker", broker::create(config)?)]),
        _ => Err(unknown_suite(suite)),
    }
}

/// Applies the timer settings, which have the same names in every config.
macro_rules! with_timeouts {
    ($config:ident, $arguments:expr) => {{
        let mut it = $config::new();
        it = set(it, $arguments.optional_millis("login_timeout_ms")?, $config::login_timeout);
        it = set(it, $arguments.optional_millis("ping_after_ms")?, $config::ping_after);
        it = set(it, $arguments.optional_millis("close_timeout_ms")?, $config::close_timeout);
        set(it, $arguments.optional_millis("pong_timeout_ms")?, $config::pong_timeout)
    }};
}
use with_timeouts;

fn show_message(message: Message<'_>) -> Value {
    match message {
        Message::Request(request) => show_request(json!({ "type": "request" }), request),
        Message::Event(event) => show_request(
            json!({ "type": "event", "from": event.sender().as_str() }),
            event.request(),
        ),
        Message::Response(response) => {
            let shown = json!({ "type": "response", "code": response.code().as_u16() });
            show_payload(shown, response.payload())
        }
        _ => json!({ "type": "other" }),
    }
}

fn show_request(mut shown: Value, request: Request<'_>) -> Value {
    shown["verb"] = request.verb().into();
    shown["to"] = request.target().map(|id| id.as_str()).into();
    match request {
        Request::Login(login) => {
            shown["id"] = login.id().as_str().into();
            shown["scheme"] = login.scheme().as_str().into();
            return show_payload(shown, login.credential());
        }
        Request::Subscribe { presence, .. } => shown["presence"] = presence.into(),
        _ => {}
    }
    show_payload(shown, request.payload())
}

fn show_payload(mut shown: Value, payload: Option<Payload<'_>>) -> Value {
    if let Some(payload) = payload {
        shown["payload"] = show_bytes(payload.as_bytes());
        shown["binary"] = payload.is_binary().into();
    }
    shown
}

fn show_output(bytes: &[u8]) -> Option<Value> {
    (!bytes.is_empty()).then(|| json!({ "type": "output", "bytes": show_bytes(bytes) }))
}
