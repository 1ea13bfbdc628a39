//! Server-Sent Events on plain threads, beside the core's `sse` module without its `Channel`.

#[cfg(feature = "http-client")]
mod event_source;

use std::io::{self, Read};

use drywire_driver::Chunks;
pub use drywire_driver::exports::sse::*;
pub use drywire_driver::sse::BodyError;
#[cfg(feature = "http-client")]
pub use event_source::EventSource;
use futures_util::io::AllowStdIo;

use crate::runtime::block_on;

/// The events in a reader, such as a file, a socket or another HTTP client's body.
///
/// ```
/// for event in drywire_blocking::sse::from_reader(&b"data: hello\n\n"[..]) {
///     assert_eq!(event?.data(), "hello");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn from_reader<R: Read>(reader: R) -> Events<R> {
    Events(drywire_driver::sse::Events::new(Chunks::new(AllowStdIo::new(reader))))
}

/// The events of a body that you already have, as an `Iterator`. An error is its last item.
#[derive(Debug)]
pub struct Events<R>(drywire_driver::sse::Events<Chunks<AllowStdIo<R>>>);

impl<R: Read> Events<R> {
    /// Changes the settings. Call it before the first event.
    #[must_use]
    pub fn with_config(self, config: ReaderConfig) -> Self {
        Self(self.0.with_config(config))
    }

    /// Shows `listener` each control message that was not understood. The stream goes on after one.
    #[must_use]
    pub fn on_control_error(self, listener: impl FnMut(ControlError) + Send + 'static) -> Self {
        Self(self.0.on_control_error(listener))
    }

    /// The id to resume from with a new request.
    pub fn last_event_id(&self) -> &str {
        self.0.last_event_id()
    }
}

impl<R: Read> Iterator for Events<R> {
    type Item = Result<OwnedEvent, BodyError<io::Error>>;

    fn next(&mut self) -> Option<Self::Item> {
        block_on(self.0.next())
    }
}
