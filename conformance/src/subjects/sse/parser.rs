use drywire_core::sse::{Event, ParseError, Parser, ParserConfig, ReaderConfig};
use drywire_core::{Fixed, Heap, Storage};
use serde_json::{Value, json};

use super::{parser_config, reader, show_event};
use crate::step::{Arguments, Malformed, Step};
use crate::subjects::{Direct, Subject, Variants};

/// Fixed storage for the cases whose events are small. The others say `large` in their config.
pub(super) type SmallStorage = Fixed<4096>;

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    let settings = parser_config(config)?;
    let id = config.optional_text("last_event_id")?.unwrap_or_default();
    let mut variants = vec![("growable", subject(Heap::new(), settings, &id, false)?)];
    if config.optional("large")? != Some(true) {
        variants.push(("fixed", subject(SmallStorage::new(), settings, &id, false)?));
        variants.push(("owned events", subject(Heap::new(), settings, &id, true)?));
        if id.is_empty() {
            let config = ReaderConfig::new().parser(settings).keep_unfinished(true);
            variants.push(("reader", reader::subject(&Direct, Heap::new(), config)));
        }
    }
    Ok(variants)
}

fn subject(
    storage: impl Storage + 'static,
    config: ParserConfig,
    id: &str,
    owns_events: bool,
) -> Result<Box<dyn Subject>, Malformed> {
    let mut parser = Parser::with_storage(storage, config);
    parser.resume_from(id)?;
    Ok(Box::new(Parsing { parser, failed: false, owns_events }))
}

struct Parsing<S> {
    parser: Parser<S>,
    failed: bool,
    owns_events: bool,
}

impl<S: Storage> Subject for Parsing<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let Self { parser, failed, owns_events } = self;
        let mut seen = Vec::new();
        match step.action {
            "receive" if *owns_events => step.each_chunk(|chunk| {
                let mut chunk = chunk.to_vec().into();
                seen.extend(std::iter::from_fn(|| match parser.next_owned(&mut chunk) {
                    Ok(event) => event.map(|event| show_event(event.as_event())),
                    Err(error) => show(Err(error), failed),
                }));
            })?,
            "receive" => step.each_chunk(|mut chunk| {
                while let Some(observation) = show(parser.next_event(&mut chunk), failed) {
                    seen.push(observation);
                }
            })?,
            "finish" => seen.extend(show(parser.finish(), failed)),
            "reconnect" => {
                parser.reset();
                *failed = false;
                seen.push(show_resume(parser));
            }
            _ => return Err(step.unknown()),
        }
        Ok(seen)
    }
}

/// The parser repeats its error, but a suite observes it once.
fn show(result: Result<Option<Event<'_>>, ParseError>, failed: &mut bool) -> Option<Value> {
    match result {
        Ok(event) => event.map(show_event),
        Err(_) => (!std::mem::replace(failed, true))
            .then(|| json!({ "type": "failed", "cause": "limit" })),
    }
}

pub(super) fn show_resume(parser: &Parser<impl Storage>) -> Value {
    let retry = parser.retry().and_then(|wait| u64::try_from(wait.as_millis()).ok());
    json!({ "type": "resume", "id": parser.last_event_id(), "retry_ms": retry })
}
