//! Over HTTP, each call ends once, no POST is repeated, and no request is left running.

#![no_main]

use std::collections::BTreeSet;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::http::{Headers, Request, Response, TransportError, TransportErrorKind};
use drywire_core::prelude::*;
use drywire_core::rpc::{Batch, CallId, Client, ClientConfig, ClientEvent, Message};
use drywire_core::{Action, Input, Instant, RequestId};
use drywire_fuzz_support::{Script, rest};

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Call,
    Notify,
    Batch,
    Cancel(u8),
    Respond {
        request: u8,
        is_ok: bool,
        is_stream: bool,
    },
    Receive {
        request: u8,
        #[arbitrary(with = rest)]
        bytes: &'a [u8],
    },
    Message {
        request: u8,
        event_id: Option<u8>,
        message: Message<'a>,
    },
    End {
        request: u8,
        is_ok: bool,
    },
    Advance(u16),
}

#[derive(Default)]
struct Ledger {
    in_flight: BTreeSet<CallId>,
    requests: Vec<RequestId>,
    running: BTreeSet<RequestId>,
    posts_due: usize,
}

impl Ledger {
    fn drain(&mut self, client: &mut Client, now: Instant, mut input: Input<'_, RequestId>) {
        while let Some(event) = client.next_event(now, &mut input) {
            if let ClientEvent::Reply { call, .. } = event {
                assert!(self.in_flight.remove(&call));
            }
        }
        assert!(input.rest().is_empty() && client.deadline().is_none_or(|at| now < at));
        while let Some(action) = client.next_action() {
            match action {
                Action::Cancel(id) => assert!(self.running.remove(&id)),
                Action::Send(id, request) => {
                    self.posts_due -= usize::from(request.method() == "POST");
                    self.requests.push(id);
                    self.running.insert(id);
                }
            }
        }
    }
}

libfuzzer_sys::fuzz_target!(|script: Script<Step<'_>>| {
    let Script(steps) = script;
    let config = ClientConfig::new().max_calls(6).max_reply_bytes(200);
    let mut client = Client::new(Request::get("http://a.test").unwrap(), config, 1);
    let (mut ledger, mut now) = (Ledger::default(), Instant::ZERO);
    for step in steps {
        let pick = |back: u8| ledger.requests.iter().rev().nth(usize::from(back % 4)).copied();
        let (mut started, mut body) = (Vec::new(), (None, Vec::new()));
        match step {
            Step::Call => started.extend(client.call(now, "m", ())),
            Step::Notify => started.extend(client.notify(now, "m", ())),
            Step::Batch => {
                let batch = Batch::new().call("a", ()).and_then(|it| it.call("b", ())).unwrap();
                started = client.batch(now, batch).unwrap_or_default();
            }
            Step::Cancel(call) => {
                let call = CallId::new((call % 16).into());
                assert_eq!(client.cancel(call), ledger.in_flight.remove(&call));
            }
            Step::Respond { request, is_ok, is_stream } => {
                let mut headers = Headers::new();
                let media_type = if is_stream { "text/event-stream" } else { "application/json" };
                headers.append("Content-Type", media_type).unwrap();
                let response = Response::new(if is_ok { 200 } else { 500 }, headers);
                pick(request)
                    .into_iter()
                    .for_each(|id| client.handle_response(now, id, response.clone()));
            }
            Step::Receive { request, bytes } => body = (pick(request), bytes.to_vec()),
            Step::Message { request, event_id, message } => {
                let text = match event_id {
                    Some(id) => format!("id: {id}\ndata: {message}\n\n"),
                    None => message.to_string(),
                };
                body = (pick(request), text.into());
            }
            Step::End { request, is_ok } => {
                let Some(id) = pick(request) else { continue };
                let broken = || TransportError::new(TransportErrorKind::Network, "cut");
                client.handle_end(now, id, is_ok.then_some(()).ok_or_else(broken));
                ledger.running.remove(&id);
            }
            Step::Advance(millis) => now += Duration::from_millis(millis.into()),
        }
        ledger.posts_due += usize::from(!started.is_empty());
        ledger.in_flight.extend(started);
        ledger.drain(&mut client, now, body.0.map_or(Input::none(), |id| Input::new(id, &body.1)));
        assert_eq!(ledger.posts_due, 0);
    }
    ledger.drain(&mut client, now + Duration::from_secs(31), Input::none());
    assert!(
        ledger.in_flight.is_empty() && ledger.running.is_empty() && client.deadline().is_none()
    );
});
