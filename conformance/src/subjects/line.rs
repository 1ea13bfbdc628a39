//! What carries a stream machine's bytes, so that one subject serves with and without a socket.

use drywire_core::{End, Instant, Status, StreamMachine};

/// Is shown each event.
pub(crate) type See<'s, M> = &'s mut dyn for<'e> FnMut(<M as drywire_core::Machine>::Event<'e>);

/// A machine, as its peer meets it.
pub(crate) trait Line<M: StreamMachine + 'static> {
    fn machine(&mut self) -> &mut M;

    /// Delivers `input`, and runs until nothing more happens.
    fn settle(&mut self, now: Instant, input: &[u8], see: See<'_, M>);

    /// Ends the input, or breaks the connection.
    fn end(&mut self, now: Instant, end: End);

    /// All that has been written since the last call.
    fn take_output(&mut self, now: Instant) -> Vec<u8>;

    /// Whether the machine's side has shut down writing.
    fn is_shut(&self) -> bool;
}

/// A kind of [`Line`].
pub(crate) trait Route {
    fn line<M: StreamMachine + 'static>(&self, machine: M) -> Box<dyn Line<M>>;
}

/// Calls the machine itself.
pub(crate) struct Direct;

impl Route for Direct {
    fn line<M: StreamMachine + 'static>(&self, machine: M) -> Box<dyn Line<M>> {
        Box::new(DirectLine { machine, output: Vec::new(), is_shut: false })
    }
}

struct DirectLine<M> {
    machine: M,
    output: Vec<u8>,
    is_shut: bool,
}

impl<M: StreamMachine> DirectLine<M> {
    fn write(&mut self, now: Instant) {
        // Half at a time, as a socket may take it.
        while let count @ 1.. = self.machine.output().len().div_ceil(2) {
            self.output.extend(&self.machine.output()[..count]);
            self.machine.consume_output(count);
        }
        if self.machine.status() == Status::Finishing {
            self.machine.handle_end(now, End::Output);
            self.is_shut = true;
        }
    }
}

impl<M: StreamMachine + 'static> Line<M> for DirectLine<M> {
    fn machine(&mut self) -> &mut M {
        &mut self.machine
    }

    fn settle(&mut self, now: Instant, mut input: &[u8], see: See<'_, M>) {
        loop {
            let was_closed = self.machine.is_closed();
            while let Some(event) = self.machine.next_event(now, &mut input) {
                assert!(!was_closed, "a driver stops at `is_closed`, and would miss this event");
                see(event);
            }
            self.write(now);
            if input.is_empty() {
                return;
            }
        }
    }

    fn end(&mut self, now: Instant, end: End) {
        self.machine.handle_end(now, end);
    }

    fn take_output(&mut self, now: Instant) -> Vec<u8> {
        self.write(now);
        std::mem::take(&mut self.output)
    }

    fn is_shut(&self) -> bool {
        self.is_shut
    }
}
