//! The usual block, read in place: it starts in this chunk, and has only `data`, `event`, `id` and
//! comment lines. At any other line, the general parser takes over what has been read.

use super::block::{Block, Slot};
use super::lines::{find_line_end, split_line_end};
use crate::Storage;

/// The values of a block that are still in the input.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lent<'i> {
    pub(super) name: Option<&'i str>,
    pub(super) data: Option<&'i str>,
}

/// The commonest block of all: perhaps a name, then one data line.
pub(super) enum Plain<'i> {
    /// It is this many bytes long, and needs no storage.
    Whole(usize, Lent<'i>),
    /// The input ends inside its data line.
    Cut { name: &'i [u8], data: &'i [u8] },
}

/// Reads a plain block, if that is what comes. `input` is as for `read_block`.
#[inline(always)]
pub(super) fn read_plain_block(input: &[u8]) -> Option<Plain<'_>> {
    const NAME: &[u8] = b"event: ";
    let (name, after_name) = match input.strip_prefix(NAME) {
        Some(line) => {
            let (name, end) = line.split_at(find_line_end(line)?);
            (name, split_line_end(end)?)
        }
        None => (&[][..], input),
    };
    let line = after_name.strip_prefix(b"data: ")?;
    let Some(len) = find_line_end(line) else { return Some(Plain::Cut { name, data: line }) };
    let ([b'\n', b'\n', rest @ ..] | [b'\r', b'\n', b'\r', b'\n', rest @ ..]) = &line[len..] else {
        return None;
    };
    let start = input.len() - line.len();
    let text = text_through(input, start + len)?;
    let name = if name.is_empty() { "" } else { text.get(NAME.len()..NAME.len() + name.len())? };
    let lent = Lent { name: Some(name), data: Some(text.get(start..start + len)?) };
    Some(Plain::Whole(input.len() - rest.len(), lent))
}

/// Where a value lies in the input.
type Place = Option<(usize, usize)>;

/// Reads lines of `input` into an empty `block`, and says how many bytes that took.
///
/// With `Some`, the block has data and ends at the next byte. `input` must be too short to cross a
/// limit, and must not start inside a line.
#[inline(always)]
pub(super) fn read_block<'i>(
    input: &'i [u8],
    block: &mut Block<impl Storage>,
) -> (usize, Option<Lent<'i>>) {
    let (mut name, mut id, mut data): (Place, Place, Place) = Default::default();
    let value = |(start, end): (usize, usize)| &input[start..end];
    let mut rest = input;
    let at_blank_line = loop {
        let (slot, after_colon) = match rest {
            [b'\n' | b'\r', ..] => break true,
            [b'd', b'a', b't', b'a', b':', after @ ..] => (Some(Slot::Data), after),
            [b'e', b'v', b'e', b'n', b't', b':', after @ ..] => (Some(Slot::Name), after),
            [b'i', b'd', b':', after @ ..] => (Some(Slot::Id), after),
            [b':', after @ ..] => (None, after),
            _ => break false,
        };
        let line = after_colon.strip_prefix(b" ").unwrap_or(after_colon);
        let Some(len) = find_line_end(line) else { break false };
        let Some(next_line) = split_line_end(&line[len..]) else { break false };
        let start = input.len() - line.len();
        match slot {
            Some(Slot::Data) if data.is_none() && !block.has(Slot::Data) => {
                data = Some((start, start + len))
            }
            Some(Slot::Data) => {
                if let Some(first) = data.take() {
                    block.set(Slot::Data, value(first));
                }
                block.append(Slot::Data, b"\n");
                block.append(Slot::Data, &line[..len]);
            }
            Some(Slot::Name) => name = Some((start, start + len)),
            Some(_) if !line[..len].contains(&0) => id = Some((start, start + len)),
            _ => {}
        }
        rest = next_line;
    };

    let used = input.len() - rest.len();
    if let Some(id) = id {
        block.set(Slot::Id, value(id));
    }
    if at_blank_line
        && (data.is_some() || block.has(Slot::Data))
        && let Some(text) = text_through(input, used)
    {
        let lend = |place: Place| place.and_then(|(start, end)| text.get(start..end));
        return (used, Some(Lent { name: lend(name), data: lend(data) }));
    }
    for (slot, place) in [(Slot::Name, name), (Slot::Data, data)] {
        if let Some(place) = place {
            block.set(slot, value(place));
        }
    }
    (used, None)
}

/// At least the first `len` bytes of `input`, if those are UTF-8.
#[inline(always)]
fn text_through(input: &[u8], len: usize) -> Option<&str> {
    // simdutf8 is fastest on whole vectors of 64 bytes, so it looks a little further if it can.
    let padded = input
        .get(..len.next_multiple_of(64))
        .and_then(|bytes| simdutf8::basic::from_utf8(bytes).ok());
    padded.or_else(|| simdutf8::basic::from_utf8(&input[..len]).ok())
}
