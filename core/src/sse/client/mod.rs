//! The standard's `EventSource` (section 9.2.3), with what clients outside a browser need.

mod config;
mod event;

use alloc::collections::VecDeque;
use core::mem;
use core::time::Duration;

pub use config::ClientConfig;
pub use event::{ClientEvent, Interruption};

use super::{CloseReason, Error, Event, Initiator, MEDIA_TYPE, Parser};
use crate::backoff::Backoff;
use crate::http::{
    Headers, RedirectError, Refusal, Request, Response, TransportError, TransportErrorKind,
};
use crate::{Action, ExchangeMachine, Input, Instant, Machine, RequestId};

const LAST_EVENT_ID: &str = "last-event-id";

/// Follows an event stream across redirects, breaks and restarts, as an [`ExchangeMachine`].
///
/// ```
/// use drywire_core::http::{Headers, Request, Response};
/// use drywire_core::prelude::*;
/// use drywire_core::sse::{Client, ClientConfig, ClientEvent};
/// use drywire_core::{Action, Input, Instant};
///
/// let request = Request::get("https://example.com/events")?;
/// let mut client = Client::new(request, ClientConfig::new(), /* seed */ 7);
/// let now = Instant::ZERO;
///
/// // The host may refresh a token here, with `headers_mut`.
/// let first = client.next_event(now, &mut Input::none());
/// assert!(matches!(first, Some(ClientEvent::Connecting { .. })));
/// let Some(Action::Send(id, _request)) = client.next_action() else { unreachable!() };
///
/// let mut headers = Headers::new();
/// headers.append("Content-Type", "text/event-stream")?;
/// client.handle_response(now, id, Response::new(200, headers));
/// let mut input = Input::new(id, b"id: 1\ndata: hello\n\n");
/// while let Some(event) = client.next_event(now, &mut input) {
///     if let ClientEvent::Message(message) = event {
///         assert_eq!(message.data(), "hello");
///     }
/// }
/// assert_eq!(client.last_event_id(), "1");
/// # Ok::<(), drywire_core::http::InvalidRequest>(())
/// ```
#[derive(Debug)]
pub struct Client {
    request: Request,
    config: ClientConfig,
    parser: Parser,
    backoff: Backoff,
    state: State,
    notices: VecDeque<ClientEvent<Event<'static>>>,
    /// The request that the driver is running. There is never more than one.
    running: Option<RequestId>,
    cancelled: Option<RequestId>,
    requests: u64,
    attempts: u64,
    attempt_brought_event: bool,
    has_opened: bool,
    /// `None` from when a request goes out until the next call that tells the time.
    last_activity: Option<Instant>,
}

#[derive(Debug)]
enum State {
    Waiting {
        until: Instant,
    },
    /// The host has been told, and the request is made when the driver asks for it.
    Announced,
    Redirected {
        next: Request,
        redirects: u32,
    },
    AwaitingHead {
        sent: Request,
        redirects: u32,
    },
    Streaming,
    ReadingRefusal {
        refusal: Refusal,
        retriable: bool,
        until: Instant,
    },
    Closed,
}

impl Client {
    /// A client that will make `request`. The `seed` drives jitter: give each client its own.
    pub fn new(mut request: Request, mut config: ClientConfig, seed: u64) -> Self {
        let mut parser = Parser::with_config(config.parser);
        let configured = mem::take(&mut config.last_event_id);
        let from_header = request.headers().get_str(LAST_EVENT_ID).unwrap_or("");
        // Growable storage is never full.
        let _ = parser.resume_from(if configured.is_empty() { from_header } else { &configured });
        request.headers_mut().remove(LAST_EVENT_ID);
        Self {
            request,
            config,
            parser,
            backoff: Backoff::new(seed),
            state: State::Waiting { until: Instant::ZERO },
            notices: VecDeque::new(),
            running: None,
            cancelled: None,
            requests: 0,
            attempts: 0,
            attempt_brought_event: false,
            has_opened: false,
            last_activity: None,
        }
    }

    /// The headers for the attempts to come. Change them on [`ClientEvent::Connecting`].
    pub fn headers_mut(&mut self) -> &mut Headers {
        self.request.headers_mut()
    }

    /// The id that a reconnect would resume from.
    pub fn last_event_id(&self) -> &str {
        self.parser.last_event_id()
    }

    /// Overrules "it brought an event" as the test of whether this attempt resets the backoff.
    #[cfg(feature = "loro")]
    pub(crate) fn set_attempt_succeeded(&mut self, succeeded: bool) {
        self.attempt_brought_event = succeeded;
    }

