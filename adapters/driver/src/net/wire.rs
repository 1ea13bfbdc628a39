//! One socket's reading and writing, as both drivers do it.

use std::io::{self, ErrorKind};
use std::task::{Context, Poll, ready};

use drywire_core::{End, Status};

use super::Socket;
use crate::tap::{self, Tap};

/// The side of a machine that faces one connection.
pub(super) trait Outlet {
    fn output(&self) -> &[u8];
    fn consume_output(&mut self, count: usize);
    fn status(&self) -> Status;
}

pub(super) struct Wire {
    pub(super) socket: Socket,
    /// Why the connection broke, until the driver takes it.
    pub(super) error: Option<io::Error>,
    is_reading: bool,
    writing: Writing,
    tap: Option<Box<dyn Tap>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Writing {
    Flushed,
    Unflushed,
    ShutDown,
    /// What the peer sent before it went, such as a refusal, is still read.
    Failed,
}

impl Wire {
    pub(super) fn new(socket: Socket) -> Self {
        Self { socket, error: None, is_reading: true, writing: Writing::Flushed, tap: tap::open() }
    }

    /// Drives a connect or a handshake. A machine that is finishing does not wait for one.
    pub(super) fn poll_open(
        &mut self,
        cx: &mut Context<'_>,
        status: Status,
    ) -> Poll<Result<(), End>> {
        if self.socket.is_opening() && status == Status::Finishing {
            self.socket.disconnect();
            return Poll::Ready(Err(End::Broken));
        }
        self.socket.poll_open(cx).map_err(|error| self.fail(error))
    }

    /// Some bytes, or how the input ended. After an end it is always pending.
    pub(super) fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<Result<usize, End>> {
        let has_failed = self.has_failed();
        let Some(io) = self.socket.io() else { return Poll::Pending };
        let read = if self.is_reading {
            retry(|| io.as_mut().poll_read(cx, buffer))
        } else {
            Poll::Pending
        };
        Poll::Ready(match read {
            Poll::Ready(Ok(count @ 1..)) => {
                self.tap.iter_mut().for_each(|tap| tap.received(&buffer[..count]));
                Ok(count)
            }
            _ if has_failed => Err(self.give_up()),
            Poll::Pending => return Poll::Pending,
            // Many TLS peers close without saying so first. The protocols' own framing shows a cut.
            Poll::Ready(Err(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                Err(self.fail(error))
            }
            Poll::Ready(_) => {
                self.is_reading = false;
                Err(End::Input)
            }
        })
    }

    /// Writes all that the socket takes, and says if that has ended the output.
    ///
    /// After a failure, [`has_failed`](Self::has_failed) is true, and a read reports the end.
    pub(super) fn write(&mut self, cx: &mut Context<'_>, outlet: &mut impl Outlet) -> Option<End> {
        if matches!(self.writing, Writing::Flushed | Writing::Unflushed) {
            match self.poll_write(cx, outlet) {
                Poll::Ready(Ok(end)) => return end,
                Poll::Ready(Err(error)) => {
                    (self.writing, self.error) = (Writing::Failed, Some(error))
                }
                Poll::Pending => return None,
            }
        }
        while self.has_failed() && !outlet.output().is_empty() {
            outlet.consume_output(outlet.output().len());
        }
        (self.has_failed() && outlet.status() != Status::Open).then(|| self.give_up())
    }

    pub(super) fn has_failed(&self) -> bool {
        self.writing == Writing::Failed
    }

    fn poll_write(
        &mut self,
        cx: &mut Context<'_>,
        outlet: &mut impl Outlet,
    ) -> Poll<io::Result<Option<End>>> {
        let Some(io) = self.socket.io() else { return Poll::Pending };
        while !outlet.output().is_empty() {
            match ready!(retry(|| io.as_mut().poll_write(cx, outlet.output())))? {
                0 => return Poll::Ready(Err(ErrorKind::WriteZero.into())),
                count => {
                    self.tap.iter_mut().for_each(|tap| tap.sent(&outlet.output()[..count]));
                    outlet.consume_output(count);
                }
            }
            self.writing = Writing::Unflushed;
        }
        if self.writing == Writing::Unflushed {
            ready!(retry(|| io.as_mut().poll_flush(cx)))?;
            self.writing = Writing::Flushed;
        }
        if outlet.status() != Status::Finishing {
            return Poll::Ready(Ok(None));
        }
        ready!(retry(|| io.as_mut().poll_close(cx)))?;
        self.writing = Writing::ShutDown;
        Poll::Ready(Ok(Some(End::Output)))
    }

    fn fail(&mut self, error: io::Error) -> End {
        self.error = Some(error);
        self.give_up()
    }

    fn give_up(&mut self) -> End {
        self.socket.disconnect();
        self.writing = Writing::ShutDown;
        End::Broken
    }
}

fn retry<T>(mut operation: impl FnMut() -> Poll<io::Result<T>>) -> Poll<io::Result<T>> {
    loop {
        match operation() {
            Poll::Ready(Err(error)) if error.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}
