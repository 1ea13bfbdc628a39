//! A stream whose reads and writes move a few bytes at a time, and are often interrupted.

use std::io::{self, ErrorKind, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::ReadBuf;

type Polled<T> = Poll<io::Result<T>>;

pub(crate) struct Shaky<S> {
    stream: S,
    dice: fastrand::Rng,
}

impl<S> Shaky<S> {
    pub(crate) fn new(stream: S) -> Self {
        Self { stream, dice: fastrand::Rng::with_seed(1) }
    }

    /// How many of `wanted` bytes the next call moves.
    fn allow(&mut self, wanted: usize) -> io::Result<usize> {
        match self.dice.usize(..8) {
            0..3 => Err(ErrorKind::Interrupted.into()),
            roll => Ok(wanted.min(roll - 2)),
        }
    }
}

impl<S: Read> Read for Shaky<S> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.allow(into.len())?;
        self.stream.read(&mut into[..count])
    }
}

impl<S: Write> Write for Shaky<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.allow(bytes.len())?;
        self.stream.write(&bytes[..count])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allow(0)?;
        self.stream.flush()
    }
}

impl<S: futures_util::AsyncRead + Unpin> futures_util::AsyncRead for Shaky<S> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, into: &mut [u8]) -> Polled<usize> {
        let count = self.allow(into.len())?;
        Pin::new(&mut self.stream).poll_read(cx, &mut into[..count])
    }
}

impl<S: tokio::io::AsyncRead + Unpin> tokio::io::AsyncRead for Shaky<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Polled<()> {
        let mut bytes = vec![0; self.allow(into.remaining())?];
        let mut part = ReadBuf::new(&mut bytes);
        ready!(Pin::new(&mut self.stream).poll_read(cx, &mut part))?;
        into.put_slice(part.filled());
        Poll::Ready(Ok(()))
    }
}

macro_rules! shaky_writes {
    ($writer:path, $close:ident) => {
        impl<S: $writer + Unpin> $writer for Shaky<S> {
            fn poll_write(
                mut self: Pin<&mut Self>,
                cx: &mut Context<'_>,
                bytes: &[u8],
            ) -> Polled<usize> {
                let count = self.allow(bytes.len())?;
                Pin::new(&mut self.stream).poll_write(cx, &bytes[..count])
            }

            fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<()> {
                self.allow(0)?;
                Pin::new(&mut self.stream).poll_flush(cx)
            }

            fn $close(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<()> {
                self.allow(0)?;
                Pin::new(&mut self.stream).$close(cx)
            }
        }
    };
}

shaky_writes!(futures_util::AsyncWrite, poll_close);
shaky_writes!(tokio::io::AsyncWrite, poll_shutdown);
