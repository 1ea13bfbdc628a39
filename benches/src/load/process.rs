use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::Duration;
use std::{env, fs, thread};

static DRYWIRE: LazyLock<PathBuf> = LazyLock::new(|| install("drywire", "DRYWIRE"));
static NATS_SERVER: LazyLock<PathBuf> = LazyLock::new(|| install("nats-server", "NATS_SERVER"));

/// A running server, which ends when this is dropped.
pub struct Process {
    child: Child,
    /// `HOST:PORT`, or a socket's path.
    pub(super) address: String,
}

impl Process {
    pub(super) fn drywire(arguments: &[&str]) -> Self {
        Self::start(Command::new(&*DRYWIRE).args(arguments), "listening on ")
    }

    pub(super) fn nats(gc_percent: u32) -> Self {
        let mut command = Command::new(&*NATS_SERVER);
        command.env("GOGC", gc_percent.to_string());
        // One thread spends no CPU time on handing work over. Set it to try another number.
        command.env("GOMAXPROCS", env::var("GOMAXPROCS").unwrap_or("1".into()));
        Self::start(command.args(["-a", "127.0.0.1", "-p", "-1"]), "client connections on ")
    }

    /// One of those in `src/servers`.
    pub(super) fn own(arguments: &[&str]) -> Self {
        let program = env::current_exe().unwrap().with_file_name("servers");
        Self::start(Command::new(program).args(arguments), "listening on ")
    }

    fn start(command: &mut Command, before_address: &str) -> Self {
        rlimit::increase_nofile_limit(u64::MAX).expect("the descriptor limit can be raised");
        let (log, writer) = io::pipe().unwrap();
        let child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn();
        let child = child.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        // The command's own ends of the pipe would keep it open if the server failed.
        command.stdout(Stdio::null()).stderr(Stdio::null());

        let mut process = Self { child, address: String::new() };
        let (mut lines, mut said) = (BufReader::new(log).lines().map_while(Result::ok), Vec::new());
        while process.address.is_empty() {
            let line = lines.next().unwrap_or_else(|| panic!("{command:?} ended: {said:#?}"));
            if let Some((_, address)) = line.split_once(before_address) {
                process.address = address.trim_start_matches("unix:").into();
            }
            said.push(line);
        }
        thread::spawn(|| lines.count());
        process
    }

    /// The seconds that all its threads have run, in user and kernel mode.
    pub fn cpu_seconds(&self) -> f64 {
        // The kernel adds up a thread's time when it stops running.
        thread::sleep(Duration::from_millis(2));
        let threads = fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        let nanos = threads.map(|thread| {
            let figures = fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap();
            figures.split(' ').next().unwrap().parse::<u64>().unwrap()
        });
        nanos.sum::<u64>() as f64 / 1e9
    }

    pub fn resident_kib(&self) -> f64 {
        let memory = fs::read_to_string(format!("/proc/{}/smaps_rollup", self.child.id())).unwrap();
        memory.split_once("Rss:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The program that `variable` names, or else the one that `benches/install` provides.
fn install(program: &str, variable: &str) -> PathBuf {
    env::var_os(variable).map(PathBuf::from).unwrap_or_else(|| {
        let mut script = Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("install"));
        let output =
            script.arg(program).stderr(Stdio::inherit()).output().expect("the script runs");
        assert!(output.status.success(), "{program} could not be installed");
        String::from_utf8(output.stdout).unwrap().trim_end().into()
    })
}
