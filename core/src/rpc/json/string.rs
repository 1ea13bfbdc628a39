//! JSON strings, to text and back.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;

use super::scanner::plain_len;

/// The text of a valid JSON value, if it is a string. A lone surrogate becomes U+FFFD.
#[inline]
pub(crate) fn read_string(value: &str) -> Option<Cow<'_, str>> {
    let content = value.strip_prefix('"')?.strip_suffix('"')?;
    match plain_len(content.as_bytes()) == content.len() {
        true => Some(Cow::Borrowed(content)),
        false => unescape(content).map(Cow::Owned),
    }
}

fn unescape(mut rest: &str) -> Option<String> {
    let mut text = String::with_capacity(rest.len());
    while let Some(backslash) = rest.find('\\') {
        text.push_str(&rest[..backslash]);
        rest = &rest[backslash..];
        let simple = match rest.as_bytes().get(1)? {
            b'u' => {
                let characters = char::decode_utf16(take_units(&mut rest));
                text.extend(characters.map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)));
                continue;
            }
            b'b' => '\x08',
            b'f' => '\x0c',
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            other => char::from(*other),
        };
        text.push(simple);
        rest = rest.get(2..)?;
    }
    text.push_str(rest);
    Some(text)
}

/// Whether any string in a valid JSON value escapes half of a surrogate pair.
#[cfg(feature = "ipe")]
pub(crate) fn has_lone_surrogate(mut rest: &str) -> bool {
    while let Some(backslash) = rest.find('\\') {
        rest = &rest[backslash..];
        if !rest.starts_with("\\u") {
            rest = rest.get(2..).unwrap_or_default();
        } else if char::decode_utf16(take_units(&mut rest)).any(|it| it.is_err()) {
            return true;
        }
    }
    false
}

/// Takes a run of `\u` escapes.
fn take_units(rest: &mut &str) -> impl Iterator<Item = u16> {
    core::iter::from_fn(move || {
        let digits;
        (digits, *rest) = rest.strip_prefix("\\u")?.split_at_checked(4)?;
        u16::from_str_radix(digits, 16).ok()
    })
}

pub(crate) fn write_string(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    let mut rest = text.as_bytes();
    loop {
        let (plain, after) = rest.split_at(plain_len(rest));
        out.extend_from_slice(plain);
        let Some((&special, after)) = after.split_first() else { break };
        match special {
            b'"' | b'\\' => out.extend_from_slice(&[b'\\', special]),
            b'\n' => out.extend_from_slice(b"\\n"),
            _ => super::append(out, format_args!("\\u{special:04x}")),
        }
        rest = after;
    }
    out.push(b'"');
}
