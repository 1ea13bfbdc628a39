//! The WHATWG standard's section 9.2.6, "Interpreting an event stream".

use super::{Line, Parser, Phase, Ready};
use crate::Storage;
use crate::sse::block::Slot;
use crate::sse::field::{Field, PartialName, push_digit};
use crate::sse::lent::{Lent, Plain, Stop, read_block, read_plain_block};
use crate::sse::lines::{Lines, find_line_end, split_line_end};
use crate::sse::{FAST_PATHS, ParseError};

impl<S: Storage> Parser<S> {
    /// The first half of `next_event`.
    #[inline(always)]
    pub(crate) fn advance<'i>(
        &mut self,
        input: &mut &'i [u8],
    ) -> Result<Option<Ready<'i>>, ParseError> {
        match self.take_plain_block(input)? {
            Some((name, data)) => Ok(Some(Lent { name: Some(name), data: Some(data), id: None })),
            None => self.take_any_block(input),
        }
    }

    /// Takes what it can of a plain block, inline. `scan` would give the same name and data.
    #[inline(always)]
    pub(super) fn take_plain_block<'i>(
        &mut self,
        input: &mut &'i [u8],
    ) -> Result<Option<(&'i str, &'i str)>, ParseError> {
        match self.phase {
            Phase::Parsing => {}
            Phase::Lending => {
                self.block.clear();
                self.phase = Phase::Parsing;
            }
            Phase::Failed(error) => return Err(error),
        }
        if !FAST_PATHS
            || !matches!((self.line, self.lines), (Line::Start, Lines::Plain))
            || !self.block.is_empty()
        {
            return Ok(None);
        }
        let window = self.within_limits(input);
        match read_plain_block(window) {
            Some(Plain::Whole { len, name, data }) => {
                self.skip(input, len);
                return Ok(Some((name, data)));
            }
            Some(Plain::Cut { name, data }) => {
                if !name.is_empty() {
                    self.block.set(Slot::Name, name);
                }
                self.block.set(Slot::Data, data);
                self.line = Line::Value(Slot::Data);
                self.skip(input, window.len());
            }
            None => {}
        }
        Ok(None)
    }

    /// Goes on after `take_plain_block` has found no event.
    #[inline(always)]
    pub(super) fn take_any_block<'i>(
        &mut self,
        input: &mut &'i [u8],
    ) -> Result<Option<Ready<'i>>, ParseError> {
        if input.is_empty() {
            return Ok(None);
        }
        if FAST_PATHS && matches!(self.line, Line::Value(Slot::Data)) && self.continue_data(input) {
            return Ok(Some(Lent::default()));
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

    /// Takes the rest of a data line, inline, and says whether that finished an event.
    #[inline(always)]
    fn continue_data(&mut self, input: &mut &[u8]) -> bool {
        let (data, mut rest) = input.split_at(find_line_end(input).unwrap_or(input.len()));
        if self.block.admit(data.len(), self.offset).is_err() {
            return false;
        }
        self.block.append(Slot::Data, data);
        let is_event = rest.starts_with(b"\n\n") && self.block.needs_no_seal();
        if is_event {
            (self.line, self.phase, rest) = (Line::Start, Phase::Lending, &rest[2..]);
        } else if !rest.is_empty()
            && let Some(next_line) = split_line_end(rest)
        {
            (self.line, rest) = (Line::Start, next_line);
        }
        self.skip(input, input.len() - rest.len());
        is_event
    }

    #[inline(always)]
    fn skip(&mut self, input: &mut &[u8], count: usize) {
        (*input, self.offset) = (&input[count..], self.offset + count as u64);
    }

    #[inline]
    fn offset_of(&self, rest: &[u8]) -> u64 {
        self.end - rest.len() as u64
    }

    #[inline]
    fn within_limits<'i>(&self, input: &'i [u8]) -> &'i [u8] {
        &input[..input.len().min(self.block.room())]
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
            let (used, stop) = match FAST_PATHS {
                true => read_block(self.within_limits(input), &mut self.block),
                false => (0, Stop::Line),
            };
            *input = &input[used..];
            match stop {
                Stop::Event(lent) => {
                    self.lines.take_line_end(input);
                    if !self.block.is_empty() {
                        self.block.take_over_id();
                        self.phase = Phase::Lending;
                    }
                    return Ok(Some(lent));
                }
                Stop::InData => {
                    self.line = Line::Value(Slot::Data);
                    if !input.is_empty() {
                        self.take_value(Slot::Data, input)?;
                    }
                    continue;
                }
                Stop::Line => {}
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
        match *input {
            [b'\n' | b'\r', ..] => self.end_block(input),
            [] => Ok(false),
            _ => {
                self.line = Line::Name(PartialName::EMPTY);
                self.continue_line(input).map(|()| false)
            }
        }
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
