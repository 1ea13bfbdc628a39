//! What a server sends, read without drywire's own decoder.

use std::fmt::{self, Display};

use crate::live::probe::show;

pub(super) const MAX_PAYLOAD: usize = 1024;
/// `000`, two ids, a verb and the spaces.
const MAX_HEAD: usize = 3 + 2 * 64 + 16 + 4;

pub(super) struct Message {
    /// As it came, without the LF.
    pub(super) line: Vec<u8>,
    /// The words before the payload.
    pub(super) head: String,
    /// The content, in whichever form it came.
    pub(super) payload: Vec<u8>,
}

impl Message {
    /// The first message in `bytes`, if it is whole.
    pub(super) fn parse(bytes: &[u8]) -> Result<Option<Self>, &'static str> {
        let has_code = bytes.iter().take(3).all(u8::is_ascii_digit);
        if !has_code || bytes.get(3).is_some_and(|byte| !b" \n".contains(byte)) {
            return Err("bytes that do not start with an SSMP code");
        }
        let ends_head =
            |&at: &usize| bytes[at] == b'\n' || bytes[at] == b' ' && takes_payload(&bytes[..at]);
        let Some(head) = (0..bytes.len().min(MAX_HEAD)).find(ends_head) else {
            return if bytes.len() < MAX_HEAD { Ok(None) } else { Err("an overlong event") };
        };
        let payload = match bytes[head..] {
            [b'\n', ..] => head..head,
            [_, b'\n', ..] => return Err("an empty payload"),
            [_, high @ 0..=3, low, ..] => {
                head + 3..head + 4 + usize::from(u16::from_be_bytes([high, low]))
            }
            _ => {
                let text = bytes[head + 1..].iter().take_while(|byte| **byte != b'\n');
                head + 1..head + 1 + text.count()
            }
        };
        match bytes.get(payload.end) {
            _ if payload.len() > MAX_PAYLOAD => Err("a payload of over 1,024 bytes"),
            None => Ok(None),
            Some(b'\n') => Ok(Some(Self {
                line: bytes[..payload.end].into(),
                head: show(&bytes[..head]),
                payload: bytes[payload].into(),
            })),
            Some(_) => Err("a binary payload with no LF after it"),
        }
    }

    pub(super) fn is_event(&self) -> bool {
        self.head.starts_with("000")
    }

    /// Equal but for what the specification leaves open: a payload's form, and a forwarded flag.
    pub(super) fn means(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|it| it.head.strip_suffix(" PRESENCE").unwrap_or(&it.head));
        ours == theirs && self.payload == other.payload
    }
}

impl Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&show(&self.line))
    }
}

fn takes_payload(head: &[u8]) -> bool {
    match head.split(|byte| *byte == b' ').collect::<Vec<_>>()[..] {
        [code] => code != b"000",
        [_, _, b"BCAST"] | [_, _, b"UCAST" | b"MCAST", _] => true,
        _ => false,
    }
}

/// `content`, which is not empty, in the binary form.
pub(super) fn binary(content: &[u8]) -> Vec<u8> {
    [&(content.len() as u16 - 1).to_be_bytes(), content].concat()
}

/// `content` as text, if that can carry it.
pub(super) fn payload(content: &[u8]) -> Vec<u8> {
    let needs_binary = matches!(content, [0..=3, ..]) || content.contains(&b'\n');
    if needs_binary { binary(content) } else { content.into() }
}
