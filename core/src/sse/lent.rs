//! The usual lines, read in place: `data`, `event`, `id` and comments. At any other line, the general
//! parser takes over what has been read.

use super::block::{Block, Slot};
use super::lines::{find_line_end, split_line_end};
use crate::Storage;

/// Less text than this is checked sooner byte by byte than with vectors.
pub(super) const SHORT_BYTES: usize = 16;

/// The values of a block that are still in the input.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lent<'i> {
    pub(super) name: Option<&'i str>,
    pub(super) data: Option<&'i str>,
    /// The block has a copy, which would need checking again.
    pub(super) id: Option<&'i str>,
}

/// The commonest block of all: perhaps a name, then one data line.
pub(super) enum Plain<'i> {
    /// It is this many bytes long, and needs no storage.
    Whole { len: usize, name: &'i str, data: &'i str },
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
    let (name, data) = if name.is_empty() && len < SHORT_BYTES {
        ("", core::str::from_utf8(&line[..len]).ok()?)
    } else {
        let start = input.len() - line.len();
        let text = text_through(input, start + len)?;
        let name =
            if name.is_empty() { "" } else { text.get(NAME.len()..NAME.len() + name.len())? };
        (name, text.get(start..start + len)?)
    };
    Some(Plain::Whole { len: input.len() - rest.len(), name, data })
}

/// Where `read_block` stopped.
pub(super) enum Stop<'i> {
    /// At the blank line of an event that lies whole in the input.
    Event(Lent<'i>),
    /// Inside a data line, at the end of the input.
    InData,
    /// At the start of a line.
    Line,
}

/// Where a value lies in the input. It is absent if it ends at 0.
#[derive(Clone, Copy, Default)]
struct Place {
    start: usize,
    end: usize,
}

/// Reads lines of `input` into `block`, and says how many bytes that took.
///
/// `input` must be too short to cross a limit, and must not start inside a line.
#[inline(always)]
pub(super) fn read_block<'i>(
    input: &'i [u8],
    block: &mut Block<impl Storage>,
) -> (usize, Stop<'i>) {
    let can_lend = block.is_empty();
    let (mut name, mut id, mut data): (Place, Place, Place) = Default::default();
    let value = |place: Place| &input[place.start..place.end];
    let mut rest = input;
    let (at_blank_line, cut_data) = loop {
        let place = |line: &[u8], len| Place {
            start: input.len() - line.len(),
            end: input.len() - line.len() + len,
        };
        if let Some(line) = rest.strip_prefix(b"data: ").or_else(|| unspaced(rest, b"data:")) {
            let Some(len) = find_line_end(line) else { break (false, Some(line)) };
            let Some(next_line) = split_line_end(&line[len..]) else { break (false, None) };
            if can_lend && data.end == 0 && !block.has(Slot::Data) {
                data = place(line, len);
            } else {
                if data.end != 0 {
                    block.set(Slot::Data, value(core::mem::take(&mut data)));
                }
                block.add_data_line(&line[..len]);
            }
            rest = next_line;
            continue;
        }
        let (slot, line) = match rest {
            [b'\n' | b'\r', ..] => break (true, None),
            [b':', line @ ..] => (None, Some(line)),
            [b'e', ..] => (
                Some(Slot::Name),
                rest.strip_prefix(b"event: ").or_else(|| unspaced(rest, b"event:")),
            ),
            _ => (Some(Slot::Id), rest.strip_prefix(b"id: ").or_else(|| unspaced(rest, b"id:"))),
        };
        let Some(line) = line else { break (false, None) };
        let Some(len) = find_line_end(line) else { break (false, None) };
        let Some(next_line) = split_line_end(&line[len..]) else { break (false, None) };
        match slot {
            Some(Slot::Name) => name = place(line, len),
            Some(_) if line[..len].iter().all(|byte| *byte != 0) => {
                id = place(line, len);
                block.set(Slot::Id, &line[..len]);
            }
            _ => {}
        }
        rest = next_line;
    };

    let used = input.len() - rest.len();
    let is_joined = block.has(Slot::Data);
    if at_blank_line
        && can_lend
        && (data.end != 0 || is_joined && block.is_data_ready())
        && let Some(text) = text_through(input, name.end.max(id.end).max(data.end))
    {
        let lend = |place: Place| text.get(place.start..place.end).filter(|_| place.end != 0);
        let name = lend(name).or(Some(""));
        return (used, Stop::Event(Lent { name, data: lend(data), id: lend(id) }));
    }
    if name.end != 0 {
        block.set(Slot::Name, value(name));
    }
    if data.end != 0 {
        block.set(Slot::Data, value(data));
    }
    let Some(line) = cut_data else { return (used, Stop::Line) };
    block.add_data_line(line);
    (input.len(), Stop::InData)
}

/// What follows `field`, unless that is nothing yet, and so may still start with a space.
#[inline(always)]
fn unspaced<'i, const N: usize>(line: &'i [u8], field: &[u8; N]) -> Option<&'i [u8]> {
    line.strip_prefix(field).filter(|value| !value.is_empty())
}

/// At least the first `len` bytes of `input`, if those are UTF-8.
#[inline(always)]
pub(super) fn text_through(input: &[u8], len: usize) -> Option<&str> {
    // simdutf8 is fastest on whole vectors of 64 bytes, so it looks a little further if it can.
    let padded = input
        .get(..len.next_multiple_of(64))
        .and_then(|bytes| simdutf8::basic::from_utf8(bytes).ok());
    padded.or_else(|| simdutf8::basic::from_utf8(&input[..len]).ok())
}
