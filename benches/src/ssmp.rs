//! Two brokers as child processes on loopback, and one load generator that speaks to both.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

const PAYLOAD_BYTES: usize = 100;
const BATCH: usize = 500;

/// How many batches the publisher may be ahead of the slowest subscriber.
const WINDOW: usize = 8;

#[derive(Clone, Copy)]
pub enum Kind {
    /// `drywire ssmp serve`, on this runtime.
    Drywire(&'static str),
    Nats,
}

pub struct Broker {
    kind: Kind,
    child: Child,
    address: String,
}

impl Broker {
    pub fn start(kind: Kind, program: &Path) -> Self {
        let mut command = Command::new(program);
        let (mut child, log): (_, Box<dyn Read + Send>) = match kind {
            Kind::Drywire(runtime) => {
                command.args(["ssmp", "serve", "--listen", "127.0.0.1:0", "--open"]);
                command.args(["--ping-after", "3600", "--runtime", runtime]);
                let mut child = command.stdout(Stdio::piped()).spawn().expect("drywire starts");
                let log = Box::new(child.stdout.take().unwrap());
                (child, log)
            }
            Kind::Nats => {
                command.args(["-a", "127.0.0.1", "-p", "-1"]);
                // One thread spends no CPU time on handing work over. Set it to try another number.
                command.env("GOMAXPROCS", env::var("GOMAXPROCS").unwrap_or("1".into()));
                let mut child = command.stderr(Stdio::piped()).spawn().expect("nats-server starts");
                let log = Box::new(child.stderr.take().unwrap());
                (child, log)
            }
        };
        let mut lines = BufReader::new(log).lines().map_while(Result::ok);
        let Some(port) =
            lines.find_map(|line| Some(line.split_once("on 127.0.0.1:")?.1.to_owned()))
        else {
            panic!("{} ended with {:?}", program.display(), child.wait());
        };
        thread::spawn(|| lines.count());
        Self { kind, child, address: format!("127.0.0.1:{port}") }
    }

    /// Deliveries per second of the server's CPU time. With one subscriber, SSMP uses UCAST.
    pub fn throughput(&self, subscribers: usize, batches: usize) -> f64 {
        let payload = "x".repeat(PAYLOAD_BYTES);
        let (join, message, delivery, reply) = match (self.kind, subscribers) {
            (Kind::Nats, _) => (
                "SUB s0 1\r\n",
                format!("PUB s0 {PAYLOAD_BYTES}\r\n{payload}\r\n"),
                format!("MSG s0 1 {PAYLOAD_BYTES}\r\n{payload}\r\n"),
                "",
            ),
            (Kind::Drywire(_), count) => {
                let (join, verb) =
                    if count == 1 { ("", "UCAST") } else { ("SUBSCRIBE s0\n", "MCAST") };
                let message = format!("{verb} s0 {payload}\n");
                (join, message.clone(), format!("000 p {message}"), "200\n")
            }
        };
        let [message, delivery, reply] = [&*message, &delivery, reply].map(|it| it.repeat(BATCH));
        let mut publisher = self.connect("p", "");
        let mut readers: Vec<_> =
            (0..subscribers).map(|n| self.connect(&format!("s{n}"), join)).collect();

        let start = self.cpu_time();
        for batch in 0..batches + WINDOW {
            if batch < batches {
                publisher.get_mut().write_all(message.as_bytes()).unwrap();
            }
            if batch >= WINDOW {
                readers.iter_mut().for_each(|reader| expect(reader, delivery.as_bytes()));
                expect(&mut publisher, reply.as_bytes());
            }
        }
        (subscribers * batches * BATCH) as f64 / (self.cpu_time() - start).as_secs_f64()
    }

    /// How many resident bytes each of `count` connections adds, logged in and with one subscription.
    pub fn idle_bytes(&self, count: usize) -> f64 {
        let connect = |n| match self.kind {
            Kind::Drywire(_) => self.connect(&format!("i{n}"), &format!("SUBSCRIBE t{n}\n")),
            Kind::Nats => self.connect("", &format!("SUB t{n} 1\r\n")),
        };
        let _warm = connect(count);
        let before = self.resident_bytes();
        let _idle: Vec<_> = (0..count).map(|n| connect(n).into_inner()).collect();
        thread::sleep(Duration::from_secs(1));
        (self.resident_bytes() - before) / count as f64
    }

    fn connect(&self, id: &str, join: &str) -> BufReader<TcpStream> {
        let mut stream = TcpStream::connect(&self.address).expect("a connection (see `ulimit -n`)");
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        let greeting = match self.kind {
            Kind::Drywire(_) => format!("LOGIN {id} open\n{join}PING\n"),
            Kind::Nats => format!("CONNECT {{\"verbose\":false}}\r\n{join}PING\r\n"),
        };
        stream.write_all(greeting.as_bytes()).unwrap();
        let mut reader = BufReader::with_capacity(64 * 1024, stream);
        (&mut reader)
            .lines()
            .map(Result::unwrap)
            .find(|line| line.ends_with("PONG"))
            .expect("a PONG");
        reader
    }

    /// The time that all its threads have run, in user and kernel mode.
    fn cpu_time(&self) -> Duration {
        let threads = fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        let nanos = threads.map(|thread| {
            let figures = fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap();
            figures.split(' ').next().unwrap().parse::<u64>().unwrap()
        });
        Duration::from_nanos(nanos.sum())
    }

    fn resident_bytes(&self) -> f64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let kibibytes = status.split_once("VmRSS:").unwrap().1.split_whitespace().next().unwrap();
        kibibytes.parse::<f64>().unwrap() * 1024.0
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Checks every byte. NATS may put a PING between two messages.
fn expect(reader: &mut BufReader<TcpStream>, mut expected: &[u8]) {
    while !expected.is_empty() {
        let available = reader.fill_buf().unwrap();
        let len = available.len().min(expected.len());
        assert!(len > 0, "the broker closed a connection");
        let mut pairs = available.iter().zip(expected);
        let same = match available[..len] == expected[..len] {
            true => len,
            false => pairs.position(|(actual, expected)| actual != expected).unwrap(),
        };
        reader.consume(same);
        expected = &expected[same..];
        if same < len {
            let mut line = String::new();
            reader.read_line(&mut line).unwrap();
            assert_eq!(line, "PING\r\n", "a delivery is wrong");
            reader.get_mut().write_all(b"PONG\r\n").unwrap();
        }
    }
}
