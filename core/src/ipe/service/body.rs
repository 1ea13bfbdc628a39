//! The body of a POST, which is the RFC's curl form.

use alloc::vec::Vec;
use core::mem;

use super::Hub;
use super::connection::Phase;
use super::handshake::Rejection;
use crate::ConnectionId;
use crate::ipe::Encoding;

/// The longest line of chunked framing: a size with its extensions, or a trailer.
const MAX_LINE_BYTES: usize = 1024;

pub(super) struct Body {
    bytes: Vec<u8>,
    line: Vec<u8>,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Data { left: u64, is_chunk: bool },
    ChunkSize,
    ChunkEnd,
    Trailers,
    Complete,
    TooLarge,
    Malformed,
}

impl Body {
    /// `None` if the headers leave the body's length in doubt (RFC 9112, section 6.3).
    pub(super) fn new<'a>(
        mut lengths: impl Iterator<Item = &'a [u8]>,
        mut codings: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Self> {
        let state = match (lengths.next(), codings.next()) {
            (None, None) => State::Complete,
            (None, Some(coding)) if coding.eq_ignore_ascii_case(b"chunked") => State::ChunkSize,
            (Some(digits @ [_, ..]), None) if digits.iter().all(u8::is_ascii_digit) => {
                let left = str::from_utf8(digits).ok()?.parse().unwrap_or(u64::MAX);
                State::Data { left, is_chunk: false }
            }
            _ => return None,
        };
        let is_only = lengths.next().is_none() && codings.next().is_none();
        is_only.then_some(Self { bytes: Vec::new(), line: Vec::new(), state })
    }

    /// Whether no byte of it could change the answer.
    pub(super) fn is_settled(&self, limit: usize) -> bool {
        match self.state {
            State::Data { left, .. } => left == 0 || left > (limit - self.bytes.len()) as u64,
            State::ChunkSize | State::ChunkEnd | State::Trailers => false,
            State::Complete | State::TooLarge | State::Malformed => true,
        }
    }

    fn push(&mut self, input: &mut &[u8], limit: usize) {
        loop {
            self.state = match self.state {
                State::Data { left: 0, is_chunk: true } => State::ChunkEnd,
                State::Data { left: 0, is_chunk: false } => State::Complete,
                State::Data { .. } if self.is_settled(limit) => State::TooLarge,
                _ if self.is_settled(limit) || input.is_empty() => return,
                State::Data { left, is_chunk } => {
                    let taken;
                    (taken, *input) = input.split_at(input.len().min(left as usize));
                    self.bytes.extend_from_slice(taken);
                    State::Data { left: left - taken.len() as u64, is_chunk }
                }
                _ => {
                    self.line.extend(input.split_off_first());
                    self.after_line_byte()
                }
            };
        }
    }

    fn after_line_byte(&mut self) -> State {
        if !self.line.ends_with(b"\n") {
            return if self.line.len() > MAX_LINE_BYTES { State::Malformed } else { self.state };
        }
        match (self.state, &mem::take(&mut self.line)[..]) {
            (State::ChunkEnd, b"\r\n") => State::ChunkSize,
            (State::Trailers, b"\r\n") => State::Complete,
            (State::Trailers, _) => State::Trailers,
            (State::ChunkSize, line) => match httparse::parse_chunk_size(line) {
                Ok(httparse::Status::Complete((_, 0))) => State::Trailers,
                Ok(httparse::Status::Complete((_, left))) => State::Data { left, is_chunk: true },
                _ => State::Malformed,
            },
            _ => State::Malformed,
        }
    }
}

impl Hub {
    pub(super) fn read_body(&mut self, id: ConnectionId, input: &mut &[u8]) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        let Phase::Body(body) = &mut connection.phase else { return };
        body.push(input, self.config.max_message_bytes);
        match body.state {
            State::Complete => {
                let bytes = mem::take(&mut body.bytes);
                self.greet(id, Phase::Posted);
                self.serve(id, self.config.decoder.decode(&bytes), None, Encoding::Json);
            }
            State::TooLarge => {
                self.greet(id, Phase::Posted);
                self.refuse_size(id, None);
            }
            State::Malformed => self.reject(id, Rejection(400, "the chunked body is malformed")),
            _ => {}
        }
    }
}
