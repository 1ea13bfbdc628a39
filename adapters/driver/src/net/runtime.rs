use std::io;
use std::task::Context;

use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;

use super::Socket;
use crate::Runtime;

/// The connections that a listener accepts.
pub type Incoming = BoxStream<'static, io::Result<Socket>>;

/// What the stream and hub drivers need from a runtime.
pub trait NetRuntime: Runtime {
    /// Runs `task` in the background.
    fn spawn(task: BoxFuture<'static, ()>);

    /// Connects to `HOST:PORT`, with Nagle's algorithm off.
    fn connect_tcp(address: String) -> BoxFuture<'static, io::Result<Socket>>;

    /// Accepts from a listener that is in non-blocking mode, with Nagle's algorithm off.
    fn accept_tcp(listener: std::net::TcpListener) -> io::Result<Incoming>;

    /// Connects to a Unix socket.
    #[cfg(unix)]
    fn connect_unix(path: std::path::PathBuf) -> BoxFuture<'static, io::Result<Socket>>;

    /// Accepts from a listener that is in non-blocking mode.
    #[cfg(unix)]
    fn accept_unix(listener: std::os::unix::net::UnixListener) -> io::Result<Incoming>;

    /// Has the task polled again once other tasks and the reactor have had their turn.
    fn wake_later(cx: &mut Context<'_>) {
        cx.waker().wake_by_ref();
    }

    /// Runs `turn` free of the runtime's own limit on operations per poll. A hub has its own.
    fn unconstrained<T>(turn: impl FnOnce() -> T) -> T {
        turn()
    }
}
