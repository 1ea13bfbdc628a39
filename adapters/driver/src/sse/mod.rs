//! The SSE machines as streams of events.

mod body;
#[cfg(feature = "http-client")]
mod event_source;

pub use body::{BodyError, Events};
#[cfg(feature = "http-client")]
pub use event_source::EventSource;
