//! Running one case against drywire.

use serde_json::Value;

use crate::chunking::Chunking;
use crate::judge::{self, Mismatch};
use crate::step::{Arguments, Malformed, Step};
use crate::subjects::{self, Subject};
use crate::vector::{Case, Script};

pub(crate) fn check_case(
    suite: &str,
    case: &Case,
    chunkings: fn(usize) -> Vec<Chunking<'static>>,
) -> Result<(), String> {
    for chunking in chunkings(case.longest_receive()) {
        check_chunking(suite, case, chunking).map_err(|failure| {
            let Case { id, clause, level, catches, .. } = case;
            format!("{id} ({level:?}, {clause}), {chunking}\n  catches: {catches}\n  {failure}")
        })?;
    }
    Ok(())
}

fn check_chunking(suite: &str, case: &Case, chunking: Chunking<'_>) -> Result<(), Malformed> {
    let config = Arguments::new(&case.config);
    let variants = subjects::create(suite, &config)?;
    config.check_all_read()?;
    for (variant, mut subject) in variants {
        check_steps(&mut *subject, case, chunking)
            .map_err(|failure| format!("{variant}, {failure}"))?;
    }
    Ok(())
}

/// Drywire passes by both readings.
pub(crate) fn check_steps(
    subject: &mut dyn Subject,
    case: &Case,
    chunking: Chunking<'_>,
) -> Result<(), String> {
    let name = |step: usize| format!("step {} ({})", step + 1, case.steps[step].action);
    let describe = |Mismatch { step, expected, actual }| {
        let [expected, actual] = [expected, actual].map(|list| Value::from(list).to_string());
        format!("{}:\n  expected {expected:.1000}\n  actual   {actual:.1000}", name(step))
    };
    let mut results = Vec::new();
    let performed = case.steps.iter().try_for_each(|script| {
        perform(subject, script, chunking).map(|observations| results.push(observations))
    });
    // An earlier wrong result is the likely cause of a step that cannot be performed.
    judge::exact(case, &results).map_err(describe)?;
    performed.map_err(|error| format!("{}: {error}", name(results.len())))?;
    if case.has_two_readings() {
        judge::portable(case, &results).map_err(describe)?;
    }
    Ok(())
}

fn perform(
    subject: &mut dyn Subject,
    script: &Script,
    chunking: Chunking<'_>,
) -> Result<Vec<Value>, Malformed> {
    let arguments = Arguments::new(&script.arguments);
    let step = Step { action: &script.action, arguments, chunking };
    let observations = subject.step(&step)?;
    step.check_all_read()?;
    Ok(observations)
}
