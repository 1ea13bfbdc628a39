//! One run of one case: its names, its clock and its transcript.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use super::secrets;
use super::target::Target;
use crate::report::{Details, excerpt};

const MAX_LINES: usize = 24;
const MAX_LINE_CHARS: usize = 400;

pub(super) struct Probe<'t> {
    pub(super) target: &'t Target,
    /// No wait goes past this.
    end: Instant,
    nonce: u64,
    hidden: RefCell<Vec<Vec<u8>>>,
    /// The last lines, and how many came before them.
    transcript: RefCell<(VecDeque<String>, usize)>,
}

/// The time for one expectation. Bytes that do not meet it earn no more.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    until: Instant,
    pub(super) length: Duration,
}

impl Wait {
    pub(super) fn left(self) -> Option<Duration> {
        // A socket takes a timeout that rounds to zero as none.
        let left = self.until.checked_duration_since(Instant::now())?;
        Some(left.max(Duration::from_millis(1)))
    }
}

impl<'t> Probe<'t> {
    pub(super) fn new(target: &'t Target, end: Instant) -> Self {
        let (nonce, hidden) = (RandomState::new().hash_one(()), target.hidden.clone().into());
        Self { target, end, nonce, hidden, transcript: RefCell::default() }
    }

    /// A name of letters and digits that no other case or run uses.
    pub(super) fn name(&self, suffix: &str) -> String {
        format!("dw{:012x}{suffix}", self.nonce >> 16)
    }

    pub(super) fn wait(&self) -> Wait {
        self.wait_for(self.target.patience)
    }

    pub(super) fn wait_for(&self, length: Duration) -> Wait {
        Wait { until: self.end.min(Instant::now() + length), length }
    }

    /// Keeps more than the user's secrets out of the report.
    pub(super) fn hide(&self, secrets: &[Vec<u8>]) {
        self.hidden.borrow_mut().extend_from_slice(secrets);
    }

    pub(super) fn log(&self, line: impl Display) {
        let mut line = self.conceal(&line.to_string());
        if let Some((end, _)) = line.char_indices().nth(MAX_LINE_CHARS) {
            line = format!("{}… ({} more)", &line[..end], line.len() - end);
        }
        let (lines, dropped) = &mut *self.transcript.borrow_mut();
        if lines.len() == MAX_LINES {
            lines.pop_front();
            *dropped += 1;
        }
        lines.push_back(line);
    }

    pub(super) fn conceal(&self, text: &str) -> String {
        secrets::hide(text, &self.hidden.borrow())
    }

    pub(super) fn explain(&self, expected: &str, actual: &str) -> Details {
        let (lines, dropped) = self.transcript.take();
        let earlier = (dropped > 0).then(|| format!("({dropped} earlier lines)"));
        let labels = ["exchange"].into_iter().chain(std::iter::repeat(""));
        let results = [("expected", expected), ("actual", actual)];
        let results = results.map(|(label, text)| (label, excerpt(self.conceal(text))));
        labels.zip(earlier.into_iter().chain(lines)).chain(results).collect()
    }
}

/// Bytes as one line of ASCII. Quotes and backslashes stay as they are, so that JSON can be read.
pub(super) fn show(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        match byte {
            b' '..=b'~' => text.push(byte.into()),
            _ => text.extend(byte.escape_ascii().map(char::from)),
        }
    }
    text
}
