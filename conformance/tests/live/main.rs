//! `drywire-conformance live`: it passes drywire's servers, and fails faulty ones.

mod faults;
mod proxy;
mod servers;
mod usage;

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::{env, fs, thread};

use tempfile::TempDir;

const CONFORMANCE: &str = env!("CARGO_BIN_EXE_drywire-conformance");

/// `cargo test --workspace` builds it beside ours. A dependency on its package would make every
/// test of this one wait for a policy engine and a document store. To test this package alone,
/// run `cargo build` first, or the servers may be old.
static DRYWIRE: LazyLock<PathBuf> = LazyLock::new(|| {
    let path = Path::new(CONFORMANCE).with_file_name(format!("drywire{}", env::consts::EXE_SUFFIX));
    assert!(path.exists(), "{path:?} is missing: use `cargo test --workspace`, or `cargo build`");
    path
});

/// A folder with the secrets `one` and `two`, in which both programs run.
struct Place(TempDir);

struct Server {
    child: Child,
    address: String,
}

#[derive(Debug)]
struct Run {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Place {
    fn new() -> Self {
        let place = Self(tempfile::tempdir().unwrap());
        place.write("one", "\u{feff}first-hush $a\r\n");
        place.write("two", "second-hush");
        place
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn serve(&self, protocol: &str, flags: &str) -> Server {
        let listen = if flags.contains("--unix") { "" } else { "--listen 127.0.0.1:0" };
        let mut child = Command::new(&*DRYWIRE)
            .args(format!("{protocol} serve {listen} {flags}").split_whitespace())
            .current_dir(&self.0)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        Server { child, address: line.trim().replace("listening on ", "") }
    }

    fn live(&self, protocol: &str, address: &str, flags: &str) -> Run {
        let scheme = if protocol == "loro" && !address.contains("//") { "http://" } else { "" };
        let output = Command::new(CONFORMANCE)
            .args(format!("live {protocol} {scheme}{address} {flags}").split_whitespace())
            .current_dir(&self.0)
            .output()
            .unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        let run = Run { code: output.status.code(), stdout, stderr };
        assert!(!format!("{run:?}").contains("-hus"), "a secret is shown: {run:#?}");
        run
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Run {
    #[track_caller]
    fn expect(&self, code: i32, texts: &[&str]) {
        let all = format!("{}{}", self.stdout, self.stderr);
        let has_all = texts.iter().all(|text| all.contains(text));
        assert!(
            self.code == Some(code) && has_all,
            "not {code} {texts:?}, but {:?}\n{all}",
            self.code
        );
    }

    /// It passed, with no skip but for these reasons.
    #[track_caller]
    fn passes(&self, reasons: &[&str]) {
        self.expect(0, &[" passed, 0 failed, "]);
        let is_allowed = |line: &str| reasons.iter().any(|reason| line.contains(reason));
        assert!(self.stderr.lines().all(is_allowed), "{}", self.stderr);
    }
}

/// Runs that mostly wait take no longer together than alone.
fn together<T: Send>(rows: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        for row in rows {
            scope.spawn(|| test(row));
        }
    });
}
