//! A server with one client, `a`, as a broker and as a server session.

use drywire_core::prelude::*;
use drywire_core::ssmp::{Code, Request, ServerConfig, ServerEvent, ServerSession};
use drywire_core::{End, Heap, Instant, Status, Storage};
use serde_json::{Value, json};

use super::{SmallStorage, broker, show_output, with_timeouts};
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::{Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    Ok(vec![
        ("broker", broker::create(config)?),
        ("growable session", subject::<Heap>(config)?),
        ("fixed session", subject::<SmallStorage>(config)?),
    ])
}

fn subject<S: Storage + Default + 'static>(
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
    Ok(Box::new(Serving {
        session,
        secret,
        now: Instant::ZERO,
        output: Vec::new(),
        is_shut: false,
    }))
}

struct Serving<S> {
    session: ServerSession<S>,
    secret: Vec<u8>,
    now: Instant,
    output: Vec<u8>,
    is_shut: bool,
}

impl<S: Storage> Subject for Serving<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let was_shut = self.is_shut;
        match step.action {
            "connect" => {}
            "receive" => step.each_chunk(|chunk| self.settle(chunk))?,
            "end" => self.session.handle_end(self.now, End::Input),
            "advance" => {
                let until = self.now + step.millis("ms")?;
                while let Some(at) = self.session.deadline().filter(|at| *at <= until) {
                    self.now = self.now.max(at);
                    self.settle(&[]);
                }
                self.now = until;
            }
            _ => return Err(step.unknown()),
        }
        self.settle(&[]);
        let closed = (self.is_shut && !was_shut).then(|| json!({ "type": "closed" }));
        Ok(show_output(&std::mem::take(&mut self.output)).into_iter().chain(closed).collect())
    }
}

impl<S: Storage> Serving<S> {
    fn settle(&mut self, mut input: &[u8]) {
        let Self { session, now, .. } = self;
        loop {
            while let Some(event) = session.next_event(*now, &mut input) {
                match event {
                    ServerEvent::Login(login, host) => {
                        host.decide_login(
                            *now,
                            login.scheme() == "open" || login.has_secret(&self.secret),
                        );
                    }
                    ServerEvent::Request(request, host) => {
                        let is_lost =
                            matches!(request, Request::Ucast { .. } | Request::Unsubscribe { .. });
                        let code = if is_lost { Code::NOT_FOUND } else { Code::OK };
                        host.respond(*now, code).expect("a session keeps room for a code");
                    }
                    _ => {}
                }
            }
            self.output.extend(session.output());
            session.consume_output(usize::MAX);
            if session.status() == Status::Finishing {
                session.handle_end(*now, End::Output);
                self.is_shut = true;
            }
            if input.is_empty() {
                return;
            }
        }
    }
}
