//! The server's HTTP head, and the body of a refusal.

use super::{Session, State};
use crate::http::{Headers, Refusal, Response};
use crate::ipe::Error;
use crate::ipe::wire::{HeadBuffer, HeadState};
use crate::{Instant, sse};

impl Session {
    pub(super) fn read_head(&mut self, now: Instant, input: &mut &[u8]) {
        let State::AwaitingHead(buffer) = &mut self.state else { return };
        let limit = self.config.max_head_bytes;
        let response = match buffer.push(input, limit) {
            HeadState::Partial => return,
            HeadState::TooLarge => {
                return self.fail(Error::Limit { name: "max_head_bytes", limit });
            }
            HeadState::Ready => parse(buffer),
        };
        let Some(response) = response else {
            return self.fail(Error::Handshake("the answer is not HTTP/1"));
        };
        let is_stream = response.has_media_type(sse::MEDIA_TYPE);
        match response.status() {
            200 if is_stream && response.headers().get("transfer-encoding").is_some() => {
                self.fail(Error::Handshake("the stream is chunked, as by an HTTP proxy"));
            }
            200 if is_stream => self.state = State::AwaitingHello,
            101 => self.state = State::AwaitingHello,
            100..200 => self.state = State::AwaitingHead(HeadBuffer::default()),
            _ => {
                let length = response.headers().get_str("content-length");
                let left = length.and_then(|digits| digits.parse().ok()).unwrap_or(usize::MAX);
                self.state = State::Refused { refusal: Refusal::new(response), left };
                self.handshake_deadline = self.handshake_deadline.min(now + Refusal::BODY_TIMEOUT);
                self.read_refusal(input);
            }
        }
    }

    pub(super) fn read_refusal(&mut self, input: &mut &[u8]) {
        let State::Refused { refusal, left } = &mut self.state else { return };
        let body = core::mem::take(input);
        let body = &body[..body.len().min(*left)];
        *left -= body.len();
        if !refusal.push_body(body) || *left == 0 {
            self.fail(Error::Disconnected);
        }
    }
}

fn parse(buffer: &HeadBuffer) -> Option<Response> {
    let mut slots = buffer.header_slots();
    let mut head = httparse::Response::new(&mut slots);
    head.parse(buffer.bytes()).ok().filter(httparse::Status::is_complete)?;
    let mut headers = Headers::new();
    for header in head.headers.iter() {
        headers.append(header.name, header.value).ok()?;
    }
    Some(Response::new(head.code?, headers))
}
