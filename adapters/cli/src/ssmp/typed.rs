//! The requests that a person or a script types on standard input.

use std::io::{self, BufRead, IsTerminal, Read};

use drywire_core::ssmp::{Decoder, MAX_MESSAGE_BYTES, Message, OwnedRequest};
use tokio::sync::mpsc;

use crate::capture::is_utf16;
use crate::exit::{Outcome, Stop};
use crate::output::diagnose;

/// Reads on a thread of its own. An error is the last item.
pub(super) fn requests() -> mpsc::Receiver<Outcome<OwnedRequest>> {
    let (sender, receiver) = mpsc::channel(256);
    std::thread::spawn(move || {
        let mut typist = Typist { input: io::stdin().lock(), line_number: 0 };
        while let Some(request) = typist.next_request().transpose() {
            let is_last = request.is_err();
            if sender.blocking_send(request).is_err() || is_last {
                break;
            }
        }
    });
    receiver
}

struct Typist {
    input: io::StdinLock<'static>,
    line_number: u64,
}

impl Typist {
    fn next_request(&mut self) -> Outcome<Option<OwnedRequest>> {
        let mut decoder = Decoder::new();
        loop {
            let is_first_line = decoder.finish().is_ok();
            let Some(line) = self.next_line(is_first_line)? else {
                return decoder.finish().map(|()| None).map_err(|error| self.complaint(error));
            };
            if is_first_line && line.trim_ascii().is_empty() {
                continue;
            }
            let complaint = match decoder.next_message(&mut &line[..]) {
                Ok(Some(Message::Request(request))) => return Ok(Some(request.into_owned())),
                // A binary payload goes on past an LF.
                Ok(None) => continue,
                Ok(Some(_)) => self.complaint("a client sends no responses or events"),
                Err(error) => self.complaint(error),
            };
            // A person can try again, but a script's later lines may depend on this one.
            match complaint {
                Stop::Failure(message) if self.input.is_terminal() => diagnose(message),
                complaint => return Err(complaint),
            }
            if !line.ends_with(b"\n") {
                self.input.skip_until(b'\n')?;
            }
            decoder = Decoder::new();
        }
    }

    /// A line with its LF, or the start of one that is too long to be valid.
    fn next_line(&mut self, is_first_line: bool) -> Outcome<Option<Vec<u8>>> {
        let (mut line, limit) = (Vec::new(), 2 * MAX_MESSAGE_BYTES);
        if (&mut self.input).take(limit as u64).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        self.line_number += 1;
        if !line.ends_with(b"\n") && line.len() < limit {
            line.push(b'\n');
        }
        if self.line_number == 1 && is_utf16(&line) {
            return Err(Stop::failure("standard input is UTF-16; save it as UTF-8"));
        }
        if self.line_number == 1 && line.starts_with(b"\xef\xbb\xbf") {
            line.drain(..3);
        }
        let is_text = is_first_line && !line.windows(2).any(|pair| matches!(pair, [b' ', 0..=3]));
        if is_text && line.ends_with(b"\r\n") {
            line.remove(line.len() - 2);
        }
        Ok(Some(line))
    }

    fn complaint(&self, problem: impl std::fmt::Display) -> Stop {
        Stop::failure(format_args!("line {} was not sent: {problem}", self.line_number))
    }
}
