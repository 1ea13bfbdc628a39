use drywire_core::Instant;

/// The time, and a way to wait for it. The [front page](crate) has one for embassy.
pub trait Clock {
    /// The present time, from any origin. It must not wrap.
    fn now(&self) -> Instant;

    /// Waits until `deadline`, which may have passed, or be centuries away.
    ///
    /// Waking early is harmless. The future is dropped whenever the stream is ready first.
    fn sleep_until(&mut self, deadline: Instant) -> impl Future<Output = ()>;
}

impl<C: Clock> Clock for &mut C {
    fn now(&self) -> Instant {
        C::now(self)
    }

    fn sleep_until(&mut self, deadline: Instant) -> impl Future<Output = ()> {
        C::sleep_until(self, deadline)
    }
}
