//! The exchange shape: a machine that talks to an HTTP client.

use crate::http::{Request, Response, TransportError};
use crate::{Input, Instant, Machine};

/// A machine that asks for HTTP requests, and is told what came of them.
///
/// For each [`Action::Send`], a driver reports the head, then the body as input, then the end. It
/// should not follow redirects or retry: the machine does. Reports about a request that the machine
/// has cancelled are ignored. Once the machine is closed, drop every request that still runs.
pub trait ExchangeMachine: Machine {
    /// Advances `input`, a piece of a response body, to the next event, and runs the timers that
    /// are due once it is used up. After `None`, `input` is empty.
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, RequestId>,
    ) -> Option<Self::Event<'a>>;

    /// The next thing for the HTTP client to do. Any call that takes `&mut self` can add one.
    fn next_action(&mut self) -> Option<Action>;

    /// Tells the machine a response's status and headers.
    fn handle_response(&mut self, now: Instant, request: RequestId, response: Response);

    /// Tells the machine that a body is complete, or that the request failed at any stage.
    fn handle_end(&mut self, now: Instant, request: RequestId, end: Result<(), TransportError>);
}

/// Work for the HTTP client.
///
/// This enum is exhaustive on purpose: a driver must handle every case.
#[derive(Clone, Debug)]
pub enum Action {
    /// Make this request.
    Send(RequestId, Request),
    /// Abandon this request and close its connection, if it is still running.
    Cancel(RequestId),
}

/// Names one request of one machine. It is never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RequestId(pub(crate) u64);

impl RequestId {
    /// How many requests the machine made before this one.
    pub const fn sequence(self) -> u64 {
        self.0
    }
}
