//! Drawing bounded pieces from a fuzzer's input. None fails when the input runs out.

use arbitrary::{Result, Unstructured};

/// The most bytes in a field that its protocol does not bound.
#[cfg(feature = "sse")]
pub(crate) const MAX_FIELD_BYTES: usize = 64 * 1024;

/// Up to `max` bytes that are all allowed.
pub(crate) fn bytes_where<'a>(
    input: &mut Unstructured<'a>,
    max: usize,
    is_allowed: impl Fn(u8) -> bool,
) -> Result<&'a [u8]> {
    let offered = peek(input, max)?;
    input.bytes(offered.iter().take_while(|byte| is_allowed(**byte)).count())
}

/// Up to `max` bytes of text without the `banned` characters.
#[cfg(feature = "sse")]
pub(crate) fn text<'a>(
    input: &mut Unstructured<'a>,
    max: usize,
    banned: &[char],
) -> Result<&'a str> {
    let valid = peek(input, max)?.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let text = valid.split(banned).next().unwrap_or("");
    input.bytes(text.len()).map(|_| text)
}

/// What `draw` gives, half of the time.
pub(crate) fn maybe<'a, T>(
    input: &mut Unstructured<'a>,
    draw: impl FnOnce(&mut Unstructured<'a>) -> Result<T>,
) -> Result<Option<T>> {
    input.arbitrary::<bool>()?.then(|| draw(input)).transpose()
}

/// Most pieces are short, which leaves input for the next. Some are as long as they may be.
fn peek<'a>(input: &mut Unstructured<'a>, max: usize) -> Result<&'a [u8]> {
    let len = match input.arbitrary::<u8>()? {
        short @ ..224 => usize::from(short % 32),
        224..240 => max,
        240.. => input.int_in_range(0..=max)?,
    };
    Ok(input.peek_bytes(len.min(max).min(input.len())).unwrap_or_default())
}
