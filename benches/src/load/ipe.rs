//! `drywire ipe serve` with a CEL policy, and an echo server, each on a Unix socket.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs, process};

use drywire_blocking::ipe::{Client, ClientConfig, Plane};
use serde_json::{Value, json};

use super::{Crowd, PATIENCE, Process};

pub const ECHO: &str = "echo";
pub const POLICY: &str = "shop.refunds.approval";

const SOURCE: &str = "action == 'refund' && resource.environment in ['staging', 'production']
    && request.user.endsWith('@example.com') && request.user in data.approvers";
const APPROVERS: [&str; 3] = ["kim@example.com", "sam@example.com", "robin@example.com"];
const TOKEN: &str = "benchmark";

/// As large as the RFC's example.
pub fn context(user: &str) -> Value {
    json!({
        "resource": { "type": "CardRefund", "environment": "production" },
        "action": "refund",
        "request": { "user": user },
    })
}

pub struct Callers {
    process: Process,
    is_echo: bool,
    clients: Vec<BufReader<UnixStream>>,
    /// What a client writes in each round, and the start of each block that it must get back.
    calls: String,
    answers: Vec<String>,
    _folder: Folder,
}

impl Callers {
    /// Starts [`ECHO`], or drywire on the runtime of this name. Each round has `window` calls a client.
    pub fn start(name: &str, window: usize) -> Self {
        let (folder, is_echo) = (Folder::new(), name == ECHO);
        let socket = folder.path("socket");
        let process = if is_echo { Process::own(&[ECHO, &socket]) } else { serve(name, &folder) };
        let (calls, answers): (Vec<_>, Vec<_>) = (1..=window).map(call_and_answer).unzip();
        let answers = if is_echo { calls.clone() } else { answers };
        let calls = calls.concat();
        Self { process, is_echo, clients: Vec::new(), calls, answers, _folder: folder }
    }
}

fn serve(runtime: &str, folder: &Folder) -> Process {
    let (socket, token) = (folder.path("socket"), folder.path("token"));
    fs::write(&token, TOKEN).unwrap();
    let serve = ["ipe", "serve", "--rate-limit=0", "--runtime", runtime];
    let files = ["--unix", &socket, "--control-token-file", &token];
    let process = Process::drywire(&[&serve[..], &files].concat());
    let config = ClientConfig::new().plane(Plane::Control).token(TOKEN);
    let control = Client::connect_with(format!("unix:{socket}"), config).unwrap();
    control.update_data("approvers", APPROVERS).unwrap();
    control.update_policy(POLICY, "1", SOURCE).unwrap();
    process
}

/// Every other call is denied, by the policy's last clause. The rest of an answer is a time.
fn call_and_answer(id: usize) -> (String, String) {
    let (user, decision) = [("alex@example.com", "deny"), (APPROVERS[2], "allow")][id % 2];
    let params = json!({ "policies": [POLICY], "context": context(user) });
    let head = format!("id: {id}\ndata: {{\"jsonrpc\":\"2.0\",\"id\":{id}");
    (
        format!("event: evaluate\n{head},\"method\":\"evaluate\",\"params\":{params}}}\n\n"),
        format!("event: result\n{head},\"result\":{{\"decision\":\"{decision}\""),
    )
}

impl Crowd for Callers {
    fn server(&self) -> &Process {
        &self.process
    }

    fn grow_to(&mut self, count: usize) {
        self.clients.resize_with(count, || {
            let stream = UnixStream::connect(&self.process.address).expect("see `ulimit -n`");
            stream.set_read_timeout(PATIENCE).unwrap();
            stream.set_write_timeout(PATIENCE).unwrap();
            let mut client = BufReader::with_capacity(self.calls.len(), stream);
            if !self.is_echo {
                client.get_mut().write_all(b"GET /eval HTTP/1.1\r\n\r\n").unwrap();
                expect(&mut client, "HTTP/1.1 200", &mut Vec::new());
            }
            client
        });
    }

    fn round(&mut self) {
        for client in &mut self.clients {
            client.get_mut().write_all(self.calls.as_bytes()).unwrap();
        }
        let mut scratch = Vec::with_capacity(512);
        for client in &mut self.clients {
            self.answers.iter().for_each(|answer| expect(client, answer, &mut scratch));
        }
    }
}

fn expect(client: &mut BufReader<UnixStream>, start: &str, block: &mut Vec<u8>) {
    block.clear();
    while !block.ends_with(b"\n\n") {
        assert!(client.read_until(b'\n', block).unwrap() > 0, "the server closed a connection");
    }
    assert!(block.starts_with(start.as_bytes()), "an answer is wrong: {}", block.escape_ascii());
}

/// A temporary folder for a socket, which goes when this is dropped.
pub struct Folder(PathBuf);

impl Folder {
    #[expect(clippy::new_without_default, reason = "it makes a folder")]
    pub fn new() -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let number = MADE.fetch_add(1, Ordering::Relaxed);
        let path = env::temp_dir().join(format!("drywire-bench-{}-{number}", process::id()));
        fs::create_dir(&path).unwrap();
        Self(path)
    }

    pub fn path(&self, name: &str) -> String {
        self.0.join(name).display().to_string()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
