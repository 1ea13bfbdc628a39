use alloc::boxed::Box;
use alloc::sync::Arc;
use core::fmt;

use bytes::Bytes;

use super::event::{DEFAULT_NAME, Event, Id, text};

/// An [`Event`] that owns its text, to keep or to send to another thread.
#[derive(Clone, PartialEq, Eq)]
pub struct OwnedEvent {
    name: Option<Box<str>>,
    data: Bytes,
    id: Option<Arc<str>>,
    has_own_id: bool,
    extension: Option<Box<str>>,
}

impl Event<'_> {
    /// Copies the event.
    pub fn into_owned(self) -> OwnedEvent {
        self.share(&Bytes::new())
    }

    /// Like [`into_owned`](Self::into_owned), but data that lies in `chunk` is shared, not copied.
    ///
    /// Such an event keeps the whole chunk alive.
    pub fn share(self, chunk: &Bytes) -> OwnedEvent {
        let data = self.data.as_bytes();
        let (inner, outer) = (data.as_ptr_range(), chunk.as_ptr_range());
        OwnedEvent {
            name: Some(self.name()).filter(|name| *name != DEFAULT_NAME).map(Box::from),
            data: match outer.start <= inner.start && inner.end <= outer.end {
                true => chunk.slice_ref(data),
                false => Bytes::copy_from_slice(data),
            },
            id: match self.id {
                Id::Long(id) => Some(Arc::clone(id)),
                id => Some(id.as_str()).filter(|id| !id.is_empty()).map(Arc::from),
            },
            has_own_id: self.has_own_id,
            extension: self.extension().map(Box::from),
        }
    }
}

impl OwnedEvent {
    /// See [`Event::name`].
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(DEFAULT_NAME)
    }

    /// See [`Event::data`]. Each call passes over the data, so keep the result if it is large.
    pub fn data(&self) -> &str {
        text(&self.data)
    }

    /// The data's UTF-8 bytes, without a copy.
    pub fn into_data(self) -> Bytes {
        self.data
    }

    /// See [`Event::last_event_id`].
    pub fn last_event_id(&self) -> &str {
        self.id.as_deref().unwrap_or("")
    }

    /// See [`Event::id`].
    pub fn id(&self) -> Option<&str> {
        self.has_own_id.then(|| self.last_event_id())
    }

    /// See [`Event::extension`].
    pub fn extension(&self) -> Option<&str> {
        self.extension.as_deref()
    }

    /// Reads the data as JSON, into a type that may borrow from it.
    #[cfg(feature = "json")]
    pub fn json<'a, T: serde::Deserialize<'a>>(&'a self) -> serde_json::Result<T> {
        self.as_event().json()
    }

    /// The borrowed form.
    pub fn as_event(&self) -> Event<'_> {
        Event {
            name: self.name(),
            data: self.data(),
            id: self.id.as_ref().map_or(Id::Short(&[]), Id::Long),
            has_own_id: self.has_own_id,
            is_repaired: false,
            extension: self.extension().map(str::as_bytes),
        }
    }
}

impl fmt::Debug for OwnedEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_event().describe("OwnedEvent", f)
    }
}
