//! Reading a file or standard input, as its bytes come.

mod head;

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};

#[derive(clap::Args)]
pub(crate) struct Capture {
    /// The capture; standard input if it is `-` or absent
    file: Option<PathBuf>,
    /// Feed the decoder N bytes at a time
    #[arg(long, value_name = "N")]
    chunk: Option<NonZeroUsize>,
    #[arg(skip = true)]
    is_capture: bool,
}

impl Capture {
    /// Standard input, which is not a capture and so is read whole.
    pub(crate) const TYPED: Self = Self { file: None, chunk: None, is_capture: false };

    /// Gives `feed` the whole input in chunks, and flushes `output` before each wait for more.
    pub(crate) fn read(
        &self,
        output: &mut Output,
        mut feed: impl FnMut(&[u8], &mut Output) -> Outcome,
    ) -> Outcome {
        let path = self.file.as_deref().filter(|path| path.as_os_str() != "-");
        let name = path.map_or("standard input".into(), |path| path.display().to_string());
        let unreadable = |error| Stop::failure(format_args!("cannot read {name}: {error}"));
        let mut reader: Box<dyn Read> = match path {
            Some(path) => Box::new(File::open(path).map_err(unreadable)?),
            None => Box::new(io::stdin()),
        };
        if self.is_capture {
            reader = Box::new(head::skip(BufReader::new(reader)).map_err(unreadable)?);
        }
        let mut buffer = vec![0; 64 * 1024];
        let mut len = read_some(&mut reader, &mut buffer).map_err(unreadable)?;
        if let [0xfe | 0xff] = buffer[..len] {
            len += read_some(&mut reader, &mut buffer[1..]).map_err(unreadable)?;
        }
        if is_utf16(&buffer[..len]) {
            let advice =
                "PowerShell's `>` writes that; save it as UTF-8, or capture with `curl -o`";
            return Err(Stop::failure(format_args!("{name} is UTF-16 ({advice})")));
        }
        // An event stream ignores lines that it does not know, so these would give nothing at all.
        match buffer[..len] {
            _ if !self.is_capture => {}
            [0x1f, ..] => {
                diagnose("warning: this looks like gzip; capture with `curl --compressed`")
            }
            [b'{' | b'[', ..] => diagnose("warning: this looks like plain JSON, not a stream"),
            _ => {}
        }
        while len > 0 {
            let size = self.chunk.map_or(len, NonZeroUsize::get);
            let fed = buffer[..len].chunks(size).try_for_each(|chunk| feed(chunk, output));
            output.flush().and(fed)?;
            len = read_some(&mut reader, &mut buffer).map_err(unreadable)?;
        }
        Ok(())
    }
}

pub(crate) fn is_utf16(bytes: &[u8]) -> bool {
    matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
}

fn read_some(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}
