//! The four SSE corpora, and each parser behind one signature.

use std::convert::Infallible;
use std::hint::black_box;

use bytes::Bytes;
use drywire_core::sse::Parser;
use eventsource_stream::Eventsource;
use fastrand::Rng;
use futures_util::{FutureExt, Stream, StreamExt, stream};

const CORPUS_BYTES: usize = 1 << 20;

/// Each corpus by name, about 1 MiB long.
pub fn corpora() -> [(&'static str, Bytes); 4] {
    let tokens = |random: &mut Rng, number: usize| {
        let name = if number.is_multiple_of(3) { "event: content_block_delta\n" } else { "" };
        let mark = if random.u8(..8) == 0 { "é你🙂" } else { "" };
        let text = words(random, 20..60);
        let delta =
            format!(r#"{{"index":0,"delta":{{"content":"{text}{mark}"}},"finish_reason":null}}"#);
        let head =
            format!(r#""id":"chat-{number:012}","object":"completion.chunk","created":1766000000"#);
        format!("{name}data: {{{head},\"choices\":[{delta}]}}\n\n")
    };
    let multi_line = |random: &mut Rng, number: usize| {
        let lines: String =
            (0..3).map(|_| format!("data: {}\r\n", words(random, 20..60))).collect();
        format!(": note\r\nid: {number}\r\nevent: update\r\n{lines}\r\n")
    };
    [
        ("tokens", corpus(tokens)),
        ("tiny", corpus(|_, _| "data: x\n\n".into())),
        ("multi-line", corpus(multi_line)),
        ("large", corpus(|random, _| format!("data: {}\n\n", words(random, 65_536..65_537)))),
    ]
}

fn corpus(event: impl Fn(&mut Rng, usize) -> String) -> Bytes {
    let (mut random, mut text, mut number) = (Rng::with_seed(1), String::new(), 0);
    while text.len() < CORPUS_BYTES {
        text += &event(&mut random, number);
        number += 1;
    }
    text.into()
}

fn words(random: &mut Rng, len: std::ops::Range<usize>) -> String {
    (0..random.usize(len))
        .map(|_| if random.u8(..6) == 0 { ' ' } else { random.lowercase() })
        .collect()
}

/// Gives `see` each event's name, data and id.
pub fn drywire(parser: &mut Parser, chunks: &[Bytes], mut see: impl FnMut(&str, &str, &str)) {
    for chunk in chunks {
        let mut input = &chunk[..];
        while let Some(event) = parser.next_event(&mut input).unwrap() {
            see(event.name(), event.data(), event.last_event_id());
        }
    }
}

/// As [`drywire`], on sse-core's sans-IO decoder.
pub fn sse_core(chunks: &[Bytes], mut see: impl FnMut(&str, &str, &str)) {
    let mut decoder = sse_core::SseDecoder::new();
    for chunk in chunks {
        let mut input = &chunk[..];
        while let Some(event) = decoder.next(&mut input) {
            if let sse_core::SseEvent::Message(event) = event.unwrap() {
                see(&event.event, &event.data, event.last_event_id.as_deref().unwrap_or(""));
            }
        }
    }
}

/// As [`drywire`], on sse-stream with its vector features.
pub fn sse_stream(chunks: &[Bytes], mut see: impl FnMut(&str, &str, &str)) {
    drain(sse_stream::SseByteStream::new(ready(chunks)), |event| {
        let sse_stream::Sse { event, data, id, .. } = event.unwrap();
        see(event.as_deref().unwrap_or("message"), &data.unwrap(), id.as_deref().unwrap_or(""));
    });
}

/// As [`drywire`], on eventsource-stream.
pub fn eventsource_stream(chunks: &[Bytes], mut see: impl FnMut(&str, &str, &str)) {
    drain(ready(chunks).eventsource(), |event| {
        let event = event.unwrap();
        see(&event.event, &event.data, &event.id);
    });
}

/// The least that any parser does: find each line end, and validate the bytes once.
pub fn scan_limit(chunks: &[Bytes]) {
    for chunk in chunks {
        memchr::memchr2_iter(b'\n', b'\r', chunk).for_each(|at| _ = black_box(at));
        black_box(simdutf8::basic::from_utf8(chunk).is_ok());
    }
}

/// Slices, so that no peer pays for reference counts.
fn ready(chunks: &[Bytes]) -> impl Stream<Item = Result<&[u8], Infallible>> + Unpin {
    stream::iter(chunks.iter().map(|chunk| Ok(&chunk[..])))
}

fn drain<S: Stream + Unpin>(mut events: S, mut see: impl FnMut(S::Item)) {
    loop {
        match events.next().now_or_never() {
            Some(Some(event)) => see(event),
            Some(None) => return,
            None => {}
        }
    }
}

/// Cuts a corpus into chunks of `size` bytes.
pub fn cut(corpus: &Bytes, size: usize) -> Vec<Bytes> {
    corpus.chunks(size).map(|chunk| corpus.slice_ref(chunk)).collect()
}
