use core::fmt;

use super::parse::{FromEither, Grammar, Stop};
use super::{DecodeError, DecodeErrorKind, MAX_MESSAGE_BYTES, Message};
use crate::{Heap, Storage};

/// Bytes to messages, of either direction. It copies only a message that straddles two inputs.
///
/// ```
/// use drywire_core::ssmp::{Decoder, Event, Message};
///
/// let mut decoder = Decoder::new();
/// let mut input: &[u8] = b"000 alice BCAST hello\n20";
/// while let Some(message) = decoder.next_message(&mut input)? {
///     let Message::Event(Event::Bcast { from, payload }) = message else { panic!() };
///     assert_eq!((from.as_str(), payload.to_str()), ("alice", Some("hello")));
/// }
/// assert!(decoder.finish().is_err()); // `20` is not a whole message.
/// # Ok::<(), drywire_core::ssmp::DecodeError>(())
/// ```
#[derive(Clone)]
pub struct Decoder<S = Heap> {
    framer: Framer<S>,
    error: Option<DecodeError>,
}

#[cfg(feature = "alloc")]
impl Decoder {
    /// A decoder with growable storage.
    pub fn new() -> Self {
        Self::with_storage(Heap::new())
    }
}

#[cfg(feature = "alloc")]
impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Storage> Decoder<S> {
    /// A decoder in `storage`. [`MAX_MESSAGE_BYTES`] is enough for any message.
    ///
    /// With less, a message that would not fit is an error even if it arrives in one piece.
    pub fn with_storage(storage: S) -> Self {
        Self { framer: Framer::new(storage), error: None }
    }

    /// Advances `input` past the next message. After `None` it is empty. An error is final.
    pub fn next_message<'a, 'i: 'a>(
        &'a mut self,
        input: &mut &'i [u8],
    ) -> Result<Option<Message<'a>>, DecodeError> {
        self.error.map_or(Ok(()), Err)?;
        let frame = self.framer.advance::<FromEither>(input);
        let frame = frame.inspect_err(|error| self.error = Some(*error))?;
        Ok(frame.map(|frame| frame.unwrap_or_else(|| self.framer.kept::<FromEither>())))
    }

    /// Checks, at the end of the input, that it ended between two messages.
    pub fn finish(&self) -> Result<(), DecodeError> {
        self.error.map_or_else(|| self.framer.finish(), Err)
    }

    /// Frees spare capacity.
    pub fn shrink(&mut self) {
        self.framer.shrink();
    }
}

impl<S: Storage> fmt::Debug for Decoder<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("offset", &self.framer.offset).finish_non_exhaustive()
    }
}

/// Cuts a stream into messages in two steps, so that a machine can look at a message and then
/// either lend it or go on.
#[derive(Clone)]
pub(in crate::ssmp) struct Framer<S> {
    tail: S,
    /// `tail` holds a whole message, which the last call announced.
    tail_is_whole: bool,
    /// Where in the stream the next message starts.
    offset: u64,
}

/// A whole message: lent from the input, or `None` if it is [`Framer::kept`].
pub(in crate::ssmp) type Frame<'i, G> = Option<<G as Grammar>::Item<'i>>;

impl<S: Storage> Framer<S> {
    pub(in crate::ssmp) fn new(mut tail: S) -> Self {
        tail.truncate(0);
        Self { tail, tail_is_whole: false, offset: 0 }
    }

    #[inline]
    pub(in crate::ssmp) fn advance<'i, G: Grammar>(
        &mut self,
        input: &mut &'i [u8],
    ) -> Result<Option<Frame<'i, G>>, DecodeError> {
        let Ok((item, len)) = self.peek::<G>(input) else {
            return Ok(self.keep::<G>(input)?.then_some(None));
        };
        self.take(input, len);
        Ok(Some(Some(item)))
    }

    /// The next message and its length, if all of it is in `input`. Otherwise, [`keep`](Self::keep).
    #[inline]
    pub(in crate::ssmp) fn peek<'i, G: Grammar>(
        &mut self,
        input: &'i [u8],
    ) -> Result<(G::Item<'i>, usize), Stop> {
        self.forget_whole();
        if self.tail.is_empty() { G::parse(self.window(input)) } else { Err(Stop::Incomplete) }
    }

    /// Takes the bytes of the message that `peek` has shown.
    #[inline]
    pub(in crate::ssmp) fn take<'i>(&mut self, input: &mut &'i [u8], len: usize) -> &'i [u8] {
        self.offset += len as u64;
        input.split_off(..len).unwrap_or_default()
    }

    /// Adds the start of `input` to the tail, and says whether that completes a message.
    pub(in crate::ssmp) fn keep<G: Grammar>(
        &mut self,
        input: &mut &[u8],
    ) -> Result<bool, DecodeError> {
        if input.is_empty() {
            return Ok(false);
        }
        let (old_len, window) = (self.tail.len(), self.window(input));
        let stored = self.tail.try_extend(window);
        match G::parse(&self.tail).map(|(_, len)| len) {
            Ok(len) => {
                self.tail.truncate(len);
                self.tail_is_whole = true;
                self.offset += len as u64;
                *input = &input[len - old_len..];
                Ok(true)
            }
            Err(Stop::Invalid(kind, at)) => Err(self.error(kind, at)),
            Err(Stop::Incomplete) if stored.is_ok() && window.len() == input.len() => {
                *input = &[];
                Ok(false)
            }
            Err(Stop::Incomplete) => Err(self.error(DecodeErrorKind::StorageFull, self.tail.len())),
        }
    }

    /// The message that straddled two inputs.
    pub(in crate::ssmp) fn kept<G: Grammar>(&self) -> G::Item<'_> {
        G::reparse(&self.tail)
    }

    pub(in crate::ssmp) fn finish(&self) -> Result<(), DecodeError> {
        match self.tail_is_whole || self.tail.is_empty() {
            true => Ok(()),
            false => Err(self.error(DecodeErrorKind::Unfinished, self.tail.len())),
        }
    }

    pub(in crate::ssmp) fn shrink(&mut self) {
        self.forget_whole();
        self.tail.shrink();
    }

    /// As much of `input` as can belong to the next message.
    #[inline]
    fn window<'i>(&self, input: &'i [u8]) -> &'i [u8] {
        let room = self.tail.max_len().min(MAX_MESSAGE_BYTES) - self.tail.len();
        &input[..input.len().min(room)]
    }

    #[inline]
    fn forget_whole(&mut self) {
        if core::mem::take(&mut self.tail_is_whole) {
            self.tail.truncate(0);
        }
    }

    fn error(&self, kind: DecodeErrorKind, at: usize) -> DecodeError {
        DecodeError { kind, offset: self.offset + at as u64 }
    }
}

#[cfg(feature = "alloc")]
impl Framer<Heap> {
    /// The bytes of the message that straddled two inputs.
    pub(in crate::ssmp) fn kept_line(&self) -> &[u8] {
        &self.tail
    }
}
