//! The decoder agrees with serde_json on what is JSON and what it says, and encoding loses nothing.

#![no_main]

use drywire_core::rpc::{Decoder, InvalidKind, Json, Message, Payload};
use serde_json::Value;
use serde_json::value::RawValue;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let payload = Decoder::new().decode(bytes);
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let is_json =
        str::from_utf8(bytes).is_ok_and(|it| serde_json::from_str::<&RawValue>(it).is_ok());
    match &payload {
        Payload::Single(Err(invalid)) => match invalid.kind() {
            // serde_json skips a raw value at any depth.
            InvalidKind::TooDeep { .. } => return,
            InvalidKind::Utf8 | InvalidKind::Syntax => return assert!(!is_json),
            _ => assert!(is_json),
        },
        _ => assert!(is_json),
    }
    // Its values cannot hold every number and every escape.
    let Ok(whole) = serde_json::from_slice::<Value>(bytes) else { return };
    let compact = Json::parse(str::from_utf8(bytes).unwrap()).unwrap().to_string();
    assert_eq!(value(&compact), whole);
    let members = match (&payload, whole) {
        (Payload::Batch(messages), Value::Array(members)) => {
            assert_eq!(messages.len(), members.len());
            members
        }
        (_, whole) => vec![whole],
    };
    for (message, member) in payload.into_iter().zip(members) {
        match message {
            Ok(message) => {
                compare(&message, &member);
                compare(&round_trip(&message), &member);
            }
            Err(invalid) => {
                assert!(!is_call(&member), "{invalid}");
                assert!(invalid.id().is_none_or(|id| value(id.as_json()) == member["id"]));
                round_trip(&invalid.to_response().into());
            }
        }
    }
});

fn value(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// A plain reading of the specification's section 4.
fn is_call(member: &Value) -> bool {
    member["jsonrpc"] == "2.0"
        && member["method"].is_string()
        && matches!(member["id"], Value::Null | Value::Number(_) | Value::String(_))
        && matches!(member["params"], Value::Null | Value::Array(_) | Value::Object(_))
}

fn compare(message: &Message<'_>, member: &Value) {
    let optional = |json: Option<&Json<'_>>| json.map_or(Value::Null, |it| value(it.as_str()));
    let (id, method, params) = match message {
        Message::Request(it) => (Some(it.id()), it.method(), it.params()),
        Message::Notification(it) => (None, it.method(), it.params()),
        Message::Response(it) => {
            assert_eq!(value(it.id().as_json()), member["id"]);
            assert_eq!(optional(it.result().ok()), member["result"]);
            return match it.result() {
                Ok(_) => assert!(member["error"].is_null()),
                Err(error) => {
                    assert!(member["error"]["code"].as_i64().is_none_or(|it| it == error.code()));
                    assert_eq!(error.message(), member["error"]["message"]);
                    assert_eq!(optional(error.data()), member["error"]["data"]);
                }
            };
        }
    };
    assert!(is_call(member));
    assert_eq!(id.map(|id| value(id.as_json())).as_ref(), member.get("id"));
    assert_eq!(method, member["method"]);
    assert_eq!(optional(params), member["params"]);
}

fn round_trip(message: &Message<'_>) -> Message<'static> {
    let text = message.to_string();
    assert!(!text.contains(['\n', '\r']));
    let Payload::Single(Ok(again)) = Decoder::new().decode_str(&text) else { panic!("{text}") };
    assert_eq!(again.to_string(), text);
    again.into_owned()
}
