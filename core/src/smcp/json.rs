//! A strict JSON (RFC 8259) scanner with no heap and no recursion.
//!
//! The no-heap JSON libraries cannot skip values of any shape and unescape keys at once. A fuzz
//! target holds this one equal to serde_json.

const MAX_DEPTH: u32 = u128::BITS;

#[derive(Clone, Copy)]
pub(super) enum Token<'a> {
    Number(&'a [u8]),
    /// What stands between the quotes, still escaped.
    String(&'a [u8]),
    Other,
}

/// Checks all of `text`, and shows each member of a top-level object with its value's offset.
/// The error is the offset at which the text stops being JSON.
pub(super) fn scan_members<'a>(
    text: &'a [u8],
    visit: impl FnMut(&'a [u8], (usize, Token<'a>)),
) -> Result<(), usize> {
    let mut scanner = Scanner { text, at: 0 };
    scanner.document(visit).ok_or(scanner.at)
}

/// Whether a valid, escaped string spells `word`, which is made of ASCII letters.
pub(super) fn string_equals(mut escaped: &[u8], word: &str) -> bool {
    let all_match = word.bytes().all(|wanted| {
        let (found, rest) = match escaped {
            [b'\\', b'u', b'0', b'0', high, low, rest @ ..] => {
                let nibble = |digit: &u8| char::from(*digit).to_digit(16).unwrap_or(0);
                (nibble(high) * 16 + nibble(low), rest)
            }
            [byte, rest @ ..] => (u32::from(*byte), rest),
            [] => return false,
        };
        escaped = rest;
        found == u32::from(wanted)
    });
    all_match && escaped.is_empty()
}

struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> Scanner<'a> {
    fn document(&mut self, mut visit: impl FnMut(&'a [u8], (usize, Token<'a>))) -> Option<()> {
        // One bit for each open container, innermost lowest: set for an object.
        let (mut objects, mut depth) = (0u128, 0);
        loop {
            let key = if objects & 1 == 1 { Some(self.key()?) } else { None };
            self.skip_space();
            let (start, first) = (self.at, self.peek()?);
            let opens = matches!(first, b'{' | b'[');
            let token = if opens { Token::Other } else { self.scalar()? };
            if let (Some(key), 1) = (key, depth) {
                visit(key, (start, token));
            }
            if opens {
                (depth < MAX_DEPTH).then_some(())?;
                self.at += 1;
                self.skip_space();
                if !self.eat(closer(first == b'{')) {
                    (objects, depth) = (objects << 1 | u128::from(first == b'{'), depth + 1);
                    continue;
                }
            }
            loop {
                self.skip_space();
                if depth == 0 {
                    return self.peek().is_none().then_some(());
                }
                if self.eat(b',') {
                    break;
                }
                self.expect(closer(objects & 1 == 1))?;
                (objects, depth) = (objects >> 1, depth - 1);
            }
        }
    }

    fn key(&mut self) -> Option<&'a [u8]> {
        self.skip_space();
        let key = self.string()?;
        self.skip_space();
        self.expect(b':').map(|()| key)
    }

    fn scalar(&mut self) -> Option<Token<'a>> {
        let word: &[u8] = match self.peek()? {
            b'"' => return self.string().map(Token::String),
            b't' => b"true",
            b'f' => b"false",
            b'n' => b"null",
            _ => return self.number().map(Token::Number),
        };
        word.iter().try_for_each(|byte| self.expect(*byte))?;
        Some(Token::Other)
    }

    fn string(&mut self) -> Option<&'a [u8]> {
        self.expect(b'"')?;
        let start = self.at;
        while !self.eat(b'"') {
            if !self.eat(b'\\') {
                self.take(|byte| byte >= b' ')?;
            } else if self.eat(b'u') {
                (0..4).try_for_each(|_| self.take(|byte| byte.is_ascii_hexdigit()))?;
            } else {
                self.take(|byte| br#""\/bfnrt"#.contains(&byte))?;
            }
        }
        self.text.get(start..self.at - 1)
    }

    fn number(&mut self) -> Option<&'a [u8]> {
        let start = self.at;
        self.eat(b'-');
        if !self.eat(b'0') {
            self.digits()?;
        }
        if self.eat(b'.') {
            self.digits()?;
        }
        if self.eat(b'e') || self.eat(b'E') {
            self.take(|byte| matches!(byte, b'+' | b'-'));
            self.digits()?;
        }
        self.text.get(start..self.at)
    }

    fn digits(&mut self) -> Option<()> {
        self.take(|byte| byte.is_ascii_digit())?;
        while self.take(|byte| byte.is_ascii_digit()).is_some() {}
        Some(())
    }

    fn skip_space(&mut self) {
        while self.take(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r')).is_some() {}
    }

    fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    fn take(&mut self, wanted: impl Fn(u8) -> bool) -> Option<()> {
        wanted(self.peek()?).then(|| self.at += 1)
    }

    fn expect(&mut self, wanted: u8) -> Option<()> {
        self.take(|byte| byte == wanted)
    }

    fn eat(&mut self, wanted: u8) -> bool {
        self.expect(wanted).is_some()
    }
}

fn closer(is_object: bool) -> u8 {
    if is_object { b'}' } else { b']' }
}
