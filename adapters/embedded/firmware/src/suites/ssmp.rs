use drywire_embedded::ssmp::{
    CallId, ClientConfig, ClientEvent, ClientSession, Code, Error, Extension, Id, Login,
    MAX_MESSAGE_BYTES, Payload, Request, Response, ServerConfig, ServerEvent, ServerSession,
};
use drywire_embedded::{End, Fixed, Instant, Status, StreamMachine};
use heapless::Vec;

use crate::replay::{Replay, Step, configured};
use crate::vector::fields;

/// The least that holds any message.
type Storage = Fixed<MAX_MESSAGE_BYTES>;

macro_rules! with_timeouts {
    ($config:expr, $case:expr) => {
        configured!(
            $config,
            login_timeout: $case.config.optional_millis("login_timeout_ms"),
            ping_after: $case.config.optional_millis("ping_after_ms"),
            pong_timeout: $case.config.optional_millis("pong_timeout_ms"),
        )
    };
}

/// A session, and the network and clock around it.
struct Link<M> {
    session: M,
    now: Instant,
    is_shut: bool,
}

impl<M: StreamMachine> Link<M> {
    /// Performs a step. `drain` takes all the events of some input.
    fn perform(&mut self, step: &Step, mut drain: impl FnMut(&mut M, Instant, &mut &[u8])) {
        let mut output = Vec::<u8, 16384>::new();
        let mut settle = |link: &mut Self, mut input: &[u8]| loop {
            drain(&mut link.session, link.now, &mut input);
            while let written @ [_, ..] = link.session.output() {
                output.extend_from_slice(written).unwrap();
                link.session.consume_output(written.len());
            }
            if link.session.status() == Status::Finishing {
                link.session.handle_end(link.now, End::Output);
                link.is_shut = true;
            }
            if input.is_empty() {
                break;
            }
        };
        match step.action {
            "start" | "connect" | "send" => {}
            "receive" => step.chunks().for_each(|chunk| settle(self, chunk)),
            "close" => self.session.close(self.now),
            "end" => self.session.handle_end(self.now, End::Input),
            "break" => self.session.handle_end(self.now, End::Broken),
            "advance" => {
                let until = self.now + step.millis("ms");
                while let Some(at) = self.session.deadline().filter(|at| *at <= until) {
                    self.now = self.now.max(at);
                    settle(self, &[]);
                }
                self.now = until;
            }
            _ => step.unknown(),
        }
        settle(self, &[]);
        if !output.is_empty() {
            step.observe(&fields! { "type": "output", "bytes": &output[..] });
        }
    }
}

pub fn client(case: Replay) {
    let id = |key, default| Id::new(case.config.optional_text(key).unwrap_or(default)).unwrap();
    let credential = case.config.bytes("credential").map(|it| Payload::new(it).unwrap());
    let login = Login::new(id("id", "a"), id("scheme", "open"), credential);
    let (now, config) = (Instant::ZERO, with_timeouts!(ClientConfig::new(), case));
    let config =
        configured!(config, max_queue_bytes: case.config.optional_number("max_queue_bytes"));
    let session = ClientSession::with_storage(Storage::new(), Storage::new(), now, login, config);
    let mut link = Link { session: session.unwrap(), now, is_shut: false };
    let mut calls = Vec::<CallId, 256>::new();
    case.each_step(|step| {
        if step.action == "send" {
            for _ in 0..step.optional_number("times").unwrap_or(1_u32) {
                match link.session.send(read_request(step)) {
                    Ok(call) => calls.extend(call),
                    Err(_) => step.observe(&fields! { "type": "refused" }),
                }
            }
        }
        link.perform(step, |session, now, input| {
            while let Some(event) = session.next_event(now, input) {
                observe_client_event(step, event, &calls);
            }
        });
    });
}

