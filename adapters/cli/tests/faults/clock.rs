//! A runtime whose clock the test can set.

use std::marker::PhantomData;
use std::os::unix::net::UnixListener;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{io, net};

use drywire_core::Bytes;
use drywire_driver::Runtime;
use drywire_driver::http_client::{HttpRuntime, Responding};
use drywire_driver::net::{Incoming, NetRuntime, Socket};
use futures_util::future::BoxFuture;

pub(crate) const DAY: i64 = 86_400;
/// More seconds than the core's `Instant` can count.
pub(crate) const TO_THE_END: i64 = 600_000 * 365 * DAY;

static SECONDS_AHEAD: AtomicU64 = AtomicU64::new(0);

/// Gives `scenario` the clock to itself.
pub(crate) fn with_clock(scenario: impl FnOnce() + Send + 'static) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    SECONDS_AHEAD.store(10 * DAY as u64, SeqCst);
    crate::patiently(scenario);
}

pub(crate) fn jump(seconds: i64) {
    SECONDS_AHEAD.store(SECONDS_AHEAD.load(SeqCst).strict_add_signed(seconds), SeqCst);
}

pub(crate) struct Jumpy<R>(PhantomData<R>);

impl<R: Runtime> Runtime for Jumpy<R> {
    fn now() -> Instant {
        R::now() + Duration::from_secs(SECONDS_AHEAD.load(SeqCst))
    }

    fn sleep_until(deadline: Instant) -> BoxFuture<'static, ()> {
        Box::pin(async move {
            while Self::now() < deadline {
                R::sleep_until(R::now() + Duration::from_millis(5)).await;
            }
        })
    }
}

impl<R: NetRuntime> NetRuntime for Jumpy<R> {
    fn spawn(task: BoxFuture<'static, ()>) {
        R::spawn(task);
    }

    fn connect_tcp(address: String) -> BoxFuture<'static, io::Result<Socket>> {
        R::connect_tcp(address)
    }

    fn accept_tcp(listener: net::TcpListener) -> io::Result<Incoming> {
        R::accept_tcp(listener)
    }

    fn connect_unix(path: PathBuf) -> BoxFuture<'static, io::Result<Socket>> {
        R::connect_unix(path)
    }

    fn accept_unix(listener: UnixListener) -> io::Result<Incoming> {
        R::accept_unix(listener)
    }
}

impl<R: HttpRuntime> HttpRuntime for Jumpy<R> {
    type Client = R::Client;

    fn send(client: &R::Client, request: http::Request<Bytes>) -> Responding {
        R::send(client, request)
    }
}
