//! Finding where a JSON (RFC 8259) value ends, with no recursion and no heap.
//!
//! serde_json skips a raw value without a limit on its depth, and cannot go on after a member of a
//! batch that has the wrong shape. A fuzz target holds this scanner equal to it.

/// The deepest nesting that can be allowed.
pub(crate) const MAX_DEPTH: usize = 128;

/// Why a scan stopped. The scanner's `at` says where.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Syntax,
    TooDeep,
}

#[derive(Clone)]
pub(crate) struct Scanner<'a> {
    text: &'a str,
    pub(crate) at: usize,
}

impl<'a> Scanner<'a> {
    pub(crate) const fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    /// Skips white space, and shows the byte after it.
    #[inline]
    pub(crate) fn peek(&mut self) -> Option<u8> {
        loop {
            match self.byte()? {
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    /// Enters the array or object that `peek` has shown, and says whether it has anything in it.
    #[inline]
    pub(crate) fn enter(&mut self, closer: u8) -> bool {
        self.at += 1;
        let is_empty = self.peek() == Some(closer);
        self.at += usize::from(is_empty);
        !is_empty
    }

    /// Takes a comma or `closer`, and says whether another item follows.
    #[inline]
    pub(crate) fn has_more(&mut self, closer: u8) -> Result<bool, Stop> {
        let byte = self.peek().filter(|byte| *byte == b',' || *byte == closer);
        self.at += usize::from(byte.is_some());
        Ok(byte.ok_or(Stop::Syntax)? == b',')
    }

    /// Takes a key and its colon. The key keeps its quotes.
    #[inline]
    pub(crate) fn key(&mut self) -> Result<&'a str, Stop> {
        require(self.peek() == Some(b'"'))?;
        let start = self.at;
        self.string()?;
        let key = &self.text[start..self.at];
        require(self.peek() == Some(b':'))?;
        self.at += 1;
        Ok(key)
    }

    /// Takes one value, which may nest `max_depth` deep.
    #[inline]
    pub(crate) fn value(&mut self, max_depth: usize) -> Result<&'a str, Stop> {
        let first = self.peek();
        let start = self.at;
        match first {
            Some(b'{' | b'[') => self.container(max_depth.min(MAX_DEPTH))?,
            _ => self.scalar()?,
        }
        Ok(&self.text[start..self.at])
    }

    pub(crate) fn end(&mut self) -> Result<(), Stop> {
        require(self.peek().is_none())
    }

    fn container(&mut self, max_depth: usize) -> Result<(), Stop> {
        let (mut closers, mut depth) = ([0; MAX_DEPTH], 0);
        loop {
            let mut in_item = match self.peek() {
                Some(b'{' | b'[') if depth == max_depth => return Err(Stop::TooDeep),
                Some(opener @ (b'{' | b'[')) => {
                    closers[depth] = if opener == b'{' { b'}' } else { b']' };
                    let has_items = self.enter(closers[depth]);
                    depth += usize::from(has_items);
                    has_items
                }
                _ => self.scalar().map(|()| false)?,
            };
            while !in_item {
                let Some(innermost) = depth.checked_sub(1) else { return Ok(()) };
                in_item = self.has_more(closers[innermost])?;
                depth -= usize::from(!in_item);
            }
            if closers[depth - 1] == b'}' {
                self.key()?;
            }
        }
    }

    #[inline]
    fn scalar(&mut self) -> Result<(), Stop> {
        let word = match self.byte() {
            Some(b'"') => return self.string(),
            Some(b't') => "true",
            Some(b'f') => "false",
            Some(b'n') => "null",
            _ => return self.number(),
        };
        require(self.rest().starts_with(word.as_bytes()))?;
        self.at += word.len();
        Ok(())
    }

    #[inline]
    fn string(&mut self) -> Result<(), Stop> {
        self.at += 1;
        loop {
            self.at += plain_len(self.rest());
            self.at += match self.rest() {
                [b'"', ..] => break,
                [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => 2,
                [b'\\', b'u', a, b, c, d, ..]
                    if [a, b, c, d].iter().all(|x| x.is_ascii_hexdigit()) =>
                {
                    6
                }
                _ => return Err(Stop::Syntax),
            };
        }
        self.at += 1;
        Ok(())
    }

    fn number(&mut self) -> Result<(), Stop> {
        self.skip_one_of(b"-");
        if !self.skip_one_of(b"0") {
            self.digits()?;
        }
        if self.skip_one_of(b".") {
            self.digits()?;
        }
        if self.skip_one_of(b"eE") {
            self.skip_one_of(b"+-");
            self.digits()?;
        }
        Ok(())
    }

    #[inline]
    fn digits(&mut self) -> Result<(), Stop> {
        let count = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        require(count > 0)
    }

    #[inline]
    fn skip_one_of<const N: usize>(&mut self, wanted: &[u8; N]) -> bool {
        let found = wanted.iter().any(|byte| Some(*byte) == self.byte());
        self.at += usize::from(found);
        found
    }

    #[inline]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }
}

#[inline]
fn require(condition: bool) -> Result<(), Stop> {
    if condition { Ok(()) } else { Err(Stop::Syntax) }
}

/// How many bytes come before a quote, a backslash or a control character. It tests eight at a time.
#[inline]
pub(super) fn plain_len(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word;
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        // A borrow can mark a later byte wrongly, but never the first.
        let marks = (below(word, 0x20) | equal(b'"') | equal(b'\\')) & (ONES << 7);
        if marks != 0 {
            return index * 8 + marks.trailing_zeros() as usize / 8;
        }
    }
    let is_plain = |byte: &&u8| !matches!(byte, b'"' | b'\\' | ..0x20);
    words.len() * 8 + tail.iter().take_while(is_plain).count()
}
