//! Server-Sent Events on async-std and smol, beside the core's `sse` module without its `Channel`.

use drywire_core::Bytes;
pub use drywire_driver::Chunks;
pub use drywire_driver::exports::sse::*;
pub use drywire_driver::sse::{BodyError, Events};
use futures_util::{AsyncRead, TryStream};

/// A remote event stream, followed across redirects and breaks.
#[cfg(feature = "http-client")]
pub type EventSource = drywire_driver::sse::EventSource<crate::AsyncStd>;

/// The events in a stream of chunks.
pub fn from_stream<S: TryStream<Ok: Into<Bytes>>>(body: S) -> Events<S> {
    Events::new(body)
}

/// The events in a reader, such as a file, a socket or another HTTP client's body.
///
/// ```
/// # async_io::block_on(async {
/// let mut events = drywire_async_std::sse::from_reader(&b"data: hello\n\n"[..]);
/// assert_eq!(events.next().await.unwrap().unwrap().data(), "hello");
/// # });
/// ```
pub fn from_reader<R: AsyncRead>(reader: R) -> Events<Chunks<R>> {
    Events::new(Chunks::new(reader))
}