    fn first_request(&self) -> Request {
        let mut request = self.request.clone();
        let headers = request.headers_mut();
        headers.set_default("accept", MEDIA_TYPE);
        headers.set_default("cache-control", "no-cache");
        // A decompressor may hold events back, and HTTP libraries offer gzip unless told otherwise.
        headers.set_default("accept-encoding", "identity");
        let id = self.last_event_id();
        if !id.trim_ascii().is_empty() && !id.bytes().any(|byte| byte.is_ascii_control()) {
            // Without control bytes it is a valid header value.
            let _ = headers.insert(LAST_EVENT_ID, id);
        }
        request
    }

    fn judge_response(&mut self, now: Instant, response: Response) {
        let is_stream =
            response.has_media_type(MEDIA_TYPE) && response.content_encoding().is_none();
        let retriable = match response.status() {
            200 if is_stream => {
                self.parser.reset();
                (self.state, self.has_opened) = (State::Streaming, true);
                return self.notices.push_back(ClientEvent::Open(response));
            }
            204 => return self.close_with(Ok(CloseReason::NoContent)),
            _ => response.is_retriable() && !self.config.browser_strict,
        };
        let refusal = Refusal::new(response);
        if retriable
            && self.reconnects()
            && !self.gives_up_at(self.backoff.failures().saturating_add(1))
        {
            return self.interrupt(now, Interruption::Refused(refusal));
        }
        let until = now + Refusal::BODY_TIMEOUT;
        self.state = State::ReadingRefusal { refusal, retriable, until };
    }

    fn end_refusal(&mut self, now: Instant) {
        match mem::replace(&mut self.state, State::Streaming) {
            State::ReadingRefusal { refusal, retriable: true, .. } => {
                self.interrupt(now, Interruption::Refused(refusal));
            }
            State::ReadingRefusal { refusal, .. } => self.close_with(Err(Error::Refused(refusal))),
            other => self.state = other,
        }
    }

    fn reconnects(&self) -> bool {
        let wanted = self.config.reconnect.unwrap_or(self.request.method() == "GET");
        wanted && self.config.max_retries != Some(0)
    }

    fn gives_up_at(&self, failures: u32) -> bool {
        self.config.max_retries.is_some_and(|limit| failures >= limit)
    }

    /// Ends the attempt, and either schedules the next or closes.
    fn interrupt(&mut self, now: Instant, cause: Interruption) {
        if !self.reconnects() || now == Instant::END {
            return self.close_with(cause.into_close());
        }
        self.backoff.record(self.attempt_brought_event);
        let attempts = self.backoff.failures();
        if self.gives_up_at(attempts) {
            return self.close_with(Err(Error::RetriesExhausted { attempts, last: cause }));
        }
        let retry = self.parser.retry().unwrap_or(self.config.retry);
        let wait = self.backoff.wait(retry, self.config.max_backoff).max(retry_after(&cause));
        self.stop_attempt(State::Waiting { until: now + wait });
        self.notices.push_back(ClientEvent::Reconnecting { cause, wait });
    }

    fn close_with(&mut self, reason: Result<CloseReason, Error>) {
        if !matches!(self.state, State::Closed) {
            self.stop_attempt(State::Closed);
            self.notices.push_back(ClientEvent::Closed(reason));
        }
    }

    fn stop_attempt(&mut self, next: State) {
        self.cancelled = self.running.take().or(self.cancelled);
        self.parser.reset();
        self.state = next;
    }

    fn timer(&self) -> Option<Instant> {
        match self.state {
            State::Waiting { until } | State::ReadingRefusal { until, .. } => Some(until),
            State::Announced | State::Redirected { .. } | State::Closed => None,
            State::AwaitingHead { .. } | State::Streaming => {
                let limit = self.config.idle_timeout?;
                Some(self.last_activity.map_or(Instant::ZERO, |since| since + limit))
            }
        }
    }

    fn run_timer(&mut self, now: Instant) {
        self.last_activity.get_or_insert(now);
        if self.timer().is_none_or(|at| now < at) {
            return;
        }
        match self.state {
            State::Waiting { .. } => {
                self.state = State::Announced;
                (self.attempts, self.attempt_brought_event) = (self.attempts + 1, false);
                self.notices.push_back(ClientEvent::Connecting { attempt: self.attempts });
            }
            State::ReadingRefusal { .. } => self.end_refusal(now),
            _ => {
                let limit = self.config.idle_timeout.unwrap_or_default();
                self.interrupt(now, Interruption::IdleTimeout(limit));
            }
        }
    }
}

