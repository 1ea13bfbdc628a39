mod config;
mod event;
mod handshake;
mod receive;

use alloc::collections::VecDeque;
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;
use core::{fmt, mem};

pub use config::ClientConfig;
pub use event::{ClientEvent, CloseReason};

use super::wire::{self, Block, HeadBuffer};
use super::{Call, Encoding, Error, Flags};
use crate::http::Refusal;
use crate::linger::Linger;
use crate::rpc::encoder::write_call;
use crate::rpc::json::append;
use crate::rpc::{CallId, Correlator, Notification};
use crate::send_buffer::SendBuffer;
use crate::sse::Parser;
use crate::{End, Instant, Machine, Status, StreamMachine};

/// How long a closing client waits for a server that does not read.
const FLUSH_TIME: Duration = Duration::from_secs(5);

/// One connection to an IPE server, with any number of calls in flight.
///
/// Its first output is the handshake. Calls that are made before `hello` wait for it. See the
/// [module's example](super).
pub struct ClientSession {
    parser: Parser,
    decoded: String,
    /// Apart, so that it can change while an event borrows from the two above.
    session: Session,
}

struct Session {
    config: ClientConfig,
    state: State,
    handshake_deadline: Instant,
    flags_off: Flags,
    calls: Correlator<()>,
    early_calls: Vec<(CallId, Notification<'static>)>,
    early_bytes: usize,
    json: Vec<u8>,
    output: SendBuffer<Vec<u8>>,
    events: VecDeque<ClientEvent<'static>>,
}

enum State {
    AwaitingHead(HeadBuffer),
    Refused { refusal: Refusal, left: usize },
    AwaitingHello,
    Open,
    Finishing(Linger),
    Closed,
}

impl ClientSession {
    /// A client on a new connection. It fails if the host or the token holds a control character.
    pub fn new(now: Instant, config: ClientConfig) -> Result<Self, Error> {
        let mut output = SendBuffer::new(Vec::new());
        let head = config.request_head().map_err(Error::Config)?;
        if let Ok(out) = output.reserve(0) {
            *out = head;
        }
        Ok(Self {
            parser: wire::parser(config.max_message_bytes),
            decoded: String::new(),
            session: Session {
                state: State::AwaitingHead(HeadBuffer::default()),
                handshake_deadline: now + config.handshake_timeout,
                flags_off: Flags::default(),
                calls: Correlator::with_config(config.calls),
                early_calls: Vec::new(),
                early_bytes: 0,
                json: Vec::new(),
                output,
                events: VecDeque::new(),
                config,
            },
        })
    }

    /// Starts a call, which ends in one [`ClientEvent::Reply`]. A refused call changes nothing.
    pub fn call<T>(&mut self, now: Instant, call: &Call<T>) -> Result<CallId, Error> {
        let message = call.message.as_ref().map_err(|cause| Error::Params(cause.clone()))?;
        self.session.start(now, message, call.timeout)
    }

    /// Stops waiting for a call, and says whether it was in flight. The server is not told.
    pub fn cancel(&mut self, call: CallId) -> bool {
        self.session.calls.cancel(call).is_some()
    }

    /// How many calls are in flight.
    pub fn calls_in_flight(&self) -> usize {
        self.session.calls.len()
    }
}

impl Session {
    fn start(
        &mut self,
        now: Instant,
        message: &Notification<'static>,
        timeout: Option<Duration>,
    ) -> Result<CallId, Error> {
        let id = self.calls.next_id();
        self.calls.check_room(1)?;
        let len = self.prepare(id, message)?;
        let limit = self.config.max_queue_bytes;
        if self.output.pending().len() + self.early_bytes + len > limit {
            return Err(Error::QueueFull(limit));
        }
        self.calls.start_with_timeout(now, timeout.unwrap_or(self.config.calls.timeout), ())?;
        if matches!(self.state, State::Open) {
            self.write_prepared(message.method(), len);
        } else {
            self.early_calls.push((id, message.clone()));
            self.early_bytes += len;
        }
        Ok(id)
    }

    /// Writes the call's JSON and then its id into `json`, and returns the length of the first.
    fn prepare(&mut self, id: CallId, message: &Notification<'_>) -> Result<usize, Error> {
        if let Some(flag) = self.flags_off.disabling(message.method()) {
            return Err(Error::Disabled(flag));
        }
        let digits = heapless::format!(20; "{id}").unwrap_or_default();
        self.json.clear();
        write_call(&mut self.json, Some(&digits), message.method(), message.params());
        let len = self.json.len();
        append(&mut self.json, format_args!("{digits}"));
        // The server would close the connection, and take every other call with it.
        if len > self.config.max_message_bytes { Err(self.too_large()) } else { Ok(len) }
    }

    fn write_prepared(&mut self, name: &str, len: usize) {
        let (json, id) = self.json.split_at(len);
        let block =
            Block { name, id: Some(wire::as_text(id)), encoding: self.config.encoding, json };
        if let Ok(out) = self.output.reserve(0) {
            block.write(out, self.config.max_message_bytes);
        }
    }

