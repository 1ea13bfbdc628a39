use drywire_core::{End, Instant, Machine, Status, StreamMachine};

/// A machine on the vector's clock instead of the driver's, with a count of what the driver moved.
pub(super) struct Watched<M> {
    pub(super) machine: M,
    pub(super) now: Instant,
    pub(super) taken: usize,
    pub(super) written: usize,
    pub(super) ends: Vec<End>,
}

impl<M> Watched<M> {
    pub(super) const fn new(machine: M) -> Self {
        Self { machine, now: Instant::ZERO, taken: 0, written: 0, ends: Vec::new() }
    }
}

impl<M: Machine + 'static> Machine for Watched<M> {
    type Event<'a> = M::Event<'a>;

    fn deadline(&self) -> Option<Instant> {
        self.machine.deadline().filter(|at| *at <= self.now).map(|_| Instant::ZERO)
    }

    fn close(&mut self, _: Instant) {
        self.machine.close(self.now);
    }

    fn is_closed(&self) -> bool {
        self.machine.is_closed()
    }

    fn shrink(&mut self) {
        self.machine.shrink();
    }
}

impl<M: StreamMachine + 'static> StreamMachine for Watched<M> {
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        _: Instant,
        input: &mut &'i [u8],
    ) -> Option<Self::Event<'a>> {
        let offered = input.len();
        let event = self.machine.next_event(self.now, input);
        self.taken += offered - input.len();
        event
    }

    fn handle_end(&mut self, _: Instant, end: End) {
        self.ends.push(end);
        self.machine.handle_end(self.now, end);
    }

    fn output(&self) -> &[u8] {
        self.machine.output()
    }

    fn consume_output(&mut self, count: usize) {
        self.written += count;
        self.machine.consume_output(count);
    }

    fn status(&self) -> Status {
        self.machine.status()
    }
}
