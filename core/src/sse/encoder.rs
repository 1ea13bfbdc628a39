use core::fmt::{self, Write};
use core::time::Duration;

use crate::{Fault, Full, Storage};

/// An event to send. Whatever its text holds, it is written as one event or refused.
///
/// ```
/// use drywire_core::sse::{EncodeError, Message};
///
/// let mut out = Vec::new();
/// Message::new("21.5").name("celsius").encode(&mut out)?;
/// assert_eq!(out, b"event: celsius\ndata: 21.5\n\n");
///
/// let forged = Message::new("x").name("a\ndata: b").encode(&mut out);
/// assert_eq!(forged, Err(EncodeError::InvalidName));
/// # Ok::<(), EncodeError>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Message<'a> {
    data: Data<'a>,
    pub(crate) name: &'a str,
    pub(crate) id: Option<&'a str>,
    retry: Option<Duration>,
    extension: Option<(&'a str, &'a str)>,
}

#[derive(Clone, Copy)]
enum Data<'a> {
    Text(&'a str),
    Display(&'a (dyn fmt::Display + Sync)),
}

impl<'a> Message<'a> {
    /// An event with this data. CR, LF and CRLF each start a new `data` line, and arrive as LF.
    pub const fn new(data: &'a str) -> Self {
        Self { data: Data::Text(data), name: "", id: None, retry: None, extension: None }
    }

    /// An event whose data is written straight from `data`, so a serializer needs no buffer.
    pub const fn display(data: &'a (dyn fmt::Display + Sync)) -> Self {
        Self { data: Data::Display(data), ..Self::new("") }
    }

    /// Sets the `event` field, which may not hold CR or LF.
    pub const fn name(mut self, name: &'a str) -> Self {
        self.name = name;
        self
    }

    /// Sets the `id` field, which may not hold CR, LF or NUL. An empty id clears the client's.
    pub const fn id(mut self, id: &'a str) -> Self {
        self.id = Some(id);
        self
    }

    /// Tells the client how long to wait before it reconnects, in whole milliseconds.
    pub const fn retry(mut self, wait: Duration) -> Self {
        self.retry = Some(wait);
        self
    }

    /// Adds one field that the standard does not define. Browsers ignore it.
    pub const fn extension(mut self, field: &'a str, value: &'a str) -> Self {
        self.extension = Some((field, value));
        self
    }

    /// Appends the event to `out`. On an error, `out` is unchanged.
    pub fn encode(&self, out: &mut impl Storage) -> Result<(), EncodeError> {
        self.check()?;
        append(out, |out| {
            if !self.name.is_empty() {
                write_field(out, "event", self.name)?;
            }
            if let Some(id) = self.id {
                write_field(out, "id", id)?;
            }
            if let Some(wait) = self.retry {
                write_retry(out, wait)?;
            }
            if let Some((field, value)) = self.extension {
                write_field(out, field, value)?;
            }
            write_lines(out, "data: ", self.data)
        })
    }

    fn check(&self) -> Result<(), EncodeError> {
        let breaks_line = |text: &str| text.bytes().any(|byte| matches!(byte, b'\r' | b'\n'));
        let is_own_name = |field: &str| {
            !matches!(field, "" | "data" | "event" | "id" | "retry")
                && field.bytes().all(|byte| byte.is_ascii_graphic() && byte != b':')
        };
        if breaks_line(self.name) {
            Err(EncodeError::InvalidName)
        } else if self.id.is_some_and(|id| breaks_line(id) || id.as_bytes().contains(&0)) {
            Err(EncodeError::InvalidId)
        } else if self
            .extension
            .is_some_and(|(field, value)| !is_own_name(field) || breaks_line(value))
        {
            Err(EncodeError::InvalidExtension)
        } else {
            Ok(())
        }
    }
}

impl<'a, T: AsRef<str> + ?Sized> From<&'a T> for Message<'a> {
    fn from(data: &'a T) -> Self {
        Self::new(data.as_ref())
    }
}

/// Appends a block of comments, one for each line of `text`. On an error, `out` is unchanged.
pub fn encode_comment(text: &str, out: &mut impl Storage) -> Result<(), EncodeError> {
    append(out, |out| write_lines(out, ":", Data::Text(text)))
}

