//! Runs vector files against drywire until a case fails. `run.py` builds it in a copy of the tree.

use std::{env, fs};

fn main() -> Result<(), String> {
    env::args().skip(1).try_for_each(|path| {
        let json = fs::read_to_string(&path).map_err(|error| format!("{path}: {error}"))?;
        drywire_conformance::check_file_quickly(&json)
    })
}
