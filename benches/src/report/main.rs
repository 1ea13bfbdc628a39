//! Keeps `results.jsonl`, and makes the tables and the chart of `docs/performance.md` from it.
//!
//! `report NAME FILE` replaces a benchmark's results with the rows in FILE. `report` draws the page,
//! says of each target whether it holds, and fails if one does not.

mod chart;
mod page;

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;
use std::{env, fs, thread};

use drywire_benches::Row;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const RESULTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/results.jsonl");
const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/performance.md");
const CHART: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/performance.svg");

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Serialize, Deserialize)]
struct Entry {
    benchmark: String,
    #[serde(flatten)]
    row: Row,
    machine: String,
}

fn main() -> ExitCode {
    let outcome = match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => draw(),
        [benchmark, rows] => replace(benchmark, rows),
        _ => Err("usage: report [NAME FILE]".into()),
    };
    outcome.inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| 0.into())
}

fn replace(benchmark: &str, rows: &str) -> Outcome<()> {
    let (rows, machine) = (read_lines::<Row>(rows)?, machine());
    if rows.is_empty() {
        return Err(format!("{benchmark} recorded no row").into());
    }
    let mut entries = if Path::new(RESULTS).exists() { read_lines(RESULTS)? } else { Vec::new() };
    entries.retain(|entry: &Entry| entry.benchmark != benchmark);
    let entry = |row| Entry { benchmark: benchmark.into(), row, machine: machine.clone() };
    entries.extend(rows.into_iter().map(entry));
    entries.sort_by(|a, b| a.benchmark.cmp(&b.benchmark));
    let lines = entries.iter().map(|entry| serde_json::to_string(entry).unwrap() + "\n");
    Ok(fs::write(RESULTS, lines.collect::<String>())?)
}

fn draw() -> Outcome<()> {
    let (mut entries, old_page) = (read_lines::<Entry>(RESULTS)?, fs::read_to_string(PAGE)?);
    page::sort(&old_page, &mut entries)?;
    fs::write(PAGE, page::fill(&old_page, &entries)?)?;
    fs::write(CHART, chart::draw(entries.iter().map(|entry| &entry.row)))?;

    let mut missed = 0;
    for Entry { row, .. } in &entries {
        let Some((target, holds)) = row.target.zip(row.holds()) else { continue };
        let verdict = if holds { "holds " } else { "MISSED" };
        println!("{verdict}  {}: {}: {} (target: {target})", row.table, row.work, row.outcome());
        missed += usize::from(!holds);
    }
    if missed > 0 { Err(format!("targets missed: {missed}").into()) } else { Ok(()) }
}

fn read_lines<T: DeserializeOwned>(path: &str) -> Outcome<Vec<T>> {
    let text = fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    let values = serde_json::Deserializer::from_str(&text).into_iter().collect::<Result<_, _>>();
    Ok(values.map_err(|error| format!("{path}: {error}"))?)
}

fn machine() -> String {
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = processors.lines().find_map(|it| it.strip_prefix("model name")?.split_once(": "));
    let cores = thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} cores", model.map_or(env::consts::ARCH, |(_, name)| name))
}
