mod config;
mod event;
mod responder;

use core::fmt;

#[cfg(feature = "alloc")]
pub use event::OwnedServerEvent;
pub use {config::ServerConfig, event::ServerEvent, responder::Responder};

use super::conversation::{REFUSED, Step};
use super::wire::decoder::Framer;
use super::wire::parse::FromClient;
use super::{CloseReason, Error, Login, Request};
use crate::{End, Heap, Instant, Machine, Status, Storage, StreamMachine};

/// A server's end of one connection, for a host that does its own routing.
///
/// It enforces the grammar, the login, the timers and the order of responses. It answers PING, CLOSE,
/// a second LOGIN, unknown verbs and what anonymous peers may not do. The rest reaches the host.
///
/// ```
/// use drywire_core::prelude::*;
/// use drywire_core::ssmp::{Code, ServerConfig, ServerEvent, ServerSession};
/// use drywire_core::{Fixed, Instant};
///
/// let (now, config) = (Instant::ZERO, ServerConfig::new().schemes("secret"));
/// let (input, output) = (Fixed::<256>::new(), Fixed::<256>::new());
/// let mut session = ServerSession::with_storage(input, output, now, config);
///
/// let mut input: &[u8] = b"LOGIN bob secret sesame\nUCAST lamp on\nPING\n";
/// while let Some(event) = session.next_event(now, &mut input) {
///     match event {
///         ServerEvent::Login(login, host) => host.decide_login(now, login.has_secret(b"sesame")),
///         ServerEvent::Request(_, host) => host.respond(now, Code::NOT_FOUND)?,
///         _ => {}
///     }
/// }
/// assert_eq!(session.output(), b"200\n404\n000 . PONG\n");
/// # Ok::<(), drywire_core::ssmp::SendError>(())
/// ```
#[derive(Clone)]
pub struct ServerSession<S = Heap> {
    framer: Framer<S>,
    responder: Responder<S>,
    is_closed: bool,
}

#[cfg(feature = "alloc")]
impl ServerSession {
    /// A session with growable storage, for a connection that was accepted at `now`.
    pub fn new(now: Instant, config: ServerConfig) -> Self {
        Self::with_storage(Heap::new(), Heap::new(), now, config)
    }
}

impl<S: Storage> ServerSession<S> {
    /// A session in the given storage.
    ///
    /// With [`MAX_MESSAGE_BYTES`](super::MAX_MESSAGE_BYTES) in each, any message fits.
    pub fn with_storage(input: S, output: S, now: Instant, config: ServerConfig) -> Self {
        let responder = Responder::new(output, now, config);
        Self { framer: Framer::new(input), responder, is_closed: false }
    }

    /// The sending half: for events, and for answers that were not given at once.
    pub const fn responder_mut(&mut self) -> &mut Responder<S> {
        &mut self.responder
    }
}

fn is_offered(login: Login<'_>, config: &ServerConfig) -> bool {
    (config.anonymous || !login.id().is_anonymous())
        && config.schemes.split(' ').any(|scheme| login.scheme() == scheme)
}

impl<S: Storage> Machine for ServerSession<S> {
    type Event<'a>
        = ServerEvent<'a, S>
    where
        S: 'a;

    fn deadline(&self) -> Option<Instant> {
        let Responder { conversation, config, dropped, .. } = &self.responder;
        let at = dropped.map_or_else(|| conversation.deadline(&config.timeouts), |_| Instant::ZERO);
        (!self.is_closed).then_some(at)
    }

    fn close(&mut self, now: Instant) {
        self.responder.finish(now, Ok(CloseReason::Dismissed));
    }

    fn is_closed(&self) -> bool {
        self.is_closed
    }

    fn shrink(&mut self) {
        self.framer.shrink();
        self.responder.outbox.buffer.shrink();
    }
}

impl<S: Storage> StreamMachine for ServerSession<S> {
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut &'i [u8],
    ) -> Option<ServerEvent<'a, S>> {
        let Self { framer, responder, is_closed } = self;
        while responder.status() == Status::Open {
            let frame = match framer.advance::<FromClient>(input) {
                Ok(Some(frame)) => frame,
                Ok(None) => break,
                Err(error) => {
                    responder.finish(now, Err(Error::Decode(error)));
                    break;
                }
            };
            let request = frame.unwrap_or_else(|| framer.kept::<FromClient>());
            let step = match (responder.conversation.handle_request(now, &request), request) {
                (Step::Authenticate, Request::Login(login))
                    if !is_offered(login, &responder.config) =>
                {
                    Step::Finish(REFUSED)
                }
                (step, _) => step,
            };
            let is_for_host = matches!(step, Step::Authenticate | Step::Serve);
            responder.take(now, step);
            if is_for_host {
                return Some(match frame.unwrap_or_else(|| framer.kept::<FromClient>()) {
                    Request::Login(login) => ServerEvent::Login(login, responder),
                    request => ServerEvent::Request(request, responder),
                });
            }
        }
        if responder.dropped.is_none() {
            let queued = responder.queued();
            let step = responder.conversation.handle_time(now, &responder.config.timeouts, queued);
            responder.take(now, step);
        }
        if responder.status() != Status::Paused {
            *input = &[];
        }
        let ending = responder.dropped?;
        (!core::mem::replace(is_closed, true)).then_some(ServerEvent::Closed(ending))
    }

    fn handle_end(&mut self, now: Instant, end: End) {
        let responder = &mut self.responder;
        let step = responder.conversation.handle_end(now, end, responder.owes_response);
        responder.take(now, step);
    }

    fn output(&self) -> &[u8] {
        if self.responder.dropped.is_some() { &[] } else { self.responder.outbox.buffer.pending() }
    }

    fn consume_output(&mut self, count: usize) {
        self.responder.outbox.buffer.consume(count);
    }

    fn status(&self) -> Status {
        self.responder.status()
    }
}

impl<S> fmt::Debug for ServerSession<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ServerSession").field(&self.responder).finish()
    }
}
