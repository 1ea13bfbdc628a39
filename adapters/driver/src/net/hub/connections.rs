//! Moving bytes between the sockets and the hub.

use std::mem;
use std::sync::Arc;
use std::task::{Context, Poll};

use drywire_core::{ConnectionId, End, HubMachine, Input, Instant, Status};

use super::wakers::{Alarm, ReadyQueue, Token};
use super::{HubHost, Notice};
use crate::net::Socket;
use crate::net::wire::{Outlet, Wire};

const BUFFER_BYTES: usize = 64 * 1024;

/// How often one connection is read in its turn. The last read usually finds nothing.
const READS_PER_TURN: usize = 4;

struct Connection {
    id: ConnectionId,
    wire: Wire,
    alarm: Arc<Alarm>,
    /// What the hub left when it paused. An idle connection holds no buffer.
    leftover: Vec<u8>,
    /// A pause stopped the reading, so no waker is set for input.
    is_stopped: bool,
}

pub(super) struct Connections<H, S> {
    pub(super) hub: H,
    pub(super) host: S,
    pub(super) ready: Arc<ReadyQueue>,
    slots: Vec<Option<Connection>>,
    buffer: Box<[u8]>,
    /// Those whose alarm rang, perhaps because a blocked write can go on.
    woken: Vec<ConnectionId>,
}

impl<H: HubMachine, S: HubHost<H>> Connections<H, S> {
    pub(super) fn new(hub: H, host: S) -> Self {
        let buffer = vec![0; BUFFER_BYTES].into();
        Self { hub, host, ready: Arc::default(), slots: Vec::new(), buffer, woken: Vec::new() }
    }

    pub(super) fn add(&mut self, now: Instant, socket: Socket) {
        let id = match self.hub.accept(now, self.host.peer(socket.remote())) {
            Ok(id) => id,
            Err(error) => return self.host.notice(Notice::Refused(error)),
        };
        if self.slots.len() <= id.index() {
            self.slots.resize_with(id.index() + 1, || None);
        }
        let (wire, alarm) = (Wire::new(socket), Alarm::new(Token::Connection(id), &self.ready));
        let connection = Connection { id, wire, alarm, leftover: Vec::new(), is_stopped: false };
        self.slots[id.index()] = Some(connection);
    }

    /// Gives a connection whose alarm rang its turn to be read, and says how many bytes that was.
    pub(super) fn read(&mut self, now: Instant, id: ConnectionId) -> usize {
        let Self { hub, host, slots, buffer, woken, .. } = self;
        let Some(connection) = find(slots, id) else { return 0 };
        connection.alarm.reset();
        woken.push(id);
        let waker = connection.alarm.waker();
        let cx = &mut Context::from_waker(&waker);
        if connection.wire.socket.is_opening() {
            match connection.wire.poll_open(cx, hub.status(id)) {
                Poll::Ready(Ok(())) => host.secured(hub, id, connection.wire.socket.remote()),
                Poll::Ready(Err(end)) => connection.end(now, end, hub, host),
                Poll::Pending => return 0,
            }
        }

        let mut total = connection.leftover.len();
        if total > 0 {
            let leftover = mem::take(&mut connection.leftover);
            connection.leftover = offer(now, Input::new(id, &leftover), hub, host).into();
        }
        for _ in 0..READS_PER_TURN {
            connection.is_stopped =
                !connection.leftover.is_empty() || hub.status(id) == Status::Paused;
            if connection.is_stopped {
                // The pause may last only until the output so far is written.
                self.write(now);
                return total;
            }
            match connection.wire.poll_read(cx, buffer) {
                Poll::Ready(Ok(count)) => {
                    total += count;
                    let input = Input::new(id, &buffer[..count]);
                    connection.leftover = offer(now, input, hub, host).into();
                }
                Poll::Ready(Err(end)) => {
                    connection.end(now, end, hub, host);
                    return total;
                }
                Poll::Pending => return total,
            }
        }
        connection.alarm.requeue();
        total
    }

    /// Runs the timers that are due, and passes on the events that wait.
    pub(super) fn run_timers(&mut self, now: Instant) {
        offer(now, Input::none(), &mut self.hub, &mut self.host);
    }

    /// Writes to every connection that has output, and obeys each new status.
    pub(super) fn write(&mut self, now: Instant) {
        let Self { hub, host, slots, woken, .. } = self;
        while let Some(id) = hub.next_ready().or_else(|| woken.pop()) {
            let Some(connection) = find(slots, id) else { continue };
            let waker = connection.alarm.waker();
            let mut outlet = HubOutlet { hub, id };
            if let Some(end) = connection.wire.write(&mut Context::from_waker(&waker), &mut outlet)
            {
                connection.end(now, end, hub, host);
            }
            let Connection { wire, is_stopped, alarm, .. } = connection;
            match hub.status(id) {
                Status::Closed => slots[id.index()] = None,
                Status::Paused => {}
                Status::Finishing if wire.socket.is_opening() => alarm.requeue(),
                _ if mem::take(is_stopped) || wire.has_failed() => alarm.requeue(),
                Status::Open | Status::Finishing => {}
            }
        }
    }
}

impl Connection {
    fn end<H: HubMachine>(
        &mut self,
        now: Instant,
        end: End,
        hub: &mut H,
        host: &mut impl HubHost<H>,
    ) {
        if let Some(error) = self.wire.error.take() {
            host.notice(Notice::Broken(self.id, error));
        }
        hub.handle_end(now, self.id, end);
    }
}

fn find(slots: &mut [Option<Connection>], id: ConnectionId) -> Option<&mut Connection> {
    slots.get_mut(id.index())?.as_mut().filter(|connection| connection.id == id)
}

/// Gives back what the hub would not take.
fn offer<'i, H: HubMachine>(
    now: Instant,
    mut input: Input<'i, ConnectionId>,
    hub: &mut H,
    host: &mut impl HubHost<H>,
) -> &'i [u8] {
    loop {
        let mut any = false;
        while let Some(event) = hub.next_event(now, &mut input) {
            host.handle(now, event);
            any = true;
        }
        if !any {
            return input.rest();
        }
        host.settle(now, hub);
    }
}

struct HubOutlet<'h, H> {
    hub: &'h mut H,
    id: ConnectionId,
}

impl<H: HubMachine> Outlet for HubOutlet<'_, H> {
    fn output(&self) -> &[u8] {
        self.hub.output(self.id)
    }

    fn consume_output(&mut self, count: usize) {
        self.hub.consume_output(self.id, count);
    }

    fn status(&self) -> Status {
        self.hub.status(self.id)
    }
}
