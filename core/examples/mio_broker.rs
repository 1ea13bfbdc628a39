//! A complete SSMP broker on `mio`. Anyone may log in, with the scheme `open`.
//!
//! `cargo run -p drywire-core --example mio_broker -- 127.0.0.1:8787`

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, ToSocketAddrs};
use std::{env, mem, process, time};

use drywire_core::prelude::*;
use drywire_core::ssmp::{Broker, BrokerConfig, Peer};
use drywire_core::{ConnectionId, End, Input, Instant, Status};
use mio::net::{TcpListener, TcpStream};
use mio::{Events, Interest, Poll, Registry, Token};

const LISTENER: Token = Token(usize::MAX);

fn main() {
    let address = env::args().nth(1).unwrap_or("127.0.0.1:8787".into());
    if let Err(error) = serve(&address) {
        eprintln!("cannot serve on {address}: {error}");
        process::exit(1);
    }
}

fn serve(address: &str) -> io::Result<()> {
    let address = address.to_socket_addrs()?.next().ok_or(ErrorKind::AddrNotAvailable)?;
    let (mut poll, mut listener) = (Poll::new()?, TcpListener::bind(address)?);
    poll.registry().register(&mut listener, LISTENER, Interest::READABLE)?;
    println!("listening on {}", listener.local_addr()?);

    let origin = time::Instant::now();
    let clock = || Instant::ZERO + origin.elapsed();
    let mut hub = Broker::new(BrokerConfig::new().open(true), RandomState::new().hash_one(()));
    let mut connections = HashMap::<Token, Connection>::new();
    let (mut events, mut buffer) = (Events::with_capacity(1024), vec![0; 64 * 1024]);
    // mio reports only changes, so we remember which connections have more to read.
    let mut busy = HashSet::new();

    loop {
        let wake_at = if busy.is_empty() { hub.deadline() } else { Some(Instant::ZERO) };
        match poll.poll(&mut events, wake_at.map(|at| at - clock())) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            outcome => outcome?,
        }
        let now = clock();
        // After an error, such as too many open files, the next turn tries again.
        while let Ok((socket, _)) = listener.accept() {
            match Connection::admit(&mut hub, now, socket, poll.registry()) {
                Ok(connection) => _ = connections.insert(token_of(connection.id), connection),
                Err(error) => eprintln!("refused a connection: {error}"),
            }
        }

        // One read each keeps it fair, and reading before any write makes the writes larger.
        busy.extend(events.iter().map(|event| event.token()));
        let touched = mem::take(&mut busy);
        for token in &touched {
            if let Some(connection) = connections.get_mut(token) {
                connection.read(&mut hub, now, &mut buffer);
            }
        }
        handle_events(&mut hub, now, &mut Input::none());

        let mut touched = touched.into_iter();
        while let Some(token) = touched.next().or_else(|| hub.next_ready().map(token_of)) {
            let Some(connection) = connections.get_mut(&token) else { continue };
            connection.write(&mut hub, now);
            match hub.status(connection.id) {
                Status::Closed => _ = connections.remove(&token),
                Status::Open | Status::Finishing if connection.has_input => _ = busy.insert(token),
                Status::Open | Status::Finishing | Status::Paused => {}
            }
        }
    }
}

/// Gives the hub its input, and runs its timers. A host would act on the events here.
fn handle_events(hub: &mut Broker, now: Instant, input: &mut Input<'_, ConnectionId>) {
    while let Some(_event) = hub.next_event(now, input) {}
}

fn token_of(id: ConnectionId) -> Token {
    Token(id.index())
}

struct Connection {
    id: ConnectionId,
    socket: TcpStream,
    /// What the hub left when it paused this connection.
    unread: Vec<u8>,
    has_input: bool,
    is_shut: bool,
}

impl Connection {
    fn admit(
        hub: &mut Broker,
        now: Instant,
        mut socket: TcpStream,
        poll: &Registry,
    ) -> io::Result<Self> {
        socket.set_nodelay(true)?;
        let id = hub.accept(now, Peer::plain()).map_err(io::Error::other)?;
        poll.register(&mut socket, token_of(id), Interest::READABLE | Interest::WRITABLE)
            .inspect_err(|_| hub.handle_end(now, id, End::Broken))?;
        Ok(Self { id, socket, unread: Vec::new(), has_input: false, is_shut: false })
    }

    fn read(&mut self, hub: &mut Broker, now: Instant, buffer: &mut [u8]) {
        self.has_input = true;
        if hub.status(self.id) == Status::Paused {
            return;
        }
        let mut input = Input::new(self.id, &self.unread);
        if self.unread.is_empty() {
            match self.socket.read(buffer) {
                Ok(0) => return self.end_input(hub, now, End::Input),
                Ok(count) => input = Input::new(self.id, &buffer[..count]),
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.has_input = false,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(_) => return self.end_input(hub, now, End::Broken),
            }
        }
        handle_events(hub, now, &mut input);
        self.unread = input.rest().to_vec();
    }

    fn end_input(&mut self, hub: &mut Broker, now: Instant, end: End) {
        self.has_input = false;
        hub.handle_end(now, self.id, end);
    }

    fn write(&mut self, hub: &mut Broker, now: Instant) {
        while let output @ [_, ..] = hub.output(self.id) {
            match self.socket.write(output) {
                Ok(count) => hub.consume_output(self.id, count),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                // What the peer sent before it went still counts, so let a read find the end.
                Err(_) => hub.consume_output(self.id, output.len()),
            }
        }
        if hub.status(self.id) == Status::Finishing && !mem::replace(&mut self.is_shut, true) {
            let end = self.socket.shutdown(Shutdown::Write).map_or(End::Broken, |()| End::Output);
            hub.handle_end(now, self.id, end);
        }
    }
}
