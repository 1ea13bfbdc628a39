use core::fmt;

use super::{EncodeError, ascii};

/// The name of a peer, a topic or a scheme: 1 to 64 letters, digits or `.:@/_-+=~`.
///
/// ```
/// use drywire_core::ssmp::Id;
///
/// assert_eq!(Id::new("alice@example.com")?, "alice@example.com");
/// assert!(Id::new("a b").is_err());
/// # Ok::<(), drywire_core::ssmp::EncodeError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id<'a>(pub(in crate::ssmp) &'a [u8]);

impl<'a> Id<'a> {
    /// The longest id.
    pub const MAX_BYTES: usize = 64;

    /// `.`, which stands for an anonymous peer, and for the server in its pings.
    pub const ANONYMOUS: Id<'static> = Id(b".");

    /// Checks `text`.
    pub const fn new(text: &'a str) -> Result<Self, EncodeError> {
        let bytes = text.as_bytes();
        if bytes.is_empty() || bytes.len() > Self::MAX_BYTES {
            return Err(EncodeError::IdLength(bytes.len()));
        }
        let mut offset = 0;
        while offset < bytes.len() {
            if !is_id_byte(bytes[offset]) {
                return Err(EncodeError::IdCharacter(offset));
            }
            offset += 1;
        }
        Ok(Self(bytes))
    }

    /// An id that is written in the program.
    ///
    /// # Panics
    ///
    /// If `text` is no id. In a `const`, that is a compile error.
    pub const fn from_static(text: &'static str) -> Id<'static> {
        match Id::new(text) {
            Ok(id) => id,
            Err(_) => panic!("an id is 1 to 64 letters, digits or .:@/_-+=~"),
        }
    }

    /// The id as text.
    pub fn as_str(&self) -> &'a str {
        ascii(self.0)
    }

    /// The id's ASCII bytes.
    pub const fn as_bytes(&self) -> &'a [u8] {
        self.0
    }

    /// Whether this is [`ANONYMOUS`](Self::ANONYMOUS).
    pub const fn is_anonymous(&self) -> bool {
        matches!(self.0, b".")
    }

    /// Copies the id. That needs no heap.
    pub fn into_owned(self) -> OwnedId {
        let mut bytes = [0; Id::MAX_BYTES];
        bytes[..self.0.len()].copy_from_slice(self.0);
        OwnedId { bytes, len: self.0.len() as u8 }
    }
}

#[inline]
pub(super) const fn is_id_byte(byte: u8) -> bool {
    // `-` to `:` is `-./`, the digits and the colon; `@` comes just before `A`.
    matches!(byte, b'a'..=b'z' | b'-'..=b':' | b'@'..=b'Z' | b'_' | b'+' | b'=' | b'~')
}

/// An [`Id`] that owns its text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OwnedId {
    bytes: [u8; Id::MAX_BYTES],
    len: u8,
}

impl OwnedId {
    /// The borrowed form.
    pub fn as_id(&self) -> Id<'_> {
        Id(&self.bytes[..self.len.into()])
    }

    /// The id as text.
    pub fn as_str(&self) -> &str {
        self.as_id().as_str()
    }
}

impl core::str::FromStr for OwnedId {
    type Err = EncodeError;

    fn from_str(text: &str) -> Result<Self, EncodeError> {
        Id::new(text).map(Id::into_owned)
    }
}

macro_rules! behave_as_text {
    ($($id:ty),*) => {$(
        impl PartialEq<&str> for $id {
            fn eq(&self, text: &&str) -> bool {
                self.as_str() == *text
            }
        }

        impl fmt::Display for $id {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl fmt::Debug for $id {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "\"{self}\"")
            }
        }
    )*};
}

behave_as_text!(Id<'_>, OwnedId);
