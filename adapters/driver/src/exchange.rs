use std::collections::HashMap;
use std::fmt;
use std::future::poll_fn;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use drywire_core::{Action, ExchangeMachine, Input, Instant, RequestId};
use futures_util::StreamExt;
use futures_util::stream::{AbortHandle, BoxStream, SelectAll, abortable};
use polonius_the_crab::{polonius, polonius_return};

use crate::Timer;
use crate::http_client::{self, HttpRuntime, Part};

/// A body that is always ready but brings no event must still let other tasks run.
const STEPS_PER_YIELD: u32 = 128;

/// Runs an [`ExchangeMachine`] on a runtime's HTTP client. It works only while it is polled, and
/// dropping it abandons its requests.
pub struct ExchangeDriver<M, R: HttpRuntime> {
    machine: M,
    client: Option<R::Client>,
    timer: Timer<R>,
    /// The time of the last look at the network. A later one could fire a timeout for bytes that
    /// have come and only wait for a slow caller.
    now: Instant,
    parts: SelectAll<BoxStream<'static, (RequestId, Part)>>,
    running: HashMap<RequestId, AbortHandle>,
    chunk: Bytes,
    chunk_source: Option<RequestId>,
    chunk_taken: usize,
    steps: u32,
}

impl<M: ExchangeMachine, R: HttpRuntime> ExchangeDriver<M, R> {
    /// A driver that will use the runtime's default client.
    pub fn new(machine: M) -> Self {
        Self {
            machine,
            client: None,
            timer: Timer::new(),
            now: Instant::ZERO,
            parts: SelectAll::new(),
            running: HashMap::new(),
            chunk: Bytes::new(),
            chunk_source: None,
            chunk_taken: 0,
            steps: 0,
        }
    }

    /// Makes later requests with `client`.
    pub fn set_client(&mut self, client: R::Client) {
        self.client = Some(client);
    }

    /// The machine.
    pub fn machine(&self) -> &M {
        &self.machine
    }

    /// The machine, with the time to give it. What it then asks for is done at the next poll.
    pub fn machine_mut(&mut self) -> (&mut M, Instant) {
        let now = self.timer.touch();
        // After a clock is set back, the old time would fire the timers that start now.
        self.now = self.now.min(now);
        (&mut self.machine, now)
    }

    /// Waits for the next event, or `None` once the machine has closed. It is cancel-safe.
    pub async fn next_event(&mut self) -> Option<M::Event<'_>> {
        let mut this = self;
        loop {
            polonius!(|this| -> Option<M::Event<'polonius>> {
                if let Some((event, _)) = this.try_event() {
                    polonius_return!(Some(event));
                }
            });
            if !poll_fn(|cx| this.poll_progress(cx)).await {
                return None;
            }
        }
    }

    /// An event that needs no more I/O, with the chunk that it may borrow from.
    pub fn try_event(&mut self) -> Option<(M::Event<'_>, &Bytes)> {
        let rest = &self.chunk[self.chunk_taken..];
        let mut input = self.chunk_source.map_or(Input::none(), |id| Input::new(id, rest));
        let event = self.machine.next_event(self.now, &mut input);
        self.chunk_taken = self.chunk.len() - input.rest().len();
        Some((event?, &self.chunk))
    }

    /// Waits until [`try_event`](Self::try_event) is worth calling again, or gives `false` if the
    /// machine has closed.
    pub fn poll_progress(&mut self, cx: &mut Context<'_>) -> Poll<bool> {
        if self.machine.is_closed() {
            self.abandon_requests();
            return Poll::Ready(false);
        }
        if self.chunk_taken < self.chunk.len() {
            return Poll::Ready(true);
        }
        (self.chunk, self.chunk_source, self.chunk_taken) = Default::default();
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(STEPS_PER_YIELD) {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        self.start_and_cancel_requests();
        match self.parts.poll_next_unpin(cx) {
            Poll::Ready(Some((request, part))) => self.deliver(request, part),
            _ => self.now = ready!(self.timer.poll_deadline(cx, &mut self.machine)),
        }
        Poll::Ready(true)
    }

    /// Closes every connection at once, without telling the machine.
    pub fn abandon_requests(&mut self) {
        self.parts.clear();
        self.running.clear();
    }

    fn start_and_cancel_requests(&mut self) {
        while let Some(action) = self.machine.next_action() {
            match action {
                Action::Cancel(id) => self.cancel(id),
                Action::Send(id, request) => {
                    let parts =
                        http_client::send::<R>(self.client.get_or_insert_default(), &request);
                    let (parts, handle) = abortable(parts.map(move |part| (id, part)));
                    self.running.insert(id, handle);
                    self.parts.push(parts.boxed());
                }
            }
        }
    }

    fn cancel(&mut self, request: RequestId) {
        if let Some(handle) = self.running.remove(&request) {
            handle.abort();
        }
    }

    fn deliver(&mut self, request: RequestId, part: Part) {
        self.now = self.timer.touch();
        match part {
            Part::Head(response) => self.machine.handle_response(self.now, request, response),
            Part::Body(chunk) => (self.chunk, self.chunk_source) = (chunk, Some(request)),
            Part::End(end) => {
                self.cancel(request);
                self.machine.handle_end(self.now, request, end);
            }
        }
    }
}

impl<M: fmt::Debug, R: HttpRuntime> fmt::Debug for ExchangeDriver<M, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExchangeDriver").field("machine", &self.machine).finish_non_exhaustive()
    }
}
