//! The suites of the wire layer.

use drywire_core::loro::elo::{Container, Coverage, Record};
use drywire_core::loro::{
    BatchId, EncodeError, EventDecoder, Fragmenter, Frame, InvalidRoom, MAX_FRAME_BYTES,
};
use drywire_core::sse::Parser;
use drywire_core::{Borrowed, Storage};
use serde_json::{Value, json};

use super::frame::{read_list, read_room, show_frame, with_frame};
use crate::pattern::show_bytes;
use crate::step::{Malformed, Step, set};
use crate::subjects::{Subject, Variants};

pub(super) fn create(suite: &str) -> Variants {
    let variant = |name, is_fixed| {
        let (suite, parser, decoder) = (suite.into(), Parser::new(), EventDecoder::new());
        (name, Box::new(Wire { suite, is_fixed, parser, decoder }) as Box<dyn Subject>)
    };
    vec![variant("growable storage", false), variant("fixed storage", true)]
}

struct Wire {
    suite: String,
    is_fixed: bool,
    parser: Parser,
    decoder: EventDecoder,
}

impl Subject for Wire {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        match (&*self.suite, step.action) {
            ("loro-frame", "decode") => {
                Ok(vec![show_decoded(Frame::decode(&step.bytes("bytes")?))])
            }
            ("loro-frame" | "loro-event", "encode") => Ok(vec![self.encode(step)?]),
            ("loro-event", "receive") => self.receive(step),
            ("loro-elo", "decode") => Ok(match Container::decode(&step.bytes("bytes")?) {
                Ok(records) => records.map(show_record).collect(),
                Err(_) => vec![json!({ "type": "error" })],
            }),
            ("loro-fragmenter", "split") => split(step),
            _ => Err(step.unknown()),
        }
    }
}

impl Wire {
    fn encode(&self, step: &Step<'_>) -> Result<Value, Malformed> {
        fn write(
            frame: Frame<'_>,
            as_event: bool,
            mut out: impl Storage,
        ) -> Result<Value, EncodeError> {
            if as_event { frame.encode_event(&mut out) } else { frame.encode(&mut out) }?;
            Ok(json!({ "type": "bytes", "bytes": show_bytes(&out) }))
        }
        let as_event = self.suite == "loro-event";
        let written = with_frame(step, |frame| match self.is_fixed {
            true => write(frame, as_event, Borrowed::new(&mut vec![0; 2 * MAX_FRAME_BYTES])),
            false => write(frame, as_event, Vec::new()),
        });
        match written {
            Ok(Ok(shown)) => Ok(shown),
            Err(error) if !error.is::<InvalidRoom>() => Err(error),
            _ => Ok(json!({ "type": "error" })),
        }
    }

    fn receive(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let (mut seen, mut slice) = (Vec::new(), vec![0; MAX_FRAME_BYTES]);
        let mut fixed = EventDecoder::with_storage(Borrowed::new(&mut slice));
        step.each_chunk(|mut chunk| {
            while let Ok(Some(event)) = self.parser.next_event(&mut chunk) {
                let frame =
                    if self.is_fixed { fixed.decode(&event) } else { self.decoder.decode(&event) };
                seen.extend(frame.transpose().map(show_decoded));
            }
        })?;
        Ok(seen)
    }
}

fn show_decoded<E>(frame: Result<Frame<'_>, E>) -> Value {
    match frame {
        Ok(frame) => json!({ "type": "frame", "frame": show_frame(&frame) }),
        Err(_) => json!({ "type": "error" }),
    }
}

fn split(step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
    let (room, updates) = (read_room(step)?, read_list(step, "updates")?);
    let frames = Fragmenter::new(&room, updates[..].into(), BatchId::from(1));
    let frames = set(frames, step.optional("fragment_bytes")?, Fragmenter::fragment_bytes);
    Ok(frames.map(|frame| show_decoded(frame.to_vec().map(|_| frame))).collect())
}

fn show_record(record: Record<'_>) -> Value {
    let mut shown = match record.coverage() {
        Coverage::Span { peer, start, end, .. } => {
            json!({ "type": "span", "peer": show_bytes(peer), "start": start, "end": end })
        }
        Coverage::Snapshot(counters) => {
            let version = counters.map(|(peer, counter)| json!([show_bytes(peer), counter]));
            json!({ "type": "snapshot", "version": version.collect::<Value>() })
        }
        _ => json!({ "type": "other" }),
    };
    shown["key_id"] = record.key_id().into();
    shown["iv"] = show_bytes(record.iv());
    shown["aad"] = show_bytes(record.aad());
    shown["ciphertext"] = show_bytes(record.ciphertext());
    shown
}
