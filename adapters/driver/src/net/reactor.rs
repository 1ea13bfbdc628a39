//! Sockets on `async-io`, which both the async-std and the blocking adapter use.

use std::future::pending;
use std::io;
use std::sync::Once;
use std::time::Instant;

use async_executor::Executor;
pub use async_io::block_on;
use futures_util::future::BoxFuture;
use futures_util::{StreamExt, stream};

use super::{Incoming, NetRuntime, Socket};
use crate::Runtime;

/// Names `async-io` as the runtime. It works under any executor, and under [`block_on`].
///
/// Background tasks share one thread, which starts with the first of them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Reactor;

impl Runtime for Reactor {
    fn sleep_until(deadline: Instant) -> BoxFuture<'static, ()> {
        Box::pin(async move { _ = async_io::Timer::at(deadline).await })
    }
}

impl NetRuntime for Reactor {
    fn spawn(task: BoxFuture<'static, ()>) {
        static EXECUTOR: Executor<'_> = Executor::new();
        static START: Once = Once::new();
        START.call_once(|| {
            let thread = std::thread::Builder::new().name("drywire".into());
            thread.spawn(|| block_on(EXECUTOR.run(pending::<()>()))).expect("a thread can start");
        });
        EXECUTOR.spawn(task).detach();
    }

    fn connect_tcp(address: String) -> BoxFuture<'static, io::Result<Socket>> {
        Box::pin(async move { tcp(async_net::TcpStream::connect(address).await?) })
    }

    fn accept_tcp(listener: std::net::TcpListener) -> io::Result<Incoming> {
        let listener = async_net::TcpListener::try_from(listener)?;
        let accept = |listener: async_net::TcpListener| async move {
            Some((listener.accept().await.and_then(|(stream, _)| tcp(stream)), listener))
        };
        Ok(stream::unfold(listener, accept).boxed())
    }

    #[cfg(unix)]
    fn connect_unix(path: std::path::PathBuf) -> BoxFuture<'static, io::Result<Socket>> {
        Box::pin(async { async_net::unix::UnixStream::connect(path).await.map(Socket::new) })
    }

    #[cfg(unix)]
    fn accept_unix(listener: std::os::unix::net::UnixListener) -> io::Result<Incoming> {
        let listener = async_net::unix::UnixListener::try_from(listener)?;
        let accept = |listener: async_net::unix::UnixListener| async move {
            Some((listener.accept().await.map(|(stream, _)| Socket::new(stream)), listener))
        };
        Ok(stream::unfold(listener, accept).boxed())
    }
}

/// A connected TCP stream as a socket.
pub fn from_tcp(stream: std::net::TcpStream) -> io::Result<Socket> {
    tcp(stream.try_into()?)
}

/// A connected Unix stream as a socket.
#[cfg(unix)]
pub fn from_unix(stream: std::os::unix::net::UnixStream) -> io::Result<Socket> {
    async_net::unix::UnixStream::try_from(stream).map(Socket::new)
}

fn tcp(stream: async_net::TcpStream) -> io::Result<Socket> {
    super::tune_tcp(&stream);
    let address = stream.peer_addr()?;
    Ok(Socket::new(stream).with_address(address))
}
