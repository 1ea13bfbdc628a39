//! The decoder agrees with serde_json on what is JSON and what it says, and encoding loses nothing.

#![no_main]

use arbitrary::Unstructured;
use drywire_core::rpc::{Decoder, InvalidKind, Json, Message, Payload, encode_batch};
use drywire_fuzz_support::json_depth;
use serde_json::Value;
use serde_json::value::RawValue;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes);
    // A value alone is far easier for a fuzzer to find than a message around it.
    if let Ok(value) = serde_json::from_slice::<&RawValue>(bytes) {
        for members in [
            format!(r#""method":{value}"#),
            format!(r#""method":"m","params":{value}"#),
            format!(r#""id":{value},"result":{value}"#),
            format!(r#""id":1,"error":{{"code":{value},"message":""}}"#),
        ] {
            check(format!(r#"{{"jsonrpc":"2.0",{members}}}"#).as_bytes());
        }
    }
    let (batch, mut text): ([Message<'_>; 2], _) =
        (Unstructured::new(bytes).arbitrary().unwrap(), Vec::new());
    encode_batch(&batch, &mut text);
    assert_eq!(Decoder::new().decode(&text), Payload::Batch(batch.map(Ok).into()));
});

fn check(bytes: &[u8]) {
    let payload = Decoder::new().decode(bytes);
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let text = str::from_utf8(bytes).ok();
    // serde_json skips a raw value at any depth.
    let json = text.filter(|text| serde_json::from_str::<&RawValue>(text).is_ok());
    let is_json = json.is_some_and(|json| json_depth(json) <= 128);
    match &payload {
        Payload::Single(Err(invalid)) => match invalid.kind() {
            InvalidKind::TooDeep { .. } => return assert!(!is_json),
            InvalidKind::Utf8 => return assert!(text.is_none()),
            InvalidKind::Syntax => return assert!(json.is_none()),
            _ => assert!(is_json),
        },
        _ => assert!(is_json),
    }
    // Its values cannot hold every number and every escape.
    let Ok(whole) = serde_json::from_slice::<Value>(bytes) else { return };
    let compact = Json::parse(text.unwrap()).unwrap().to_string();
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
                assert!(!is_call(&member) && !is_response(&member), "{invalid}");
                assert!(invalid.id().is_none_or(|id| value(id.as_json()) == member["id"]));
                round_trip(&invalid.to_response().into());
            }
        }
    }
}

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

/// A plain reading of section 5. The decoder takes a little more.
fn is_response(member: &Value) -> bool {
    let is_error = member["error"]["code"].is_i64() && member["error"]["message"].is_string();
    member["jsonrpc"] == "2.0"
        && matches!(member.get("id"), Some(Value::Null | Value::Number(_) | Value::String(_)))
        && member.get("method").is_none()
        && if member.get("result").is_some() { member.get("error").is_none() } else { is_error }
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
