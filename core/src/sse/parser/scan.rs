//! The WHATWG standard's section 9.2.6, "Interpreting an event stream".

use super::{Line, Parser, Phase, Ready};
use crate::Storage;
use crate::sse::ParseError;
use crate::sse::block::Slot;
use crate::sse::field::{Field, PartialName, push_digit};
use crate::sse::lent::{Lent, Plain, read_block, read_plain_block};
use crate::sse::lines::{Lines, find_line_end};

impl<S: Storage> Parser<S> {
    /// The first half of `next_event`.
    #[inline(always)]
    pub(crate) fn advance<'i>(
        &mut self,
        input: &mut &'i [u8],
    ) -> Result<Option<Ready<'i>>, ParseError> {
        match self.phase {
            Phase::Parsing => {}
            Phase::Lending => {
                self.block.clear();
                self.phase = Phase::Parsing;
            }
            Phase::Failed(error) => return Err(error),
        }
        if let Some(ready) = self.take_shortcut(input) {
            return Ok(Some(ready));
        }
        if input.is_empty() {
            return Ok(None);
        }
        self.end = self.offset + input.len() as u64;
        let mut rest = *input;
        let result = self.scan(&mut rest);
        (*input, self.offset) = (rest, self.offset_of(rest));
        result.inspect_err(|error| self.phase = Phase::Failed(*error))
    }

    /// Takes what it can of a plain block, inline. `scan` would give the same result.
    #[inline(always)]
    fn take_shortcut<'i>(&mut self, input: &mut &'i [u8]) -> Option<Ready<'i>> {
        let (used, ready) = match self.line {
            Line::Start if self.lines == Lines::Plain && self.block.is_empty() => {
                let window = self.within_limits(input);
                match read_plain_block(window)? {
                    Plain::Whole(len, lent) => (len, Some(lent)),
                    Plain::Cut { name, data } => {
                        if !name.is_empty() {
                            self.block.set(Slot::Name, name);
                        }
                        self.block.set(Slot::Data, data);
                        self.line = Line::Value(Slot::Data);
                        (window.len(), None)
                    }
                }
            }
            Line::Value(Slot::Data) => {
                let (data, rest) = input.split_at(find_line_end(input).unwrap_or(input.len()));
                self.block.admit(data.len(), self.offset).ok()?;
                self.block.append(Slot::Data, data);
                if rest.starts_with(b"\n\n") && self.block.needs_no_seal() {
                    (self.line, self.phase) = (Line::Start, Phase::Lending);
                    (data.len() + 2, Some(Lent::default()))
                } else {
                    (data.len(), None)
                }
            }
            _ => return None,
        };
        (*input, self.offset) = (&input[used..], self.offset + used as u64);
        ready
    }

    #[inline]
    fn offset_of(&self, rest: &[u8]) -> u64 {
        self.end - rest.len() as u64
    }

    #[inline]
    fn within_limits<'i>(&self, input: &'i [u8]) -> &'i [u8] {
        &input[..input.len().min(self.block.room_when_empty())]
    }

    #[inline(never)]
    fn scan<'i>(&mut self, input: &mut &'i [u8]) -> Result<Option<Ready<'i>>, ParseError> {
        match self.line {
            Line::Start => {}
            Line::Value(slot) => self.take_value(slot, input)?,
            _ => self.continue_line(input)?,
        }
        while let Some(false_bom) = self.lines.begin_line(input) {
            if !false_bom.is_empty() {
                self.ignore_line(input);
                continue;
            }
            if self.block.is_empty() {
                let (used, lent) = read_block(self.within_limits(input), &mut self.block);
                *input = &input[used..];
                if lent.is_some() {
                    self.lines.take_line_end(input);
                    if !self.block.is_empty() {
                        self.block.take_over_id();
                        self.phase = Phase::Lending;
                    }
                    return Ok(lent);
                }
            }
            if self.take_line(input)? {
                self.phase = Phase::Lending;
                return Ok(Some(Lent::default()));
            }
        }
        Ok(None)
    }

    /// Takes a line from its start, or as much as there is, and says whether it finished an event.
    #[inline]
    fn take_line(&mut self, input: &mut &[u8]) -> Result<bool, ParseError> {
        // The usual spellings skip the byte-by-byte states.
        let (field, value) = match *input {
            [b'\n' | b'\r', ..] => return self.end_block(input),
            [b'd', b'a', b't', b'a', b':', b' ', value @ ..] => (Field::Data, value),
            [b'e', b'v', b'e', b'n', b't', b':', b' ', value @ ..] => (Field::Event, value),
            [b'i', b'd', b':', b' ', value @ ..] => (Field::Id, value),
            [] => return Ok(false),
            _ => {
                self.line = Line::Name(PartialName::EMPTY);
                return self.continue_line(input).map(|()| false);
            }
        };
        *input = value;
        self.begin_value(field, input).map(|()| false)
    }

    /// Runs until the line or the input ends.
    fn continue_line(&mut self, input: &mut &[u8]) -> Result<(), ParseError> {
        while let Some((&byte, after)) = input.split_first() {
            match (self.line, byte) {
                (Line::Start, _) => break,
                (Line::Name(name), b':' | b'\n' | b'\r') => {
                    if byte == b':' {
                        *input = after;
                    }
                    self.line =
                        name.finish(self.extension_field).map_or(Line::Ignored, Line::Colon);
                }
                (Line::Name(name), _) => {
                    *input = after;
                    self.line =
                        name.push(byte, self.extension_field).map_or(Line::Ignored, Line::Name);
                }
                (Line::Colon(field), _) => {
                    if byte == b' ' {
                        *input = after;
                    }
                    self.begin_value(field, input)?;
                }
                (Line::Value(slot), _) => self.take_value(slot, input)?,
                (Line::Retry(millis), b'0'..=b'9') => {
                    *input = after;
                    self.line = Line::Retry(push_digit(millis.unwrap_or(0), byte));
                }
                (Line::Retry(millis), b'\n' | b'\r') => {
                    self.retry_millis = millis.or(self.retry_millis);
                    self.ignore_line(input);
                }
                (Line::Retry(_) | Line::Ignored, _) => self.ignore_line(input),
            }
        }
        Ok(())
    }

    fn ignore_line(&mut self, input: &mut &[u8]) {
        let (_, ended) = self.lines.take(input);
        self.line = if ended { Line::Start } else { Line::Ignored };
    }

    #[inline]
    fn begin_value(&mut self, field: Field, input: &mut &[u8]) -> Result<(), ParseError> {
        let slot = match field {
            Field::Data => Slot::Data,
            Field::Event => Slot::Name,
            Field::Id => Slot::NextId,
            Field::Extension => Slot::Extension,
            Field::Retry => {
                self.line = Line::Retry(None);
                return Ok(());
            }
        };
        if slot == Slot::Data && self.block.has(slot) {
            self.block.admit(1, self.offset_of(input))?;
            self.block.append(slot, b"\n");
        } else {
            self.block.open(slot);
        }
        self.take_value(slot, input)
    }

    #[inline(always)]
    fn take_value(&mut self, slot: Slot, input: &mut &[u8]) -> Result<(), ParseError> {
        let (offset, (bytes, ended)) = (self.offset_of(input), self.lines.take(input));
        if slot == Slot::NextId
            && let Some(nul) = bytes.iter().position(|byte| *byte == 0)
        {
            // In smaller chunks, the bytes before the NUL would have met the limit.
            self.block.admit(nul, offset)?;
            self.block.remove(slot);
            self.line = if ended { Line::Start } else { Line::Ignored };
            return Ok(());
        }
        self.block.admit(bytes.len(), offset)?;
        self.block.append(slot, bytes);
        if ended && slot == Slot::NextId {
            self.block.commit_id();
        }
        self.line = if ended { Line::Start } else { Line::Value(slot) };
        Ok(())
    }

    fn end_block(&mut self, input: &mut &[u8]) -> Result<bool, ParseError> {
        self.block.seal().map_err(|_| self.block.storage_full(self.offset_of(input)))?;
        self.lines.take_line_end(input);
        let is_event = self.block.has(Slot::Data);
        if !is_event {
            self.block.clear();
        }
        Ok(is_event)
    }
}
