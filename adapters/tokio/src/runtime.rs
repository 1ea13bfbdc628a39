use std::time::Instant;

use drywire_driver::Runtime;
use futures_util::future::BoxFuture;

/// Names tokio as the runtime of this crate's types. The runtime needs its time and I/O drivers.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Tokio;

impl Runtime for Tokio {
    // tokio's clock, so that its paused time works in users' tests.
    fn now() -> Instant {
        tokio::time::Instant::now().into_std()
    }

    fn sleep_until(deadline: Instant) -> BoxFuture<'static, ()> {
        Box::pin(tokio::time::sleep_until(deadline.into()))
    }
}
