use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use futures_util::future::BoxFuture;

/// What a driver needs from a runtime.
pub trait Runtime: 'static {
    /// The time on the clock that [`sleep_until`](Self::sleep_until) follows.
    fn now() -> Instant {
        Instant::now()
    }

    /// A future that completes at `deadline`.
    fn sleep_until(deadline: Instant) -> BoxFuture<'static, ()>;
}

/// A different number on each call, for a machine's jitter. It is not fit for secrets.
pub fn random_seed() -> u64 {
    RandomState::new().hash_one(())
}
