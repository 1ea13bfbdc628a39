use drywire_core::prelude::*;
use drywire_core::ssmp::{
    CallId, ClientConfig, ClientEvent, ClientSession, Error, Id, Login, Message, Payload,
};
use drywire_core::{End, Heap, Instant, Storage};
use serde_json::{Value, json};

use super::codec::read_message;
use super::{SmallStorage, show_message, show_output, with_timeouts};
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::{Direct, Line, Route, Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    Ok(vec![
        ("growable", subject::<Heap>(&Direct, config)?),
        ("fixed", subject::<SmallStorage>(&Direct, config)?),
    ])
}

pub(crate) fn subject<S: Storage + Default + 'static>(
    route: &impl Route,
    config: &Arguments<'_>,
) -> Result<Box<dyn Subject>, Malformed> {
    let settings = with_timeouts!(ClientConfig, config);
    let settings =
        set(settings, config.optional("max_queue_bytes")?, ClientConfig::max_queue_bytes);
    let id = config.optional_text("id")?.unwrap_or("a".into());
    let scheme = config.optional_text("scheme")?.unwrap_or("open".into());
    let credential = config.optional_bytes("credential")?;
    let credential = credential.as_ref().map(Payload::new).transpose()?;
    let (login, now) = (Login::new(Id::new(&id)?, Id::new(&scheme)?, credential), Instant::ZERO);
    let session = ClientSession::with_storage(S::default(), S::default(), now, login, settings)?;
    Ok(Box::new(Talking { line: route.line(session), now, calls: Vec::new() }))
}

struct Talking<S: Storage + 'static> {
    line: Box<dyn Line<ClientSession<S>>>,
    now: Instant,
    calls: Vec<CallId>,
}

impl<S: Storage + 'static> Subject for Talking<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let mut seen = Vec::new();
        match step.action {
            "start" => {}
            "receive" => step.each_chunk(|chunk| self.settle(chunk, &mut seen))?,
            "send" => {
                let message = read_message(step)?.ok_or("the request is invalid")?;
                let Message::Request(request) = message.as_message() else {
                    return Err("a client sends requests".into());
                };
                for _ in 0..step.optional("times")?.unwrap_or(1_u32) {
                    match self.line.machine().send(request) {
                        Ok(call) => self.calls.extend(call),
                        Err(_) => seen.push(json!({ "type": "refused" })),
                    }
                }
            }
            "close" => self.line.machine().close(self.now),
            "end" => self.line.end(self.now, End::Input),
            "break" => self.line.end(self.now, End::Broken),
            "advance" => {
                let until = self.now + step.millis("ms")?;
                while let Some(at) = self.line.machine().deadline().filter(|at| *at <= until) {
                    self.now = self.now.max(at);
                    self.settle(&[], &mut seen);
                }
                self.now = until;
            }
            _ => return Err(step.unknown()),
        }
        // Waking only at deadlines also checks that the session announces them.
        if step.action != "advance" {
            self.settle(&[], &mut seen);
        }
        seen.extend(show_output(&self.line.take_output(self.now)));
        Ok(seen)
    }
}

impl<S: Storage + 'static> Talking<S> {
    fn settle(&mut self, input: &[u8], seen: &mut Vec<Value>) {
        let number = |call| self.calls.iter().position(|it| *it == call).map(|it| it + 1);
        self.line.settle(self.now, input, &mut |event| {
            seen.push(match event {
                ClientEvent::LoggedIn => json!({ "type": "logged_in" }),
                ClientEvent::LoginRefused(response) => {
                    let mut shown = show_message(Message::Response(response));
                    shown["type"] = "login_refused".into();
                    shown
                }
                ClientEvent::Event(event, _) => show_message(Message::Event(event)),
                ClientEvent::Response(call, response) => {
                    let mut shown = show_message(Message::Response(response));
                    shown["request"] = number(call).into();
                    shown
                }
                ClientEvent::Unanswered(call) => {
                    json!({ "type": "unanswered", "request": number(call) })
                }
                ClientEvent::Closed(ending) => {
                    json!({ "type": "closed", "error": ending.err().map(cause) })
                }
                _ => json!({ "type": "other" }),
            });
        });
    }
}

const fn cause(error: Error) -> &'static str {
    match error {
        Error::Decode(_) => "grammar",
        Error::UnknownEvent => "unknown_verb",
        Error::UnsolicitedResponse(_) => "unsolicited",
        Error::LoginRefused(_) => "login",
        Error::LoginTimeout(_) | Error::PongTimeout(_) | Error::CloseTimeout(_) => "timeout",
        Error::ServerClosed => "ended",
        Error::Broken => "broken",
        _ => "other",
    }
}
