//! The client keeps its promises under any responses, any timing and any order of calls, and
//! chunking changes nothing.

#![no_main]

use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::http::{Headers, Request, Response, TransportError, TransportErrorKind};
use drywire_core::prelude::*;
use drywire_core::sse::{Client, ClientConfig, ClientEvent, Message, ParserConfig};
use drywire_core::{Action, Input, Instant, RequestId};
use drywire_fuzz_support::{Script, check_chunking, chunks, rest};

const ORIGIN: &str = "https://a.test";
const STATUSES: [u16; 8] = [200, 200, 204, 302, 307, 404, 429, 503];

#[derive(Arbitrary, Debug)]
struct Settings {
    chunking: u8,
    seed: u64,
    post: bool,
    reconnect: bool,
    max_retries: Option<u8>,
    idle_millis: Option<u16>,
    max_event_bytes: u8,
}

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Poll,
    Act,
    PollAndAct,
    Respond {
        status: u8,
        is_stream: bool,
        retry_after: Option<&'a [u8]>,
        #[arbitrary(with = rest)]
        location: &'a [u8],
    },
    Event(Message<'a>),
    Receive(#[arbitrary(with = rest)] &'a [u8]),
    ReceiveFromFirst(#[arbitrary(with = rest)] &'a [u8]),
    End {
        clean: bool,
    },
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
    chunk_bytes: usize,
    seen: Vec<String>,
}

libfuzzer_sys::fuzz_target!(|input: (Settings, Script<Step<'_>>)| {
    let (settings, Script(steps)) = input;
    match settings.idle_millis {
        // This timer is due after the first chunk.
        Some(0) => _ = run(&settings, &steps, usize::MAX),
        _ => check_chunking(settings.chunking, |chunk_bytes| run(&settings, &steps, chunk_bytes)),
    }
});

fn run(settings: &Settings, steps: &[Step<'_>], chunk_bytes: usize) -> Vec<String> {
    let mut harness = Harness::new(settings, chunk_bytes);
    steps.iter().for_each(|step| harness.step(step));
    for step in [Step::Close, Step::PollAndAct] {
        harness.step(&step);
    }
    assert!(harness.closed && harness.client.is_closed() && harness.client.deadline().is_none());
    assert_eq!(harness.running, None, "a request outlived the client");
    harness.seen
}

impl Harness {
    fn new(settings: &Settings, chunk_bytes: usize) -> Self {
        let request =
            if settings.post { Request::post(ORIGIN, "body") } else { Request::get(ORIGIN) };
        let request = request.unwrap().with_header("Authorization", "secret").unwrap();
        let parser = ParserConfig::new().max_event_bytes(settings.max_event_bytes.into());
        let mut config = ClientConfig::new().smcp(true).parser(parser);
        if settings.reconnect {
            config = config.reconnect(true);
        }
        if let Some(attempts) = settings.max_retries {
            config = config.max_retries(attempts.into());
        }
        if let Some(millis) = settings.idle_millis {
            config = config.idle_timeout(Duration::from_millis(millis.into()));
        }
        Self {
            client: Client::new(request, config, settings.seed),
            now: Instant::ZERO,
            requests: Vec::new(),
            running: None,
            attempts: 0,
            may_repeat: settings.reconnect || !settings.post,
            closed: false,
            chunk_bytes,
            seen: Vec::new(),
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
            (Step::Event(message), Some(id)) => {
                let mut bytes = Vec::new();
                message.encode(&mut bytes).unwrap();
                self.receive(id, &bytes);
            }
            (Step::Receive(bytes), Some(id)) => self.receive(id, bytes),
            (Step::ReceiveFromFirst(bytes), _) => self.poll(Input::new(self.requests[0], bytes)),
            (Step::End { clean }, Some(id)) => {
                let error = || TransportError::new(TransportErrorKind::Network, "cut");
                self.client.handle_end(self.now, id, clean.then_some(()).ok_or_else(error));
                self.running = None;
            }
        }
    }

    fn receive(&mut self, id: RequestId, bytes: &[u8]) {
        // An overdue timer would otherwise run between two chunks.
        self.poll(Input::none());
        chunks(bytes, self.chunk_bytes).for_each(|chunk| self.poll(Input::new(id, chunk)));
    }

    fn poll(&mut self, mut input: Input<'_, RequestId>) {
        while let Some(event) = self.client.next_event(self.now, &mut input) {
            assert!(!self.closed, "an event after the close");
            self.seen.push(format!("{event:?}"));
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
                    let resumes_from =
                        request.headers().get("last-event-id").map(<[u8]>::trim_ascii);
                    let last_event_id = self.client.last_event_id().as_bytes().trim_ascii();
                    assert!(resumes_from.is_none_or(|id| id == last_event_id));
                    self.seen.push(format!("{} {resumes_from:?}", request.url()));
                    self.requests.push(id);
                }
            }
        }
    }
}
