//! Recognising a field's name byte by byte, so that an unknown one needs no storage.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Data,
    Event,
    Id,
    Retry,
    Extension,
}

const FIELDS: [Field; 5] = [Field::Data, Field::Event, Field::Id, Field::Retry, Field::Extension];

/// The start of a line that may still turn out to name a field.
#[derive(Clone, Copy, Debug)]
pub(super) struct PartialName {
    /// One bit for each field whose name starts with what has come.
    candidates: u8,
    len: usize,
}

impl PartialName {
    pub(super) const EMPTY: Self = Self { candidates: 0b11111, len: 0 };

    /// Adds a byte, unless no field starts that way.
    #[inline]
    pub(super) fn push(self, byte: u8, extension: &str) -> Option<Self> {
        let candidates = self.continuing_with(Some(&byte), extension);
        (candidates != 0).then_some(Self { candidates, len: self.len + 1 })
    }

    /// The field that has exactly this name.
    #[inline]
    pub(super) fn finish(self, extension: &str) -> Option<Field> {
        let first = self.continuing_with(None, extension).trailing_zeros();
        FIELDS.get(first as usize).copied().filter(|_| self.len > 0)
    }

    /// The candidates whose name has `next` at this place.
    #[inline]
    fn continuing_with(self, next: Option<&u8>, extension: &str) -> u8 {
        let names = ["data", "event", "id", "retry", extension].into_iter().enumerate();
        let matches =
            names.map(|(bit, name)| u8::from(name.as_bytes().get(self.len) == next) << bit);
        self.candidates & matches.sum::<u8>()
    }
}

/// Extends a `retry` value, unless `byte` is no digit. A value too large saturates.
pub(super) fn push_digit(millis: u64, byte: u8) -> Option<u64> {
    let digit = char::from(byte).to_digit(10)?;
    Some(millis.saturating_mul(10).saturating_add(digit.into()))
}
