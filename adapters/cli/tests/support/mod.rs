//! Running the `drywire` binary from a test.

#![allow(dead_code, reason = "each test binary uses a part")]

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

pub(crate) const RUNTIMES: [&str; 3] = ["tokio", "async-std", "blocking"];

/// Only a hang takes this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// A running `drywire`, which is ended if the test drops it.
pub(crate) struct Process {
    child: Child,
    pub(crate) stdin: Option<ChildStdin>,
    lines: Receiver<String>,
    stderr: Option<JoinHandle<String>>,
}

#[derive(Debug)]
pub(crate) struct Finished {
    pub(crate) code: Option<i32>,
    /// The lines of standard output that the test has not read yet.
    pub(crate) lines: Vec<String>,
    pub(crate) stderr: String,
}

pub(crate) fn command(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_drywire"));
    command
        .args(args)
        .env("NO_PROXY", "*")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

/// Runs to the end, with `input` on standard input.
pub(crate) fn run(args: &[&str], input: impl AsRef<[u8]>) -> Finished {
    let mut process = Process::start(args);
    // A command may be done before it has read all of its input.
    _ = process.stdin.take().unwrap().write_all(input.as_ref());
    process.wait()
}

/// Waits for what another thread or process will bring about.
#[track_caller]
pub(crate) fn eventually(mut holds: impl FnMut() -> bool) {
    let give_up = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < give_up, "it did not come about");
        thread::sleep(Duration::from_millis(1));
    }
}

/// Waits, without reading, until the other end has let go of the connection.
#[track_caller]
pub(crate) fn expect_reset(socket: &TcpStream) {
    eventually(|| socket.take_error().unwrap().is_some());
}

impl Process {
    pub(crate) fn start(args: &[&str]) -> Self {
        let mut child = command(args).spawn().unwrap();
        let (stdout, mut stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let (sender, lines) = channel();
        thread::spawn(move || {
            BufReader::new(stdout).lines().try_for_each(|line| sender.send(line.unwrap()))
        });
        let stderr = thread::spawn(move || {
            let mut text = String::new();
            stderr.read_to_string(&mut text).unwrap();
            text
        });
        Self { stdin: child.stdin.take(), child, lines, stderr: Some(stderr) }
    }

    /// Starts a server, and gives the address of its first line.
    pub(crate) fn serve(args: &[&str]) -> (Self, String) {
        let process = Self::start(args);
        let address = process.line().strip_prefix("listening on ").unwrap().to_owned();
        (process, address)
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn line(&self) -> String {
        self.lines.recv_timeout(PATIENCE).expect("no line came")
    }

    pub(crate) fn send(&mut self, input: impl AsRef<[u8]>) {
        self.stdin.as_mut().unwrap().write_all(input.as_ref()).unwrap();
    }

    pub(crate) fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    pub(crate) fn wait(mut self) -> Finished {
        let give_up = Instant::now() + PATIENCE;
        while self.child.try_wait().unwrap().is_none() {
            assert!(Instant::now() < give_up, "drywire did not exit");
            thread::sleep(Duration::from_millis(5));
        }
        let (code, lines) = (self.child.wait().unwrap().code(), self.lines.iter().collect());
        Finished { code, lines, stderr: self.stderr.take().unwrap().join().unwrap() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Finished {
    #[track_caller]
    pub(crate) fn expect(&self, code: i32, lines: &[&str], in_stderr: &str) {
        assert!(
            self.code == Some(code) && self.lines == lines && self.stderr.contains(in_stderr),
            "{self:#?}"
        );
    }
}
