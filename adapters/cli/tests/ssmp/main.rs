//! SSMP over real sockets: one set of tests on each of the three adapters, and the commands.

#![expect(clippy::duplicate_mod, reason = "the same tests run on each adapter")]

mod authority;
mod commands;
mod raw;
#[path = "../support/mod.rs"]
mod support;

#[path = "."]
mod on_tokio {
    use std::sync::LazyLock;

    use drywire_tokio as adapter;
    use tokio::runtime::{Builder, Handle};

    static RUNTIME: LazyLock<Handle> = LazyLock::new(|| {
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let handle = runtime.handle().clone();
        std::thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
        handle
    });

    fn block_on<T>(future: impl Future<Output = T> + Send) -> T {
        RUNTIME.block_on(future)
    }

    use block_on as wait;

    fn own_sockets() -> [adapter::net::Socket; 2] {
        <[_; 2]>::from(tokio::io::duplex(7)).map(adapter::net::from_io)
    }

    mod sockets;
}

#[path = "."]
mod on_async_std {
    use async_std::task::{block_on, block_on as wait};
    use drywire_async_std as adapter;

    fn own_sockets() -> [adapter::net::Socket; 2] {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let client = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let streams = [client, listener.accept().unwrap().0];
        streams.map(|stream| adapter::net::Socket::new(async_io::Async::new(stream).unwrap()))
    }

    mod sockets;
}

#[path = "."]
mod on_threads {
    use std::convert::identity as wait;

    use drywire_blocking as adapter;
    use drywire_blocking::net::block_on;

    fn own_sockets() -> [adapter::net::Socket; 2] {
        let (up, down) = (std::io::pipe().unwrap(), std::io::pipe().unwrap());
        [adapter::net::from_pair(up.0, down.1), adapter::net::from_pair(down.0, up.1)]
    }

    mod sockets;
}
