use core::fmt;

/// An event, borrowed from the input or from the parser.
///
/// Its text is valid UTF-8: as the standard says, each invalid sequence has become U+FFFD.
#[derive(Clone, Copy)]
pub struct Event<'a> {
    pub(super) name: &'a str,
    pub(super) data: &'a str,
    pub(super) id: Id<'a>,
    pub(super) has_own_id: bool,
    /// Whether invalid UTF-8 in the data was replaced. Only a parser on the heap tells.
    #[cfg_attr(not(feature = "ipe"), expect(dead_code))]
    pub(crate) is_repaired: bool,
    pub(super) extension: Option<&'a [u8]>,
}

pub(super) const DEFAULT_NAME: &str = "message";

impl<'a> Event<'a> {
    /// The `event` field, or `message` if that was absent or empty. Browsers call it `type`.
    #[inline]
    pub fn name(&self) -> &'a str {
        if self.name.is_empty() { DEFAULT_NAME } else { self.name }
    }

    /// The `data` lines, joined with LF.
    #[inline]
    pub const fn data(&self) -> &'a str {
        self.data
    }

    /// The latest id on the stream, from this block or an earlier one. It is empty if there is none.
    #[inline]
    pub fn last_event_id(&self) -> &'a str {
        self.id.as_str()
    }

    /// The `id` field of this very block, if it had one.
    #[inline]
    pub fn id(&self) -> Option<&'a str> {
        self.has_own_id.then(|| self.last_event_id())
    }

    /// This block's value for the [extension field](super::ParserConfig::extension_field).
    #[inline]
    pub fn extension(&self) -> Option<&'a str> {
        self.extension.map(text)
    }

    /// Reads the data as JSON, into a type that may borrow from it.
    #[cfg(feature = "json")]
    pub fn json<T: serde::Deserialize<'a>>(&self) -> serde_json::Result<T> {
        serde_json::from_str(self.data)
    }

    pub(super) fn describe(&self, title: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(title)
            .field("name", &self.name())
            .field("data", &self.data)
            .field("last_event_id", &self.last_event_id())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe("Event", f)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Id<'a> {
    Lent(&'a str),
    Short(&'a [u8]),
    #[cfg(feature = "alloc")]
    Long(&'a alloc::sync::Arc<str>),
}

impl<'a> Id<'a> {
    #[inline]
    pub(super) fn as_str(self) -> &'a str {
        match self {
            Self::Lent(id) => id,
            Self::Short(bytes) => text(bytes),
            #[cfg(feature = "alloc")]
            Self::Long(id) => id,
        }
    }
}

/// Views bytes that the parser has already made valid. Safe Rust has to check them again, so that
/// is put off until someone asks.
#[inline]
pub(super) fn text(valid: &[u8]) -> &str {
    if valid.is_empty() { "" } else { simdutf8::basic::from_utf8(valid).unwrap_or_default() }
}
