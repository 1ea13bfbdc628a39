//! The JSON lines that the SSE commands print.

use drywire_core::sse::{ControlError, Event};
use serde::Serialize;

#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum Record<'a> {
    Event {
        event: &'a str,
        data: &'a str,
        id: &'a str,
    },
    Close {
        control: &'a str,
        initiator: &'a str,
    },
    ControlError {
        control: &'a str,
        kind: &'a str,
    },
    Comment {
        comment: &'a str,
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        cut: bool,
    },
    Retry {
        retry: u128,
    },
}

impl Record<'_> {
    pub(crate) const SERVER_CLOSE: Self = Self::Close { control: "close", initiator: "server" };
}

impl<'a> From<Event<'a>> for Record<'a> {
    fn from(event: Event<'a>) -> Self {
        Self::Event { event: event.name(), data: event.data(), id: event.last_event_id() }
    }
}

impl From<ControlError> for Record<'_> {
    fn from(error: ControlError) -> Self {
        Self::ControlError { control: "error", kind: error.kind().as_str() }
    }
}
