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
    pub(super) fn push(self, byte: u8, extension: &str) -> Option<Self> {
        let continued = self.names(extension).filter(|(_, rest)| rest.first() == Some(&byte));
        let candidates = continued.fold(0, |bits, (field, _)| bits | 1 << field as u8);
        (candidates != 0).then_some(Self { candidates, len: self.len + 1 })
    }

    /// The field that has exactly this name.
    pub(super) fn finish(self, extension: &str) -> Option<Field> {
        let mut complete = self.names(extension).filter(|(_, rest)| rest.is_empty());
        complete.next().map(|(field, _)| field).filter(|_| self.len > 0)
    }

    /// Each candidate, with the part of its name that has not come yet.
    fn names(self, extension: &str) -> impl Iterator<Item = (Field, &[u8])> {
        let names = FIELDS.into_iter().zip(["data", "event", "id", "retry", extension]);
        names
            .filter(move |(field, _)| self.candidates & (1 << *field as u8) != 0)
            .filter_map(move |(field, name)| Some((field, name.as_bytes().get(self.len..)?)))
    }
}

/// Extends a `retry` value, unless `byte` is no digit. A value too large saturates.
pub(super) fn push_digit(millis: u64, byte: u8) -> Option<u64> {
    let digit = char::from(byte).to_digit(10)?;
    Some(millis.saturating_mul(10).saturating_add(digit.into()))
}
