use std::fmt::Display;
use std::mem;

use drywire_core::loro::{Body, EventDecoder, Frame, JoinErrorDetail, MAX_FRAME_BYTES};
use drywire_core::sse::Parser;
use serde::Serialize;
use serde_json::{Value, json};

use crate::capture::Capture;
use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};

#[derive(clap::Args)]
#[command(after_help = "Without a flag, the input is one binary frame, such as the body of a push.

Examples:
  echo 254c4f52017207 | drywire decode loro --hex
  curl -sN 'http://127.0.0.1:8080/events?session=0123456789abcdef' | drywire decode loro --sse")]
pub(crate) struct Args {
    #[command(flatten)]
    capture: Capture,
    /// Read one frame per line, in hex
    #[arg(long, conflicts_with = "sse")]
    hex: bool,
    /// Read an event stream
    #[arg(long)]
    sse: bool,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let (mut output, mut printer) = (Output::new(), Printer::default());
    let read = match (args.hex, args.sse) {
        (true, _) => read_hex,
        (_, true) => read_events,
        _ => read_binary,
    };
    let outcome = read(&args.capture, &mut printer, &mut output);
    output.flush().and(outcome)?;
    match printer.first_error {
        None => Ok(()),
        Some(first) if printer.errors == 1 => {
            Err(Stop::failure(format_args!("bad frame: {first}")))
        }
        Some(first) => {
            Err(Stop::failure(format_args!("{} bad frames; the first: {first}", printer.errors)))
        }
    }
}

fn read_binary(capture: &Capture, printer: &mut Printer, output: &mut Output) -> Outcome {
    let mut bytes = Vec::new();
    let read = capture.read(output, |chunk, _| {
        bytes.extend_from_slice(chunk);
        // The input may be endless, and this much of it is already no frame.
        if bytes.len() > MAX_FRAME_BYTES { Err(Stop::Done) } else { Ok(()) }
    });
    if bytes.len() <= MAX_FRAME_BYTES {
        read?;
    }
    if bytes.first().is_some_and(|byte| *byte != b'%') {
        diagnose("this is no binary frame; use --hex for hex, or --sse for an event stream");
    }
    printer.print(Frame::decode(&bytes), output)
}

fn read_events(capture: &Capture, printer: &mut Printer, output: &mut Output) -> Outcome {
    let (mut parser, mut decoder) = (Parser::new(), EventDecoder::new());
    capture.read(output, |mut chunk, output| {
        while let Some(event) = parser.next_event(&mut chunk)? {
            match decoder.decode(&event).transpose() {
                Some(frame) => printer.print(frame, output)?,
                None => diagnose(format_args!(
                    "warning: skipped an event named `{:.64}`, not `msg`",
                    event.name()
                )),
            }
        }
        Ok(())
    })?;
    if parser.has_unfinished_event() {
        diagnose("warning: dropped an unfinished last event, as a browser would");
    }
    Ok(())
}

fn read_hex(capture: &Capture, printer: &mut Printer, output: &mut Output) -> Outcome {
    // Room for a BOM, `0x` and one byte too many, so that an endless line is cut but still refused.
    const MAX_DIGITS: usize = 2 * MAX_FRAME_BYTES + 8;
    let mut line = Vec::new();
    capture.read(output, |chunk, output| {
        for &byte in chunk {
            match byte {
                b'\n' | b'\r' => print_hex(&mem::take(&mut line), printer, output)?,
                b' ' | b'\t' | b':' => {}
                _ if line.len() < MAX_DIGITS => line.push(byte),
                _ => {}
            }
        }
        Ok(())
    })?;
    print_hex(&line, printer, output)
}

fn print_hex(line: &[u8], printer: &mut Printer, output: &mut Output) -> Outcome {
    let line = line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line);
    if line.is_empty() {
        return Ok(());
    }
    let digits = line.strip_prefix(b"0x").unwrap_or(line);
    match hex::decode(&digits[..digits.len().min(2 * MAX_FRAME_BYTES + 2)]) {
        Ok(bytes) => printer.print(Frame::decode(&bytes), output),
        Err(error) => printer.print(Err(format!("the line is not hex: {error}")), output),
    }
}

#[derive(Default)]
struct Printer {
    errors: u64,
    first_error: Option<String>,
}

impl Printer {
    fn print(&mut self, frame: Result<Frame<'_>, impl Display>, output: &mut Output) -> Outcome {
        match frame {
            Ok(frame) => output.json(&Record::from(frame)),
            Err(error) => {
                self.errors += 1;
                self.first_error.get_or_insert_with(|| error.to_string());
                output.json(&json!({ "error": error.to_string() }))
            }
        }
    }
}

#[derive(Serialize)]
struct Record<'a> {
    crdt: String,
    room: &'a str,
    r#type: &'static str,
    #[serde(flatten)]
    fields: Value,
}

impl<'a> From<Frame<'a>> for Record<'a> {
    fn from(frame: Frame<'a>) -> Self {
        let hex = |bytes: &[u8]| hex::encode(bytes);
        let (r#type, fields) = match frame.body() {
            Body::JoinRequest { auth, version } => {
                ("join_request", json!({ "auth": hex(auth), "version": hex(version) }))
            }
            Body::JoinOk { permission, version, extra } => (
                "join_ok",
                json!({ "permission": permission.as_str(), "version": hex(version), "extra": hex(extra) }),
            ),
            Body::JoinError { code, message, detail } => {
                let mut fields = json!({ "code": code.to_byte(), "message": message });
                if let Some(JoinErrorDetail::ReceiverVersion(version)) = detail {
                    fields["receiver_version"] = hex(version).into();
                } else if let Some(JoinErrorDetail::AppCode(code)) = detail {
                    fields["app_code"] = code.into();
                }
                ("join_error", fields)
            }
            Body::Update { updates, batch } => {
                let updates: Vec<_> = updates.iter().map(hex).collect();
                ("doc_update", json!({ "updates": updates, "batch_id": batch.to_string() }))
            }
            Body::FragmentHeader { batch, count, total_bytes } => (
                "fragment_header",
                json!({ "batch_id": batch.to_string(), "count": count, "total_bytes": total_bytes }),
            ),
            Body::Fragment { batch, index, data } => (
                "fragment",
                json!({ "batch_id": batch.to_string(), "index": index, "data": hex(data) }),
            ),
            Body::RoomError { code, message } => {
                ("room_error", json!({ "code": code.to_byte(), "message": message }))
            }
            Body::Leave => ("leave", json!({})),
            Body::Ack { batch, status } => {
                ("ack", json!({ "batch_id": batch.to_string(), "status": status.to_byte() }))
            }
            _ => ("other", json!({})),
        };
        Self { crdt: frame.crdt().to_string(), room: frame.room_id(), r#type, fields }
    }
}
