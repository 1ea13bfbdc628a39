//! One connection to the server, on which nothing takes unbounded time or memory.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::thread::sleep;
use std::time::Duration;

use socket2::{SockAddr, Socket, Type};

use super::case::{Expecting, Outcome, fail};
use super::probe::{Probe, Wait, show};

/// Several times what any case asks for.
const MAX_RECEIVED_BYTES: usize = 4 << 20;

/// What came instead of a message.
pub(super) enum Miss {
    Closed,
    Silent(Duration),
    Malformed(String),
}

impl Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Closed => f.write_str("the server closed the connection"),
            Self::Silent(length) => write!(f, "it did not come within {length:?}"),
            Self::Malformed(cause) => f.write_str(cause),
        }
    }
}

pub(super) struct Link<'p> {
    pub(super) probe: &'p Probe<'p>,
    name: String,
    socket: Socket,
    /// Received, and not yet taken.
    pub(super) unread: Vec<u8>,
    received: usize,
}

impl<'p> Link<'p> {
    /// `name` stands for the connection in the transcript.
    pub(super) fn connect(probe: &'p Probe, name: &str) -> Outcome<Self> {
        let expected = format!("a connection to {}", probe.target.address);
        let mut socket = Err(io::Error::other("the name has no address"));
        for address in probe.target.socket_addresses().as_ref().expecting(&expected)? {
            socket = socket.or_else(|_| open(address, probe.wait()));
        }
        let socket = socket.expecting(expected)?;
        Ok(Self { probe, name: name.into(), socket, unread: Vec::new(), received: 0 })
    }

    pub(super) fn log(&self, direction: char, text: impl Display) {
        self.probe.log(format_args!("{} {direction} {text}", self.name));
    }

    pub(super) fn send(&mut self, bytes: &[u8]) -> Outcome {
        if !bytes.is_empty() {
            self.log('>', show(bytes));
        }
        self.write(bytes)
    }

    /// Sends a few bytes at a time, with pauses that keep them in packets of their own.
    pub(super) fn trickle(&mut self, bytes: &[u8]) -> Outcome {
        self.log('>', format_args!("(in pieces) {}", show(bytes)));
        bytes.chunks(bytes.len().div_ceil(100)).try_for_each(|piece| {
            sleep(Duration::from_millis(2));
            self.write(piece)
        })
    }

    /// A server may answer and close before it has read all, so the next read tells of a close.
    pub(super) fn write(&mut self, mut bytes: &[u8]) -> Outcome {
        let wait = self.probe.wait();
        while !bytes.is_empty() {
            let Some(left) = wait.left() else {
                return fail("the server to read", format_args!("no room for {:?}", wait.length));
            };
            _ = self.socket.set_write_timeout(Some(left));
            match self.socket.write(bytes) {
                Ok(count) => bytes = &bytes[count..],
                Err(error) if may_pass(&error) => {}
                Err(_) => break,
            }
        }
        Ok(())
    }

    pub(super) fn end_output(&mut self) {
        self.log('>', "(shuts down writing)");
        _ = self.socket.shutdown(Shutdown::Write);
    }

    /// Ends the connection as a crash would.
    pub(super) fn reset(self) {
        self.log('>', "(resets the connection)");
        _ = self.socket.set_linger(Some(Duration::ZERO));
    }

    /// Adds at least one byte to `unread`.
    pub(super) fn fill(&mut self, wait: Wait) -> Result<(), Miss> {
        let mut buffer = [0; 16 << 10];
        let miss = loop {
            if self.received > MAX_RECEIVED_BYTES {
                break Miss::Malformed("endless output: over 4 MiB on one connection".into());
            }
            let Some(left) = wait.left() else { break Miss::Silent(wait.length) };
            _ = self.socket.set_read_timeout(Some(left));
            match self.socket.read(&mut buffer) {
                Err(error) if may_pass(&error) => {}
                Ok(0) | Err(_) => break Miss::Closed,
                Ok(count) => {
                    self.received += count;
                    self.unread.extend_from_slice(&buffer[..count]);
                    return Ok(());
                }
            }
        };
        if !self.unread.is_empty() {
            self.log('<', format_args!("(unfinished) {}", show(&self.unread)));
        }
        if let Miss::Closed = miss {
            self.log('<', "(closed)");
        }
        Err(miss)
    }

    /// Reports the unread bytes as not being what the protocol has here.
    pub(super) fn garbage(&self, cause: impl Display) -> Miss {
        self.log('<', show(&self.unread));
        Miss::Malformed(cause.to_string())
    }
}

fn open(address: &SockAddr, wait: Wait) -> io::Result<Socket> {
    let socket = Socket::new(address.domain(), Type::STREAM, None)?;
    socket.connect_timeout(address, wait.left().ok_or(ErrorKind::TimedOut)?)?;
    // A Unix socket has no such option.
    _ = socket.set_tcp_nodelay(true);
    Ok(socket)
}

fn may_pass(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}
