//! Just enough HTTP/1.1 for thousands of subscribers to cost less than their server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

pub(super) struct Connection(BufReader<TcpStream>);

impl Connection {
    pub(super) fn open(address: &str, buffer_bytes: usize) -> Self {
        Self(super::connect(address, buffer_bytes))
    }

    /// Starts an event stream, for [`expect`](Self::expect) to read.
    pub(super) fn get(&mut self, path: &str) {
        self.send("GET", path, b"");
    }

    /// Gives the response's body.
    pub(super) fn post(&mut self, path: &str, body: &[u8]) -> Vec<u8> {
        let head = self.send("POST", path, body);
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.map_or(0, |digits| digits.parse().unwrap())];
        self.0.read_exact(&mut body).unwrap();
        body
    }

    /// Checks every byte of the next events. A comment has a chunk of its own, and is skipped.
    pub(super) fn expect(&mut self, events: &[u8], scratch: &mut Vec<u8>) {
        scratch.clear();
        while scratch.len() < events.len() {
            let start = scratch.len();
            assert!(self.append_chunk(scratch) > 0, "the server ended a stream");
            if scratch[start] == b':' {
                scratch.truncate(start);
            }
        }
        assert!(scratch == events, "a delivery is wrong: {}", scratch.escape_ascii());
    }

    /// Gives the lines of the response's head.
    fn send(&mut self, method: &str, path: &str, body: &[u8]) -> Vec<String> {
        let length = body.len();
        let head =
            format!("{method} {path} HTTP/1.1\r\nhost: a\r\ncontent-length: {length}\r\n\r\n");
        self.0.get_mut().write_all(&[head.as_bytes(), body].concat()).unwrap();
        let lines = (&mut self.0).lines().map(Result::unwrap);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        assert!(head.first().is_some_and(|it| it.starts_with("HTTP/1.1 20")), "{path}: {head:?}");
        head
    }

    fn append_chunk(&mut self, body: &mut Vec<u8>) -> usize {
        let start = body.len();
        self.0.read_until(b'\n', body).unwrap();
        let digits = str::from_utf8(body[start..].trim_ascii()).unwrap();
        let length = usize::from_str_radix(digits, 16).expect("a chunk's length");
        body.resize(start + length + b"\r\n".len(), 0);
        self.0.read_exact(&mut body[start..]).unwrap();
        body.truncate(start + length);
        length
    }
}
