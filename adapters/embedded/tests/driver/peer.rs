//! The other end of a connection, and the clock, as a test scripts them.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use drywire_embedded::{Clock, Instant};
use embedded_io_async::{ErrorKind, ErrorType, Read, Write};

#[derive(Default)]
pub(crate) struct Peer {
    /// What reads give, in order. An empty piece is the end of the stream.
    incoming: RefCell<VecDeque<Result<Vec<u8>, ErrorKind>>>,
    unflushed: RefCell<Vec<u8>>,
    flushed: RefCell<Vec<u8>>,
    /// Outcomes of the next writes, ahead of the usual one.
    pub(crate) write_outcomes: RefCell<VecDeque<Result<usize, ErrorKind>>>,
    pub(crate) flush_error: Cell<Option<ErrorKind>>,
    /// It takes no bytes.
    pub(crate) is_stalled: Cell<bool>,
    /// It moves one byte at a time, and is pending on about half of all polls.
    pub(crate) dawdling: RefCell<Option<fastrand::Rng>>,
    now: Cell<Instant>,
    pub(crate) alarm: Cell<Option<Instant>>,
}

impl Peer {
    pub(crate) fn say(&self, text: &str) {
        self.incoming.borrow_mut().push_back(Ok(text.into()));
    }

    pub(crate) fn end(&self) {
        self.say("");
    }

    pub(crate) fn fail_read(&self, kind: ErrorKind) {
        self.incoming.borrow_mut().push_back(Err(kind));
    }

    pub(crate) fn has_unread(&self) -> bool {
        !self.incoming.borrow().is_empty()
    }

    /// What has been written and flushed since the last call.
    pub(crate) fn heard(&self) -> String {
        String::from_utf8(self.flushed.take()).unwrap()
    }

    pub(crate) fn advance(&self, millis: u64) {
        self.now.set(self.now.get() + Duration::from_millis(millis));
    }

    /// Waits until `is_ready`, and says how many of `len` bytes may move.
    async fn turn(&self, len: usize, is_ready: impl Fn() -> bool) -> usize {
        poll_fn(|cx| match &mut *self.dawdling.borrow_mut() {
            _ if !is_ready() => Poll::Pending,
            None => Poll::Ready(len),
            Some(random) => {
                cx.waker().wake_by_ref();
                if random.bool() { Poll::Ready(1) } else { Poll::Pending }
            }
        })
        .await
    }
}

impl ErrorType for &Peer {
    type Error = ErrorKind;
}

impl Read for &Peer {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, ErrorKind> {
        let most = self.turn(buffer.len(), || self.has_unread()).await;
        let mut incoming = self.incoming.borrow_mut();
        let piece = incoming.pop_front().unwrap()?;
        let (taken, rest) = piece.split_at(most.min(piece.len()));
        buffer[..taken.len()].copy_from_slice(taken);
        if !rest.is_empty() {
            incoming.push_front(Ok(rest.into()));
        }
        Ok(taken.len())
    }
}

impl Write for &Peer {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, ErrorKind> {
        let most = self.turn(bytes.len(), || !self.is_stalled.get()).await;
        let count = self.write_outcomes.borrow_mut().pop_front().unwrap_or(Ok(most))?;
        self.unflushed.borrow_mut().extend(&bytes[..count]);
        Ok(count)
    }

    async fn flush(&mut self) -> Result<(), ErrorKind> {
        self.turn(0, || true).await;
        self.flush_error.take().map_or(Ok(()), Err)?;
        self.flushed.borrow_mut().extend(self.unflushed.take());
        Ok(())
    }
}

impl Clock for &Peer {
    fn now(&self) -> Instant {
        self.now.get()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.alarm.set(Some(deadline));
        poll_fn(|_| if self.now() < deadline { Poll::Pending } else { Poll::Ready(()) }).await;
    }
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Polls a future for as long as it wakes itself, but at most `polls` times, and then drops it.
pub(crate) fn poll_at_most<F: Future>(polls: usize, future: F) -> Poll<F::Output> {
    let (woken, mut future) = (Arc::new(Woken(AtomicBool::new(false))), pin!(future));
    let waker = Waker::from(woken.clone());
    for _ in 0..polls {
        let poll = future.as_mut().poll(&mut Context::from_waker(&waker));
        if poll.is_ready() || !woken.0.swap(false, Ordering::Relaxed) {
            return poll;
        }
    }
    Poll::Pending
}

/// The future's output, or `None` if it has gone to sleep. One that spins fails the test.
pub(crate) fn settle<F: Future>(future: F) -> Option<F::Output> {
    const PATIENCE: usize = 10_000;
    let (mut future, mut polls) = (pin!(future), 0);
    let counted = poll_fn(|cx| {
        polls += 1;
        assert!(polls < PATIENCE, "the driver spins");
        future.as_mut().poll(cx)
    });
    match poll_at_most(PATIENCE, counted) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}
