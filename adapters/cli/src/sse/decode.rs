use drywire_core::prelude::*;
use drywire_core::sse::{
    CloseReason, Line, LineParser, ParserConfig, Reader, ReaderConfig, ReaderEvent,
};
use drywire_core::{End, Instant};

use super::print::Record;
use crate::capture::Capture;
use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};

const MAX_COMMENT_BYTES: usize = 4096;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  curl -sN https://example.com/events | drywire decode sse --all"
)]
pub(crate) struct Args {
    #[command(flatten)]
    capture: Capture,
    /// Also print comments (cut at 4 KiB) and retry values
    #[arg(long)]
    all: bool,
    /// Keep an unfinished last event, which a browser would drop
    #[arg(long)]
    flush: bool,
    /// The most bytes of name, id and data in one event [default: 16 MiB]
    #[arg(long, value_name = "N")]
    max_event_bytes: Option<usize>,
}

pub(crate) fn run(args: &Args, smcp: bool) -> Outcome {
    let parser =
        args.max_event_bytes.into_iter().fold(ParserConfig::new(), ParserConfig::max_event_bytes);
    let mut decoder = Decoder {
        reader: Reader::new(
            ReaderConfig::new().parser(parser).smcp(smcp).keep_unfinished(args.flush),
        ),
        lines: args.all.then(|| LineParser::new(MAX_COMMENT_BYTES)),
    };
    let mut output = Output::new();
    args.capture.read(&mut output, |chunk, output| decoder.feed(chunk, output))?;
    let finished = decoder.finish(args.flush, &mut output);
    output.flush().and(finished)
}

struct Decoder {
    reader: Reader,
    lines: Option<LineParser>,
}

impl Decoder {
    fn feed(&mut self, mut chunk: &[u8], output: &mut Output) -> Outcome {
        let Some(lines) = &mut self.lines else {
            return print_events(&mut self.reader, chunk, output);
        };
        // The two parsers go line by line, so that comments keep their place among the events.
        while !chunk.is_empty() {
            let before = chunk;
            let line = lines.next_line(&mut chunk);
            print_events(&mut self.reader, &before[..before.len() - chunk.len()], output)?;
            print_line(line, output)?;
        }
        Ok(())
    }

    fn finish(&mut self, flush: bool, output: &mut Output) -> Outcome {
        if flush {
            self.feed(b"\r", output)?;
        } else if self.reader.parser().has_unfinished_event() {
            diagnose(
                "warning: dropped an unfinished last event, as a browser would; --flush keeps it",
            );
        }
        self.reader.handle_end(Instant::ZERO, End::Input);
        print_events(&mut self.reader, &[], output)
    }
}

fn print_events(reader: &mut Reader, mut input: &[u8], output: &mut Output) -> Outcome {
    while let Some(event) = reader.next_event(Instant::ZERO, &mut input) {
        match event {
            ReaderEvent::Message(event) => output.json(&Record::from(event))?,
            ReaderEvent::ControlError(error) => output.json(&Record::from(error))?,
            ReaderEvent::Closed(Ok(CloseReason::Requested(_))) => {
                return output.json(&Record::SERVER_CLOSE).and(Err(Stop::Done));
            }
            ReaderEvent::Closed(Err(error)) => return Err(error.into()),
            _ => {}
        }
    }
    Ok(())
}

fn print_line(line: Option<Line<'_>>, output: &mut Output) -> Outcome {
    let (text, cut) = match line {
        Some(Line::Comment(text)) => (text, false),
        Some(Line::TooLong([b':', b' ', text @ ..] | [b':', text @ ..])) => (text, true),
        Some(line) => {
            return line
                .retry()
                .map_or(Ok(()), |wait| output.json(&Record::Retry { retry: wait.as_millis() }));
        }
        None => return Ok(()),
    };
    output.json(&Record::Comment { comment: &String::from_utf8_lossy(text), cut })
}
