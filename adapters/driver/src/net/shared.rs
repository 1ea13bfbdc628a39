use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};
use std::{fmt, io};

use drywire_core::{Instant, StreamMachine};
use event_listener::{Event, listener};

use super::{NetRuntime, StreamDriver};

/// Takes the events of a [`SharedStream`], and passes them to the tasks that wait for them.
///
/// It runs under the stream's lock, so it must not block or use a handle of that stream.
pub(crate) trait StreamHost<M: StreamMachine>: Send + 'static {
    /// Takes one event.
    fn handle(&mut self, now: Instant, event: M::Event<'_>);

    /// Learns why the socket failed, before the machine reports that it broke.
    fn handle_error(&mut self, _error: io::Error) {}

    /// Acts on the machine after a run of events.
    fn settle(&mut self, _now: Instant, _machine: &mut M) {}

    /// While this is false, the stream writes but neither reads nor runs timers.
    fn wants_events(&self) -> bool {
        true
    }
}

/// A cloneable handle to a [`StreamDriver`] that runs in the background.
///
/// Any task can send while another receives, and the machine answers pings meanwhile. Dropping the
/// last handle starts an orderly close.
pub(crate) struct SharedStream<M: StreamMachine, H, R: NetRuntime>(Arc<Owner<M, H, R>>);

struct Owner<M: StreamMachine, H, R: NetRuntime>(Arc<Shared<M, H, R>>);

struct Shared<M, H, R> {
    state: Mutex<State<M, H, R>>,
    progress: Event,
}

struct State<M, H, R> {
    driver: StreamDriver<M, R>,
    host: H,
    task: Option<Waker>,
    is_abandoned: bool,
}

impl<M, H, R> SharedStream<M, H, R>
where
    M: StreamMachine + Send + 'static,
    H: StreamHost<M>,
    R: NetRuntime,
{
    /// Starts to run `driver`, and gives its events to `host`.
    pub(crate) fn spawn(driver: StreamDriver<M, R>, host: H) -> Self {
        let state = Mutex::new(State { driver, host, task: None, is_abandoned: false });
        let shared = Arc::new(Shared { state, progress: Event::new() });
        let task = Task(Arc::clone(&shared));
        R::spawn(Box::pin(poll_fn(move |cx| task.poll(cx))));
        Self(Arc::new(Owner(shared)))
    }

    /// Acts on the machine and the host, at once. Whatever that queues is then written.
    pub(crate) fn with<T>(&self, act: impl FnOnce(Instant, &mut M, &mut H) -> T) -> T {
        self.0.0.act(|state| {
            let (machine, now) = state.driver.machine_mut();
            act(now, machine, &mut state.host)
        })
    }

    /// Tries `attempt` now, and again after each write or event, until it gives a value.
    ///
    /// Use it to wait for room in the output. It must give a value once the machine has closed.
    /// Every such waiter is woken each time, so give each call's reply a channel of its own.
    pub(crate) async fn until<T>(
        &self,
        mut attempt: impl FnMut(Instant, &mut M, &mut H) -> Option<T>,
    ) -> T {
        if let Some(value) = self.with(&mut attempt) {
            return value;
        }
        loop {
            listener!(self.0.0.progress => progress);
            if let Some(value) = self.with(&mut attempt) {
                return value;
            }
            progress.await;
        }
    }
}

impl<M, H, R> Shared<M, H, R> {
    fn lock(&self) -> MutexGuard<'_, State<M, H, R>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn act<T>(&self, act: impl FnOnce(&mut State<M, H, R>) -> T) -> T {
        let mut state = self.lock();
        let (value, task) = (act(&mut state), state.task.take());
        drop(state);
        task.into_iter().for_each(Waker::wake);
        value
    }
}

impl<M: StreamMachine, H: StreamHost<M>, R: NetRuntime> State<M, H, R> {
    /// Says whether there were any.
    fn pass_events(&mut self) -> bool {
        if let Some(error) = self.driver.take_error() {
            self.host.handle_error(error);
        }
        let mut any = false;
        while let Some((now, event)) = self.driver.try_event() {
            self.host.handle(now, event);
            any = true;
        }
        if any {
            let (machine, now) = self.driver.machine_mut();
            self.host.settle(now, machine);
        }
        any
    }
}

struct Task<M: StreamMachine, H: StreamHost<M>, R: NetRuntime>(Arc<Shared<M, H, R>>);

impl<M: StreamMachine, H: StreamHost<M>, R: NetRuntime> Task<M, H, R> {
    fn poll(&self, cx: &mut Context<'_>) -> Poll<()> {
        // The lock is let go after each step, so that a busy socket does not shut the handles out.
        loop {
            let mut state = self.0.lock();
            let has_events = state.pass_events();
            let wants_events = state.is_abandoned || state.host.wants_events();
            let step = match wants_events || state.driver.machine().is_closed() {
                true => state.driver.poll_progress(cx),
                false if state.driver.write(cx) => Poll::Ready(true),
                false => Poll::Pending,
            };
            state.task = step.is_pending().then(|| cx.waker().clone());
            drop(state);
            if has_events || step.is_ready() {
                self.0.progress.notify(usize::MAX);
            }
            if step != Poll::Ready(true) {
                return step.map(drop);
            }
        }
    }
}

/// A runtime that shuts down drops the task, and those who wait must hear of it.
impl<M: StreamMachine, H: StreamHost<M>, R: NetRuntime> Drop for Task<M, H, R> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.driver.abort();
        state.pass_events();
        drop(state);
        self.0.progress.notify(usize::MAX);
    }
}

impl<M: StreamMachine, H, R: NetRuntime> Drop for Owner<M, H, R> {
    fn drop(&mut self) {
        self.0.act(|state| {
            state.is_abandoned = true;
            let (machine, now) = state.driver.machine_mut();
            machine.close(now);
        });
    }
}

impl<M: StreamMachine, H, R: NetRuntime> Clone for SharedStream<M, H, R> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<M: StreamMachine, H, R: NetRuntime> fmt::Debug for SharedStream<M, H, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedStream").finish_non_exhaustive()
    }
}
