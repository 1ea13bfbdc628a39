//! A server with one client, `a`, as a broker and as a server session.

use drywire_core::prelude::*;
use drywire_core::ssmp::{Code, Request, ServerConfig, ServerEvent, ServerSession};
use drywire_core::{End, Heap, Instant, Storage};
use serde_json::{Value, json};

use super::{SmallStorage, broker, show_output, with_timeouts};
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::{Direct, Line, Route, Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    Ok(vec![
        ("broker", broker::create(config)?),
        ("growable session", subject::<Heap>(&Direct, config)?),
        ("fixed session", subject::<SmallStorage>(&Direct, config)?),
    ])
}

pub(crate) fn subject<S: Storage + Default + 'static>(
    route: &impl Route,
    config: &Arguments<'_>,
) -> Result<Box<dyn Subject>, Malformed> {
    let secret = config.optional_bytes("secret")?;
    let schemes = match (&secret, config.optional("open")?.unwrap_or(true)) {
        (Some(_), true) => "secret open",
        (Some(_), false) => "secret",
        (None, true) => "open",
        (None, false) => "",
    };
    let settings = with_timeouts!(ServerConfig, config).schemes(schemes);
    let settings = set(settings, config.optional("anonymous")?, ServerConfig::anonymous);
    let session = ServerSession::with_storage(S::default(), S::default(), Instant::ZERO, settings);
    let secret = secret.unwrap_or_default();
    Ok(Box::new(Serving { line: route.line(session), secret, now: Instant::ZERO }))
}

struct Serving<S: Storage + 'static> {
    line: Box<dyn Line<ServerSession<S>>>,
    secret: Vec<u8>,
    now: Instant,
}

impl<S: Storage + 'static> Subject for Serving<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let was_shut = self.line.is_shut();
        match step.action {
            "connect" => {}
            "receive" => step.each_chunk(|chunk| self.settle(chunk))?,
            "end" => self.line.end(self.now, End::Input),
            "advance" => {
                let until = self.now + step.millis("ms")?;
                while let Some(at) = self.line.machine().deadline().filter(|at| *at <= until) {
                    self.now = self.now.max(at);
                    self.settle(&[]);
                }
                self.now = until;
            }
            _ => return Err(step.unknown()),
        }
        // Waking only at deadlines also checks that the session announces them.
        if step.action != "advance" {
            self.settle(&[]);
        }
        let closed = (self.line.is_shut() && !was_shut).then(|| json!({ "type": "closed" }));
        Ok(show_output(&self.line.take_output(self.now)).into_iter().chain(closed).collect())
    }
}

impl<S: Storage + 'static> Serving<S> {
    fn settle(&mut self, input: &[u8]) {
        let Self { line, now, secret } = self;
        line.settle(*now, input, &mut |event| match event {
            ServerEvent::Login(login, host) => {
                host.decide_login(*now, login.scheme() == "open" || login.has_secret(secret));
            }
            ServerEvent::Request(request, host) => {
                let is_lost =
                    matches!(request, Request::Ucast { .. } | Request::Unsubscribe { .. });
                let code = if is_lost { Code::NOT_FOUND } else { Code::OK };
                host.respond(*now, code).expect("a session keeps room for a code");
            }
            _ => {}
        });
    }
}
