//! Where secrets are, and what stands in their place.

use std::sync::{PoisonError, RwLock};

use drywire_core::loro::Frame;

pub(super) const HIDDEN: &str = "[hidden]";

/// Any other header may carry a key, under any name.
const PUBLIC_HEADERS: [&str; 17] = [
    "accept",
    "accept-encoding",
    "allow",
    "cache-control",
    "connection",
    "content-encoding",
    "content-length",
    "content-type",
    "date",
    "host",
    "last-event-id",
    "mcp-protocol-version",
    "origin",
    "retry-after",
    "server",
    "transfer-encoding",
    "user-agent",
];

static SECRETS: RwLock<Vec<Vec<u8>>> = RwLock::new(Vec::new());

/// Hides `secret` wherever it turns up, such as in a peer's complaint about it.
pub(crate) fn add_secret(secret: &[u8]) {
    let mut secrets = SECRETS.write().unwrap_or_else(PoisonError::into_inner);
    let lines = secret.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty());
    for line in lines {
        if !secrets.iter().any(|known| known == line) {
            secrets.push(line.to_vec());
        }
    }
}

/// Takes a header's last word for a key, as in `Bearer KEY`, unless it is too short to be one.
pub(crate) fn add_header_secret(name: &str, value: &str) {
    let key = value.split_whitespace().last().filter(|key| key.len() >= 8 && !is_public(name));
    key.into_iter().for_each(|key| add_secret(key.as_bytes()));
}

fn is_public(header: &str) -> bool {
    PUBLIC_HEADERS.iter().any(|public| header.eq_ignore_ascii_case(public))
}

/// The bytes as text, without the known secrets, nor the start of one if they were cut short.
pub(super) fn text(mut bytes: &[u8], is_cut: bool) -> String {
    let (secrets, mut shown) = (SECRETS.read().unwrap_or_else(PoisonError::into_inner), Vec::new());
    while let Some(&byte) = bytes.first() {
        let is_here = |it: &&Vec<u8>| bytes.starts_with(it) || is_cut && it.starts_with(bytes);
        let secret_len = secrets.iter().filter(is_here).map(Vec::len).max();
        match secret_len {
            Some(_) => shown.extend(HIDDEN.as_bytes()),
            None => shown.push(byte),
        }
        bytes = bytes.get(secret_len.unwrap_or(1)..).unwrap_or_default();
    }
    let chunks = shown.utf8_chunks();
    chunks.map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}

pub(super) fn header(name: &str, value: &[u8]) -> String {
    match is_public(name) {
        true => format!("{name}: {}", text(value, false)),
        false if name.eq_ignore_ascii_case("location") => {
            format!("{name}: {}", url(&String::from_utf8_lossy(value)))
        }
        false => format!("{name}: {HIDDEN}"),
    }
}

/// A URL or a request target, without its user, password and query values.
pub(crate) fn url(url: &str) -> String {
    let (url, query) = url.split_once('?').map_or((url, None), |(url, query)| (url, Some(query)));
    let mut shown = url.to_owned();
    if let Some((scheme, rest)) = url.split_once("//")
        && let Some(at) = rest.split('/').next().and_then(|authority| authority.rfind('@'))
    {
        shown = format!("{scheme}//{HIDDEN}{}", &rest[at..]);
    }
    for (pair, index) in query.iter().flat_map(|query| query.split('&')).zip(0..) {
        shown.push(if index == 0 { '?' } else { '&' });
        shown.push_str(pair.find('=').map_or("", |at| &pair[..=at]));
        shown.push_str(HIDDEN);
    }
    text(shown.as_bytes(), false)
}

/// Describes a body that starts as a Loro frame does. `Debug` leaves a join's payload out.
pub(super) fn loro_frame(body: &[u8]) -> Option<String> {
    body.starts_with(b"%").then(|| match Frame::decode(body) {
        Ok(frame) => text(format!("{frame:?}").as_bytes(), false),
        Err(error) => format!("{} bytes that are no Loro frame: {error}", body.len()),
    })
}
