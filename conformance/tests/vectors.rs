//! Runs every file in `vectors/` against drywire. `VECTORS=sse-` runs only those with that prefix.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use drywire_conformance::check_file;

#[test]
fn drywire_passes_every_vector_at_every_chunking() {
    let prefix = std::env::var("VECTORS").unwrap_or_default();
    let (mut ids, mut failures) = (HashSet::new(), Vec::new());
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("vectors")).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().into_string().unwrap();
        if !name.ends_with(".json") || name.ends_with(".schema.json") || !name.starts_with(&prefix)
        {
            continue;
        }
        match check_file(&fs::read_to_string(entry.path()).unwrap()) {
            Ok(passed) => passed
                .into_iter()
                .for_each(|id| assert!(ids.insert(id.clone()), "{id} is used twice")),
            Err(failure) => failures.push(format!("{name}: {failure}")),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    assert!(!ids.is_empty(), "no vector ran");
    println!("{} vectors passed", ids.len());
}

fn check_step(step: &str) -> Result<Vec<String>, String> {
    let case = r#""id": "sse-parser/x", "clause": "c", "level": "must", "catches": "b""#;
    check_file(&format!(
        r#"{{"format": 1, "suite": "sse-parser", "cases": [{{{case}, "steps": [{step}]}}]}}"#
    ))
}

#[test]
fn a_wrong_missing_or_misspelt_expectation_fails() {
    let receive = r#""do": "receive", "bytes": "data: a\n\n""#;
    assert!(check_step(&format!(r#"{{{receive}, "expect": [{{"data": "a"}}]}}"#)).is_ok());
    assert!(check_step(&format!(r#"{{{receive}, "expect": [{{"data": "b"}}]}}"#)).is_err());
    assert!(check_step(&format!("{{{receive}}}")).is_err());
    let misspelt = check_step(r#"{"do": "receive", "bytes": "", "expects": []}"#);
    assert!(misspelt.unwrap_err().contains("`expects` means nothing here"));
}
