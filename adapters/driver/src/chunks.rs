use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use bytes::{Bytes, BytesMut};
use futures_util::{AsyncRead, Stream};

const BUFFER_BYTES: usize = 32 * 1024;
const MIN_READ_BYTES: usize = 2 * 1024;

/// A reader as a stream of `Bytes`, each as soon as it is read.
pub struct Chunks<R> {
    reader: Pin<Box<R>>,
    spare: BytesMut,
}

impl<R: AsyncRead> Chunks<R> {
    /// Wraps a reader.
    pub fn new(reader: R) -> Self {
        Self { reader: Box::pin(reader), spare: BytesMut::new() }
    }
}

impl<R: AsyncRead> Stream for Chunks<R> {
    type Item = io::Result<Bytes>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { reader, spare } = self.get_mut();
        if spare.len() < MIN_READ_BYTES {
            spare.clear();
            spare.resize(BUFFER_BYTES, 0);
        }
        loop {
            return Poll::Ready(match ready!(reader.as_mut().poll_read(cx, spare)) {
                Ok(0) => None,
                Ok(count) => Some(Ok(spare.split_to(count).freeze())),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => Some(Err(error)),
            });
        }
    }
}

impl<R> fmt::Debug for Chunks<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chunks").finish_non_exhaustive()
    }
}
