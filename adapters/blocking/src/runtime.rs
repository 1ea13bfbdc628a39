//! Runs the shared, poll-based drivers on the calling thread, which parks when they must wait.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use drywire_driver::Runtime;
use futures_util::future::BoxFuture;
use parking::Parker;

thread_local! {
    /// The earliest deadline of the sleeps that the poll under way has met.
    static WAKE_AT: Cell<Option<Instant>> = const { Cell::new(None) };
}

#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "http-client"), expect(dead_code))]
pub(crate) struct Threads;

impl Runtime for Threads {
    fn sleep_until(deadline: Instant) -> BoxFuture<'static, ()> {
        Box::pin(poll_fn(move |_| {
            if Instant::now() >= deadline {
                return Poll::Ready(());
            }
            WAKE_AT.set(Some(WAKE_AT.get().map_or(deadline, |other| other.min(deadline))));
            Poll::Pending
        }))
    }
}

pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    // Most calls find an event waiting, and need no parker.
    if let Poll::Ready(output) = poll_once(future.as_mut(), Waker::noop()).0 {
        return output;
    }
    let parker = Parker::new();
    let waker = Waker::from(parker.unparker());
    loop {
        match poll_once(future.as_mut(), &waker) {
            (Poll::Ready(output), _) => return output,
            (Poll::Pending, Some(deadline)) => _ = parker.park_deadline(deadline),
            (Poll::Pending, None) => parker.park(),
        }
    }
}

fn poll_once<F: Future>(
    future: std::pin::Pin<&mut F>,
    waker: &Waker,
) -> (Poll<F::Output>, Option<Instant>) {
    // A listener may itself block on something, so calls can nest.
    let outer = WAKE_AT.take();
    let poll = future.poll(&mut Context::from_waker(waker));
    (poll, WAKE_AT.replace(outer))
}
