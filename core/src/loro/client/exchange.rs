//! The client as its driver sees it, and the stream under it.

use alloc::vec::Vec;
use core::mem;
use core::time::Duration;

use super::{Client, ClientEvent, PushError};
use crate::http::{Response, TransportError};
use crate::{Action, ExchangeMachine, Input, Instant, Machine, RequestId, sse};

/// A server need not open with a comment. After this long, its head is taken as proof enough.
const OPENING_TIMEOUT: Duration = Duration::from_secs(5);
/// A stream that lasts this long resets the backoff. Events do not: every rejoin may bring some.
const HEALTHY_STREAM: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Link {
    Down,
    /// A proxy may send the head before the server has the session, but not the first comment.
    AwaitingComment {
        since: Instant,
    },
    Open {
        since: Instant,
    },
    Closed,
}

impl Link {
    pub(super) const fn is_open(self) -> bool {
        matches!(self, Self::Open { .. })
    }
}

impl Client {
    /// Gives the stream its input, up to our next event, and then runs its timers.
    fn drive_stream(&mut self, now: Instant, input: &mut Input<'_, RequestId>) {
        // The frame borrows the decoder while the rest of the client acts on it.
        let mut decoder = mem::take(&mut self.decoder);
        loop {
            self.judge_stream(now);
            let mut rest = *input;
            let Some(event) = self.stream.next_event(now, &mut rest) else { break };
            let taken = input.bytes.len() - rest.bytes.len();
            input.bytes = &input.bytes[taken..];
            match event {
                sse::ClientEvent::Message(message) => match decoder.decode(&message) {
                    Ok(Some(frame)) => self.handle_frame(now, &frame),
                    Ok(None) => {}
                    Err(error) => self.handle_bad_frame(now, error),
                },
                sse::ClientEvent::Connecting { attempt } => {
                    self.session_key = self.secrets.session_key();
                    self.events.push_back(ClientEvent::Connecting { attempt });
                }
                sse::ClientEvent::Open(_) => self.link = Link::AwaitingComment { since: now },
                sse::ClientEvent::Reconnecting { cause, wait } => {
                    self.end_session(Link::Down);
                    self.events.push_back(ClientEvent::Reconnecting { cause, wait });
                }
                sse::ClientEvent::Closed(reason) => {
                    self.end_session(Link::Closed);
                    self.events.push_back(ClientEvent::Closed(reason));
                }
                sse::ClientEvent::ControlError(_) => {}
            }
            if !self.events.is_empty() && !input.bytes.is_empty() {
                self.decoder = decoder;
                return;
            }
        }
        (self.decoder, input.bytes) = (decoder, &[]);
    }

    fn judge_stream(&mut self, now: Instant) {
        let lasted = matches!(self.link, Link::Open { since } if now - since >= HEALTHY_STREAM);
        self.stream.set_attempt_succeeded(lasted);
    }

    fn open_link(&mut self) {
        if let Link::AwaitingComment { since } = self.link {
            self.link = Link::Open { since };
            self.events.push_back(ClientEvent::Open);
            for room in self.rooms.keys().copied().collect::<Vec<_>>() {
                self.ask_version(room);
            }
        }
    }

    fn end_session(&mut self, link: Link) {
        self.link = link;
        mem::take(&mut self.pushes).into_running().for_each(|request| self.cancel(request));
        self.interrupt_all();
        self.reset_rooms();
        self.reassembler.forget(0);
    }

    fn run_timers(&mut self, now: Instant) {
        if self.opening_deadline().is_some_and(|at| at <= now) {
            self.open_link();
        }
        self.expire_pushes(now);
        self.expire_batches(now);
        self.expire_downloads(now);
        self.run_retries(now);
        if self.closing_deadline().is_some_and(|at| at <= now) {
            self.stream.close(now);
        }
        self.drive_stream(now, &mut Input::none());
    }

    fn opening_deadline(&self) -> Option<Instant> {
        let Link::AwaitingComment { since } = self.link else { return None };
        Some(since + OPENING_TIMEOUT)
    }

    fn closing_deadline(&self) -> Option<Instant> {
        let until = self.close_by.filter(|_| self.link != Link::Closed)?;
        Some(if self.batches.is_empty() { Instant::ZERO } else { until })
    }

    /// The stream's own id for a request, if it is the stream's.
    fn in_stream(&self, request: RequestId) -> Option<RequestId> {
        self.stream_request.filter(|(_, outer)| *outer == request).map(|(inner, _)| inner)
    }
}

impl Machine for Client {
    type Event<'a> = ClientEvent;

    fn deadline(&self) -> Option<Instant> {
        let timers = [
            self.events.front().map(|_| Instant::ZERO),
            self.stream.deadline(),
            self.opening_deadline(),
            self.closing_deadline(),
            self.pushes.deadline(),
            self.batches.deadline(),
            self.reassembler.deadline(),
            self.retries.first().map(|(at, _)| *at),
        ];
        timers.into_iter().flatten().min()
    }

    /// Refuses new updates, waits up to `close_timeout` for the last Acks, and ends the stream.
    fn close(&mut self, now: Instant) {
        self.close_by.get_or_insert(now + self.config.close_timeout);
        if self.batches.is_empty() {
            self.stream.close(now);
            self.drive_stream(now, &mut Input::none());
        }
    }

    fn is_closed(&self) -> bool {
        self.link == Link::Closed && self.events.is_empty()
    }

    fn shrink(&mut self) {
        self.stream.shrink();
        self.decoder.shrink();
        self.reassembler.shrink();
        self.events.shrink_to_fit();
        self.actions.shrink_to_fit();
    }
}

impl ExchangeMachine for Client {
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, RequestId>,
    ) -> Option<ClientEvent> {
        if let Some(event) = self.events.pop_front() {
            return Some(event);
        }
        if let Some(request) = input.source.filter(|_| !input.bytes.is_empty()) {
            match self.in_stream(request) {
                Some(inner) => {
                    self.open_link();
                    let mut body = Input::new(inner, input.bytes);
                    self.drive_stream(now, &mut body);
                    input.bytes = body.bytes;
                }
                None => self.read_push(now, request, mem::take(&mut input.bytes)),
            }
        }
        if input.bytes.is_empty() {
            self.run_timers(now);
        }
        self.start_pushes(now);
        self.events.pop_front()
    }

    fn next_action(&mut self) -> Option<Action> {
        if let Some(action) = self.actions.pop_front() {
            return Some(action);
        }
        Some(match self.stream.next_action()? {
            Action::Send(inner, request) => {
                let outer = self.next_request();
                self.stream_request = Some((inner, outer));
                Action::Send(outer, self.endpoints.complete(request, &self.session_key))
            }
            Action::Cancel(_) => Action::Cancel(self.stream_request.take()?.1),
        })
    }

    fn handle_response(&mut self, now: Instant, request: RequestId, response: Response) {
        let Some(inner) = self.in_stream(request) else {
            return self.pushes.handle_response(now, request, response);
        };
        self.stream.handle_response(now, inner, response);
        self.drive_stream(now, &mut Input::none());
    }

    fn handle_end(&mut self, now: Instant, request: RequestId, end: Result<(), TransportError>) {
        let Some(inner) = self.in_stream(request) else {
            self.end_push(now, request, end.map_err(PushError::Transport));
            return self.start_pushes(now);
        };
        self.judge_stream(now);
        self.stream.handle_end(now, inner, end);
        self.drive_stream(now, &mut Input::none());
    }
}
