//! Frames as SSE events: `event: msg`, with the frame in base64url as the data.

use core::fmt;

use base64::engine::{DecodePaddingMode, GeneralPurposeConfig};
use base64::{DecodeSliceError, Engine};

use super::decode::FRAME_TOO_LARGE;
use super::encode::Append;
use super::wire::Sink;
use super::{DecodeError, DecodeErrorKind, EncodeError, Frame, MAX_FRAME_BYTES};
use crate::sse::Event;
use crate::{Heap, Storage};

const EVENT_NAME: &str = "msg";
const PREFIX: &[u8] = b"event: msg\ndata: ";
const SUFFIX: &[u8] = b"\n\n";

/// Base64 passes through the stack in blocks this large, which a microcontroller can afford.
const BLOCK_BYTES: usize = 768;
const BLOCK_SYMBOLS: usize = BLOCK_BYTES / 3 * 4;

const PADDING_OPTIONAL: GeneralPurposeConfig = GeneralPurposeConfig::new()
    .with_encode_padding(false)
    .with_decode_padding_mode(DecodePaddingMode::Indifferent);

fn engine() -> &'static impl Engine {
    core::cfg_select! {
        all(
            feature = "std",
            any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")),
        ) => {
            extern crate std;
            use base64::engine::Simd;
            static ENGINE: std::sync::LazyLock<Simd> =
                std::sync::LazyLock::new(|| Simd::url_safe(PADDING_OPTIONAL));
            &*ENGINE
        }
        _ => {
            use base64::engine::GeneralPurpose;
            static ENGINE: GeneralPurpose =
                GeneralPurpose::new(&base64::alphabet::URL_SAFE, PADDING_OPTIONAL);
            &ENGINE
        }
    }
}

impl Frame<'_> {
    /// Appends the frame to `out` as an SSE event with one unpadded line, whole or not at all.
    pub fn encode_event(&self, out: &mut impl Storage) -> Result<(), EncodeError> {
        out.check_room(event_len(self.checked_len()?))?;
        let mut encoder = Base64 { out: Append(out), block: [0; BLOCK_BYTES], len: 0 };
        encoder.out.put(PREFIX);
        self.write(&mut encoder);
        encode_block(&encoder.block[..encoder.len], &mut encoder.out);
        encoder.out.put(SUFFIX);
        Ok(())
    }
}

pub(super) const fn event_len(frame_len: usize) -> usize {
    PREFIX.len() + (frame_len * 4).div_ceil(3) + SUFFIX.len()
}

struct Base64<S> {
    out: S,
    block: [u8; BLOCK_BYTES],
    len: usize,
}

impl<S: Sink> Sink for Base64<S> {
    fn put(&mut self, bytes: &[u8]) {
        let (head, rest) = bytes.split_at(bytes.len().min(BLOCK_BYTES - self.len));
        self.block[self.len..][..head.len()].copy_from_slice(head);
        self.len += head.len();
        if self.len == BLOCK_BYTES {
            encode_block(&self.block, &mut self.out);
            let (blocks, tail) = rest.as_chunks::<BLOCK_BYTES>();
            blocks.iter().for_each(|block| encode_block(block, &mut self.out));
            self.block[..tail.len()].copy_from_slice(tail);
            self.len = tail.len();
        }
    }
}

fn encode_block(block: &[u8], out: &mut impl Sink) {
    let mut symbols = [0; BLOCK_SYMBOLS];
    // A block always fits.
    let len = engine().encode_slice(block, &mut symbols).unwrap_or(0);
    out.put(&symbols[..len]);
}

/// Finds the frame in an SSE event. Its buffer is reused, so a warm decoder does not allocate.
///
/// ```
/// use drywire_core::loro::{Body, EventDecoder};
/// use drywire_core::sse::Parser;
///
/// let (mut parser, mut decoder) = (Parser::new(), EventDecoder::new());
/// let event = parser.next_event(&mut &b"event: msg\ndata: JUxPUgFyBw\n\n"[..])?.unwrap();
/// let frame = decoder.decode(&event)?.unwrap();
/// assert_eq!((frame.room_id(), frame.body()), ("r", Body::Leave));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct EventDecoder<S = Heap> {
    /// It stays as long as the longest frame so far, so that it is zeroed only once.
    buffer: S,
}

#[cfg(feature = "alloc")]
impl EventDecoder {
    /// A decoder with growable storage. It holds no heap yet.
    pub const fn new() -> Self {
        Self::with_storage(Heap::new())
    }
}

impl<S: Storage> EventDecoder<S> {
    /// A decoder in `storage`, which must hold the largest frame.
    pub const fn with_storage(storage: S) -> Self {
        Self { buffer: storage }
    }

    /// The event's frame, or `None` if the event is not named `msg`.
    ///
    /// The data may be padded, and split over lines anywhere. An error spoils no later event.
    pub fn decode(&mut self, event: &Event<'_>) -> Result<Option<Frame<'_>>, DecodeError> {
        if event.name() != EVENT_NAME {
            return Ok(None);
        }
        let symbols = event.data().as_bytes();
        let limit = self.buffer.max_len().min(MAX_FRAME_BYTES);
        let wanted = limit.min(symbols.len().div_ceil(4) * 3);
        while let missing @ 1.. = wanted.saturating_sub(self.buffer.len()) {
            // `wanted` is within the storage's capacity.
            let _ = self.buffer.try_extend(&[0; BLOCK_BYTES][..missing.min(BLOCK_BYTES)]);
        }
        // Line breaks are rare, and looking for them first would cost a pass over the data.
        let len = match engine().decode_slice(symbols, &mut self.buffer[..wanted]) {
            Ok(len) => len,
            Err(_) => decode_lines(symbols, &mut self.buffer[..wanted])?,
        };
        Frame::decode(&self.buffer[..len]).map(Some)
    }

    /// Frees the buffer.
    pub fn shrink(&mut self) {
        self.buffer.truncate(0);
        self.buffer.shrink();
    }
}

/// Decodes group by group, skipping line breaks, and finds the place of any error.
fn decode_lines(data: &[u8], out: &mut [u8]) -> Result<usize, DecodeError> {
    let mut symbols = data.iter().enumerate().filter(|(_, symbol)| **symbol != b'\n').peekable();
    let mut len = 0;
    while let Some(&(offset, _)) = symbols.peek() {
        let (mut group, mut count) = ([0; 4], 0);
        for (place, (_, symbol)) in group.iter_mut().zip(&mut symbols) {
            (*place, count) = (*symbol, count + 1);
        }
        match engine().decode_slice(&group[..count], &mut out[len..]) {
            // Only the last group may be short or padded.
            Ok(decoded) if decoded == 3 || symbols.peek().is_none() => len += decoded,
            Err(DecodeSliceError::OutputSliceTooSmall) if out.len() == MAX_FRAME_BYTES => {
                return Err(FRAME_TOO_LARGE);
            }
            Err(DecodeSliceError::OutputSliceTooSmall) => {
                return Err(DecodeError { kind: DecodeErrorKind::StorageFull, offset: out.len() });
            }
            _ => return Err(DecodeError { kind: DecodeErrorKind::Base64, offset }),
        }
    }
    Ok(len)
}

impl<S> fmt::Debug for EventDecoder<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventDecoder").finish_non_exhaustive()
    }
}
