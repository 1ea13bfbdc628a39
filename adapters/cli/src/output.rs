//! Standard output and standard error. A peer's control characters never reach either raw.

use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};

use serde::Serialize;
use serde_json::ser::Formatter;

use crate::exit::{Outcome, Stop};

/// Buffered standard output. Flush it before waiting for anything.
pub(crate) struct Output(BufWriter<Stdout>);

impl Output {
    pub(crate) fn new() -> Self {
        Self(BufWriter::with_capacity(64 * 1024, io::stdout()))
    }

    /// Writes one JSON line.
    pub(crate) fn json(&mut self, value: &impl Serialize) -> Outcome {
        let mut serializer = serde_json::Serializer::with_formatter(&mut self.0, TerminalSafe);
        let written = value.serialize(&mut serializer).map_err(io::Error::from);
        written.and_then(|()| self.0.write_all(b"\n")).map_err(write_failed)
    }

    /// Writes one line for a person, at once.
    pub(crate) fn text(&mut self, line: impl Display) -> Outcome {
        writeln!(self.0, "{}", escape(line)).map_err(write_failed)?;
        self.flush()
    }

    /// Writes text of our own as it is, at once.
    pub(crate) fn raw(&mut self, text: &[u8]) -> Outcome {
        self.0.write_all(text).map_err(write_failed)?;
        self.flush()
    }

    pub(crate) fn flush(&mut self) -> Outcome {
        self.0.flush().map_err(write_failed)
    }
}

fn write_failed(error: io::Error) -> Stop {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Stop::Done,
        _ => Stop::failure(format_args!("cannot write to standard output: {error}")),
    }
}

/// Writes one line to standard error.
pub(crate) fn diagnose(message: impl Display) {
    // With standard error gone there is nobody left to tell.
    let _ = io::stderr().write_all(format!("drywire: {}\n", escape(message)).as_bytes());
}

fn escape(text: impl Display) -> String {
    let mut escaped = String::new();
    for character in text.to_string().chars() {
        match is_unsafe(character) {
            true => escaped.extend(character.escape_default()),
            false => escaped.push(character),
        }
    }
    escaped
}

/// Controls, which a terminal obeys; line separators, at which some readers split; bidi overrides.
fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Compact JSON that also escapes the unsafe characters which JSON itself allows in a string.
struct TerminalSafe;

impl Formatter for TerminalSafe {
    // Compact JSON has such characters only inside its strings.
    fn write_raw_fragment<W: Write + ?Sized>(&mut self, out: &mut W, json: &str) -> io::Result<()> {
        self.write_string_fragment(out, json)
    }

    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        let mut written = 0;
        if text.bytes().fold(0, u8::max) >= 0x7f {
            for (at, character) in
                text.char_indices().filter(|(_, character)| is_unsafe(*character))
            {
                write!(out, "{}\\u{:04x}", &text[written..at], u32::from(character))?;
                written = at + character.len_utf8();
            }
        }
        out.write_all(&text.as_bytes()[written..])
    }
}
