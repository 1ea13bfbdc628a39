/// Settings for a [`Parser`](super::Parser).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ParserConfig {
    pub(super) max_event_bytes: usize,
    pub(super) extension_field: &'static str,
}

impl ParserConfig {
    /// The defaults.
    pub const fn new() -> Self {
        let max_event_bytes = if usize::BITS > 24 { (16u64 << 20) as usize } else { usize::MAX };
        Self { max_event_bytes, extension_field: "" }
    }

    /// The most bytes of name, id and data in one event: 16 MiB by default.
    ///
    /// Comments and unknown lines are skipped without being stored, and do not count.
    pub const fn max_event_bytes(mut self, limit: usize) -> Self {
        self.max_event_bytes = limit;
        self
    }

    /// One more field to keep, for [`Event::extension`](crate::sse::Event::extension). It behaves as `event` does: the last in a
    /// block counts. For every field of a stream, use [`LineParser`](crate::sse::LineParser).
    pub const fn extension_field(mut self, name: &'static str) -> Self {
        self.extension_field = name;
        self
    }
}

impl Default for ParserConfig {
    fn default() -> Self {
        Self::new()
    }
}
