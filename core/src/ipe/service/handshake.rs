//! A client's HTTP head, and what the server answers to it.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

use super::body::Body;
use super::config::Token;
use super::connection::Phase;
use super::jobs::Job;
use super::{Departure, Hub, Notice, ServiceConfig};
use crate::ConnectionId;
use crate::ipe::Plane;
use crate::ipe::hello::is_supported;
use crate::ipe::wire::{self, HeadBuffer, HeadState};

/// An HTTP error, with a line for a person to read.
#[derive(Clone, Copy)]
pub(super) struct Rejection(pub(super) u16, pub(super) &'static str);

pub(super) const UNAUTHORIZED: Rejection = Rejection(401, "a valid bearer token is needed");
pub(super) const TIMED_OUT: Rejection = Rejection(408, "the request exceeds handshake_timeout");
const MALFORMED: Rejection = Rejection(400, "the request is not valid HTTP/1");

/// A request that the server will serve, if its client is admitted.
pub(super) struct Head {
    plane: Plane,
    /// A POST has one. A GET goes on with SSE blocks.
    body: Option<Body>,
    expects_continue: bool,
}

impl Hub {
    pub(super) fn read_head(&mut self, id: ConnectionId, input: &mut &[u8]) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        let Phase::Head { buffer, peer } = &mut connection.phase else { return };
        let parsed = match buffer.push(input, self.config.max_head_bytes) {
            HeadState::Partial => return,
            HeadState::TooLarge => Err(Rejection(431, "the head exceeds max_head_bytes")),
            HeadState::Ready => parse(buffer),
        };
        let (head, token) = match parsed {
            Ok(parsed) => parsed,
            Err(rejection) => return self.reject(id, rejection),
        };
        if admits(&self.config, head.plane, token, peer.is_local) {
            self.admit(id, head);
        } else if self.config.host_auth {
            let token = String::from(token.and_then(|it| str::from_utf8(it).ok()).unwrap_or(""));
            self.question.fill([head.plane.path(), &token, ""]);
            connection.phase = Phase::Authorizing(Box::new(head));
            self.ask(id, Job::Authorize);
        } else {
            self.reject(id, UNAUTHORIZED);
        }
    }

    pub(super) fn admit(&mut self, id: ConnectionId, head: Head) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        connection.plane = head.plane;
        let Some(body) = head.body else {
            connection.parser = Some(Box::new(wire::parser(self.config.max_message_bytes)));
            return self.greet(id, Phase::Streaming);
        };
        if head.expects_continue && !body.is_settled(self.config.max_message_bytes) {
            connection
                .outbox
                .write(&mut self.pool, |out| out.extend(b"HTTP/1.1 100 Continue\r\n\r\n"));
        }
        connection.phase = Phase::Body(Box::new(body));
        self.read_body(id, &mut &[][..]);
    }

    /// Sends the 200 and `hello`.
    pub(super) fn greet(&mut self, id: ConnectionId, next: Phase) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        connection.outbox.write(&mut self.pool, |out| {
            out.extend_from_slice(b"HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n");
            out.extend_from_slice(b"Cache-Control: no-cache\r\nConnection: close\r\n\r\n");
            out.extend_from_slice(&self.hello);
        });
        (connection.phase, connection.deadline) = (next, None);
        self.notices.push_back(Notice::Connected(id, connection.plane));
        self.connections.cancel_wake(id);
    }

    pub(super) fn reject(&mut self, id: ConnectionId, Rejection(status, text): Rejection) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        let (reason, header) = match status {
            401 => ("Unauthorized", "WWW-Authenticate: Bearer\r\n"),
            404 => ("Not Found", ""),
            405 => ("Method Not Allowed", "Allow: GET, POST\r\n"),
            408 => ("Request Timeout", ""),
            426 => ("Upgrade Required", "Upgrade: ipe/1.0\r\n"),
            431 => ("Request Header Fields Too Large", ""),
            503 => ("Service Unavailable", ""),
            _ => ("Bad Request", ""),
        };
        let response = format!(
            "HTTP/1.1 {status} {reason}\r\n{header}Content-Type: text/plain\r\n\
             Content-Length: {}\r\nConnection: close\r\n\r\n{text}\n",
            text.len() + 1
        );
        connection.outbox.write(&mut self.pool, |out| out.extend_from_slice(response.as_bytes()));
        connection.phase = Phase::Draining(Departure::Refused(status));
    }
}

fn admits(config: &ServiceConfig, plane: Plane, token: Option<&[u8]>, is_local: bool) -> bool {
    let shown = token.map(Token::new);
    let holds = |token: &Option<Token>| {
        token.as_ref().zip(shown.as_ref()).is_some_and(|(token, shown)| token.matches(shown))
    };
    let is_open = config.token.is_none() && (is_local || config.no_auth);
    holds(&config.control_token) || plane == Plane::Data && (is_open || holds(&config.token))
}

/// The request, and its bearer token.
fn parse(buffer: &HeadBuffer) -> Result<(Head, Option<&[u8]>), Rejection> {
    let mut slots = buffer.header_slots();
    let mut request = httparse::Request::new(&mut slots);
    request.parse(buffer.bytes()).ok().filter(httparse::Status::is_complete).ok_or(MALFORMED)?;
    let values = |name: &'static str| {
        let named = request.headers.iter().filter(move |it| it.name.eq_ignore_ascii_case(name));
        named.map(|header| header.value.trim_ascii())
    };
    let path = request.path.and_then(|target| target.split('?').next());
    let plane = [Plane::Data, Plane::Control].into_iter().find(|plane| Some(plane.path()) == path);
    let plane = plane.ok_or(Rejection(404, "the paths are /eval and /control"))?;
    let body = match request.method {
        Some("GET") => None,
        Some("POST") => Some(
            Body::new(values("content-length"), values("transfer-encoding")).ok_or(MALFORMED)?,
        ),
        _ => return Err(Rejection(405, "the methods are GET and POST")),
    };
    let offers = values("upgrade").flat_map(|value| value.split(|byte| *byte == b','));
    let mut versions = offers.filter_map(|offer| after(offer.trim_ascii(), "ipe/")).peekable();
    if versions.peek().is_some() && !versions.any(|it| str::from_utf8(it).is_ok_and(is_supported)) {
        return Err(Rejection(426, "this server speaks ipe/1.0"));
    }
    let token = values("authorization").next().and_then(|value| after(value, "bearer "));
    let expects_continue = values("expect").any(|it| it.eq_ignore_ascii_case(b"100-continue"));
    Ok((Head { plane, body, expects_continue }, token.map(<[u8]>::trim_ascii)))
}

/// What follows `prefix`, in any case.
fn after<'a>(value: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    let (start, rest) = value.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix.as_bytes()).then_some(rest)
}
