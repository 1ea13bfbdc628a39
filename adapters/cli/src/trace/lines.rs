use super::{Flow, hide};

/// The rest of a longer line is only counted.
const MAX_LINE_BYTES: usize = 1024;

/// Text, line by line, so that a secret is found however it was split between reads.
pub(super) struct Lines {
    part: Part,
    line: Vec<u8>,
    len: usize,
    is_after_cr: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    FirstLine,
    Headers,
    Body,
}

impl Lines {
    pub(super) const fn head() -> Self {
        Self { part: Part::FirstLine, line: Vec::new(), len: 0, is_after_cr: false }
    }

    pub(super) const fn body() -> Self {
        Self { part: Part::Body, line: Vec::new(), len: 0, is_after_cr: false }
    }

    fn end_line(&mut self, show: &mut dyn FnMut(&str)) {
        let left_out = std::mem::take(&mut self.len) - self.line.len();
        let line = hide::text(&std::mem::take(&mut self.line), left_out > 0);
        let shown = match self.part {
            Part::Body => line,
            Part::FirstLine if line.is_empty() => line,
            Part::FirstLine => {
                self.part = Part::Headers;
                line.split(' ').map(hide::url).collect::<Vec<_>>().join(" ")
            }
            Part::Headers if line.is_empty() => {
                self.part = Part::Body;
                line
            }
            Part::Headers => match line.split_once(':').filter(|(name, _)| !name.contains(' ')) {
                Some((name, value)) => hide::header(name, value.trim().as_bytes()),
                None => hide::HIDDEN.into(),
            },
        };
        match left_out {
            0 => show(&shown),
            _ => show(&format!("{shown}… ({left_out} more bytes)")),
        }
    }
}

impl Flow for Lines {
    fn feed(&mut self, bytes: &[u8], show: &mut dyn FnMut(&str)) {
        for &byte in bytes {
            match (byte, std::mem::replace(&mut self.is_after_cr, byte == b'\r')) {
                (b'\n', true) => {}
                (b'\n' | b'\r', _) => self.end_line(show),
                _ => {
                    self.line.extend((self.len < MAX_LINE_BYTES).then_some(byte));
                    self.len += 1;
                }
            }
        }
    }

    fn finish(&mut self, show: &mut dyn FnMut(&str)) {
        if self.len > 0 {
            self.end_line(show);
        }
    }
}
