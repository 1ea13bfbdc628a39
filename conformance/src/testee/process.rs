//! A testee's process. Threads do its I/O, so that nothing it does can hang the run.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::command::Stop;

const SILENCE: Duration = Duration::from_secs(10);
/// How long a testee gets to exit once its input or output has closed.
const EXIT_TIME: Duration = Duration::from_secs(1);
/// More than the longest right answer, even as hex.
const MAX_LINE_BYTES: u64 = 128 << 20;

pub(super) struct Process {
    child: Child,
    questions: Option<Sender<String>>,
    answers: Receiver<Vec<u8>>,
}

impl Process {
    pub(super) fn start(command: &[OsString]) -> Result<Self, Stop> {
        let (program, arguments) =
            command.split_first().ok_or(Stop::Usage("name a testee after --".into()))?;
        let child = Command::new(program)
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn();
        let mut child = child.map_err(|error| {
            Stop::Failure(format!("cannot start {}: {error}", program.display()))
        })?;
        let ((questions, to_write), (were_read, answers)) = (channel::<String>(), sync_channel(0));
        if let (Some(mut stdin), Some(stdout)) = (child.stdin.take(), child.stdout.take()) {
            thread::spawn(move || {
                to_write.iter().try_for_each(|line| stdin.write_all(line.as_bytes()))
            });
            thread::spawn(move || lines(stdout).try_for_each(|line| were_read.send(line)));
        }
        Ok(Self { child, questions: Some(questions), answers })
    }

    pub(super) fn send(&mut self, question: &Value) {
        // If the testee has gone, `receive` says so.
        _ = self.questions.as_ref().map(|questions| questions.send(format!("{question}\n")));
    }

    /// The next line. `shape` tells the testee's author what was wanted.
    pub(super) fn receive<T: DeserializeOwned>(&mut self, shape: &str) -> Result<T, String> {
        let line = match self.answers.recv_timeout(SILENCE) {
            Ok(line) if line.len() as u64 == MAX_LINE_BYTES => {
                return Err("the testee answered nonsense: a line of 128 MiB".into());
            }
            Ok(line) => line,
            Err(RecvTimeoutError::Timeout) => {
                return Err(
                    "the testee was silent for 10 s (does it flush after each line?)".into()
                );
            }
            Err(RecvTimeoutError::Disconnected) => {
                let closed = || "the testee closed its standard output".into();
                return Err(self
                    .wait()
                    .map_or_else(closed, |status| format!("the testee exited ({status})")));
            }
        };
        let line = line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&line).trim_ascii();
        serde_json::from_slice(line).map_err(|error| {
            let start = String::from_utf8_lossy(&line[..line.len().min(200)]);
            format!("the testee answered nonsense: `{start}` is not like {shape} ({error})")
        })
    }

    fn wait(&mut self) -> Option<ExitStatus> {
        let give_up = Instant::now() + EXIT_TIME;
        while matches!(self.child.try_wait(), Ok(None)) && Instant::now() < give_up {
            thread::sleep(Duration::from_millis(5));
        }
        self.child.try_wait().ok().flatten()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.questions = None;
        if self.wait().is_none() {
            _ = self.child.kill();
            _ = self.child.wait();
        }
    }
}

fn lines(reader: impl Read) -> impl Iterator<Item = Vec<u8>> {
    let mut reader = BufReader::with_capacity(64 * 1024, reader);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        let len = reader.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line).ok()?;
        (len > 0).then_some(line)
    })
}
