use std::time::Instant;

use drywire_driver::Runtime;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;

/// Names the reactor of async-std and smol as the runtime of this crate's types.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AsyncStd;

impl Runtime for AsyncStd {
    fn sleep_until(deadline: Instant) -> BoxFuture<'static, ()> {
        async_io::Timer::at(deadline).map(drop).boxed()
    }
}
