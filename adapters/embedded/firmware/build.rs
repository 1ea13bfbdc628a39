//! Turns the conformance vectors into the constants of `src/vector.rs`, and names the linker script.

use std::path::{Path, PathBuf};
use std::{env, fs};

use serde_json::Value;

/// Those of the machines that need no heap.
const SUITES: [&str; 7] = [
    "sse-parser",
    "smcp-handler",
    "ssmp-client",
    "ssmp-server",
    "rpc-correlator",
    "loro-reassembler",
    "loro-frame",
];

const MAX_STRING_BYTES: usize = 64 * 1024;

/// Why a case is left out.
type Converted = Result<String, &'static str>;

fn main() {
    let folder = env::var("VECTORS").unwrap_or("../../../conformance/vectors".into());
    println!("cargo::rerun-if-env-changed=VECTORS");
    println!("cargo::rerun-if-changed={folder}");
    println!("cargo::rerun-if-changed=memory.x");
    println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rustc-link-arg=-Tlink.x");

    let entries = fs::read_dir(&folder).unwrap_or_else(|error| panic!("{folder}: {error}"));
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "json"));
    paths.sort();
    let cases: String = paths.iter().map(|path| convert_file(path)).collect();
    fs::write(env::var("OUT_DIR").unwrap() + "/cases.rs", format!("&[{cases}]")).unwrap();
}

fn convert_file(path: &Path) -> String {
    let file: Value = serde_json::from_slice(&fs::read(path).unwrap())
        .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let Some(suite) = file["suite"].as_str().filter(|it| SUITES.contains(it)) else {
        return String::new();
    };
    assert_eq!(file["format"], 1, "{} has an unknown format", path.display());
    let convert_case = |case: &Value| {
        // Cargo shows this only if the build fails.
        eprintln!("converting {}", case["id"]);
        let script = script(case).map(|script| format!("Ok({script})"));
        let script = script.unwrap_or_else(|reason| format!("Err({reason:?})"));
        format!("Case {{ suite: {suite:?}, id: {}, script: {script} }},\n", case["id"])
    };
    items(&file["cases"]).iter().map(convert_case).collect()
}

fn script(case: &Value) -> Converted {
    if case["config"]["large"] == true {
        return Err("it is marked as too large for a small buffer");
    }
    let config = case.get("config").map_or(Ok("&[]".into()), fields)?;
    Ok(format!("Script {{ config: {config}, steps: {} }}", slice(items(&case["steps"]), step)?))
}

/// A step in the exact reading, which is drywire's own behaviour.
fn step(step: &Value) -> Converted {
    let mut step = step.as_object().expect("a step is an object").clone();
    step.remove("defer");
    if let Some(ruling) = step.remove("ruling") {
        step.insert("expect".into(), ruling);
    }
    fields(&step.into())
}

fn convert(value: &Value) -> Converted {
    if let Some(bytes) = expand_bytes(value) {
        return Ok(format!("Value::Bytes({})", literal(&bytes)?));
    }
    Ok(match (operator(value), value) {
        (Some(("$any", _)), _) => "Value::Any".into(),
        // The firmware observes no `null` but for what is absent.
        (Some(("$absent", _)), _) => "Value::Null".into(),
        (Some(("$contains", parts)), _) => {
            format!("Value::Contains({})", slice(items(parts), |part| literal(&bytes(part)))?)
        }
        (Some(("$one_of", options)), _) => format!("Value::OneOf({})", list(options)?),
        (Some(("$starts_with", start)), _) => {
            format!("Value::StartsWith({})", literal(&bytes(start))?)
        }
        (Some(("$between", bounds)), _) => {
            let bound = |at: usize| bounds[at].as_f64().expect("a bound is a number");
            format!("Value::Between({}, {})", bound(0).ceil() as u64, bound(1) as u64)
        }
        (Some((unknown, _)), _) => panic!("the firmware does not know the form `{unknown}`"),
        (None, Value::Null) => "Value::Null".into(),
        (None, Value::Bool(flag)) => format!("Value::Bool({flag})"),
        (None, Value::Number(_)) => format!("Value::Number({})", number(value)),
        (None, Value::Array(_)) => format!("Value::List({})", list(value)?),
        (None, _) => format!("Value::Object({})", fields(value)?),
    })
}

fn fields(object: &Value) -> Converted {
    let object = object.as_object().unwrap_or_else(|| panic!("{object} is not an object"));
    slice(object, |(key, value)| Ok(format!("({key:?}, {})", convert(value)?)))
}

fn list(list: &Value) -> Converted {
    let spelt_out = items(list).iter().flat_map(|item| match operator(item) {
        Some(("$times", pair)) => std::iter::repeat_n(&pair[0], number(&pair[1]) as usize),
        _ => std::iter::repeat_n(item, 1),
    });
    slice(spelt_out, convert)
}

fn slice<I: IntoIterator>(items: I, convert: impl Fn(I::Item) -> Converted) -> Converted {
    let items: Vec<String> = items.into_iter().map(convert).collect::<Result<_, _>>()?;
    Ok(format!("&[{}]", items.join(", ")))
}

fn literal(bytes: &[u8]) -> Converted {
    match bytes.len() {
        0..=MAX_STRING_BYTES => Ok(format!("b\"{}\"", bytes.escape_ascii())),
        _ => Err("it has a string of over 64 KiB"),
    }
}

fn expand_bytes(value: &Value) -> Option<Vec<u8>> {
    Some(match operator(value) {
        Some(("$hex", digits)) => hex::decode(digits.as_str()?.replace(' ', "")).unwrap(),
        Some(("$concat", parts)) => items(parts).iter().flat_map(bytes).collect(),
        Some(("$repeat", pair)) => bytes(&pair[0]).repeat(number(&pair[1]) as usize),
        _ => value.as_str()?.into(),
    })
}

fn operator(value: &Value) -> Option<(&str, &Value)> {
    let (key, argument) = value.as_object()?.iter().find(|(key, _)| key.starts_with('$'))?;
    Some((key, argument))
}

fn bytes(value: &Value) -> Vec<u8> {
    expand_bytes(value).unwrap_or_else(|| panic!("{value} is not a known form of bytes"))
}

fn items(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value} is not a list"))
}

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or_else(|| panic!("{value} is not a whole number of 64 bits"))
}
