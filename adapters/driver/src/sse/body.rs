use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use drywire_core::sse::{
    ControlError, Error, OwnedEvent, ParseError, Reader, ReaderConfig, ReaderEvent,
};
use drywire_core::{End, Instant, StreamMachine};
use futures_util::{Stream, StreamExt, TryStream};

/// A body that is always ready but brings no event must still let other tasks run.
const CHUNKS_PER_YIELD: u32 = 128;

/// The events of a body that you already have, as a `Stream`. An error is its last item.
///
/// An event shares its data with the chunk that it came in, where it can.
pub struct Events<S> {
    /// `None` once the stream has ended, so that the connection is let go at once.
    body: Option<Pin<Box<S>>>,
    reader: Reader,
    chunk: Bytes,
    taken: usize,
    on_control_error: Option<Box<dyn FnMut(ControlError) + Send>>,
}

impl<S> Events<S>
where
    S: TryStream<Ok: Into<Bytes>>,
{
    /// Parses a stream of chunks, each a `Result` of `Bytes`, `Vec<u8>` or `String`.
    pub fn new(body: S) -> Self {
        Self {
            body: Some(Box::pin(body)),
            reader: Reader::new(ReaderConfig::new()),
            chunk: Bytes::new(),
            taken: 0,
            on_control_error: None,
        }
    }

    /// Changes the settings. Call it before the first event.
    #[must_use]
    pub fn with_config(mut self, config: ReaderConfig) -> Self {
        self.reader = Reader::new(config);
        self
    }

    /// Shows `listener` each control message that was not understood. The stream goes on after one.
    #[must_use]
    pub fn on_control_error(mut self, listener: impl FnMut(ControlError) + Send + 'static) -> Self {
        self.on_control_error = Some(Box::new(listener));
        self
    }

    /// The `Stream`'s next item, with no trait to import. It is cancel-safe.
    pub async fn next(&mut self) -> Option<Result<OwnedEvent, BodyError<S::Error>>> {
        StreamExt::next(self).await
    }

    /// The id to resume from with a new request.
    pub fn last_event_id(&self) -> &str {
        self.reader.parser().last_event_id()
    }
}

impl<S> Stream for Events<S>
where
    S: TryStream<Ok: Into<Bytes>>,
{
    type Item = Result<OwnedEvent, BodyError<S::Error>>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        for _ in 0..CHUNKS_PER_YIELD {
            let mut rest = &this.chunk[this.taken..];
            // The reader keeps no time.
            let event = this.reader.next_event(Instant::ZERO, &mut rest);
            this.taken = this.chunk.len() - rest.len();
            match (event, &mut this.body) {
                (Some(ReaderEvent::Message(event)), _) => {
                    return Poll::Ready(Some(Ok(event.share(&this.chunk))));
                }
                (Some(ReaderEvent::ControlError(error)), _) => {
                    this.on_control_error.iter_mut().for_each(|listener| listener(error));
                }
                (Some(ReaderEvent::Closed(reason)), body) => {
                    *body = None;
                    if let Err(Error::Parse(error)) = reason {
                        return Poll::Ready(Some(Err(BodyError::Parse(error))));
                    }
                }
                (Some(_), _) => {}
                (None, None) => return Poll::Ready(None),
                (None, Some(body)) => match ready!(body.as_mut().try_poll_next(cx)) {
                    Some(Ok(chunk)) => (this.chunk, this.taken) = (chunk.into(), 0),
                    Some(Err(error)) => {
                        this.body = None;
                        return Poll::Ready(Some(Err(BodyError::Read(error))));
                    }
                    None => this.reader.handle_end(Instant::ZERO, End::Input),
                },
            }
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }
}

impl<S> fmt::Debug for Events<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Events").field("reader", &self.reader).finish_non_exhaustive()
    }
}

/// Why the events of a body ended early. Every event before it has been delivered.
#[derive(Debug)]
#[non_exhaustive]
pub enum BodyError<E> {
    /// The body's own error.
    Read(E),
    /// An event crossed a limit.
    Parse(ParseError),
}

impl<E> BodyError<E> {
    /// Who is at fault.
    pub const fn fault(&self) -> drywire_core::Fault {
        match self {
            Self::Read(_) => drywire_core::Fault::Peer,
            Self::Parse(error) => error.fault(),
        }
    }
}

impl<E: fmt::Display> fmt::Display for BodyError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(error) => write!(f, "cannot read the event stream: {error}"),
            Self::Parse(error) => error.fmt(f),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> std::error::Error for BodyError<E> {}
