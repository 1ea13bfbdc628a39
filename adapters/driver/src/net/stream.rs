use std::future::poll_fn;
use std::ops::Range;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use drywire_core::{End, Instant, Status, StreamMachine};
use polonius_the_crab::{polonius, polonius_return};

use super::wire::{Outlet, Wire};
use super::{NetRuntime, Socket};
use crate::Timer;

/// The read buffer starts small, and doubles each time that a read fills it.
const BUFFER_BYTES: Range<usize> = 1024..64 * 1024;

/// A socket that is always ready must still let other tasks run.
const STEPS_PER_YIELD: u32 = 32;

/// Runs a [`StreamMachine`] on a [`Socket`]. It works only while it is polled, and dropping it
/// drops the connection.
pub struct StreamDriver<M, R> {
    machine: M,
    wire: Wire,
    timer: Timer<R>,
    /// The time of the last look at the socket. A later one could fire a timeout for bytes that
    /// have come and only wait for a slow caller.
    now: Instant,
    buffer: Vec<u8>,
    unread: Range<usize>,
    steps: u32,
}

impl<M: StreamMachine, R: NetRuntime> StreamDriver<M, R> {
    /// A driver for the machine that `create` makes from the present time.
    pub fn new(socket: Socket, create: impl FnOnce(Instant) -> M) -> Self {
        let (timer, wire) = (Timer::new(), Wire::new(socket));
        let now = timer.now();
        Self { machine: create(now), wire, timer, now, buffer: Vec::new(), unread: 0..0, steps: 0 }
    }

    /// The machine.
    pub const fn machine(&self) -> &M {
        &self.machine
    }

    /// The machine and the time, to act on it. Its output is written while the driver is polled.
    pub fn machine_mut(&mut self) -> (&mut M, Instant) {
        let now = self.timer.touch();
        // After a clock is set back, the old time would fire the timers that start now.
        self.now = self.now.min(now);
        (&mut self.machine, now)
    }

    /// Why the socket failed, if it has. The machine itself knows only that it broke.
    pub const fn take_error(&mut self) -> Option<io::Error> {
        self.wire.error.take()
    }

    /// The next event, or `None` once the machine has closed. It is cancel-safe.
    ///
    /// Events that have already arrived come first, so the replies to them share one write.
    pub async fn next_event(&mut self) -> Option<M::Event<'_>> {
        let mut this = self;
        loop {
            polonius!(|this| -> Option<M::Event<'polonius>> {
                if let Some((_, event)) = this.try_event() {
                    polonius_return!(Some(event));
                }
            });
            if !poll_fn(|cx| this.poll_progress(cx)).await {
                return None;
            }
        }
    }

    /// An event that needs no more I/O, and its time.
    pub fn try_event(&mut self) -> Option<(Instant, M::Event<'_>)> {
        let mut input = &self.buffer[self.unread.clone()];
        let event = self.machine.next_event(self.now, &mut input);
        self.unread.start = self.unread.end - input.len();
        Some((self.now, event?))
    }

    /// Waits until [`try_event`](Self::try_event) is worth calling again or output has been written,
    /// or gives `false` if the machine has closed.
    pub fn poll_progress(&mut self, cx: &mut Context<'_>) -> Poll<bool> {
        if self.machine.status() == Status::Closed {
            self.wire.socket.disconnect();
        }
        if self.machine.is_closed() {
            return Poll::Ready(false);
        }
        if self.steps == STEPS_PER_YIELD {
            self.steps = 0;
            R::wake_later(cx);
            return Poll::Pending;
        }
        let has_written = self.write(cx);
        if self.read(cx) || has_written {
            self.steps += 1;
            return Poll::Ready(true);
        }
        self.steps = 0;
        self.now = ready!(self.timer.poll_deadline(cx, &mut self.machine));
        Poll::Ready(true)
    }

    /// Says whether anything came of it.
    pub(super) fn write(&mut self, cx: &mut Context<'_>) -> bool {
        let end = match self.wire.poll_open(cx, self.machine.status()) {
            Poll::Pending => return false,
            Poll::Ready(opened) => opened.err(),
        };
        let mut outlet = Counting { machine: &mut self.machine, has_written: false };
        let end = end.or_else(|| self.wire.write(cx, &mut outlet));
        let has_written = outlet.has_written;
        end.inspect(|end| self.handle_end(*end)).is_some() || has_written
    }

    /// Says whether the machine has something new to look at.
    fn read(&mut self, cx: &mut Context<'_>) -> bool {
        if self.machine.status() == Status::Paused {
            return false;
        }
        if !self.unread.is_empty() {
            return true;
        }
        if self.unread.end == self.buffer.len() {
            let len = (2 * self.buffer.len()).clamp(BUFFER_BYTES.start, BUFFER_BYTES.end);
            self.buffer.resize(len, 0);
        }
        match self.wire.poll_read(cx, &mut self.buffer) {
            Poll::Ready(Ok(count)) => (self.unread, self.now) = (0..count, self.timer.touch()),
            Poll::Ready(Err(end)) => self.handle_end(end),
            Poll::Pending => return false,
        }
        true
    }

    #[cfg(any(feature = "ipe", feature = "ssmp"))]
    pub(super) fn abort(&mut self) {
        self.wire.socket.disconnect();
        self.handle_end(End::Broken);
    }

    fn handle_end(&mut self, end: End) {
        self.machine.handle_end(self.timer.now(), end);
    }
}

struct Counting<'m, M> {
    machine: &'m mut M,
    has_written: bool,
}

impl<M: StreamMachine> Outlet for Counting<'_, M> {
    fn output(&self) -> &[u8] {
        self.machine.output()
    }

    fn consume_output(&mut self, count: usize) {
        self.has_written = true;
        self.machine.consume_output(count);
    }

    fn status(&self) -> Status {
        self.machine.status()
    }
}

impl<M: fmt::Debug, R> fmt::Debug for StreamDriver<M, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamDriver").field("machine", &self.machine).finish_non_exhaustive()
    }
}