fn read_request(step: &Step) -> Request<'static> {
    let id = |key| step.optional_text(key).map(|it| Id::new(it).unwrap());
    let form = if step.flag("binary") == Some(true) { Payload::binary } else { Payload::new };
    match (step.text("verb"), id("to"), step.bytes("payload").map(|it| form(it).unwrap())) {
        ("LOGIN", None, credential) => {
            Request::Login(Login::new(id("id").unwrap(), id("scheme").unwrap(), credential))
        }
        ("CLOSE", None, None) => Request::Close,
        ("PING", None, None) => Request::Ping,
        ("PONG", None, None) => Request::Pong,
        ("SUBSCRIBE", Some(topic), None) => {
            Request::Subscribe { topic, presence: step.flag("presence") == Some(true) }
        }
        ("UNSUBSCRIBE", Some(topic), None) => Request::Unsubscribe { topic },
        ("UCAST", Some(to), Some(payload)) => Request::Ucast { to, payload },
        ("MCAST", Some(topic), Some(payload)) => Request::Mcast { topic, payload },
        ("BCAST", None, Some(payload)) => Request::Bcast { payload },
        (verb, to, payload) => Request::Extension(Extension::new(verb, to, payload).unwrap()),
    }
}

fn observe_client_event(step: &Step, event: ClientEvent<'_, Storage>, calls: &[CallId]) {
    let number = |call| calls.iter().position(|it| *it == call).map(|at| at as u64 + 1);
    let observe_response = |kind: &str, request: Option<u64>, response: Response<'_>| {
        step.observe(&fields! {
            "type": kind,
            "request": request,
            "code": u64::from(response.code().as_u16()),
            "payload": response.payload().map(|it| it.as_bytes()),
            "binary": response.payload().map(|it| it.is_binary()),
        });
    };
    match event {
        ClientEvent::LoggedIn => step.observe(&fields! { "type": "logged_in" }),
        ClientEvent::LoginRefused(response) => observe_response("login_refused", None, response),
        ClientEvent::Response(call, it) => observe_response("response", number(call), it),
        ClientEvent::Event(event, _) => {
            let request = event.request();
            let presence = match request {
                Request::Subscribe { presence, .. } => Some(presence),
                _ => None,
            };
            step.observe(&fields! {
                "type": "event",
                "from": event.sender().as_str(),
                "verb": request.verb(),
                "to": request.target().map(|it| it.as_str()),
                "presence": presence,
                "payload": request.payload().map(|it| it.as_bytes()),
                "binary": request.payload().map(|it| it.is_binary()),
            });
        }
        ClientEvent::Unanswered(call) => {
            step.observe(&fields! { "type": "unanswered", "request": number(call) });
        }
        ClientEvent::Closed(ending) => {
            step.observe(&fields! { "type": "closed", "error": ending.err().map(name_error) });
        }
        other => panic!("no suite observes {other:?}"),
    }
}

fn name_error(error: Error) -> &'static str {
    match error {
        Error::Broken => "broken",
        Error::Decode(_) => "grammar",
        Error::LoginRefused(_) => "login",
        Error::LoginTimeout(_) | Error::PongTimeout(_) | Error::CloseTimeout(_) => "timeout",
        Error::ServerClosed => "ended",
        Error::UnknownEvent => "unknown_verb",
        Error::UnsolicitedResponse(_) => "unsolicited",
        other => panic!("no suite observes {other:?}"),
    }
}

pub fn server(case: Replay) {
    let secret = case.config.bytes("secret");
    let schemes = match (secret, case.config.flag("open")) {
        (Some(_), Some(false)) => "secret",
        (Some(_), _) => "secret open",
        (None, Some(false)) => "",
        (None, _) => "open",
    };
    let config = with_timeouts!(ServerConfig::new().schemes(schemes), case);
    let config = configured!(config, anonymous: case.config.flag("anonymous"));
    let session =
        ServerSession::with_storage(Storage::new(), Storage::new(), Instant::ZERO, config);
    let mut link = Link { session, now: Instant::ZERO, is_shut: false };
    case.each_step(|step| {
        let was_shut = link.is_shut;
        link.perform(step, |session, now, input| {
            while let Some(event) = session.next_event(now, input) {
                answer(event, now, secret.unwrap_or_default());
            }
        });
        if link.is_shut && !was_shut {
            step.observe(&fields! { "type": "closed" });
        }
    });
}

/// The host of a server that has no other peer.
fn answer(event: ServerEvent<'_, Storage>, now: Instant, secret: &[u8]) {
    match event {
        ServerEvent::Login(login, host) => {
            host.decide_login(now, login.scheme() == "open" || login.has_secret(secret));
        }
        ServerEvent::Request(Request::Ucast { .. } | Request::Unsubscribe { .. }, host) => {
            host.respond(now, Code::NOT_FOUND).unwrap();
        }
        ServerEvent::Request(_, host) => host.respond(now, Code::OK).unwrap(),
        _ => {}
    }
}
