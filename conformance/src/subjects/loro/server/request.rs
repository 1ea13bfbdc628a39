//! A client's side of one HTTP request to the server.

use std::collections::HashSet;

use drywire_core::loro::{BatchId, Body, EventDecoder, Frame, Server};
use drywire_core::prelude::*;
use drywire_core::sse::{Line, LineParser, Parser};
use drywire_core::{ConnectionId, End, Instant, Status};
use serde_json::{Value, json};

use crate::subjects::http::show_headers;
use crate::subjects::loro::frame::show_frame;

pub(super) struct Request {
    pub(super) peer: String,
    pub(super) is_stream: bool,
    pub(super) is_stalled: bool,
    connection: ConnectionId,
    /// It is looked at only when the server has named it, as a real driver would.
    is_ready: bool,
    is_open: bool,
    is_over: bool,
    events: Parser,
    lines: LineParser,
    batches: HashSet<BatchId>,
}

impl Request {
    pub(super) fn new(peer: String, connection: ConnectionId, is_stream: bool) -> Self {
        Self {
            peer,
            is_stream,
            is_stalled: false,
            connection,
            is_ready: false,
            is_open: false,
            is_over: false,
            events: Parser::new(),
            lines: LineParser::new(1024),
            batches: HashSet::new(),
        }
    }

    pub(super) fn wake(&mut self, connection: ConnectionId) {
        self.is_ready |= connection == self.connection;
    }

    pub(super) fn abandon(&mut self) -> ConnectionId {
        self.is_over = true;
        self.connection
    }

    pub(super) fn read(
        &mut self,
        server: &mut Server,
        now: Instant,
        piece_bytes: Option<usize>,
    ) -> Vec<Value> {
        let (id, mut seen) = (self.connection, Vec::new());
        let is_closed = server.status(id) == Status::Closed;
        if self.is_over || !self.is_ready || (self.is_stalled && !is_closed) {
            return seen;
        }
        self.is_ready = false;
        let (head, body) = (server.response(id), drain(server, id, piece_bytes));
        if let Some(head) = head.filter(|_| !self.is_open) {
            self.is_open = self.is_stream && head.status() == 200;
            let frame = Frame::decode(&body).ok().map(|frame| show_frame(&frame));
            let (status, headers) = (head.status(), show_headers(head.headers()));
            seen.push(
                json!({ "type": "response", "status": status, "headers": headers, "frame": frame }),
            );
        }
        if self.is_open {
            self.parse(&body, &mut seen);
        }
        if matches!(server.status(id), Status::Finishing | Status::Closed) {
            server.handle_end(now, self.abandon(), End::Output);
            seen.extend((self.is_open || is_closed).then(|| json!({ "type": "end" })));
        }
        seen.iter_mut().for_each(|shown| shown["peer"] = self.peer.clone().into());
        seen
    }

    fn parse(&mut self, bytes: &[u8], seen: &mut Vec<Value>) {
        for mut line in bytes.split_inclusive(|byte| *byte == b'\n') {
            if let Some(Line::Comment(_)) = self.lines.next_line(&mut { line }) {
                seen.push(json!({ "type": "comment" }));
            }
            let Ok(Some(event)) = self.events.next_event(&mut line) else { continue };
            seen.push(match EventDecoder::new().decode(&event) {
                Ok(Some(frame)) => {
                    let mut shown = json!({ "type": "frame", "frame": show_frame(&frame) });
                    if let Body::FragmentHeader { batch, .. } = frame.body() {
                        shown["new_id"] = self.batches.insert(batch).into();
                    }
                    shown
                }
                _ => json!({ "type": "error" }),
            });
        }
    }
}

fn drain(server: &mut Server, connection: ConnectionId, piece_bytes: Option<usize>) -> Vec<u8> {
    let Some(piece_bytes) = piece_bytes else {
        return std::iter::from_fn(|| server.take_output(connection)).flatten().collect();
    };
    let mut bytes = Vec::new();
    while let Some(written) = server.output(connection).chunks(piece_bytes).next() {
        bytes.extend(written);
        server.consume_output(connection, written.len());
    }
    bytes
}
