//! What must hold for the decoder on any bytes. The fuzzer runs this too.

use drywire_core::ssmp::{DecodeError, DecodeErrorKind, Decoder, MAX_MESSAGE_BYTES, OwnedMessage};
use drywire_core::{Borrowed, Storage};

type Decoded = (Vec<OwnedMessage>, Result<(), DecodeError>);

/// `knob` picks the chunking and the size of a small buffer.
pub(crate) fn check(stream: &[u8], knob: u8) {
    let whole = decode(Decoder::new(), stream, usize::MAX);
    let size = usize::from(knob % 16) + 1;
    let fixed =
        |len, size| decode(Decoder::with_storage(Borrowed::new(&mut vec![0; len])), stream, size);
    assert_eq!(fixed(MAX_MESSAGE_BYTES, size), whole);

    let small = fixed(usize::from(knob / 4), usize::MAX);
    assert_eq!(fixed(usize::from(knob / 4), size), small);
    let is_full = small.1.is_err_and(|error| error.kind() == DecodeErrorKind::StorageFull);
    assert!(small == whole || is_full && whole.0.starts_with(&small.0));

    // Encoding gives the very bytes back, and they are the ones that a plain reading accepts.
    let mut rest = stream;
    for message in &whole.0 {
        let after = plain::message(rest).expect("the decoder accepted too much");
        assert_eq!(message.as_bytes(), &rest[..rest.len() - after.len()]);
        assert_eq!(message.as_message().encoded_len(), message.as_bytes().len());
        rest = after;
    }
    assert_eq!(plain::message(rest), None, "the decoder accepted too little");
    assert_eq!(whole.1.is_ok(), rest.is_empty());
}

fn decode(mut decoder: Decoder<impl Storage>, stream: &[u8], size: usize) -> Decoded {
    let mut messages = Vec::new();
    for mut chunk in stream.chunks(size) {
        while let Ok(Some(message)) = decoder.next_message(&mut chunk) {
            messages.push(message.into_owned());
        }
    }
    (messages, decoder.finish())
}

/// The grammar and the rulings, rule by rule. Each function gives what follows its match.
mod plain {
    type Rest<'a> = Option<&'a [u8]>;

    pub(super) fn message(bytes: &[u8]) -> Rest<'_> {
        let rest = match bytes {
            [b'0', b'0', b'0', rest @ ..] => request(id(rest)?.strip_prefix(b" ")?, true),
            [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', rest @ ..] => payload(rest).or(Some(rest)),
            _ => request(bytes, false),
        };
        rest?.strip_prefix(b"\n")
    }

    fn request(bytes: &[u8], is_event: bool) -> Rest<'_> {
        let (verb, rest) = word(bytes)?;
        match verb {
            b"LOGIN" | b"CLOSE" if is_event => None,
            b"LOGIN" => id(id(rest)?).map(|rest| payload(rest).unwrap_or(rest)),
            b"CLOSE" | b"PING" | b"PONG" => Some(rest),
            b"SUBSCRIBE" => id(rest).map(|rest| rest.strip_prefix(b" PRESENCE").unwrap_or(rest)),
            b"UNSUBSCRIBE" => id(rest),
            b"UCAST" | b"MCAST" => payload(id(rest)?),
            b"BCAST" => payload(rest),
            _ if (1..=16).contains(&verb.len()) && verb.iter().all(u8::is_ascii_uppercase) => {
                let rest = id(rest).unwrap_or(rest);
                payload(rest).or(Some(rest))
            }
            _ => None,
        }
    }

    fn word(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
        Some(bytes.split_at(bytes.iter().position(|byte| b" \n".contains(byte))?))
    }

    fn id(bytes: &[u8]) -> Rest<'_> {
        let (id, rest) = word(bytes.strip_prefix(b" ")?)?;
        let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b".:@/_-+=~".contains(byte);
        ((1..=64).contains(&id.len()) && id.iter().all(is_allowed)).then_some(rest)
    }

    fn payload(bytes: &[u8]) -> Rest<'_> {
        match bytes.strip_prefix(b" ")? {
            [high @ 0..=3, low, rest @ ..] => {
                rest.get(usize::from(*high) * 256 + usize::from(*low) + 1..)
            }
            text => {
                let len = text.iter().position(|byte| *byte == b'\n')?;
                (1..=1024).contains(&len).then(|| &text[len..])
            }
        }
    }
}
