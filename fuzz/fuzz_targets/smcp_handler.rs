//! The no-heap scanner gives every control message the verdict that serde_json would.

#![no_main]

use std::fmt;

use drywire_core::smcp::{EVENT_NAME, Handler, HandlerEvent};
use drywire_core::sse::{Message, Parser};
use drywire_fuzz_support::json_depth;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

libfuzzer_sys::fuzz_target!(|data: &str| {
    check(data);
    // A value alone is far easier for a fuzzer to find than a message around it.
    if serde_json::from_str::<&RawValue>(data).is_ok() {
        check(&format!(r#"{{"v":{data},"op":"close"}}"#));
        check(&format!(r#"{{"v":1,"op":{data}}}"#));
    }
});

fn check(data: &str) {
    let (mut wire, mut parser) = (Vec::new(), Parser::new());
    Message::new(data).name(EVENT_NAME).encode(&mut wire).unwrap();
    let event = parser.next_event(&mut &wire[..]).unwrap().unwrap();
    let verdict = match Handler::new().handle_event(event) {
        Some(HandlerEvent::Closed(_)) => "close",
        Some(HandlerEvent::ControlError(error)) if error.offset() <= data.len() => {
            error.kind().as_str()
        }
        other => panic!("{other:?}"),
    };
    assert_eq!(verdict, expected(data));
}

/// `RawValue` checks the grammar alone, so it takes `1e999` and lone surrogates as RFC 8259 does.
fn expected(data: &str) -> &'static str {
    if serde_json::from_str::<&RawValue>(data).is_err() || json_depth(data) > 128 {
        return "json";
    }
    let Ok(Members(members)) = serde_json::from_str(data) else { return "schema" };
    let last = |name| members.iter().rfind(|(key, _)| spells(key, name)).map(|(_, value)| *value);
    match (last("v").map(RawValue::get), last("op")) {
        (Some(v), _) if !v.starts_with(|first: char| first == '-' || first.is_ascii_digit()) => {
            "schema"
        }
        (Some(v), _) if !is_exactly_one(v) => "version",
        (Some(_), Some(op)) if spells(op, "close") => "close",
        (Some(_), Some(op)) if op.get().starts_with('"') => "op",
        _ => "schema",
    }
}

fn spells(json: &RawValue, word: &str) -> bool {
    serde_json::from_str::<String>(json.get()).is_ok_and(|text| text == word)
}

/// A double rounds its near neighbours to 1, but those have more than one significant digit.
fn is_exactly_one(number: &str) -> bool {
    let mantissa = number.split(['e', 'E']).next().unwrap();
    number.parse() == Ok(1.0) && mantissa.replace(['0', '.'], "") == "1"
}

/// An object's members in order, repeats included.
#[derive(Default)]
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
