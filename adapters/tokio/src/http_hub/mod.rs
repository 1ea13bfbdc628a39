//! Runs an [`HttpHubMachine`] behind axum. Each request's task moves its own bytes, under one lock.

mod connection;

use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::{Context, Poll, Waker, ready};

use drywire_core::{ConnectionId, HttpHubMachine, Input, Instant};
use drywire_driver::Timer;
use tokio::sync::watch;

use crate::Tokio;
use crate::dropped::Watchers;

/// Offers `input` to the hub and handles its events until there are none. It runs under the lock.
type Host<H> = Box<dyn FnMut(&mut H, Instant, &mut Input<'_, ConnectionId>) + Send>;

pub(crate) struct HttpHub<H>(Arc<Mutex<State<H>>>);

struct State<H> {
    hub: H,
    host: Host<H>,
    /// By connection index. A waker left by an earlier owner of the index only wakes in vain.
    wakers: Vec<Option<Waker>>,
    watchers: Watchers,
    timer: Timer<Tokio>,
    timer_task: TimerTask,
    closed: watch::Sender<bool>,
}

#[derive(Default)]
struct TimerTask {
    handle: Option<tokio::task::AbortHandle>,
    waker: Option<Waker>,
}

impl Drop for TimerTask {
    fn drop(&mut self) {
        self.handle.iter().for_each(tokio::task::AbortHandle::abort);
    }
}

impl<H: HttpHubMachine + Send + 'static> HttpHub<H> {
    pub(crate) fn new(
        hub: H,
        host: impl FnMut(&mut H, Instant, &mut Input<'_, ConnectionId>) + Send + 'static,
    ) -> Self {
        Self(Arc::new(Mutex::new(State {
            hub,
            host: Box::new(host),
            wakers: Vec::new(),
            watchers: Watchers::default(),
            timer: Timer::new(),
            timer_task: TimerTask::default(),
            closed: watch::Sender::new(false),
        })))
    }

    /// Acts on the hub, then handles the events and wakes the connections that came of it.
    pub(crate) fn with<T>(&self, action: impl FnOnce(&mut H, Instant) -> T) -> T {
        self.lock().with(action)
    }

    /// Waits until the hub has closed.
    pub(crate) async fn closed(&self) {
        let mut closed = self.lock().closed.subscribe();
        // The sender lives as long as `self`.
        let _ = closed.wait_for(|closed| *closed).await;
    }

    /// A hub can be made outside a runtime, so its timers start with its first connection.
    fn start_timers(&self) {
        let task = &mut self.lock().timer_task;
        if task.handle.as_ref().is_none_or(tokio::task::AbortHandle::is_finished) {
            let state = Arc::downgrade(&self.0);
            task.handle =
                Some(tokio::spawn(poll_fn(move |cx| Self::poll_timers(&state, cx))).abort_handle());
        }
    }

    fn poll_timers(state: &Weak<Mutex<State<H>>>, cx: &mut Context<'_>) -> Poll<()> {
        let Some(this) = state.upgrade().map(Self) else { return Poll::Ready(()) };
        let state = &mut *this.lock();
        state.timer_task.waker = Some(cx.waker().clone());
        loop {
            let now = ready!(state.timer.poll_deadline(cx, &mut state.hub));
            state.settle(now, &mut Input::none());
        }
    }

    fn lock(&self) -> MutexGuard<'_, State<H>> {
        // Only the host's own code can panic under the lock, and the hub is whole between calls.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<H: HttpHubMachine> State<H> {
    fn with<T>(&mut self, action: impl FnOnce(&mut H, Instant) -> T) -> T {
        let now = self.timer.touch();
        let result = action(&mut self.hub, now);
        self.settle(now, &mut Input::none());
        result
    }

    fn settle(&mut self, now: Instant, input: &mut Input<'_, ConnectionId>) {
        (self.host)(&mut self.hub, now, input);
        while let Some(connection) = self.hub.next_ready() {
            self.watchers.check(&self.hub, connection);
            if let Some(waker) = self.wakers.get_mut(connection.index()).and_then(Option::take) {
                waker.wake();
            }
        }
        if self.timer.would_oversleep(&self.hub)
            && let Some(waker) = self.timer_task.waker.take()
        {
            waker.wake();
        }
        if self.hub.is_closed() {
            self.closed.send_replace(true);
        }
    }

    fn wake_when_ready(&mut self, connection: ConnectionId, cx: &Context<'_>) {
        if self.wakers.len() <= connection.index() {
            self.wakers.resize(connection.index() + 1, None);
        }
        self.wakers[connection.index()] = Some(cx.waker().clone());
    }
}

impl<H> Clone for HttpHub<H> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}
