use core::fmt;

use super::EncodeError;

/// 1 to 1,024 bytes of any value, and whether they travel in the text or the binary form.
///
/// ```
/// use drywire_core::ssmp::Payload;
///
/// assert!(!Payload::new("one line")?.is_binary());
/// assert!(Payload::new("two\nlines")?.is_binary());
/// assert!(Payload::new("").is_err());
/// # Ok::<(), drywire_core::ssmp::EncodeError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Payload<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) binary: bool,
}

impl<'a> Payload<'a> {
    /// The longest payload.
    pub const MAX_BYTES: usize = 1024;

    /// `bytes` in the text form, or in the binary form if text cannot carry them.
    pub fn new<B: AsRef<[u8]> + ?Sized>(bytes: &'a B) -> Result<Self, EncodeError> {
        let Self { bytes, .. } = Self::binary(bytes)?;
        let binary = starts_binary(bytes[0]) || memchr::memchr(b'\n', bytes).is_some();
        Ok(Self { bytes, binary })
    }

    /// `bytes` in the binary form.
    pub fn binary<B: AsRef<[u8]> + ?Sized>(bytes: &'a B) -> Result<Self, EncodeError> {
        let bytes = bytes.as_ref();
        match bytes.len() {
            1..=Payload::MAX_BYTES => Ok(Self { bytes, binary: true }),
            len => Err(EncodeError::PayloadLength(len)),
        }
    }

    /// The content, without the binary form's length.
    pub const fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The content, if it is UTF-8. Either form may or may not be.
    pub fn to_str(&self) -> Option<&'a str> {
        str::from_utf8(self.bytes).ok()
    }

    /// Whether it travels in the binary form.
    pub const fn is_binary(&self) -> bool {
        self.binary
    }
}

#[inline]
pub(super) const fn starts_binary(first: u8) -> bool {
    first <= 3
}

/// Shows the content with all but printable text escaped, so it is safe on a terminal.
impl fmt::Display for Payload<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.bytes.utf8_chunks() {
            for character in chunk.valid().chars() {
                match character {
                    '"' | '\'' => character.fmt(f)?,
                    _ => character.escape_debug().fmt(f)?,
                }
            }
            chunk.invalid().escape_ascii().fmt(f)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Payload<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\"{self}\"", if self.binary { "b" } else { "" })
    }
}