/// `Retry-After` in seconds. Its date form would need a calendar clock, which the core lacks.
fn retry_after(cause: &Interruption) -> Duration {
    let Interruption::Refused(refusal) = cause else { return Duration::ZERO };
    let digits = refusal.response().headers().get_str("retry-after").unwrap_or("");
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Duration::ZERO;
    }
    Duration::from_secs(digits.parse().unwrap_or(u64::MAX))
}

impl Machine for Client {
    type Event<'a> = ClientEvent<Event<'a>>;

    fn deadline(&self) -> Option<Instant> {
        if self.notices.is_empty() { self.timer() } else { Some(Instant::ZERO) }
    }

    fn close(&mut self, _now: Instant) {
        self.close_with(Ok(CloseReason::Requested(Initiator::Client)));
    }

    fn is_closed(&self) -> bool {
        matches!(self.state, State::Closed) && self.notices.is_empty()
    }

    fn shrink(&mut self) {
        self.parser.shrink();
        self.notices.shrink_to_fit();
    }
}

impl ExchangeMachine for Client {
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, RequestId>,
    ) -> Option<Self::Event<'a>> {
        if let Some(notice) = self.notices.pop_front() {
            return Some(notice);
        }
        if !input.bytes.is_empty() && input.source == self.running {
            self.last_activity = self.last_activity.max(Some(now));
            match &mut self.state {
                State::Streaming => match self.parser.advance(&mut input.bytes) {
                    Ok(None) => {}
                    Ok(Some(ready)) => {
                        self.attempt_brought_event = true;
                        match self
                            .config
                            .control
                            .and_then(|it| it.intercept(&mut self.parser, ready))
                        {
                            None => return Some(ClientEvent::Message(self.parser.event(ready))),
                            Some(Err(error)) => return Some(ClientEvent::ControlError(error)),
                            Some(Ok(())) => {
                                self.close_with(Ok(CloseReason::Requested(Initiator::Server)))
                            }
                        }
                    }
                    Err(error) => self.close_with(Err(Error::Parse(error))),
                },
                State::ReadingRefusal { refusal, until, .. } => {
                    let has_room = refusal.push_body(input.bytes);
                    *until = if has_room { *until } else { now };
                }
                _ => {}
            }
        }
        input.bytes = &[];
        self.run_timer(now);
        self.notices.pop_front()
    }

    fn next_action(&mut self) -> Option<Action> {
        if let Some(id) = self.cancelled.take() {
            return Some(Action::Cancel(id));
        }
        let (sent, redirects) = match &self.state {
            State::Announced => (self.first_request(), 0),
            State::Redirected { next, redirects } => (next.clone(), *redirects),
            _ => return None,
        };
        let id = RequestId(self.requests);
        (self.running, self.requests) = (Some(id), self.requests + 1);
        self.state = State::AwaitingHead { sent: sent.clone(), redirects };
        // The host may have spent a while on a fresh token, which is not the server's silence.
        self.last_activity = None;
        Some(Action::Send(id, sent))
    }

    fn handle_response(&mut self, now: Instant, request: RequestId, response: Response) {
        let State::AwaitingHead { sent, redirects } = &self.state else { return };
        if self.running != Some(request) {
            return;
        }
        self.last_activity = Some(now);
        let limit = self.config.max_redirects;
        match sent.redirected(&response) {
            None => self.judge_response(now, response),
            Some(Err(error)) => self.close_with(Err(Error::Redirect(error))),
            Some(Ok(_)) if *redirects >= limit => {
                self.close_with(Err(Error::Redirect(RedirectError::TooMany { limit })));
            }
            Some(Ok(next)) => {
                self.stop_attempt(State::Redirected { next, redirects: redirects + 1 })
            }
        }
    }

    fn handle_end(&mut self, now: Instant, request: RequestId, end: Result<(), TransportError>) {
        if self.running.take_if(|running| *running == request).is_none() {
            return;
        }
        match (&self.state, end) {
            (State::ReadingRefusal { .. }, _) => self.end_refusal(now),
            // Once a stream has opened, even a bad certificate may be a passing captive portal.
            (_, Err(error)) if error.kind() == TransportErrorKind::Setup && !self.has_opened => {
                self.close_with(Err(Error::Transport(error)));
            }
            (_, Err(error)) => self.interrupt(now, Interruption::Transport(error)),
            (State::Streaming, Ok(())) => self.interrupt(now, Interruption::Ended),
            (_, Ok(())) => {
                let error = TransportError::new(TransportErrorKind::Network, "no response came");
                self.interrupt(now, Interruption::Transport(error));
            }
        }
    }
}
