use std::fmt;
use std::marker::PhantomData;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use drywire_core::{Instant, Machine};
use futures_util::future::BoxFuture;

use crate::Runtime;

/// How long a machine must be idle before its spare buffers are freed.
const SHRINK_AFTER: Duration = Duration::from_secs(10);

/// One that is never idle is shrunk this often, or one talkative peer would keep a whole hub large.
const SHRINK_EVERY: Duration = Duration::from_secs(60);

/// A peer can name a time that no system clock can hold, so a long sleep is taken in parts.
const MAX_SLEEP: Duration = Duration::from_secs(3600);

/// A deadline that is this far past was missed because the thread was busy. The runtime may not have
/// looked at the sockets meanwhile, so it gets this long to find what came in time.
const CATCH_UP: Duration = Duration::from_millis(20);

/// One machine's clock and alarm.
pub struct Timer<R> {
    origin: std::time::Instant,
    armed: Option<(Instant, BoxFuture<'static, ()>)>,
    shrink_at: Option<Instant>,
    busy_since: Instant,
    catching_up: Option<BoxFuture<'static, ()>>,
    runtime: PhantomData<fn() -> R>,
}

impl<R: Runtime> Timer<R> {
    /// A clock that starts now.
    pub fn new() -> Self {
        Self {
            origin: R::now(),
            armed: None,
            shrink_at: None,
            busy_since: Instant::ZERO,
            catching_up: None,
            runtime: PhantomData,
        }
    }

    /// Reads the clock.
    pub fn now(&self) -> Instant {
        Instant::ZERO + R::now().saturating_duration_since(self.origin)
    }

    /// Reads the clock for a machine that is about to get work, and so is not idle.
    pub fn touch(&mut self) -> Instant {
        let now = self.now();
        if self.shrink_at.is_none() {
            self.busy_since = now;
        }
        self.shrink_at = Some((now + SHRINK_AFTER).min(self.busy_since + SHRINK_EVERY));
        now
    }

    /// Whether the task in [`poll_deadline`](Self::poll_deadline) would sleep past what is due.
    pub fn would_oversleep(&self, machine: &impl Machine) -> bool {
        self.wanted(machine).is_some_and(|at| self.armed.as_ref().is_none_or(|armed| at < armed.0))
    }

    /// Waits for the machine's deadline and gives the time. It shrinks the machine if that is idle.
    pub fn poll_deadline(
        &mut self,
        cx: &mut Context<'_>,
        machine: &mut impl Machine,
    ) -> Poll<Instant> {
        loop {
            let now = self.now();
            if let Some(at) = machine.deadline().filter(|at| *at <= now) {
                if at != Instant::ZERO && now - at > CATCH_UP {
                    let sleep = || R::sleep_until(R::now() + CATCH_UP);
                    ready!(self.catching_up.get_or_insert_with(sleep).as_mut().poll(cx));
                }
                self.catching_up = None;
                return Poll::Ready(now);
            }
            self.catching_up = None;
            if self.shrink_at.take_if(|at| *at <= now).is_some() {
                machine.shrink();
            }
            // An earlier alarm stays, so a deadline that moves back with each message costs nothing.
            if let Some(at) = self.wanted(machine).filter(|_| self.would_oversleep(machine)) {
                let at = at.min(now + MAX_SLEEP);
                self.armed = Some((at, R::sleep_until(self.origin + (at - Instant::ZERO))));
            }
            let Some((_, sleep)) = &mut self.armed else { return Poll::Pending };
            ready!(sleep.as_mut().poll(cx));
            self.armed = None;
        }
    }

    fn wanted(&self, machine: &impl Machine) -> Option<Instant> {
        machine.deadline().into_iter().chain(self.shrink_at).min()
    }
}

impl<R: Runtime> Default for Timer<R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R> fmt::Debug for Timer<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Timer").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::task::Waker;

    use super::*;

    thread_local!(static CLOCK: Cell<std::time::Instant> = Cell::new(std::time::Instant::now()));

    struct Manual;

    impl Runtime for Manual {
        fn now() -> std::time::Instant {
            CLOCK.get()
        }

        fn sleep_until(_: std::time::Instant) -> BoxFuture<'static, ()> {
            Box::pin(std::future::pending())
        }
    }

    struct Shrinks(u32);

    impl Machine for Shrinks {
        type Event<'a> = ();

        fn deadline(&self) -> Option<Instant> {
            None
        }

        fn close(&mut self, _: Instant) {}

        fn is_closed(&self) -> bool {
            false
        }

        fn shrink(&mut self) {
            self.0 += 1;
        }
    }

    #[test]
    fn a_busy_machine_is_shrunk_each_minute_and_an_idle_one_once() {
        let (mut timer, mut machine) = (Timer::<Manual>::new(), Shrinks(0));
        for (is_busy, shrinks) in [(true, 2), (false, 3)] {
            for _ in 0..150 {
                if is_busy {
                    timer.touch();
                }
                CLOCK.set(CLOCK.get() + Duration::from_secs(1));
                _ = timer.poll_deadline(&mut Context::from_waker(Waker::noop()), &mut machine);
            }
            assert_eq!(machine.0, shrinks);
        }
    }
}
