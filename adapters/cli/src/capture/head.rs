//! The response heads that `curl -i` puts on top of a capture.

use std::io::{self, BufRead, Cursor, Read};

use crate::output::diagnose;

const MAX_HEAD_BYTES: u64 = 256 * 1024;
const STARTS: [&[u8]; 2] = [b"HTTP/", b"\xef\xbb\xbfHTTP/"];

/// What follows the heads. There are several after a redirect, a proxy or `100 Continue`.
pub(super) fn skip(mut input: impl BufRead) -> io::Result<impl Read> {
    let mut last_status = None;
    loop {
        let start = read_start(&mut input)?;
        if !STARTS.contains(&&start[..]) {
            if let Some(status) = last_status.filter(|it: &String| !it.starts_with('2')) {
                diagnose(format_args!(
                    "warning: the captured response has the status {status:.80}"
                ));
            }
            return Ok(Cursor::new(start).chain(input));
        }
        last_status = Some(read_head(input.by_ref().take(MAX_HEAD_BYTES))?);
    }
}

/// Reads only while a head may be starting, so that a live stream is not held up.
fn read_start(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    while STARTS.iter().any(|it| it.len() > start.len() && it.starts_with(&start)) {
        let Some(byte) = input.by_ref().bytes().next().transpose()? else { break };
        start.push(byte);
    }
    Ok(start)
}

/// Reads through the blank line, and gives the status.
fn read_head(mut head: io::Take<impl BufRead>) -> io::Result<String> {
    let mut line = Vec::new();
    head.read_until(b'\n', &mut line)?;
    let status = String::from_utf8_lossy(&line).split_once(' ').unwrap_or_default().1.trim().into();
    while !line.trim_ascii().is_empty() {
        line.clear();
        head.read_until(b'\n', &mut line)?;
    }
    match head.limit() {
        0 => Err(io::Error::other("the HTTP head on top of it is over 256 KiB")),
        _ if line.is_empty() => {
            Err(io::Error::other("no blank line ends the HTTP head on top of it"))
        }
        _ => Ok(status),
    }
}