    fn send_early_calls(&mut self) {
        self.early_bytes = 0;
        for (call, message) in mem::take(&mut self.early_calls) {
            match self.calls.get(call).copied().map(|()| self.prepare(call, &message)) {
                Some(Ok(len)) => self.write_prepared(message.method(), len),
                Some(Err(error)) => {
                    self.calls.cancel(call);
                    self.events.push_back(ClientEvent::Reply { call, result: Err(error) });
                }
                None => {}
            }
        }
    }

    fn too_large(&self) -> Error {
        Error::Limit { name: "max_message_bytes", limit: self.config.max_message_bytes }
    }

    /// Ends the connection. A refusal that is being read says more than any other error.
    fn fail(&mut self, error: Error) {
        let error = match mem::replace(&mut self.state, State::Closed) {
            State::Refused { refusal, .. } => Error::Refused(refusal),
            _ => error,
        };
        self.fail_calls(&error);
        self.end(Err(error));
    }

    fn fail_calls(&mut self, error: &Error) {
        self.calls.close();
        self.early_calls = Vec::new();
        while let Some((call, ..)) = self.calls.next_failure(Instant::ZERO) {
            self.events.push_back(ClientEvent::Reply { call, result: Err(error.clone()) });
        }
    }

    fn end(&mut self, reason: Result<CloseReason, Error>) {
        self.state = State::Closed;
        self.output.consume(usize::MAX);
        self.events.push_back(ClientEvent::Closed(reason));
    }

    fn timer(&self) -> Option<Instant> {
        match &self.state {
            State::Open | State::Closed => None,
            State::Finishing(linger) => Some(linger.deadline()),
            _ => Some(self.handshake_deadline),
        }
    }

    fn run_timers(&mut self, now: Instant) {
        if self.timer().is_some_and(|at| at <= now) {
            match self.state {
                State::Finishing(_) => self.end(Ok(CloseReason::Requested)),
                _ => self.fail(Error::HandshakeTimeout(self.config.handshake_timeout)),
            }
        } else if let Some((call, ..)) = self.calls.next_failure(now) {
            self.events.push_back(ClientEvent::Reply { call, result: Err(Error::Timeout) });
        }
    }
}

impl Machine for ClientSession {
    type Event<'a> = ClientEvent<'a>;

    fn deadline(&self) -> Option<Instant> {
        let session = &self.session;
        let waiting = (!session.events.is_empty()).then_some(Instant::ZERO);
        [waiting, session.timer(), session.calls.deadline()].into_iter().flatten().min()
    }

    /// Fails the calls in flight with [`Error::Closed`]. What was queued is still written.
    fn close(&mut self, now: Instant) {
        if self.status() == Status::Open {
            self.session.fail_calls(&Error::Closed);
            self.session.state = State::Finishing(Linger::new(now + FLUSH_TIME, false));
        }
    }

    fn is_closed(&self) -> bool {
        self.status() == Status::Closed && self.session.events.is_empty()
    }

    fn shrink(&mut self) {
        self.parser.shrink();
        (self.decoded, self.session.json) = Default::default();
        self.session.calls.shrink();
        self.session.output.shrink();
        self.session.events.shrink_to_fit();
    }
}

impl StreamMachine for ClientSession {
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut &'i [u8],
    ) -> Option<ClientEvent<'a>> {
        let session = &mut self.session;
        while session.events.is_empty() && !input.is_empty() {
            match session.state {
                State::AwaitingHead(_) => session.read_head(now, input),
                State::Refused { .. } => session.read_refusal(input),
                State::AwaitingHello | State::Open => match self.parser.advance(input) {
                    Ok(None) => {}
                    Ok(Some(ready)) => {
                        let (block, limit) =
                            (self.parser.event(ready), session.config.max_message_bytes);
                        let json = wire::read_block(block, Encoding::ALL, limit, &mut self.decoded);
                        let event =
                            session.receive(json.map(|(json, _)| json), wire::block_id(block));
                        return event.or_else(|| session.events.pop_front());
                    }
                    Err(_) => session.fail(session.too_large()),
                },
                State::Finishing(_) | State::Closed => *input = &[],
            }
        }
        if session.events.is_empty() {
            session.run_timers(now);
        }
        session.events.pop_front()
    }

    fn handle_end(&mut self, now: Instant, end: End) {
        let session = &mut self.session;
        match (&mut session.state, end) {
            (State::Closed, _) => {}
            (State::Finishing(linger), end) => linger.handle_end(now, end),
            (_, End::Output) => {}
            (State::Open, End::Input) if !self.parser.has_unfinished_event() => {
                session.fail_calls(&Error::Disconnected);
                session.end(Ok(CloseReason::Ended));
            }
            _ => session.fail(Error::Disconnected),
        }
    }

    fn output(&self) -> &[u8] {
        self.session.output.pending()
    }

    fn consume_output(&mut self, count: usize) {
        self.session.output.consume(count);
    }

    fn status(&self) -> Status {
        match self.session.state {
            State::Finishing(_) => Status::Finishing,
            State::Closed => Status::Closed,
            _ => Status::Open,
        }
    }
}

impl fmt::Debug for ClientSession {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientSession")
            .field("status", &self.status())
            .field("calls", &self.session.calls)
            .finish_non_exhaustive()
    }
}
