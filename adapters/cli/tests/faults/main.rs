//! Networks, hosts, callers and clocks that misbehave. Each scenario runs on all three adapters.

#![cfg(unix)]
#![expect(clippy::duplicate_mod, reason = "the same tests run on each adapter")]

mod abandon;
mod clock;
#[path = "../../../../core/tests/limits/documented.rs"]
mod documented;
mod http_hubs;
mod http_servers;
#[path = "../ssmp/raw.rs"]
mod raw;
mod relay;
mod shaky;
#[path = "../support/mod.rs"]
mod support;

use std::sync::{LazyLock, mpsc};
use std::thread;

use tokio::runtime::{Builder, Handle};

static TOKIO: LazyLock<Handle> = LazyLock::new(|| {
    let runtime = Builder::new_current_thread().enable_all().build().unwrap();
    let handle = runtime.handle().clone();
    thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
    handle
});

/// Turns a hang into a failure.
fn patiently(scenario: impl FnOnce() + Send + 'static) {
    let (finished, outcome) = mpsc::channel();
    thread::spawn(move || {
        scenario();
        finished.send(())
    });
    outcome.recv_timeout(5 * support::PATIENCE).expect("it hangs, or has failed as shown above");
}

#[path = "."]
mod on_tokio {
    use drywire_tokio::{self as adapter, Tokio as Net, Tokio as Http, net::from_io};

    use crate::shaky::Shaky;

    fn block_on<T>(future: impl Future<Output = T>) -> T {
        crate::TOKIO.block_on(future)
    }

    use block_on as wait;

    fn shaky_sockets() -> [adapter::net::Socket; 2] {
        <[_; 2]>::from(tokio::io::duplex(64)).map(Shaky::new).map(from_io)
    }

    mod http_futures;
    mod scenarios;
}

#[path = "."]
mod on_async_std {
    use std::os::unix::net::UnixStream;

    use async_std::task::{block_on, block_on as wait};
    use drywire_async_std::{self as adapter, AsyncStd as Http, net::Reactor as Net};

    use crate::shaky::Shaky;

    fn shaky_sockets() -> [adapter::net::Socket; 2] {
        let streams = <[_; 2]>::from(UnixStream::pair().unwrap());
        streams.map(|it| adapter::net::Socket::new(Shaky::new(async_io::Async::new(it).unwrap())))
    }

    mod http_futures;
    mod scenarios;
}

#[path = "."]
mod on_threads {
    use std::convert::identity as wait;

    use drywire_blocking as adapter;
    use drywire_blocking::net::{Reactor as Net, block_on, from_pair};

    use crate::shaky::Shaky;

    fn shaky_sockets() -> [adapter::net::Socket; 2] {
        let (up, down) = (std::io::pipe().unwrap(), std::io::pipe().unwrap());
        [(up.0, down.1), (down.0, up.1)].map(|it| from_pair(Shaky::new(it.0), Shaky::new(it.1)))
    }

    mod scenarios;
}