/// Appends a block that only sets the client's retry time. On an error, `out` is unchanged.
pub fn encode_retry(wait: Duration, out: &mut impl Storage) -> Result<(), EncodeError> {
    append(out, |out| write_retry(out, wait))
}

/// Writes one whole block, or nothing.
fn append<S: Storage>(
    out: &mut S,
    write: impl FnOnce(&mut S) -> Result<(), EncodeError>,
) -> Result<(), EncodeError> {
    let start = out.len();
    let written = write(out).and_then(|()| Ok(out.try_push(b'\n')?));
    written.inspect_err(|_| out.truncate(start))
}

fn write_field(out: &mut impl Storage, name: &str, value: &str) -> Result<(), Full> {
    [name, ": ", value, "\n"].iter().try_for_each(|part| out.try_extend(part.as_bytes()))
}

fn write_retry(out: &mut impl Storage, wait: Duration) -> Result<(), EncodeError> {
    let millis = u64::try_from(wait.as_millis()).unwrap_or(u64::MAX);
    write_lines(out, "retry: ", Data::Display(&millis))
}

fn write_lines(out: &mut impl Storage, prefix: &str, data: Data<'_>) -> Result<(), EncodeError> {
    out.try_extend(prefix.as_bytes())?;
    let mut writer = LineWriter { out, prefix, after_cr: false, stored: Ok(()) };
    let written = match data {
        Data::Text(text) => writer.write_str(text),
        Data::Display(value) => write!(writer, "{value}"),
    };
    writer.stored?;
    written.map_err(|_| EncodeError::Serializer)?;
    Ok(out.try_push(b'\n')?)
}

/// Repeats a prefix after each line break in what is written to it.
struct LineWriter<'a, S> {
    out: &'a mut S,
    prefix: &'a str,
    after_cr: bool,
    stored: Result<(), Full>,
}

impl<S: Storage> LineWriter<'_, S> {
    fn store(&mut self, mut rest: &[u8]) -> Result<(), Full> {
        while let Some(end) = memchr::memchr2(b'\n', b'\r', rest) {
            if !(self.after_cr && end == 0 && rest[0] == b'\n') {
                self.out.try_extend(&rest[..end])?;
                self.out.try_push(b'\n')?;
                self.out.try_extend(self.prefix.as_bytes())?;
            }
            self.after_cr = rest[end] == b'\r';
            rest = &rest[end + 1..];
        }
        self.after_cr &= rest.is_empty();
        self.out.try_extend(rest)
    }
}

impl<S: Storage> Write for LineWriter<'_, S> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.stored = self.stored.and_then(|()| self.store(text.as_bytes()));
        self.stored.map_err(|_| fmt::Error)
    }
}

impl fmt::Debug for Data<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(f),
            Self::Display(_) => f.write_str("…"),
        }
    }
}

/// Why an event was not written. Nothing of it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncodeError {
    /// The name holds CR or LF.
    InvalidName,
    /// The id holds CR, LF or NUL.
    InvalidId,
    /// The extension's name is not visible ASCII, has a colon or is standard, or its value holds
    /// CR or LF.
    InvalidExtension,
    /// The name is the one that control messages use.
    ReservedName,
    /// The `Display` implementation behind [`Message::display`] failed.
    Serializer,
    /// The sender has closed the stream.
    Closed,
    /// The event would not fit a subscriber's queue.
    #[non_exhaustive]
    TooLarge {
        /// The value of `max_queue_bytes`.
        limit: usize,
    },
    /// The fixed output buffer has no room.
    Full(Full),
}

impl EncodeError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Full(_) | Self::TooLarge { .. } => Fault::Limit,
            _ => Fault::Caller,
        }
    }
}

impl From<Full> for EncodeError {
    fn from(full: Full) -> Self {
        Self::Full(full)
    }
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InvalidName => "an event name cannot hold CR or LF",
            Self::InvalidId => "an event id cannot hold CR, LF or NUL",
            Self::InvalidExtension => {
                "an extension field needs a name of its own and a one-line value"
            }
            Self::ReservedName => "this event name is reserved for control messages",
            Self::Serializer => "the data's Display implementation failed",
            Self::Closed => "the stream is closed",
            Self::TooLarge { limit } => {
                return write!(f, "the event exceeds max_queue_bytes ({limit})");
            }
            Self::Full(full) => return full.fmt(f),
        })
    }
}

impl core::error::Error for EncodeError {}
