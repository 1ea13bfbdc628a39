//! The client keeps its promises under any responses, any timing and any order of calls.

#![no_main]

use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::http::{Headers, Request, Response, TransportError, TransportErrorKind};
use drywire_core::prelude::*;
use drywire_core::sse::{Client, ClientConfig, ClientEvent, ParserConfig};
use drywire_core::{Action, Input, Instant, RequestId};

const ORIGIN: &str = "https://a.test";
const STATUSES: [u16; 8] = [200, 200, 204, 302, 307, 404, 429, 503];

#[derive(Arbitrary, Debug)]
struct Script<'a> {
    seed: u64,
    post: bool,
    reconnect: bool,
    max_retries: Option<u8>,
    idle_millis: Option<u16>,
    max_event_bytes: u8,
    steps: Vec<Step<'a>>,
}

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Poll,
    Act,
    PollAndAct,
    Respond { status: u8, is_stream: bool, location: &'a [u8], retry_after: Option<&'a [u8]> },
    Receive(&'a [u8]),
    ReceiveFromFirst(&'a [u8]),
    End { clean: bool },
    Advance(u16),
    AdvanceToDeadline,
    Shrink,
    Close,
}

struct Harness {
    client: Client,
    now: Instant,
    requests: Vec<RequestId>,
    running: Option<RequestId>,
    attempts: u64,
    may_repeat: bool,
    closed: bool,
}

libfuzzer_sys::fuzz_target!(|script: Script<'_>| {
    let mut harness = Harness::new(&script);
    script.steps.iter().for_each(|step| harness.step(step));
    for step in [Step::Close, Step::PollAndAct] {
        harness.step(&step);
    }
    assert!(harness.closed && harness.client.is_closed() && harness.client.deadline().is_none());
    assert_eq!(harness.running, None, "a request outlived the client");
});

impl Harness {
    fn new(script: &Script<'_>) -> Self {
        let request =
            if script.post { Request::post(ORIGIN, "body") } else { Request::get(ORIGIN) };
        let request = request.unwrap().with_header("Authorization", "secret").unwrap();
        let parser = ParserConfig::new().max_event_bytes(script.max_event_bytes.into());
        let mut config = ClientConfig::new().smcp(true).parser(parser);
        if script.reconnect {
            config = config.reconnect(true);
        }
        if let Some(attempts) = script.max_retries {
            config = config.max_retries(attempts.into());
        }
        if let Some(millis) = script.idle_millis {
            config = config.idle_timeout(Duration::from_millis(millis.into()));
        }
        Self {
            client: Client::new(request, config, script.seed),
            now: Instant::ZERO,
            requests: Vec::new(),
            running: None,
            attempts: 0,
            may_repeat: script.reconnect || !script.post,
            closed: false,
        }
    }

    fn step(&mut self, step: &Step<'_>) {
        match (step, self.requests.last().copied()) {
            (Step::Poll, _) => self.poll(Input::none()),
            (Step::Act, _) => self.act(),
            (Step::PollAndAct, _) => {
                self.poll(Input::none());
                self.act();
            }
            (Step::Advance(millis), _) => self.now += Duration::from_millis((*millis).into()),
            (Step::AdvanceToDeadline, _) => {
                self.now = self.now.max(self.client.deadline().unwrap_or_default())
            }
            (Step::Shrink, _) => self.client.shrink(),
            (Step::Close, _) => self.client.close(self.now),
            (_, None) => {}
            (Step::Respond { status, is_stream, location, retry_after }, Some(id)) => {
                let mut headers = Headers::new();
                let content_type = if *is_stream { "text/event-stream" } else { "text/html" };
                // An HTTP library would not pass an invalid header on either.
                _ = headers.append("content-type", content_type);
                _ = headers.append("location", location);
                _ = retry_after.map(|value| headers.append("retry-after", value));
                let status = STATUSES[usize::from(*status) % STATUSES.len()];
                self.client.handle_response(self.now, id, Response::new(status, headers));
            }
            (Step::Receive(bytes), Some(id)) => self.poll(Input::new(id, bytes)),
            (Step::ReceiveFromFirst(bytes), _) => self.poll(Input::new(self.requests[0], bytes)),
            (Step::End { clean }, Some(id)) => {
                let error = || TransportError::new(TransportErrorKind::Network, "cut");
                self.client.handle_end(self.now, id, clean.then_some(()).ok_or_else(error));
                self.running = None;
            }
        }
    }

    fn poll(&mut self, mut input: Input<'_, RequestId>) {
        while let Some(event) = self.client.next_event(self.now, &mut input) {
            assert!(!self.closed, "an event after the close");
            match event {
                ClientEvent::Connecting { .. } => self.attempts += 1,
                ClientEvent::Message(_) => assert_eq!(input.source(), self.running),
                ClientEvent::Reconnecting { wait, .. } => {
                    assert!(wait >= Duration::from_millis(10))
                }
                ClientEvent::Closed(_) => self.closed = true,
                _ => {}
            }
        }
        assert!(input.rest().is_empty() && (self.may_repeat || self.attempts <= 1));
        assert!(self.client.deadline().is_none_or(|at| at > self.now), "a driver would spin");
    }

    fn act(&mut self) {
        while let Some(action) = self.client.next_action() {
            match action {
                Action::Cancel(id) => self.running = self.running.filter(|running| *running != id),
                Action::Send(id, request) => {
                    assert!(!self.closed && self.running.replace(id).is_none());
                    let is_first_origin = request.url().starts_with(&format!("{ORIGIN}/"));
                    assert!(is_first_origin || request.headers().get("authorization").is_none());
                    assert!(request.url().bytes().all(|byte| byte.is_ascii_graphic()));
                    self.requests.push(id);
                }
            }
        }
    }
}
