use super::control::Control;
use super::{CloseReason, ControlError, Error, Event, Initiator, Parser, ParserConfig};
use crate::{End, Heap, Instant, Machine, Status, Storage, StreamMachine};

/// One event stream, as a [`StreamMachine`]: a [`Parser`] that obeys control messages and reports
/// how the stream ended. It writes nothing and keeps no time.
///
/// The [crate's front page](crate) has its run loop.
#[derive(Clone, Debug)]
pub struct Reader<S = Heap> {
    parser: Parser<S>,
    control: Option<&'static Control>,
    keep_unfinished: bool,
    state: State,
}

/// Settings for a [`Reader`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct ReaderConfig {
    parser: ParserConfig,
    keep_unfinished: bool,
    pub(crate) control: Option<&'static Control>,
}

impl ReaderConfig {
    /// The defaults.
    pub const fn new() -> Self {
        Self { parser: ParserConfig::new(), keep_unfinished: false, control: None }
    }

    /// The parser's settings.
    pub const fn parser(mut self, parser: ParserConfig) -> Self {
        self.parser = parser;
        self
    }

    /// Delivers a last event that lacks its blank line, if the stream ends cleanly. It is off by
    /// default, since the standard drops such an event and it may have been cut short.
    pub const fn keep_unfinished(mut self, keep: bool) -> Self {
        self.keep_unfinished = keep;
        self
    }
}

/// What a [`Reader`] reports. `M` is [`Event`], or `OwnedEvent` in the owned form.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ReaderEvent<M> {
    /// An application event.
    Message(M),
    /// A control message was not understood. The stream goes on.
    ControlError(ControlError),
    /// The last event, reported once. Later input is discarded.
    Closed(Result<CloseReason, Error>),
}

#[cfg(feature = "alloc")]
impl ReaderEvent<Event<'_>> {
    /// The owned form.
    pub fn into_owned(self) -> ReaderEvent<super::OwnedEvent> {
        match self {
            Self::Message(event) => ReaderEvent::Message(event.into_owned()),
            Self::ControlError(error) => ReaderEvent::ControlError(error),
            Self::Closed(reason) => ReaderEvent::Closed(reason),
        }
    }
}

#[derive(Clone, Debug)]
enum State {
    Open,
    /// The input has ended, and its unfinished event is wanted.
    Flushing,
    Closing(Result<CloseReason, Error>),
    Closed,
}

#[cfg(feature = "alloc")]
impl Reader {
    /// A reader with growable storage.
    pub fn new(config: ReaderConfig) -> Self {
        Self::with_storage(Heap::new(), config)
    }
}

impl<S: Storage> Reader<S> {
    /// A reader in `storage`, sized as for [`Parser::with_storage`].
    pub fn with_storage(storage: S, config: ReaderConfig) -> Self {
        let parser = Parser::with_storage(storage, config.parser);
        Self {
            parser,
            control: config.control,
            keep_unfinished: config.keep_unfinished,
            state: State::Open,
        }
    }

    /// The parser, which knows the last event id and the retry time.
    pub const fn parser(&self) -> &Parser<S> {
        &self.parser
    }

    /// Opens the reader again for a new connection. See [`Parser::reset`].
    pub fn reset(&mut self) {
        self.parser.reset();
        self.state = State::Open;
    }

    fn close_with(&mut self, reason: Result<CloseReason, Error>) {
        if matches!(self.state, State::Open | State::Flushing) {
            self.state = State::Closing(reason);
        }
    }
}

impl<S: Storage> Machine for Reader<S> {
    type Event<'a>
        = ReaderEvent<Event<'a>>
    where
        S: 'a;

    fn deadline(&self) -> Option<Instant> {
        matches!(self.state, State::Flushing | State::Closing(_)).then_some(Instant::ZERO)
    }

    fn close(&mut self, _now: Instant) {
        self.close_with(Ok(CloseReason::Requested(Initiator::Client)));
    }

    fn is_closed(&self) -> bool {
        matches!(self.state, State::Closed)
    }

    fn shrink(&mut self) {
        self.parser.shrink();
    }
}

impl<S: Storage> StreamMachine for Reader<S> {
    #[inline]
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        _now: Instant,
        input: &mut &'i [u8],
    ) -> Option<Self::Event<'a>> {
        let block = match self.state {
            State::Open => Some(self.parser.advance(input).transpose()?),
            State::Flushing => self.parser.advance_to_end().transpose(),
            State::Closing(_) | State::Closed => None,
        };
        match block {
            Some(Ok(ready)) => {
                match self.control.and_then(|it| it.intercept(&mut self.parser, ready)) {
                    None => return Some(ReaderEvent::Message(self.parser.event(ready))),
                    Some(Err(error)) => return Some(ReaderEvent::ControlError(error)),
                    Some(Ok(())) => self.close_with(Ok(CloseReason::Requested(Initiator::Server))),
                }
            }
            Some(Err(error)) => self.close_with(Err(Error::Parse(error))),
            None => self.close_with(Ok(CloseReason::Ended)),
        }
        *input = &[];
        match core::mem::replace(&mut self.state, State::Closed) {
            State::Closing(reason) => Some(ReaderEvent::Closed(reason)),
            _ => None,
        }
    }

    fn handle_end(&mut self, _now: Instant, end: End) {
        match end {
            End::Input if self.keep_unfinished && matches!(self.state, State::Open) => {
                self.state = State::Flushing
            }
            End::Input | End::Broken if matches!(self.state, State::Flushing) => {}
            End::Input => self.close_with(Ok(CloseReason::Ended)),
            End::Broken => self.close_with(Err(Error::Broken)),
            End::Output => {}
        }
    }

    fn output(&self) -> &[u8] {
        &[]
    }

    fn consume_output(&mut self, _count: usize) {}

    fn status(&self) -> Status {
        if matches!(self.state, State::Open) { Status::Open } else { Status::Closed }
    }
}
