//! Each limit of `docs/limits.md`, jobs at ten times their size, and clocks that jump.

#![cfg(all(feature = "smcp", feature = "ssmp", feature = "gzip", feature = "loro"))]

mod checks;
mod clock;
mod documented;
mod growth;
mod ipe;
mod loro_client;
mod loro_server;
mod loro_wire;
mod rig;
mod rpc;
mod sse;
mod ssmp;

use std::fs;
use std::path::Path;

fn source_under(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_under(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap(),
    }
}

#[test]
fn every_documented_limit_has_a_trial() {
    let core = Path::new(env!("CARGO_MANIFEST_DIR"));
    let in_core = source_under(&core.join("tests/limits"));
    let in_adapters = source_under(&core.join("../adapters/cli/tests"));
    let calls = in_core.split("trial(\"").skip(1).chain(in_adapters.split("documented(\"").skip(1));
    let tried: Vec<_> =
        calls.map(|rest| documented::row(rest.split('"').next().unwrap())).collect();
    let untried: Vec<_> = documented::rows().filter(|row| !tried.contains(row)).collect();
    assert_eq!(untried, []);
}
