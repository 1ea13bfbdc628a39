//! JSON to CEL values, in one pass.
//!
//! `serde_json::Value` will not do: it reads an object with a certain key as the JSON inside it,
//! and rounds numbers.

use std::collections::HashMap;

use cel::common::types::{
    CelBool, CelDouble, CelInt, CelList, CelMap, CelMapKey, CelNull, CelString, CelUInt,
};
use cel::common::value::Val;
use drywire_core::rpc::Json;

pub(super) type Value = Box<dyn Val>;

pub(super) fn to_value(json: &Json<'_>) -> Result<Value, String> {
    Tokens(json.as_str()).value().map_err(|cause| format!("CEL cannot hold a value: {cause}"))
}

/// The rest of a text that is known to be valid JSON, of bounded depth.
struct Tokens<'a>(&'a str);

impl Tokens<'_> {
    fn value(&mut self) -> Result<Value, String> {
        if self.take('[') {
            let mut items = Vec::new();
            while !self.take(']') {
                items.push(self.value()?);
            }
            Ok(Box::new(CelList::from(items)))
        } else if self.take('{') {
            let mut members = HashMap::new();
            while !self.take('}') {
                members.insert(CelMapKey::from(self.string()?), self.value()?);
            }
            Ok(Box::new(CelMap::from(members)))
        } else if self.0.starts_with('"') {
            Ok(Box::new(CelString::from(self.string()?)))
        } else {
            let end = self.0.find(|it| is_separator(it) || matches!(it, ']' | '}'));
            let word;
            (word, self.0) = self.0.split_at(end.unwrap_or(self.0.len()));
            scalar(word)
        }
    }

    /// Moves to the next token, and takes it if it is `bracket`.
    fn take(&mut self, bracket: char) -> bool {
        self.0 = self.0.trim_start_matches(is_separator);
        self.0.strip_prefix(bracket).map(|rest| self.0 = rest).is_some()
    }

    fn string(&mut self) -> Result<String, String> {
        let mut strings = serde_json::Deserializer::from_str(self.0).into_iter();
        let text = strings.next().and_then(Result::ok).ok_or("a string is not Unicode")?;
        self.0 = &self.0[strings.byte_offset()..];
        Ok(text)
    }
}

fn is_separator(character: char) -> bool {
    matches!(character, ',' | ':') || character.is_ascii_whitespace()
}

/// An integer is a `uint` only if it must be, since no `int` can be added to one.
fn scalar(word: &str) -> Result<Value, String> {
    Ok(match word {
        "null" => Box::new(CelNull),
        "true" | "false" => Box::new(CelBool::from(word == "true")),
        _ if word.contains(['.', 'e', 'E']) => match word.parse::<f64>() {
            Ok(double) if double.is_finite() => Box::new(CelDouble::from(double)),
            _ => return Err(format!("{word:.40} is too large for a double")),
        },
        _ => match (word.parse::<i64>(), word.parse::<u64>()) {
            (Ok(int), _) => Box::new(CelInt::from(int)),
            (_, Ok(uint)) => Box::new(CelUInt::from(uint)),
            _ => return Err(format!("{word:.40} needs more than 64 bits")),
        },
    })
}
