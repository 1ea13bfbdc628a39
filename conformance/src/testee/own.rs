//! Drywire as a testee.

use std::io::{self, BufRead, ErrorKind, Write};

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::PROTOCOL;
use crate::chunking::Chunking;
use crate::command::Stop;
use crate::pattern::show_bytes;
use crate::step::{Arguments, Malformed, Step};
use crate::{catalog, subjects};

#[derive(Deserialize)]
struct Question {
    suite: String,
    #[serde(default)]
    config: Map<String, Value>,
    steps: Vec<Map<String, Value>>,
}

pub(crate) fn serve() -> Result<(), Stop> {
    let hello = json!({ "protocol": PROTOCOL, "suites": catalog::suites(&catalog::load()?) });
    let answers = io::stdin().lock().split(b'\n').map(|line| {
        let results = answer(&line?);
        Ok(results.map_or_else(
            |error| json!({ "error": error.to_string() }),
            |all| json!({ "results": all }),
        ))
    });
    let print = |line: io::Result<Value>| io::stdout().write_all(format!("{}\n", line?).as_bytes());
    match [Ok(hello)].into_iter().chain(answers).try_for_each(print) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Stop::Failure(error.to_string()))
        }
        _ => Ok(()),
    }
}

fn answer(line: &[u8]) -> Result<Vec<Vec<Value>>, Malformed> {
    let question: Question = serde_json::from_slice(line)?;
    let variants = subjects::create(&question.suite, &Arguments::new(&question.config))?;
    let (_, mut subject) = variants.into_iter().next().ok_or("this suite has no subject")?;
    let perform = |mut step: Map<String, Value>| {
        let action = String::deserialize(step.remove("do").unwrap_or_default())?;
        let mut sizes = Vec::new();
        if let Some(chunks) = step.remove("chunks") {
            let chunks = Vec::<String>::deserialize(chunks)?;
            sizes.extend(chunks.iter().map(|chunk| chunk.len() / 2));
            step.insert("bytes".into(), show_bytes(&hex::decode(chunks.concat())?));
        }
        subject.step(&Step {
            action: &action,
            arguments: Arguments::new(&step),
            chunking: Chunking::Sizes(&sizes),
        })
    };
    question.steps.into_iter().map(perform).collect()
}
