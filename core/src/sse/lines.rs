//! Finding lines in a chunked stream, with no storage: the BOM, and CR, LF and CRLF.

const BOM: &[u8] = b"\xef\xbb\xbf";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lines {
    /// At the start of the stream, after this many bytes of a BOM.
    Bom(u8),
    /// The last chunk ended with a CR, so an LF now belongs to that line end.
    AfterCr,
    Plain,
}

impl Lines {
    pub(super) const START: Self = Self::Bom(0);

    /// Skips what can stand before a line. `None` asks for more input. Otherwise the result is the
    /// bytes that looked like a BOM but begin the line, and `input` is not empty.
    #[inline]
    pub(super) fn begin_line(&mut self, input: &mut &[u8]) -> Option<&'static [u8]> {
        loop {
            let (&byte, rest) = input.split_first()?;
            match *self {
                Self::Plain => return Some(&[]),
                Self::AfterCr => {
                    *self = Self::Plain;
                    if byte == b'\n' {
                        *input = rest;
                    }
                }
                Self::Bom(seen) if BOM.get(usize::from(seen)) == Some(&byte) => {
                    *self = if seen == 2 { Self::Plain } else { Self::Bom(seen + 1) };
                    *input = rest;
                }
                Self::Bom(seen) => {
                    *self = Self::Plain;
                    return BOM.get(..usize::from(seen));
                }
            }
        }
    }

    /// Takes the rest of the line, or of `input`, and says whether the line has ended.
    #[inline]
    pub(super) fn take<'i>(&mut self, input: &mut &'i [u8]) -> (&'i [u8], bool) {
        let Some(end) = find_line_end(input) else {
            return (core::mem::take(input), false);
        };
        let line;
        (line, *input) = input.split_at(end);
        self.take_line_end(input);
        (line, true)
    }

    /// Takes the line end that `input` starts with.
    #[inline]
    pub(super) fn take_line_end(&mut self, input: &mut &[u8]) {
        *input = split_line_end(input).unwrap_or_else(|| {
            // A CR ends the line at once: waiting to see whether LF follows would delay the event.
            *self = Self::AfterCr;
            &[]
        });
    }
}

/// What follows the line end that `input` starts with, unless that is a CR with nothing after it.
#[inline(always)]
pub(super) fn split_line_end(input: &[u8]) -> Option<&[u8]> {
    input.strip_prefix(b"\n").or_else(|| input.strip_prefix(b"\r\n")).or_else(|| {
        // As a branch, this lets the processor start on the next line before it has read this one.
        core::hint::cold_path();
        input.get(1..).filter(|rest| !rest.is_empty())
    })
}

/// The position of the first CR or LF.
#[inline(always)]
pub(super) fn find_line_end(input: &[u8]) -> Option<usize> {
    // Names, ids and many values are short, and one word finds their end sooner than a call would.
    if super::FAST_PATHS
        && let Some(word) = input.first_chunk().copied().map(u64::from_le_bytes)
    {
        const ONES: u64 = u64::MAX / 255;
        // The lowest flag is exact: it marks the first byte that is at most CR.
        let flags = word.wrapping_sub(ONES * 0x0e) & !word & (ONES * 0x80);
        let first = flags.trailing_zeros() as usize / 8;
        if flags != 0 && matches!(input[first], b'\n' | b'\r') {
            return Some(first);
        }
    }
    // Choosing the widest vectors at run time costs more than they save on a small chunk.
    #[cfg(target_arch = "x86_64")]
    if input.len() <= 64
        && let Some(finder) = memchr::arch::x86_64::sse2::memchr::Two::new(b'\n', b'\r')
    {
        return finder.find(input);
    }
    memchr::memchr2(b'\n', b'\r', input)
}
