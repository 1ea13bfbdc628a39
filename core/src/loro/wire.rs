//! The specification's `varUint`, `varBytes` and `varString`.

use super::{DecodeError, DecodeErrorKind};

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    rest: &'a [u8],
    /// The offset at which `rest` ends.
    end: usize,
}

impl<'a> Reader<'a> {
    #[inline]
    pub(super) const fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, end: bytes.len() }
    }

    #[inline]
    pub(super) const fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// An error about the field that starts here.
    #[inline]
    pub(super) const fn error(&self, kind: DecodeErrorKind) -> DecodeError {
        DecodeError { kind, offset: self.end - self.rest.len() }
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let (array, rest) =
            self.rest.split_first_chunk().ok_or(self.error(DecodeErrorKind::Truncated))?;
        self.rest = rest;
        Ok(*array)
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Result<u8, DecodeError> {
        self.array().map(|[byte]| byte)
    }

    #[inline]
    pub(super) fn number(&mut self) -> Result<u64, DecodeError> {
        let (number, len) = match self.rest {
            [byte @ ..0x80, ..] => (u64::from(*byte), 1),
            long => long_number(long).map_err(|kind| self.error(kind))?,
        };
        self.rest = &self.rest[len..];
        Ok(number)
    }

    #[inline]
    pub(super) fn bytes(&mut self) -> Result<&'a [u8], DecodeError> {
        let truncated = self.error(DecodeErrorKind::Truncated);
        let len = usize::try_from(self.number()?).map_err(|_| truncated)?;
        let (bytes, rest) = self.rest.split_at_checked(len).ok_or(truncated)?;
        self.rest = rest;
        Ok(bytes)
    }

    #[inline]
    pub(super) fn text(&mut self) -> Result<&'a str, DecodeError> {
        let invalid = self.error(DecodeErrorKind::Utf8);
        str::from_utf8(self.bytes()?).map_err(|_| invalid)
    }

    /// A reader for the inside of a `varBytes`, whose errors keep counting from our start.
    pub(super) fn nested(&mut self) -> Result<Self, DecodeError> {
        let rest = self.bytes()?;
        Ok(Self { rest, end: self.end - self.rest.len() })
    }

    #[inline]
    pub(super) const fn finish(&self) -> Result<(), DecodeError> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.error(DecodeErrorKind::TrailingBytes)) }
    }
}

fn long_number(bytes: &[u8]) -> Result<(u64, usize), DecodeErrorKind> {
    let mut number = 0;
    for (at, &byte) in bytes.iter().enumerate() {
        // The tenth byte has room for the 64th bit alone.
        if at == 9 && byte > 1 {
            return Err(DecodeErrorKind::NumberTooLarge);
        }
        number |= u64::from(byte & 0x7f) << (7 * at);
        if byte < 0x80 {
            return Ok((number, at + 1));
        }
    }
    Err(DecodeErrorKind::Truncated)
}

/// Where a frame's fields go. One description of a frame thus measures it, writes it and encodes it
/// as base64.
pub(super) trait Sink {
    fn put(&mut self, bytes: &[u8]);

    #[inline]
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.put(&[number as u8 | 0x80]);
            number >>= 7;
        }
        self.put(&[number as u8]);
    }

    #[inline]
    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.put(bytes);
    }
}

/// Counts bytes.
pub(super) struct Measure(pub(super) usize);

impl Sink for Measure {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        self.0 = self.0.saturating_add(bytes.len());
    }
}
