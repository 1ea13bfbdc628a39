//! How vectors describe bytes, and how an expectation matches an observation.

use std::iter;

use serde_json::{Value, json};

/// The form in which subjects report bytes: text where they are UTF-8.
pub(crate) fn show_bytes(bytes: &[u8]) -> Value {
    str::from_utf8(bytes).map_or_else(|_| json!({ "$hex": hex::encode(bytes) }), Value::from)
}

/// The bytes that a string, `$hex`, `$concat` or `$repeat` stands for.
pub(crate) fn expand_bytes(value: &Value) -> Option<Vec<u8>> {
    match (value, operator(value)) {
        (Value::String(text), _) => Some(text.clone().into_bytes()),
        (_, Some(("$hex", digits))) => hex::decode(digits.as_str()?.replace(' ', "")).ok(),
        (_, Some(("$concat", Value::Array(parts)))) => {
            Some(parts.iter().map(expand_bytes).collect::<Option<Vec<_>>>()?.concat())
        }
        (_, Some(("$repeat", Value::Array(pair)))) => {
            let times = usize::try_from(pair.get(1)?.as_u64()?).ok()?;
            Some(expand_bytes(pair.first()?)?.repeat(times))
        }
        _ => None,
    }
}

/// Observed bytes, which are never described: a testee's `$repeat` could fill the memory.
fn observed_bytes(value: &Value) -> Option<Vec<u8>> {
    matches!(operator(value), None | Some(("$hex", _))).then(|| expand_bytes(value))?
}

/// Turns a testee's `$hex` into text where it can, so that it reads and matches as any other.
pub(crate) fn make_readable(value: &mut Value) {
    match (operator(value).and_then(|_| observed_bytes(value)), value) {
        (Some(bytes), value) => *value = show_bytes(&bytes),
        (_, Value::Array(items)) => items.iter_mut().for_each(make_readable),
        (_, Value::Object(members)) => members.values_mut().for_each(make_readable),
        _ => {}
    }
}

/// A value with all its bytes in the form of `show_bytes`.
pub(crate) fn spell_out(value: &Value) -> Value {
    match (value, operator(value).and_then(|_| expand_bytes(value))) {
        (_, Some(bytes)) => show_bytes(&bytes),
        (Value::Array(items), _) => items.iter().map(spell_out).collect(),
        (Value::Object(members), _) => {
            members.iter().map(|(key, it)| (key, spell_out(it))).collect()
        }
        _ => value.clone(),
    }
}

fn operator(value: &Value) -> Option<(&str, &Value)> {
    let (key, argument) = value.as_object().filter(|object| object.len() == 1)?.iter().next()?;
    key.starts_with('$').then_some((key, argument))
}

pub(crate) fn matches(expected: &Value, actual: &Value) -> bool {
    if let Some(bytes) = expand_bytes(expected) {
        return observed_bytes(actual) == Some(bytes);
    }
    match (operator(expected), expected, actual) {
        (Some(("$any", _)), _, _) => !actual.is_null(),
        (Some(("$exactly", value)), _, _) => value == actual,
        (Some(("$one_of", Value::Array(options))), _, _) => {
            options.iter().any(|option| matches(option, actual))
        }
        (Some(("$between", bounds)), _, _) => {
            match [&bounds[0], actual, &bounds[1]].map(Value::as_f64) {
                [Some(low), Some(number), Some(high)] => low <= number && number <= high,
                _ => false,
            }
        }
        (Some(("$starts_with", prefix)), _, _) => observed_bytes(actual)
            .zip(expand_bytes(prefix))
            .is_some_and(|(all, start)| all.starts_with(&start)),
        (Some(("$contains", Value::Array(parts))), _, Value::String(text)) => {
            parts.iter().all(|part| part.as_str().is_some_and(|part| text.contains(part)))
        }
        (Some(_), _, _) => false,
        (None, Value::Object(keys), Value::Object(members)) => {
            keys.iter().all(|(key, value)| match operator(value) {
                Some(("$absent", _)) => !members.contains_key(key),
                _ => matches(value, &actual[key]),
            })
        }
        // Some languages write every number with a fraction.
        (None, Value::Number(expected), Value::Number(actual)) if actual.is_f64() => {
            expected.as_f64() == actual.as_f64()
        }
        (None, Value::Array(expected), Value::Array(actual)) => all_match(expected, actual),
        (None, _, _) => expected == actual,
    }
}

/// The items of an expected list, in which `$times` stands for several.
pub(crate) fn each_item<'a>(
    expected: impl Iterator<Item = &'a Value>,
) -> impl Iterator<Item = &'a Value> {
    expected.flat_map(|item| match operator(item) {
        Some(("$times", pair)) => {
            iter::repeat_n(&pair[0], pair[1].as_u64().map_or(usize::MAX, |it| it as usize))
        }
        _ => iter::repeat_n(item, 1),
    })
}

/// Matches two lists item by item.
pub(crate) fn all_match(expected: &[Value], actual: &[Value]) -> bool {
    let mut actual = actual.iter();
    each_item(expected.iter()).all(|item| actual.next().is_some_and(|it| matches(item, it)))
        && actual.next().is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pattern_accepts_one_value_and_refuses_a_near_miss() {
        let rows = [
            (json!("a"), json!({"$hex": "61"}), json!("b")),
            (json!({"$concat": ["a", {"$repeat": ["b", 2]}]}), json!("abb"), json!("ab")),
            (json!({"$any": true}), json!(0), json!(null)),
            (json!({"$exactly": {"a": 1}}), json!({"a": 1}), json!({"a": 1, "b": 2})),
            (json!({"$one_of": [1, 2]}), json!(2), json!(3)),
            (json!({"$between": [1, 2]}), json!(2), json!(2.1)),
            (json!({"$starts_with": "ab"}), json!("abc"), json!("a")),
            (json!({"a": 1, "b": null}), json!({"a": 1, "c": 3}), json!({"a": 1, "b": 2})),
            (json!([{"$times": [1, 2]}]), json!([1, 1]), json!([1, 1, 1])),
            (json!({"$contains": ["a", "b"]}), json!("b, a"), json!("a")),
            (json!({"a": {"$absent": true}}), json!({}), json!({"a": null})),
            (json!("aa"), json!("aa"), json!({"$repeat": ["a", u64::MAX]})),
            (json!(1), json!(1.0), json!(1.5)),
            (json!([1, 2]), json!([1, 2]), json!([1])),
        ];
        for (pattern, hit, miss) in rows {
            assert!(matches(&pattern, &hit), "{pattern} should match {hit}");
            assert!(!matches(&pattern, &miss), "{pattern} should not match {miss}");
        }
    }

    #[test]
    fn a_misspelt_operator_matches_nothing() {
        assert!(!matches(&json!({"$anyy": true}), &json!({"$anyy": true})));
    }
}
