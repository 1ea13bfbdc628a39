//! The `drywire-conformance` command, which tests an implementation of SSE, SMCP, SSMP, JSON-RPC,
//! IPE or Loro sync in any language.
//!
//! ```sh
//! drywire-conformance export vectors    # plain JSON, with a README.md on their format
//! drywire-conformance run --suite sse-parser --html report.html -- python3 my_testee.py
//! drywire-conformance live ssmp 127.0.0.1:8787
//! ```
//!
//! `run` drives a testee, a small program around your library that answers JSON Lines. `live` tests
//! a running server. `docs/conformance.md` in the repository leads from nothing to a report.

#[cfg(test)]
mod adapters;
#[cfg(test)]
mod audit;
mod catalog;
mod chunking;
mod command;
mod judge;
mod live;
mod pattern;
mod report;
mod run;
mod step;
mod subjects;
mod testee;
mod vector;

use chunking::Chunking;
pub use command::main;

/// Runs every case of one vector file against drywire, at many chunkings, and returns their ids.
///
/// The error describes each case that failed, or why the file is malformed.
#[doc(hidden)]
pub fn check_file(json: &str) -> Result<Vec<String>, String> {
    let file = vector::File::parse(json)?;
    let results = file.cases.iter().map(|case| run::check_case(&file.suite, case, Chunking::all));
    let failures: Vec<String> = results.filter_map(Result::err).collect();
    if failures.is_empty() {
        Ok(file.cases.into_iter().map(|case| case.id).collect())
    } else {
        Err(failures.join("\n\n"))
    }
}

/// The id and the level of each case of `live`.
#[doc(hidden)]
pub fn live_cases() -> Vec<(String, &'static str)> {
    live::catalog().into_iter().map(|case| (case.id, case.level.name())).collect()
}

/// As `check_file`, but at the few chunkings that a testee gets, and only until a case fails.
#[doc(hidden)]
pub fn check_file_quickly(json: &str) -> Result<(), String> {
    let file = vector::File::parse(json)?;
    file.cases.iter().try_for_each(|case| run::check_case(&file.suite, case, Chunking::few))
}
