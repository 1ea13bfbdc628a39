use std::future::poll_fn;
use std::io::{ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use drywire_core::{End, Instant, Status, StreamMachine};
use drywire_driver::net::{NetRuntime, StreamDriver};

use super::Adapter;
use super::watched::Watched;
use crate::subjects::{Line, Route, See};

/// A driver that loses bytes fails the test after this long, rather than hang it.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Sockets<A> {
    adapter: Rc<A>,
    listener: TcpListener,
}

impl<A> Sockets<A> {
    pub(super) fn new(adapter: Rc<A>) -> Self {
        Self { adapter, listener: TcpListener::bind("127.0.0.1:0").unwrap() }
    }
}

impl<A: Adapter> Route for Sockets<A> {
    fn line<M: StreamMachine + 'static>(&self, machine: M) -> Box<dyn Line<M>> {
        let socket = self.adapter.connect(self.listener.local_addr().unwrap().to_string());
        let (stream, _) = self.listener.accept().unwrap();
        stream.set_nonblocking(true).unwrap();
        stream.set_nodelay(true).unwrap();
        Box::new(SocketLine {
            driver: StreamDriver::new(socket, |_| Watched::new(machine)),
            peer: Peer { stream: Some(stream), ..Peer::default() },
            adapter: self.adapter.clone(),
        })
    }
}

struct SocketLine<M, A: Adapter> {
    driver: StreamDriver<Watched<M>, A::Runtime>,
    peer: Peer,
    adapter: Rc<A>,
}

/// The other end of the socket.
#[derive(Default)]
struct Peer {
    stream: Option<TcpStream>,
    sent: usize,
    received: usize,
    output: Vec<u8>,
    /// The end that the driver must report.
    ending: Option<End>,
    has_read_all: bool,
}

impl Peer {
    fn exchange(&mut self, input: &mut &[u8]) {
        let Some(stream) = &mut self.stream else { return };
        if !input.is_empty() {
            // If this fails for good, the machine has closed, or the test runs out of patience.
            let count = stream.write(input).unwrap_or(0);
            (*input, self.sent) = (&input[count..], self.sent + count);
        }
        let before = self.output.len();
        let read = stream.read_to_end(&mut self.output);
        self.received += self.output.len() - before;
        self.has_read_all |= !read.is_err_and(|error| error.kind() == ErrorKind::WouldBlock);
    }

    /// Whether nothing is on its way, in either direction.
    fn is_level_with(&self, unsent: &[u8], watched: &Watched<impl StreamMachine>) -> bool {
        let Watched { machine, taken, written, ends, .. } = watched;
        let is_delivered = unsent.is_empty()
            && *taken == self.sent
            && self.ending.is_none_or(|end| ends.contains(&end));
        let is_written = machine.output().is_empty()
            && *written == self.received
            && match ends.contains(&End::Output) {
                true => self.has_read_all,
                false => machine.status() != Status::Finishing,
            };
        (is_delivered || machine.status() == Status::Closed)
            && (is_written || self.stream.is_none())
    }
}

impl<M: StreamMachine + 'static, A: Adapter> SocketLine<M, A> {
    /// Polls the driver until all bytes have arrived. Without `see`, events stay in the machine.
    fn run(&mut self, now: Instant, mut input: &[u8], mut see: Option<See<'_, M>>) {
        let (Self { driver, peer, adapter }, start) = (self, std::time::Instant::now());
        adapter.block_on(poll_fn(|cx| {
            driver.machine_mut().0.now = now;
            while let Some(see) = &mut see
                && let Some((_, event)) = driver.try_event()
            {
                see(event);
            }
            peer.exchange(&mut input);
            if peer.is_level_with(input, driver.machine()) {
                return Poll::Ready(());
            }
            assert!(start.elapsed() < PATIENCE, "the driver has stopped moving bytes");
            _ = driver.poll_progress(cx);
            A::Runtime::wake_later(cx);
            Poll::Pending
        }));
    }
}

impl<M: StreamMachine + 'static, A: Adapter> Line<M> for SocketLine<M, A> {
    fn machine(&mut self) -> &mut M {
        &mut self.driver.machine_mut().0.machine
    }

    fn settle(&mut self, now: Instant, input: &[u8], see: See<'_, M>) {
        self.run(now, input, Some(see));
    }

    fn end(&mut self, now: Instant, end: End) {
        let stream = socket2::SockRef::from(self.peer.stream.as_ref().unwrap());
        if end == End::Input {
            // It fails if the machine has already gone.
            _ = stream.shutdown(Shutdown::Write);
        } else {
            stream.set_linger(Some(Duration::ZERO)).unwrap();
            self.peer.stream = None;
        }
        self.peer.ending = Some(end);
        self.run(now, &[], None);
    }

    fn take_output(&mut self, now: Instant) -> Vec<u8> {
        self.run(now, &[], None);
        std::mem::take(&mut self.peer.output)
    }

    fn is_shut(&self) -> bool {
        self.peer.has_read_all
    }
}
