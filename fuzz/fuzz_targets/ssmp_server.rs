//! The session answers each request once and in order, as a small model does, lets none reach the
//! host before a login, and closes once. Chunking changes nothing.

#![no_main]

use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::prelude::*;
use drywire_core::ssmp::{
    Decoder, Event, Message, OwnedServerEvent, Request, Response, ServerConfig, ServerSession,
};
use drywire_core::{End, Fixed, Instant, Status};
use drywire_fuzz_support::{Script, check_chunking, chunks, rest};

type Buffer = Fixed<160>;

const PING: &[u8] = b"000 . PING\n";

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Request(Request<'a>),
    Bytes(#[arbitrary(with = rest)] &'a [u8]),
    Verdict(bool),
    Respond(Response<'a>),
    Send(Event<'a>),
    Write(u8),
    Advance(u16),
    Shrink,
    Stop(Stop),
}

#[derive(Arbitrary, Debug)]
enum Stop {
    Close,
    EndInput,
    EndOutput,
    Break,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    AwaitingLogin,
    AwaitingVerdict { anonymous: bool },
    Active { anonymous: bool, owes_response: bool },
    Over,
}

struct Model {
    phase: Phase,
    decoder: Decoder<Buffer>,
    /// All but pings and the last words of an error.
    output: Vec<u8>,
    events: Vec<OwnedServerEvent>,
}

struct Harness {
    session: ServerSession<Buffer>,
    model: Model,
    now: Instant,
    unread: Vec<u8>,
    written: Vec<u8>,
    events: Vec<OwnedServerEvent>,
    has_input_ended: bool,
}

libfuzzer_sys::fuzz_target!(|input: (u8, Script<Step<'_>>)| {
    check_chunking(input.0, |chunk_bytes| run(&input.1.0, chunk_bytes));
});

fn run(steps: &[Step<'_>], chunk_bytes: usize) -> (Vec<u8>, Vec<OwnedServerEvent>) {
    let (now, config) = (Instant::ZERO, ServerConfig::new().schemes("open secret").anonymous(true));
    let session = ServerSession::with_storage(Buffer::new(), Buffer::new(), now, config);
    let (phase, decoder) = (Phase::AwaitingLogin, Decoder::with_storage(Buffer::new()));
    let model = Model { phase, decoder, output: Vec::new(), events: Vec::new() };
    let (unread, written, events, has_input_ended) = Default::default();
    let mut it = Harness { session, model, now, unread, written, events, has_input_ended };

    let ending = [Step::Stop(Stop::Close), Step::Write(u8::MAX)];
    let mut is_cut_short = false;
    for step in steps.iter().chain(&ending) {
        it.step(step);
        // With no input, only a timer or the step itself can end the session.
        it.poll(&mut &[][..]);
        it.read(chunk_bytes);
        is_cut_short |= it.session.status() == Status::Closed;
    }
    for _ in 0..2 {
        it.now += Duration::from_secs(5);
        it.poll(&mut &[][..]);
    }
    let closed = it.events.pop().filter(|last| matches!(last, OwnedServerEvent::Closed(_)));
    assert!(closed.is_some() && it.session.is_closed());
    assert_eq!(it.events, it.model.events);
    let has_failed = matches!(closed, Some(OwnedServerEvent::Closed(Err(_))));
    check_output(&it.written, &it.model.output, is_cut_short, has_failed);
    it.events.extend(closed);
    (it.written, it.events)
}

fn check_output(mut written: &[u8], mut expected: &[u8], is_cut_short: bool, has_failed: bool) {
    let mut decoder = Decoder::new();
    while let Some(message) = decoder.next_message(&mut written).unwrap() {
        let line = message.into_owned();
        match (expected.strip_prefix(line.as_bytes()), message) {
            _ if line.as_bytes() == PING => {}
            (Some(rest), _) => expected = rest,
            (None, Message::Response(last)) if matches!(last.code().as_u16(), 400 | 401) => {
                assert!(has_failed && expected.is_empty() && written.is_empty(), "{last}");
            }
            _ => panic!("{message:?} was not due"),
        }
    }
    assert!(is_cut_short || expected.is_empty() && decoder.finish().is_ok(), "output was lost");
}

impl Harness {
    fn step(&mut self, step: &Step<'_>) {
        let Self { session, model, now, .. } = self;
        match *step {
            Step::Request(_) | Step::Bytes(_) if self.has_input_ended => {}
            Step::Request(request) => request.encode(&mut self.unread).unwrap(),
            Step::Bytes(bytes) => self.unread.extend(bytes),
            Step::Verdict(accepted) => {
                session.responder_mut().decide_login(*now, accepted);
                if let (Phase::AwaitingVerdict { anonymous }, true) = (model.phase, accepted) {
                    model.phase = Phase::Active { anonymous, owes_response: false };
                    model.output.extend(b"200\n");
                }
            }
            Step::Respond(response) => {
                let is_sent = session.responder_mut().respond(*now, response).is_ok();
                match &mut model.phase {
                    Phase::Active { owes_response: owes @ true, .. } if is_sent => {
                        *owes = false;
                        response.encode(&mut model.output).unwrap();
                    }
                    _ => assert!(!is_sent, "a response to no request"),
                }
            }
            Step::Send(event) => {
                if session.responder_mut().send(event).is_ok() {
                    assert!(matches!(model.phase, Phase::Active { .. }));
                    model.output.extend(
                        Some(event.into_owned().as_bytes()).filter(|it| *it != PING).unwrap_or(b""),
                    );
                }
            }
            Step::Write(count) => {
                self.written.extend(session.output().iter().take(count.into()));
                session.consume_output(count.into());
            }
            Step::Advance(millis) => *now += Duration::from_millis(millis.into()),
            Step::Shrink => session.shrink(),
            Step::Stop(Stop::Close) => session.close(*now),
            Step::Stop(Stop::EndInput) if self.unread.is_empty() => {
                session.handle_end(*now, End::Input);
                self.has_input_ended = true;
            }
            Step::Stop(Stop::EndOutput) if session.output().is_empty() => {
                session.handle_end(*now, End::Output);
            }
            Step::Stop(Stop::Break) => session.handle_end(*now, End::Broken),
            Step::Stop(_) => {}
        }
    }

    fn read(&mut self, chunk_bytes: usize) {
        let (unread, mut taken) = (std::mem::take(&mut self.unread), 0);
        if self.is_over() {
            self.model.phase = Phase::Over;
        }
        for chunk in chunks(&unread, chunk_bytes) {
            let mut rest = chunk;
            self.poll(&mut rest);
            taken += chunk.len() - rest.len();
            if !rest.is_empty() {
                assert_eq!(self.session.status(), Status::Paused);
                break;
            }
        }
        self.model.receive(&unread[..taken]);
        self.unread = unread[taken..].into();
        assert!(self.is_over() || self.model.phase != Phase::Over, "it should have ended");
        if self.is_over() {
            self.model.phase = Phase::Over;
        }
    }

    fn poll(&mut self, input: &mut &[u8]) {
        while let Some(event) = self.session.next_event(self.now, input) {
            self.events.push(event.into_owned());
        }
        let is_awake_later = self.session.deadline().is_some_and(|at| at > self.now);
        assert_eq!(is_awake_later, !self.session.is_closed());
    }

    fn is_over(&self) -> bool {
        matches!(self.session.status(), Status::Finishing | Status::Closed)
    }
}

impl Model {
    fn receive(&mut self, mut bytes: &[u8]) {
        while self.phase != Phase::Over {
            match self.decoder.next_message(&mut bytes) {
                Ok(None) => break,
                Ok(Some(Message::Request(request))) => {
                    let request = request.into_owned();
                    self.answer(request.as_request());
                }
                _ => self.phase = Phase::Over,
            }
        }
    }

    fn answer(&mut self, request: Request<'_>) {
        match (self.phase, request) {
            (Phase::AwaitingLogin, Request::Login(login))
                if matches!(login.scheme().as_str(), "open" | "secret") =>
            {
                self.phase = Phase::AwaitingVerdict { anonymous: login.id().is_anonymous() };
                self.events.push(OwnedServerEvent::Login(login.into_owned()));
            }
            (Phase::AwaitingLogin, _) => self.phase = Phase::Over,
            (Phase::Active { anonymous, owes_response: false }, _) => match request {
                Request::Close => {
                    self.output.extend(b"200\n");
                    self.phase = Phase::Over;
                }
                Request::Ping => self.output.extend(b"000 . PONG\n"),
                Request::Pong => {}
                Request::Extension(_) => self.output.extend(b"501\n"),
                Request::Login(_) => self.output.extend(b"405\n"),
                _ if anonymous && !matches!(request.verb(), "UCAST" | "MCAST") => {
                    self.output.extend(b"405\n");
                }
                _ => {
                    self.phase = Phase::Active { anonymous, owes_response: true };
                    self.events.push(OwnedServerEvent::Request(request.into_owned()));
                }
            },
            _ => panic!("a request was taken while the host owed an answer"),
        }
    }
}
