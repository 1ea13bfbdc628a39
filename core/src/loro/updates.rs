use core::fmt;

use super::DecodeError;
use super::wire::Reader;

/// A borrowed list of updates: one slice, a slice of them, or those of a decoded frame.
#[derive(Clone, Copy)]
pub struct Updates<'a> {
    len: usize,
    items: Items<'a>,
}

#[derive(Clone, Copy)]
enum Items<'a> {
    One(&'a [u8]),
    /// `varBytes` in a row, already checked.
    Encoded(&'a [u8]),
    Slices(&'a [&'a [u8]]),
    #[cfg(feature = "alloc")]
    Shared(&'a [bytes::Bytes]),
}

impl<'a> Updates<'a> {
    /// A list of one update.
    pub const fn one(update: &'a [u8]) -> Self {
        Self { len: 1, items: Items::One(update) }
    }

    /// A list of any length.
    pub const fn new(updates: &'a [&'a [u8]]) -> Self {
        Self { len: updates.len(), items: Items::Slices(updates) }
    }

    /// How many updates there are.
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Each update in turn.
    pub const fn iter(&self) -> UpdatesIter<'a> {
        UpdatesIter(*self)
    }

    /// Every update takes a byte at least, so a false count ends at the end of the input.
    #[inline]
    pub(super) fn read(reader: &mut Reader<'a>) -> Result<Self, DecodeError> {
        let count = reader.number()?;
        let items = Items::Encoded(reader.rest());
        for _ in 0..count {
            reader.bytes()?;
        }
        Ok(Self { len: count as usize, items })
    }

    /// Removes the first `count` updates, and returns them.
    pub(super) fn split_off_front(&mut self, count: usize) -> Self {
        let front = Self { len: count.min(self.len), ..*self };
        let mut rest = self.iter();
        rest.by_ref().take(count).for_each(drop);
        *self = rest.0;
        front
    }
}

#[cfg(feature = "alloc")]
impl<'a> From<&'a [bytes::Bytes]> for Updates<'a> {
    fn from(updates: &'a [bytes::Bytes]) -> Self {
        Self { len: updates.len(), items: Items::Shared(updates) }
    }
}

impl<'a> IntoIterator for Updates<'a> {
    type Item = &'a [u8];
    type IntoIter = UpdatesIter<'a>;

    fn into_iter(self) -> UpdatesIter<'a> {
        self.iter()
    }
}

impl PartialEq for Updates<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Updates<'_> {}

/// It shows sizes only, since documents are private.
impl fmt::Debug for Updates<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter().map(Size)).finish()
    }
}

/// Stands for private bytes in `Debug` output.
pub(super) struct Size<'a>(pub(super) &'a [u8]);

impl fmt::Debug for Size<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{} bytes>", self.0.len())
    }
}

/// The iterator of [`Updates`].
#[derive(Clone, Debug)]
pub struct UpdatesIter<'a>(Updates<'a>);

impl<'a> Iterator for UpdatesIter<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        self.0.len = self.0.len.checked_sub(1)?;
        match &mut self.0.items {
            Items::One(update) => Some(update),
            Items::Encoded(rest) => {
                let mut reader = Reader::new(rest);
                let update = reader.bytes().ok();
                *rest = reader.rest();
                update
            }
            Items::Slices(rest) => rest.split_off_first().copied(),
            #[cfg(feature = "alloc")]
            Items::Shared(rest) => rest.split_off_first().map(|update| &update[..]),
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len, Some(self.0.len))
    }
}

impl ExactSizeIterator for UpdatesIter<'_> {}
