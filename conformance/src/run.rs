//! Running one case.

use serde_json::Value;

use crate::chunking::Chunking;
use crate::pattern::all_match;
use crate::step::{Arguments, Malformed, Step};
use crate::subjects::{self, Subject};
use crate::vector::{Case, Script};

pub(crate) fn check_case(suite: &str, case: &Case) -> Result<(), String> {
    for chunking in Chunking::all(case.longest_receive()) {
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

pub(crate) fn check_steps(
    subject: &mut dyn Subject,
    case: &Case,
    chunking: Chunking<'_>,
) -> Result<(), String> {
    case.steps.iter().zip(1..).try_for_each(|(script, number)| {
        check_step(subject, script, chunking)
            .map_err(|failure| format!("step {number} ({}): {failure}", script.action))
    })
}

fn check_step(
    subject: &mut dyn Subject,
    script: &Script,
    chunking: Chunking<'_>,
) -> Result<(), Malformed> {
    let arguments = Arguments::new(&script.arguments);
    let step = Step { action: &script.action, arguments, chunking };
    let actual = subject.step(&step)?;
    step.check_all_read()?;
    if all_match(&script.expect, &actual) {
        return Ok(());
    }
    let (expected, actual) =
        (Value::from(script.expect.clone()).to_string(), Value::from(actual).to_string());
    Err(format!("\n  expected {expected:.1000}\n  actual   {actual:.1000}").into())
}
