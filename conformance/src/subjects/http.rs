//! The actions and observations that all suites over HTTP share.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use drywire_core::http::{Headers, Response, TransportError, TransportErrorKind};
use drywire_core::{Action, ExchangeMachine, Input, Instant, RequestId};
use serde_json::{Value, json};

use crate::pattern::show_bytes;
use crate::step::{Arguments, Malformed, Step};

pub(crate) fn read_headers(arguments: &Arguments<'_>) -> Result<Headers, Malformed> {
    let mut headers = Headers::new();
    for (name, value) in
        arguments.optional::<BTreeMap<String, String>>("headers")?.unwrap_or_default()
    {
        headers.append(&name, value)?;
    }
    Ok(headers)
}

pub(crate) fn show_headers(headers: &Headers) -> Value {
    headers.iter().map(|(name, value)| (name, show_bytes(value))).collect()
}

/// An exchange machine on a scripted HTTP client and a virtual clock.
pub(crate) struct Exchange<M: ExchangeMachine + 'static> {
    pub(crate) machine: M,
    pub(crate) now: Instant,
    requests: Vec<RequestId>,
    latest_get: Option<RequestId>,
    unended_posts: Vec<RequestId>,
    show: for<'a> fn(M::Event<'a>) -> Option<Value>,
}

impl<M: ExchangeMachine + 'static> Exchange<M> {
    /// `show` turns an event into an observation, if the suite has one for it.
    pub(crate) fn new(machine: M, show: for<'a> fn(M::Event<'a>) -> Option<Value>) -> Self {
        let (requests, unended_posts) = (Vec::new(), Vec::new());
        Self { machine, now: Instant::ZERO, requests, latest_get: None, unended_posts, show }
    }

    /// Performs `respond`, `receive`, `end`, `break`, `advance` or `close`.
    pub(crate) fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let mut seen = Vec::new();
        match step.action {
            "respond" => {
                let response = Response::new(step.get("status")?, read_headers(step)?);
                self.machine.handle_response(self.now, self.request(step)?, response);
            }
            "receive" => {
                let request = self.request(step)?;
                step.each_chunk(|chunk| self.feed(Input::new(request, chunk), &mut seen))?;
            }
            "end" => self.end(self.request(step)?, Ok(())),
            "break" => {
                let kind = match step.optional("untrusted_certificate")? {
                    Some(true) => TransportErrorKind::Setup,
                    _ => TransportErrorKind::Network,
                };
                let error = TransportError::new(kind, "scripted failure");
                self.end(self.request(step)?, Err(error));
            }
            "advance" => {
                let until = self.now + step.millis("ms")?;
                // Waking only at deadlines also checks that the machine announces them.
                while let Some(at) = self.machine.deadline().filter(|at| *at <= until) {
                    self.now = self.now.max(at);
                    seen.extend(self.settle());
                }
                self.now = until;
                return Ok(seen);
            }
            "close" => self.machine.close(self.now),
            _ => return Err(step.unknown()),
        }
        seen.extend(self.settle());
        Ok(seen)
    }

    /// Collects the waiting events, then what the machine asks of the HTTP client.
    pub(crate) fn settle(&mut self) -> Vec<Value> {
        let mut seen = Vec::new();
        self.feed(Input::none(), &mut seen);
        while let Some(action) = self.machine.next_action() {
            seen.push(match action {
                Action::Cancel(id) => json!({ "type": "cancel", "request": id.sequence() + 1 }),
                Action::Send(id, request) => {
                    self.requests.push(id);
                    match request.method() {
                        "GET" => self.latest_get = Some(id),
                        _ => self.unended_posts.push(id),
                    }
                    json!({
                        "type": "request",
                        "request": id.sequence() + 1,
                        "method": request.method(),
                        "url": request.url(),
                        "headers": show_headers(request.headers()),
                        "body": show_bytes(request.body()),
                    })
                }
            });
        }
        if seen.iter().any(|it| it["type"] == "closed") && !self.machine.is_closed() {
            seen.push(json!({ "type": "still_open" }));
        }
        seen
    }

    pub(crate) fn feed(&mut self, mut input: Input<'_, RequestId>, seen: &mut Vec<Value>) {
        loop {
            // A driver stops at `is_closed`, and would miss whatever came after it.
            let was_closed = self.machine.is_closed();
            let Some(event) = self.machine.next_event(self.now, &mut input) else { return };
            seen.extend((self.show)(event));
            seen.extend(was_closed.then(|| json!({ "type": "after_close" })));
        }
    }

    pub(crate) fn end(&mut self, request: RequestId, result: Result<(), TransportError>) {
        self.unended_posts.retain(|post| *post != request);
        self.machine.handle_end(self.now, request, result);
    }

    /// The request that a step names by its number or its kind, or else the latest.
    pub(crate) fn request(&self, step: &Step<'_>) -> Result<RequestId, Malformed> {
        let request = match step.optional::<Value>("request")? {
            None => self.requests.last(),
            Some(kind) if kind == "stream" => self.latest_get.as_ref(),
            Some(kind) if kind == "push" => self.unended_posts.first(),
            Some(_) => self.requests.get(step.get::<NonZeroUsize>("request")?.get() - 1),
        };
        Ok(*request.ok_or("that request has not been made")?)
    }
}
