//! A plain reading of the standard's section 9.2.6, on a whole stream at once, and the parser's
//! result in the same form. The fuzz targets use this file too.

use drywire_core::Storage;
use drywire_core::sse::{ParseError, Parser};

pub(crate) const EXTENSION: &str = "data-x";

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) events: Vec<Dispatched>,
    pub(crate) last_event_id: String,
    pub(crate) retry_millis: Option<u128>,
    pub(crate) error: Option<ParseError>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Dispatched {
    pub(crate) name: String,
    pub(crate) data: String,
    pub(crate) id: String,
    pub(crate) own_id: bool,
    pub(crate) extension: Option<String>,
}

pub(crate) fn interpret(stream: &[u8]) -> Outcome {
    let text = String::from_utf8_lossy(stream);
    let text =
        text.strip_prefix('\u{feff}').unwrap_or(&text).replace("\r\n", "\n").replace('\r', "\n");
    let mut outcome = Outcome::default();
    let (mut name, mut data, mut id, mut extension) = ("", Vec::new(), None, None);
    for line in text.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')) {
        let (field, value) = line.split_once(':').unwrap_or((line, ""));
        let value = value.strip_prefix(' ').unwrap_or(value);
        match field {
            _ if line.is_empty() => {
                outcome.last_event_id = id.map_or(outcome.last_event_id, String::from);
                if !data.is_empty() {
                    outcome.events.push(Dispatched {
                        name: if name.is_empty() { "message" } else { name }.into(),
                        data: data.join("\n"),
                        id: outcome.last_event_id.clone(),
                        own_id: id.is_some(),
                        extension: extension.map(String::from),
                    });
                }
                (name, data, id, extension) = ("", Vec::new(), None, None);
            }
            "event" => name = value,
            "data" => data.push(value),
            "id" if !value.contains('\0') => id = Some(value),
            "retry" if !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit()) => {
                outcome.retry_millis = Some(value.parse().unwrap_or(u64::MAX).into());
            }
            EXTENSION => extension = Some(value),
            _ => {}
        }
    }
    outcome
}

pub(crate) fn parse<'c>(
    mut parser: Parser<impl Storage>,
    chunks: impl IntoIterator<Item = &'c [u8]>,
) -> Outcome {
    let mut outcome = Outcome::default();
    for (mut chunk, shrink) in chunks.into_iter().zip([true, false, false].into_iter().cycle()) {
        while outcome.error.is_none() {
            match parser.next_event(&mut chunk) {
                Ok(Some(event)) => outcome.events.push(Dispatched {
                    name: event.name().into(),
                    data: event.data().into(),
                    id: event.last_event_id().into(),
                    own_id: event.id().is_some(),
                    extension: event.extension().map(String::from),
                }),
                Ok(None) if chunk.is_empty() => break,
                Ok(None) => panic!("input was left over"),
                Err(error) => outcome.error = Some(error),
            }
        }
        if shrink {
            parser.shrink();
        }
    }
    outcome.last_event_id = parser.last_event_id().into();
    outcome.retry_millis = parser.retry().map(|wait| wait.as_millis());
    outcome
}

/// Cuts `stream` into chunks of these sizes, in turn. The last chunk takes the rest.
pub(crate) fn cut<'s>(mut stream: &'s [u8], sizes: &[u8]) -> Vec<&'s [u8]> {
    let mut take = |size: &u8| stream.split_off(..stream.len().min(usize::from(*size))).unwrap();
    let mut chunks: Vec<_> = sizes.iter().map(&mut take).collect();
    chunks.push(stream);
    chunks
}
