//! Server-Sent Events on tokio, beside the core's `sse` module without its `Channel`.

#[cfg(feature = "axum")]
mod channel;

use std::pin::Pin;
use std::task::{Context, Poll};

#[cfg(feature = "axum")]
pub use channel::{Channel, ChannelEvents};
use drywire_core::Bytes;
pub use drywire_driver::exports::sse::*;
pub use drywire_driver::sse::{BodyError, Events};
use futures_util::{Stream, TryStream};
use tokio::io::AsyncRead;
use tokio_util::compat::{Compat, TokioAsyncReadCompatExt};

/// A remote event stream, followed across redirects and breaks.
///
/// ```no_run
/// use drywire_tokio::http::Request;
/// use drywire_tokio::sse::{ClientConfig, EventSource};
///
/// #[derive(serde::Deserialize)]
/// struct Token { text: String }
///
/// # async fn run(my_client: reqwest::Client) -> Result<(), Box<dyn std::error::Error>> {
/// let request = Request::post("https://example.com/chat", r#"{"prompt":"hi"}"#)?
///     .with_header("Content-Type", "application/json")?;
/// let mut events = EventSource::new(request, ClientConfig::new()).with_client(my_client);
/// while let Some(event) = events.next().await {
///     print!("{}", event?.json::<Token>()?.text);
/// }
/// # Ok(()) }
/// ```
#[cfg(feature = "http-client")]
pub type EventSource = drywire_driver::sse::EventSource<crate::Tokio>;

/// The events in a stream of chunks, such as reqwest's `bytes_stream()`.
pub fn from_stream<S: TryStream<Ok: Into<Bytes>>>(body: S) -> Events<S> {
    Events::new(body)
}

/// The events in a reader, such as a file, a socket or a child's output.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut events = drywire_tokio::sse::from_reader(&b"data: hello\n\n"[..]);
/// assert_eq!(events.next().await.unwrap()?.data(), "hello");
/// # Ok(()) }
/// ```
pub fn from_reader<R: AsyncRead>(reader: R) -> Events<Chunks<R>> {
    Events::new(Chunks(drywire_driver::Chunks::new(reader.compat())))
}

/// A reader as a stream of `Bytes`, each as soon as it is read.
#[derive(Debug)]
pub struct Chunks<R>(drywire_driver::Chunks<Compat<R>>);

impl<R: AsyncRead> Stream for Chunks<R> {
    type Item = std::io::Result<Bytes>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        Pin::new(&mut self.0).poll_next(cx)
    }
}
