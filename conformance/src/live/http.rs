//! Reading one HTTP response, which may be an event stream. An HTTP client would not do: IPE goes
//! on sending after its GET, and some cases send what a client refuses to.

use drywire_core::sse::{Event, Parser, ParserConfig};
use httparse::Status;

use super::link::{Link, Miss};
use super::probe::{Wait, show};

const MAX_HEAD_BYTES: usize = 64 << 10;
const MAX_EVENT_BYTES: usize = 1 << 20;

pub(super) struct Http<'p> {
    pub(super) link: Link<'p>,
    head: Option<Head>,
    framing: Framing,
    parser: Parser,
    /// The body since the last event, and how much of that the parser has had.
    text: Vec<u8>,
    parsed: usize,
}

#[derive(Clone)]
pub(super) struct Head {
    pub(super) status: u16,
    headers: Vec<(String, String)>,
}

#[derive(Clone, Copy)]
enum Framing {
    UntilClose,
    Length(u64),
    ChunkSize,
    Chunk(u64),
}

impl Head {
    /// The value in lower case, or nothing.
    pub(super) fn header(&self, name: &str) -> &str {
        let found = self.headers.iter().find(|(it, _)| it.eq_ignore_ascii_case(name));
        found.map_or("", |(_, value)| value)
    }

    pub(super) fn media_type(&self) -> &str {
        self.header("content-type").split(';').next().unwrap_or_default().trim()
    }

    fn framing(&self) -> Result<Framing, &'static str> {
        Ok(match (self.status, self.header("content-length")) {
            (101, _) => Framing::UntilClose,
            (204 | 304, _) => Framing::Length(0),
            _ if self.header("transfer-encoding").ends_with("chunked") => Framing::ChunkSize,
            (_, "") => Framing::UntilClose,
            (_, length) => Framing::Length(length.parse().or(Err("a bad Content-Length"))?),
        })
    }
}

impl<'p> Http<'p> {
    pub(super) fn new(link: Link<'p>) -> Self {
        let config = ParserConfig::new().max_event_bytes(MAX_EVENT_BYTES);
        let parser = Parser::with_config(config.extension_field("data-encoding"));
        Self { link, head: None, framing: Framing::UntilClose, parser, text: Vec::new(), parsed: 0 }
    }

    /// The final head. It is read only once.
    pub(super) fn head(&mut self, wait: Wait) -> Result<Head, Miss> {
        loop {
            match &self.head {
                Some(head) if !matches!(head.status, 100 | 102..=199) => return Ok(head.clone()),
                _ => self.next_head(wait)?,
            };
        }
    }

    /// The status of the next head, even an interim one.
    pub(super) fn next_head(&mut self, wait: Wait) -> Result<u16, Miss> {
        loop {
            let mut headers = [httparse::EMPTY_HEADER; 128];
            let mut response = httparse::Response::new(&mut headers);
            match response.parse(&self.link.unread) {
                Err(error) => return Err(self.link.garbage(format!("no HTTP response: {error}"))),
                Ok(Status::Partial) if self.link.unread.len() > MAX_HEAD_BYTES => {
                    return Err(self.link.garbage("an HTTP head of over 64 KiB"));
                }
                Ok(Status::Partial) => self.link.fill(wait)?,
                Ok(Status::Complete(length)) => {
                    let own = |it: &httparse::Header| {
                        (it.name.into(), show(it.value).to_ascii_lowercase())
                    };
                    let status = response.code.unwrap_or_default();
                    let head = Head { status, headers: response.headers.iter().map(own).collect() };
                    self.framing = head.framing().map_err(|cause| self.link.garbage(cause))?;
                    self.link.log('<', show(&self.link.unread[..length]));
                    self.link.unread.drain(..length);
                    self.head = Some(head);
                    return Ok(status);
                }
            }
        }
    }

    /// Adds a piece of the body to `text`, or says that the body is complete.
    fn read_body(&mut self, wait: Wait) -> Result<bool, Miss> {
        loop {
            let unread = &mut self.link.unread;
            let mut take = |most: u64| {
                let count = most.min(unread.len() as u64);
                self.text.extend(unread.drain(..count as usize));
                most - count
            };
            match self.framing {
                Framing::Length(0) => return Ok(false),
                Framing::Chunk(0) | Framing::ChunkSize => {
                    if !self.pass_chunk_boundary()? {
                        self.link.fill(wait)?;
                    }
                    continue;
                }
                Framing::UntilClose => _ = take(u64::MAX),
                Framing::Length(left) => self.framing = Framing::Length(take(left)),
                Framing::Chunk(left) => self.framing = Framing::Chunk(take(left)),
            }
            if self.text.len() > self.parsed {
                return Ok(true);
            }
            match (self.link.fill(wait), self.framing) {
                (Err(Miss::Closed), Framing::UntilClose) => return Ok(false),
                (result, _) => result?,
            }
        }
    }

    /// Takes a chunk's size or the line end after its data, if that has come whole.
    fn pass_chunk_boundary(&mut self) -> Result<bool, Miss> {
        let malformed = || Err(self.link.garbage("a malformed HTTP chunk"));
        let (length, framing) = match (self.framing, &self.link.unread[..]) {
            (Framing::Chunk(_), [] | b"\r") => return Ok(false),
            (Framing::Chunk(_), [b'\r', b'\n', ..]) => (2, Framing::ChunkSize),
            (Framing::Chunk(_), _) => return malformed(),
            (_, line) => match httparse::parse_chunk_size(line) {
                Ok(Status::Complete((length, 0))) => (length, Framing::Length(0)),
                Ok(Status::Complete((length, size))) => (length, Framing::Chunk(size)),
                Ok(Status::Partial) if line.len() < MAX_HEAD_BYTES => return Ok(false),
                _ => return malformed(),
            },
        };
        self.link.unread.drain(..length);
        self.framing = framing;
        Ok(true)
    }

    pub(super) fn body(&mut self, wait: Wait) -> Result<Vec<u8>, Miss> {
        self.head(wait)?;
        while self.read_body(wait)? {
            self.parsed = self.text.len();
        }
        self.parsed = 0;
        Ok(std::mem::take(&mut self.text))
    }

    /// The next bytes of the body, comments included.
    pub(super) fn next_bytes(&mut self, wait: Wait) -> Result<Vec<u8>, Miss> {
        self.head(wait)?;
        (self.parsed, self.text) = (0, Vec::new());
        if self.read_body(wait)? { Ok(std::mem::take(&mut self.text)) } else { Err(Miss::Closed) }
    }

    /// What `read` makes of the next event, which it is given with its text.
    pub(super) fn next_event<T>(
        &mut self,
        wait: Wait,
        read: impl FnOnce(&Link, Event<'_>, &[u8]) -> T,
    ) -> Result<T, Miss> {
        self.head(wait)?;
        let miss = loop {
            let mut input = &self.text[self.parsed..];
            let event = self.parser.next_event(&mut input);
            self.parsed = self.text.len() - input.len();
            match event {
                Ok(Some(event)) => {
                    let result = read(&self.link, event, &self.text[..self.parsed]);
                    self.text.drain(..std::mem::take(&mut self.parsed));
                    return Ok(result);
                }
                Ok(None) => match self.read_body(wait) {
                    Ok(true) => {}
                    Ok(false) => break Miss::Closed,
                    Err(miss) => break miss,
                },
                Err(error) => break Miss::Malformed(format!("endless output: {error}")),
            }
        };
        if !self.text.is_empty() {
            self.link.log('<', format_args!("(no event) {}", show(&self.text)));
        }
        Err(miss)
    }
}
