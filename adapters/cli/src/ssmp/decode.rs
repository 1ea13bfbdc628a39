use drywire_core::ssmp::Decoder;

use super::print::Record;
use crate::capture::Capture;
use crate::exit::{Outcome, Stop};
use crate::output::Output;

const MARK: &[u8] = b"\xef\xbb\xbf";

#[derive(clap::Args)]
#[command(after_help = "Example:\n  printf '200\\n000 ann MCAST news hi\\n' | drywire decode ssmp")]
pub(crate) struct Args {
    #[command(flatten)]
    capture: Capture,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let mut decoder = Decoder::new();
    // An editor may have put a byte order mark in front. This is what is left of it to skip.
    let mut mark = MARK;
    args.capture.read(&mut Output::new(), |mut chunk, output| {
        let len = mark.len().min(chunk.len());
        if mark[..len] == chunk[..len] {
            (mark, chunk) = (&mark[len..], &chunk[len..]);
        } else {
            // Half a mark is wrong input, and the decoder must say so.
            decoder.next_message(&mut &MARK[..MARK.len() - mark.len()])?;
            mark = &[];
        }
        while let Some(message) = decoder.next_message(&mut chunk)? {
            output.json(&Record::from(message))?;
        }
        Ok(())
    })?;
    if matches!(mark.len(), 1 | 2) {
        return Err(Stop::failure("the input ends inside a byte order mark"));
    }
    Ok(decoder.finish()?)
}
