//! The two halves of a byte stream, and what is known of each.

use core::fmt;
use core::future::pending;
use core::ops::Range;

use drywire_core::Status;
use embassy_futures::yield_now;
use embedded_io_async::{Error, ErrorKind, ErrorType, Read, Write};

/// A byte stream for a [`StreamDriver`](crate::StreamDriver), with a buffer to read into.
///
/// It takes two halves, since a driver must read while a write is blocked. Both must be
/// [cancel-safe](crate#cancelling). `embedded-io-async` cannot close a stream, so close it yourself
/// once the driver has given its last event.
pub struct Connection<'b, R, W = NoWriter> {
    pub(crate) inlet: Inlet<'b, R>,
    pub(crate) outlet: Outlet<W>,
}

impl<'b, R: Read, W: Write> Connection<'b, R, W> {
    /// A stream in both directions. `buffer` may have any size: it does not limit a message.
    ///
    /// # Panics
    ///
    /// If `buffer` is empty.
    pub fn new(reader: R, writer: W, buffer: &'b mut [u8]) -> Self {
        assert!(!buffer.is_empty(), "a connection's read buffer needs at least one byte");
        Self {
            inlet: Inlet { reader, buffer, unread: 0..0, has_ended: false },
            outlet: Outlet { writer, state: Writing::Flushed },
        }
    }
}

impl<'b, R: Read> Connection<'b, R> {
    /// [`new`](Self::new), for a machine that writes nothing.
    pub fn read_only(reader: R, buffer: &'b mut [u8]) -> Self {
        Self::new(reader, NoWriter, buffer)
    }
}

impl<R, W> fmt::Debug for Connection<'_, R, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").finish_non_exhaustive()
    }
}

pub(crate) struct Inlet<'b, R> {
    reader: R,
    pub(crate) buffer: &'b mut [u8],
    pub(crate) unread: Range<usize>,
    pub(crate) has_ended: bool,
}

impl<R: Read> Inlet<'_, R> {
    /// Refills the buffer, and says with how many bytes. It stays pending while none are wanted.
    pub(crate) async fn read(&mut self, status: Status) -> Result<usize, R::Error> {
        let is_wanted = matches!(status, Status::Open | Status::Finishing);
        if !is_wanted || self.has_ended || !self.unread.is_empty() {
            return pending().await;
        }
        loop {
            match self.reader.read(self.buffer).await {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                outcome => {
                    self.unread = 0..*outcome.as_ref().unwrap_or(&0);
                    self.has_ended = self.unread.is_empty();
                    return outcome;
                }
            }
            yield_now().await;
        }
    }
}

pub(crate) struct Outlet<W> {
    writer: W,
    pub(crate) state: Writing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Writing {
    Flushed,
    Unflushed,
    /// What the peer sent before it went, such as a refusal, is still read.
    Failed,
    Ended,
}

/// What came of one write or flush.
pub(crate) enum Written<E> {
    Bytes(usize),
    Flushed,
    Failed(E),
}

impl<W: Write> Outlet<W> {
    /// Writes some of `output`, or flushes if that is empty. It stays pending if neither is needed.
    pub(crate) async fn write(&mut self, output: &[u8]) -> Written<W::Error> {
        loop {
            let outcome = match (self.state, output) {
                (Writing::Failed | Writing::Ended, _) | (Writing::Flushed, []) => pending().await,
                (Writing::Unflushed, []) => self.writer.flush().await.map(|()| Written::Flushed),
                _ => self.writer.write(output).await.map(Written::Bytes),
            };
            match outcome {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                outcome => return outcome.unwrap_or_else(Written::Failed),
            }
            yield_now().await;
        }
    }
}

/// The writing half of a [read-only](Connection::read_only) connection. Every write fails.
#[derive(Debug)]
#[non_exhaustive]
pub struct NoWriter;

impl ErrorType for NoWriter {
    type Error = ErrorKind;
}

impl Write for NoWriter {
    async fn write(&mut self, _: &[u8]) -> Result<usize, ErrorKind> {
        Err(ErrorKind::Unsupported)
    }

    async fn flush(&mut self) -> Result<(), ErrorKind> {
        Ok(())
    }
}

/// Why a connection broke. `R` and `W` are the errors of its two halves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IoError<R, W> {
    /// A read failed.
    Read(R),
    /// A write or a flush failed.
    Write(W),
    /// A write took no bytes.
    WriteZero,
}

impl<R: fmt::Display, W: fmt::Display> fmt::Display for IoError<R, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(error) => write!(f, "cannot read from the connection: {error}"),
            Self::Write(error) => write!(f, "cannot write to the connection: {error}"),
            Self::WriteZero => f.write_str("the connection takes no more bytes"),
        }
    }
}

impl<R: core::error::Error, W: core::error::Error> core::error::Error for IoError<R, W> {}
