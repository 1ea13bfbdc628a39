//! Server-Sent Events from any reader, beside all of the core's `sse` module.
//!
//! The reader is a response's body, from an HTTP client of your choice. To reconnect, send the last
//! event id as `Last-Event-ID`, and drive the same [`Reader`] again.
//!
//! ```
//! use drywire_embedded::sse::{Events, Reader, ReaderConfig, ReaderEvent};
//! use drywire_embedded::{Connection, Fixed};
//!
//! # embassy_futures::block_on(async {
//! let body: &[u8] = b"id: 7\nevent: led\ndata: on\n\n";
//! let mut buffer = [0; 64];
//! let reader = Reader::with_storage(Fixed::<256>::new(), ReaderConfig::new().smcp(true));
//! let mut events = Events::over(Connection::read_only(body, &mut buffer), reader);
//! while let Some(event) = events.next_event().await {
//!     if let ReaderEvent::Message(message) = event {
//!         assert_eq!((message.name(), message.data()), ("led", "on"));
//!     }
//! }
//!
//! let mut reader = events.into_machine();
//! reader.reset();
//! assert_eq!(reader.parser().last_event_id(), "7");
//! # });
//! ```

use core::future::pending;

pub use drywire_core::sse::*;
use drywire_core::{Instant, Storage};
use embedded_io_async::Read;

use crate::{Clock, Connection, NoWriter, StreamDriver};

/// A driver for a [`Reader`].
pub type Events<'b, S, R> = StreamDriver<'b, Reader<S>, R, NoWriter, NoClock>;

impl<'b, S: Storage, R: Read> Events<'b, S, R> {
    /// Drives `reader`. It keeps no time: to notice a silent server, put a timeout on `next_event`.
    pub fn over(connection: Connection<'b, R>, reader: Reader<S>) -> Self {
        Self::new(connection, NoClock, reader)
    }
}

/// The clock of [`Events`], which stands still.
#[derive(Debug)]
#[non_exhaustive]
pub struct NoClock;

impl Clock for NoClock {
    fn now(&self) -> Instant {
        Instant::ZERO
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        if deadline > Instant::ZERO {
            pending().await
        }
    }
}
