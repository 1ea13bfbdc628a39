//! Under any server, timing and order of calls, each batch resolves once and no request is leaked.

#![no_main]

use std::collections::HashSet;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::http::{Headers, Response, TransportError, TransportErrorKind};
use drywire_core::loro::*;
use drywire_core::prelude::*;
use drywire_core::{Action, Input, Instant, RequestId};
use drywire_fuzz_support::loro::{Message, room, small_reassembler};
use drywire_fuzz_support::{Script, rest};

const MAX_PUSHES: usize = 3;

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Join(bool),
    ProvideVersion(bool),
    Leave(bool),
    Send(bool, #[arbitrary(with = rest)] &'a [u8]),
    Reject(bool),
    Open,
    Stream(bool, Message<'a>),
    StreamBytes(#[arbitrary(with = rest)] &'a [u8]),
    Cut,
    Reply { push: u8, fails: bool, answer: Option<(bool, Message<'a>)> },
    Break(u8),
    Advance(u16),
    AdvanceToDeadline,
    Shrink,
    Close,
}

struct Harness {
    client: Client,
    now: Instant,
    stream: Option<RequestId>,
    pushes: Vec<RequestId>,
    keys: Vec<Vec<u8>>,
    unresolved: HashSet<BatchId>,
    /// The rooms that have been reported as joined since the stream opened.
    joined: HashSet<Room>,
    closed: bool,
}

libfuzzer_sys::fuzz_target!(|script: Script<(bool, Step<'_>)>| {
    let Script(steps) = script;
    let config = ClientConfig::new()
        .reassembler(small_reassembler())
        .fragment_bytes(4)
        .max_pushes(MAX_PUSHES);
    let mut harness = Harness {
        client: Client::new(Endpoints::under("http://a.test").unwrap(), config, [0; 16]),
        now: Instant::ZERO,
        stream: None,
        pushes: Vec::new(),
        keys: Vec::new(),
        unresolved: HashSet::new(),
        joined: HashSet::new(),
        closed: false,
    };
    let answer = Some((false, Message::JoinOk { may_write: true }));
    let opening = [
        Step::Join(false),
        Step::Open,
        Step::ProvideVersion(false),
        Step::Reply { push: 0, fails: false, answer },
    ];
    let ending = [Step::Close, Step::Advance(5000)];
    let steps = steps.iter().map(|(settles, step)| (step, *settles));
    let settled = |step| (step, true);
    for (step, settles) in
        opening.iter().map(settled).chain(steps).chain(ending.iter().map(settled))
    {
        harness.step(step);
        if settles {
            harness.settle();
        }
    }
    assert!(harness.closed && harness.client.is_closed() && harness.client.deadline().is_none());
    assert!(harness.unresolved.is_empty(), "a batch never resolved");
    assert!(harness.stream.is_none() && harness.pushes.is_empty(), "a request outlived the client");
});

impl Harness {
    fn step(&mut self, step: &Step<'_>) {
        let (client, now) = (&mut self.client, self.now);
        let cut = Err(TransportError::new(TransportErrorKind::Network, "cut"));
        match (step, self.stream) {
            (Step::Join(second), _) => client.join(now, room(*second), ""),
            (Step::ProvideVersion(second), _) => client.provide_version(now, room(*second), b""),
            (Step::Leave(second), _) => client.leave(now, room(*second)),
            (Step::Reject(second), _) => {
                client.reject(now, room(*second), 1.into(), AckStatus::INVALID_UPDATE)
            }
            (Step::Send(second, update), _) => {
                if let Ok(batch) = client.send(now, room(*second), update.to_vec()) {
                    assert!(self.unresolved.insert(batch));
                }
            }
            (Step::Advance(millis), _) => self.now += Duration::from_millis((*millis).into()),
            (Step::AdvanceToDeadline, _) => {
                self.now = now.max(client.deadline().unwrap_or_default())
            }
            (Step::Shrink, _) => client.shrink(),
            (Step::Close, _) => client.close(now),
            (Step::Break(push), _) if !self.pushes.is_empty() => {
                client.handle_end(
                    now,
                    self.pushes.remove(usize::from(*push) % self.pushes.len()),
                    cut,
                );
            }
            (Step::Reply { push, fails, answer }, _) if !self.pushes.is_empty() => {
                let id = self.pushes.remove(usize::from(*push) % self.pushes.len());
                client.handle_response(
                    now,
                    id,
                    Response::new(if *fails { 503 } else { 200 }, Headers::new()),
                );
                if let Some((second, message)) = answer {
                    self.poll(Input::new(id, &message.frame(&room(*second)).to_vec().unwrap()));
                }
                self.client.handle_end(now, id, Ok(()));
            }
            (Step::Open, Some(id)) => {
                let mut headers = Headers::new();
                headers.append("content-type", "text/event-stream").unwrap();
                client.handle_response(now, id, Response::new(200, headers));
                self.poll(Input::new(id, b":\n"));
            }
            (Step::Stream(second, message), Some(id)) => {
                let mut event = Vec::new();
                message.frame(&room(*second)).encode_event(&mut event).unwrap();
                self.poll(Input::new(id, &event));
            }
            (Step::StreamBytes(bytes), Some(id)) => self.poll(Input::new(id, bytes)),
            (Step::Cut, Some(id)) => {
                client.handle_end(now, id, cut);
                self.stream = None;
            }
            _ => {}
        }
    }

    fn poll(&mut self, mut input: Input<'_, RequestId>) {
        while let Some(event) = self.client.next_event(self.now, &mut input) {
            assert!(!self.closed, "an event after the close");
            match event {
                ClientEvent::Resolved { batch, .. } => assert!(self.unresolved.remove(&batch)),
                ClientEvent::Joined { room, .. } => _ = self.joined.insert(room),
                ClientEvent::Update { room, .. } => assert!(self.joined.contains(&room)),
                ClientEvent::Evicted { room, .. } | ClientEvent::JoinRefused { room, .. } => {
                    self.joined.remove(&room);
                }
                ClientEvent::Reconnecting { .. } => self.joined.clear(),
                ClientEvent::Closed(_) => self.closed = true,
                _ => {}
            }
        }
        assert!(input.rest().is_empty());
        assert!(self.client.deadline().is_none_or(|at| at > self.now), "a driver would spin");
    }

    fn settle(&mut self) {
        self.poll(Input::none());
        while let Some(action) = self.client.next_action() {
            match action {
                Action::Cancel(id) => {
                    self.pushes.retain(|push| *push != id);
                    self.stream.take_if(|stream| *stream == id);
                }
                Action::Send(id, request) => {
                    let key = request.headers().get("x-session-key").unwrap().to_vec();
                    if request.method() == "GET" {
                        assert!(self.stream.replace(id).is_none() && !self.keys.contains(&key));
                        self.keys.push(key);
                    } else {
                        assert_eq!(self.keys.last(), Some(&key), "a push under an old key");
                        assert!(Frame::decode(request.body()).is_ok());
                        self.pushes.push(id);
                    }
                }
            }
        }
        assert!(self.pushes.len() <= MAX_PUSHES);
    }
}
