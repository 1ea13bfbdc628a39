//! Cases that differ only in chunking or in filler are one case.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use super::all_cases;
use crate::pattern::expand_bytes;
use crate::vector::Case;

/// A run of one byte is filler from this length on.
const LONG_RUN: usize = 8;

/// What a case does, and the types of what comes of it.
fn fingerprint(case: &Case) -> String {
    let mut steps: Vec<(&str, Map<String, Value>, Vec<u8>)> = Vec::new();
    for script in &case.steps {
        let mut arguments = script.arguments.clone();
        let bytes = arguments.remove("bytes").as_ref().and_then(expand_bytes).unwrap_or_default();
        match steps.last_mut() {
            Some(("receive", same, earlier))
                if script.action == "receive" && *same == arguments =>
            {
                earlier.extend(bytes);
            }
            _ => steps.push((&script.action, arguments, bytes)),
        }
    }
    let mut filler = Filler::default();
    let mut print = format!("{:?}{}", case.id.split('/').next(), json!(case.config));
    for (action, arguments, bytes) in steps {
        print += &format!("{action}{}{}", filler.value(&arguments.into()), filler.bytes(&bytes));
    }
    let types = case.steps.iter().flat_map(|script| script.exact()).map(|it| &it["type"]);
    print + &Value::from_iter(types.cloned()).to_string()
}

/// Hides how long a run is, and which letter stands for a name or for data.
#[derive(Default)]
struct Filler {
    letters: Vec<u8>,
}

impl Filler {
    fn value(&mut self, value: &Value) -> Value {
        match (expand_bytes(value), value) {
            (Some(bytes), _) => self.bytes(&bytes).into(),
            (_, Value::Array(items)) => items.iter().map(|it| self.value(it)).collect(),
            (_, Value::Object(all)) => all.iter().map(|(key, it)| (key, self.value(it))).collect(),
            _ => value.clone(),
        }
    }

    fn bytes(&mut self, bytes: &[u8]) -> String {
        let mut text = String::new();
        for word in bytes.chunk_by(|a, b| a == b || a.is_ascii_graphic() && b.is_ascii_graphic()) {
            match word {
                [letter @ b'a'..=b'z'] => text += &self.name(*letter),
                _ => word.chunk_by(u8::eq).for_each(|run| match run {
                    [b'a'..=b'z', ..] if run.len() >= LONG_RUN => text.push('…'),
                    _ => text.extend(run.iter().map(|byte| char::from(*byte))),
                }),
            }
        }
        text
    }

    fn name(&mut self, letter: u8) -> String {
        if !self.letters.contains(&letter) {
            self.letters.push(letter);
        }
        format!("‹{}›", self.letters.iter().take_while(|it| **it != letter).count())
    }
}

#[test]
fn there_are_a_thousand_cases_and_no_two_are_alike() {
    let mut alike = HashMap::<_, Vec<_>>::new();
    for case in all_cases() {
        alike.entry(fingerprint(&case)).or_default().push(case.id);
    }
    let repeated: Vec<_> = alike.values().filter(|ids| ids.len() > 1).collect();
    assert!(repeated.is_empty(), "these differ only in chunking or filler: {repeated:?}");
    println!("{} distinct cases", alike.len());
    assert!(alike.len() >= 1000);
}

#[test]
fn chunking_and_filler_make_no_new_case() {
    let print = |chunks: &[&str]| {
        let steps: Vec<_> = chunks.iter().map(|it| json!({"do": "receive", "bytes": it})).collect();
        let case =
            json!({"id": "a-b/c", "clause": "c", "level": "must", "catches": "b", "steps": steps});
        fingerprint(&serde_json::from_value(case).unwrap())
    };
    assert_eq!(print(&["data: a\n\n"]), print(&["da", "ta: b\n", "\n"]));
    assert_eq!(print(&["data: xxxxxxxx\n"]), print(&["data: yyyyyyyyyyyy\n"]));
    assert_ne!(print(&["data: a\n\n"]), print(&["data: a\r\r"]));
    assert_ne!(print(&["id: a\nid: a\n"]), print(&["id: a\nid: b\n"]));
}
