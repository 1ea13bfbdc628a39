//! The Loro commands, run as a user would run them, on loopback.

mod decode;
#[path = "../../../../core/tests/limits/documented.rs"]
mod documented;
mod serve;
#[path = "../support/mod.rs"]
mod support;
mod sync;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

struct Ran {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

fn drywire(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_drywire"));
    command.args(args).env("NO_PROXY", "127.0.0.1").stdin(Stdio::piped()).stdout(Stdio::piped());
    command
}

fn run(args: &[&str], input: &[u8]) -> Ran {
    let mut child = drywire(args).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The command may rightly stop reading.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

struct Server {
    child: Child,
    address: String,
}

impl Server {
    fn start(flags: &[&str]) -> Self {
        let mut child = drywire(&["loro", "serve", "--listen", "0"]).args(flags).spawn().unwrap();
        let line = BufReader::new(child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
        Self { address: line.strip_prefix("listening on ").unwrap().into(), child }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
