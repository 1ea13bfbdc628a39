use core::fmt;
use core::future::{pending, ready};

use drywire_core::{End, Instant, Status, StreamMachine};
use embassy_futures::select::{Either, Either3, select, select3};
use embassy_futures::yield_now;
use embedded_io_async::{Read, Write};
use polonius_the_crab::{polonius, polonius_return};

use crate::connection::{Writing, Written};
use crate::{Clock, Connection, IoError};

/// A stream that is always ready must still let other tasks run.
const WAITS_PER_YIELD: u8 = 16;

/// Runs a [`StreamMachine`] on a [`Connection`]. It works only while
/// [`next_event`](Self::next_event) is awaited.
pub struct StreamDriver<'b, M, R: Read, W: Write, C> {
    machine: M,
    connection: Connection<'b, R, W>,
    clock: C,
    /// The time of the last look at the stream. A later one could fire a timeout for bytes that
    /// have come and only wait for a slow caller.
    now: Instant,
    error: Option<IoError<R::Error, W::Error>>,
    waits: u8,
}

impl<'b, M: StreamMachine, R: Read, W: Write, C: Clock> StreamDriver<'b, M, R, W, C> {
    /// A driver for `machine`, whose times come from `clock`.
    pub fn new(connection: Connection<'b, R, W>, clock: C, machine: M) -> Self {
        Self { machine, connection, now: clock.now(), clock, error: None, waits: 0 }
    }

    /// The next event, or `None` once the machine has closed. It is [cancel-safe](crate#cancelling).
    ///
    /// It first writes what the stream takes at once, so that a small output buffer has room for a
    /// reply. A future that is dropped has lost no input, and written nothing twice.
    pub async fn next_event(&mut self) -> Option<M::Event<'_>> {
        let mut this = self;
        loop {
            this.write_now().await;
            polonius!(|this| -> Option<M::Event<'polonius>> {
                if let Some(event) = this.try_event() {
                    polonius_return!(Some(event));
                }
            });
            if this.machine.is_closed() {
                return None;
            }
            this.wait().await;
        }
    }

    /// Starts an orderly close. Keep taking events until there are none.
    pub fn close(&mut self) {
        self.machine.close(self.clock.now());
    }

    /// The machine.
    pub const fn machine(&self) -> &M {
        &self.machine
    }

    /// The machine and the time, to act on it. Its output is written during `next_event`.
    pub fn machine_mut(&mut self) -> (&mut M, Instant) {
        (&mut self.machine, self.clock.now())
    }

    /// Gives the machine back, and drops any input that it has not taken.
    pub fn into_machine(self) -> M {
        self.machine
    }

    /// Why the stream failed, if it has. The machine itself knows only that it broke.
    pub const fn take_error(&mut self) -> Option<IoError<R::Error, W::Error>> {
        self.error.take()
    }

    fn try_event(&mut self) -> Option<M::Event<'_>> {
        let inlet = &mut self.connection.inlet;
        let mut input = &inlet.buffer[inlet.unread.clone()];
        let event = self.machine.next_event(self.now, &mut input);
        inlet.unread.start = inlet.unread.end - input.len();
        event
    }

    /// Never pending.
    async fn write_now(&mut self) {
        while let Either::First(written) =
            select(self.connection.outlet.write(self.machine.output()), ready(())).await
        {
            self.handle_written(written);
        }
    }

    /// Waits for one thing to happen. Its outcome is recorded before any further `await`.
    async fn wait(&mut self) {
        self.waits = (self.waits + 1) % WAITS_PER_YIELD;
        if self.waits == 0 {
            yield_now().await;
        }
        let Connection { inlet, outlet } = &mut self.connection;
        let (status, output) = (self.machine.status(), self.machine.output());
        if status == Status::Finishing && output.is_empty() && outlet.state == Writing::Flushed {
            outlet.state = Writing::Ended;
            return self.machine.handle_end(self.clock.now(), End::Output);
        }
        let (has_failed, deadline) = (outlet.state == Writing::Failed, self.machine.deadline());
        let timer = async {
            match deadline {
                _ if has_failed => {}
                Some(deadline) => self.clock.sleep_until(deadline).await,
                None => pending().await,
            }
        };
        // The order matters: a timer counts only if no bytes are waiting.
        match select3(outlet.write(output), inlet.read(status), timer).await {
            Either3::First(written) => return self.handle_written(written),
            Either3::Second(Ok(1..)) => {}
            _ if has_failed => self.give_up(),
            Either3::Second(Ok(_)) => self.machine.handle_end(self.clock.now(), End::Input),
            Either3::Second(Err(error)) => {
                self.error = Some(IoError::Read(error));
                self.give_up();
            }
            Either3::Third(()) => {}
        }
        self.now = self.now.max(self.clock.now());
    }

    fn handle_written(&mut self, written: Written<W::Error>) {
        self.connection.outlet.state = match written {
            Written::Flushed => Writing::Flushed,
            Written::Bytes(count @ 1..) => {
                self.machine.consume_output(count);
                Writing::Unflushed
            }
            Written::Bytes(_) => self.fail_writing(IoError::WriteZero),
            Written::Failed(error) => self.fail_writing(IoError::Write(error)),
        };
    }

    fn fail_writing(&mut self, error: IoError<R::Error, W::Error>) -> Writing {
        self.error = Some(error);
        Writing::Failed
    }

    fn give_up(&mut self) {
        self.connection.inlet.has_ended = true;
        self.connection.outlet.state = Writing::Ended;
        self.machine.handle_end(self.clock.now(), End::Broken);
    }
}

impl<M: fmt::Debug, R: Read, W: Write, C> fmt::Debug for StreamDriver<'_, M, R, W, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamDriver").field("machine", &self.machine).finish_non_exhaustive()
    }
}
