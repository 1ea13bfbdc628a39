//! Running the vectors against another program. `docs/conformance.md` describes what is said.

mod own;
mod process;

use std::ffi::OsString;

pub(crate) use own::serve;
use process::Process;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::catalog;
use crate::chunking::Chunking;
use crate::command::Stop;
use crate::judge::{self, Mismatch};
use crate::pattern::{expand_bytes, make_readable, spell_out};
use crate::report::{About, Details, Report, Verdict, excerpt};
use crate::vector::{Case, File, Level, Script};

const PROTOCOL: u32 = 1;

#[derive(Deserialize)]
struct Hello {
    protocol: u32,
    suites: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Answer {
    Results(Vec<Vec<Value>>),
    Skip(String),
    Error(String),
}

pub(crate) fn run(files: &[&File], command: &[OsString], report: &mut Report) -> Result<(), Stop> {
    let mut process = Process::start(command)?;
    if let Err(cause) = run_suites(files, &mut process, report) {
        report.abort(&cause);
    }
    Ok(())
}

fn run_suites(files: &[&File], process: &mut Process, report: &mut Report) -> Result<(), String> {
    let example = r#"{"protocol":1,"suites":["sse-parser"]}"#;
    let hello: Hello =
        process.receive(example).map_err(|cause| format!("{cause}, before its first line"))?;
    if hello.protocol != PROTOCOL {
        return Err(format!(
            "the testee speaks protocol {}, and this runner {PROTOCOL}",
            hello.protocol
        ));
    }
    let all = catalog::load().unwrap_or_default();
    if let Err(Stop::Usage(cause)) = catalog::select(&all, &hello.suites) {
        // It may have been written for a later release.
        report.note(&format!("the testee declares a suite that is not run: {cause}"));
    }
    for file in files {
        let is_declared = hello.suites.iter().any(|name| catalog::is_named(&file.suite, name));
        for case in &file.cases {
            if !report.wants(&case.id) {
                continue;
            }
            let (level, verdict) = match is_declared {
                true => run_case(&file.suite, case, process, report.level())
                    .map_err(|cause| format!("{cause}, in {}{}", case.id, advice(case)))?,
                false => {
                    (case.level, Verdict::Skipped("the testee does not declare this suite".into()))
                }
            };
            report.record(About { level, ..case.into() }, verdict);
        }
    }
    Ok(())
}

fn advice(case: &Case) -> &'static str {
    match case.longest_receive() {
        ..0x10_0000 => "",
        _ => {
            r#", whose input is over 1 MiB; a slow testee may answer such a line with {"skip":"why"}"#
        }
    }
}

/// The verdict, and its level: a difference that only the exact reading sees is one of rulings.
fn run_case(
    suite: &str,
    case: &Case,
    process: &mut Process,
    required: Level,
) -> Result<(Level, Verdict), String> {
    for chunking in Chunking::few(case.longest_receive()) {
        let steps: Vec<_> = case.steps.iter().map(|script| question(script, chunking)).collect();
        process.send(&json!({ "id": case.id, "suite": suite, "config": spell_out_all(&case.config), "steps": steps }));
        let mut results = match process
            .receive(r#"{"results":[[…],…]}, {"skip":"why"} or {"error":"why"}"#)?
        {
            Answer::Results(results) if results.len() == steps.len() => results,
            Answer::Results(results) => {
                return Err(format!(
                    "the testee answered nonsense: {} results for {} steps",
                    results.len(),
                    steps.len()
                ));
            }
            Answer::Skip(reason) => return Ok((case.level, Verdict::Skipped(excerpt(reason)))),
            Answer::Error(error) => {
                let mut details = inputs(case, case.steps.len() - 1, chunking);
                details.push(("error", excerpt(error)));
                return Ok((case.level, Verdict::Failed(details)));
            }
        };
        results.iter_mut().flatten().for_each(make_readable);
        if let Err(mismatch) = judge::portable(case, &results) {
            return Ok((case.level, failure(case, chunking, mismatch, &case.allow)));
        }
        if required == Level::Ruling
            && let Err(mismatch) = judge::exact(case, &results)
        {
            return Ok((Level::Ruling, failure(case, chunking, mismatch, &[])));
        }
    }
    Ok((case.level, Verdict::Passed))
}

/// A step as the testee gets it: no expectation, plain bytes, and input already in chunks.
fn question(script: &Script, chunking: Chunking<'_>) -> Map<String, Value> {
    let mut step = spell_out_all(&script.arguments);
    step.insert("do".into(), script.action.clone().into());
    if script.action == "receive"
        && let Some(bytes) = step.remove("bytes").as_ref().and_then(expand_bytes)
    {
        step.insert("chunks".into(), chunking.split(&bytes).into_iter().map(hex::encode).collect());
    }
    step
}

fn spell_out_all(values: &Map<String, Value>) -> Map<String, Value> {
    values.iter().map(|(key, value)| (key.clone(), spell_out(value))).collect()
}

fn failure(case: &Case, chunking: Chunking<'_>, mismatch: Mismatch, allow: &[Value]) -> Verdict {
    let mut details = inputs(case, mismatch.step, chunking);
    details.push(("expected", excerpt(Value::from(mismatch.expected))));
    if !allow.is_empty() {
        details.push(("allowed", excerpt(Value::from(allow))));
    }
    details.push(("actual", excerpt(Value::from(mismatch.actual))));
    Verdict::Failed(details)
}

fn inputs(case: &Case, last_step: usize, chunking: Chunking<'_>) -> Details {
    let mut details = Vec::new();
    if !case.config.is_empty() {
        details.push(("config", excerpt(Value::from(case.config.clone()))));
    }
    let input = |script: &Script| {
        format!("{} {}", script.action, excerpt(Value::from(script.arguments.clone())))
    };
    details.extend(case.steps[..=last_step].iter().map(|script| ("input", input(script))));
    if case.longest_receive() > 1 {
        details.push(("cut", chunking.to_string()));
    }
    details
}
