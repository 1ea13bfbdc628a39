use std::collections::HashMap;

use drywire_core::Fault;
use drywire_core::ipe::Encoding;
use drywire_core::rpc::{Decoder, Id, Json, Message, Payload};
use drywire_core::sse::{Event, Parser, ParserConfig};
use serde::Serialize;
use serde_json::value::RawValue;

use super::compact;
use crate::capture::Capture;
use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  drywire decode rpc session.sse")]
pub(crate) struct Args {
    #[command(flatten)]
    capture: Capture,
    /// Keep an unfinished last event
    #[arg(long)]
    flush: bool,
    /// The most bytes in one event, also after decoding
    #[arg(long, value_name = "N", default_value_t = 16 << 20)]
    max_event_bytes: usize,
}

#[derive(Default, Serialize)]
struct Line {
    #[serde(rename = "type")]
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Box<RawValue>>,
    /// For a reply, that of its call.
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    params: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Box<RawValue>>,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let config = ParserConfig::new().max_event_bytes(args.max_event_bytes);
    let (mut parser, mut output) =
        (Parser::with_config(config.extension_field(Encoding::FIELD)), Output::new());
    let mut pairing = Pairing { limit: args.max_event_bytes, ..Pairing::default() };
    args.capture.read(&mut output, |mut chunk, output| {
        while let Some(event) = parser.next_event(&mut chunk)? {
            pairing.explain(event, output)?;
        }
        Ok(())
    })?;
    if !args.flush && parser.has_unfinished_event() {
        diagnose("warning: dropped an unfinished last event; --flush keeps it");
    } else if let Some(event) = parser.finish()? {
        pairing.explain(event, &mut output)?;
    }
    output.flush()?;
    match pairing.faults {
        0 => Ok(()),
        count => Err(Stop::failure(format_args!("invalid messages: {count}"))),
    }
}

#[derive(Default)]
struct Pairing {
    limit: usize,
    /// The methods of the unanswered calls with each id. Both directions may use the same one, and
    /// then the later call is answered first.
    calls: HashMap<String, Vec<String>>,
    events: u64,
    faults: u64,
}

impl Pairing {
    fn explain(&mut self, event: Event<'_>, output: &mut Output) -> Outcome {
        self.events += 1;
        if event.data().trim().is_empty() {
            return Ok(());
        }
        if event.data().contains(char::REPLACEMENT_CHARACTER) {
            let cause = "holds U+FFFD, which SSE puts in place of bytes that are not UTF-8";
            diagnose(format_args!("warning: event {} {cause}", self.events));
        }
        let Some(encoding) = event.extension().map_or(Some(Encoding::Json), Encoding::from_name)
        else {
            return self.report("unknown data-encoding", Fault::Peer);
        };
        let text = match encoding.decode(event.data(), self.limit) {
            Ok(text) => text,
            Err(error) => return self.report(&error, error.fault()),
        };
        let payload = Decoder::new().lenient(true).decode_str(&text);
        let has_own_id = || Json::parse(&text).is_ok_and(|json| json.get("id").is_some());
        let block_id = event.id().filter(|id| {
            let Payload::Single(Ok(message)) = &payload else { return false };
            !id.is_empty() && self.is_call_id(id, event.name(), message) && !has_own_id()
        });
        for message in payload {
            match message {
                Ok(message) => output.json(&self.line(&message, block_id.map(Id::from))?)?,
                Err(invalid) => self.report(&invalid, invalid.fault())?,
            }
        }
        Ok(())
    }

    /// IPE may put a message's id in its block alone. Elsewhere that id is a cursor, events have no
    /// names, and only a notification or an error can lack an id of its own.
    fn is_call_id(&self, block_id: &str, name: &str, message: &Message<'_>) -> bool {
        name != "message"
            || matches!(message, Message::Response(reply)
                if reply.result().is_ok() || self.calls.contains_key(&Id::from(block_id).to_string()))
    }

    fn report(&mut self, cause: impl std::fmt::Display, fault: Fault) -> Outcome {
        let message = format!("event {}: {cause}", self.events);
        if fault == Fault::Limit {
            return Err(Stop::failure(message));
        }
        self.faults += 1;
        diagnose(message);
        Ok(())
    }

    fn line(&mut self, message: &Message<'_>, block_id: Option<Id<'_>>) -> Outcome<Line> {
        let (id, line) = match message {
            Message::Request(it) => self.call(Some(it.id()), it.method(), it.params())?,
            Message::Notification(it) => self.call(block_id.as_ref(), it.method(), it.params())?,
            Message::Response(it) => {
                let id = block_id.as_ref().unwrap_or(it.id());
                let mut line = Line { method: self.take_call(id), ..Line::default() };
                match it.result() {
                    Ok(result) => (line.kind, line.result) = ("result", Some(compact(result)?)),
                    Err(error) => {
                        (line.kind, line.error) = ("error", Some(compact(&error.to_json())?))
                    }
                }
                (Some(id.to_string()), line)
            }
        };
        Ok(Line { id: id.map(RawValue::from_string).transpose()?, ..line })
    }

    fn call(
        &mut self,
        id: Option<&Id<'_>>,
        method: &str,
        params: Option<&Json<'_>>,
    ) -> Outcome<(Option<String>, Line)> {
        let id = id.map(Id::to_string);
        if let Some(id) = &id {
            self.calls.entry(id.clone()).or_default().push(method.into());
        }
        let kind = if id.is_some() { "request" } else { "notification" };
        let (method, params) = (Some(method.into()), params.map(compact).transpose()?);
        Ok((id, Line { kind, method, params, ..Line::default() }))
    }

    /// An exact match first, then the same id as a number or as a string.
    fn take_call(&mut self, id: &Id<'_>) -> Option<String> {
        let text = id.text().unwrap_or_default();
        let keys = [id.to_string(), text.to_string(), Id::from(&*text).to_string()];
        let key = keys
            .into_iter()
            .take(if id.is_null() { 1 } else { 3 })
            .find(|it| self.calls.contains_key(it))?;
        let mut methods = self.calls.remove(&key)?;
        let method = methods.pop();
        if !methods.is_empty() {
            self.calls.insert(key, methods);
        }
        method
    }
}
