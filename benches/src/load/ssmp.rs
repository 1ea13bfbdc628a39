//! `drywire ssmp serve` and nats-server, under one load generator that speaks to both.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use super::{Crowd, PAYLOAD_BYTES, Process, connect};

pub const NATS: &str = "nats-server";

const BATCH: usize = 500;

/// How many batches the publisher may be ahead of the slowest subscriber.
const WINDOW: usize = 8;

pub struct Broker {
    process: Process,
    is_nats: bool,
    /// Each has a topic of its own.
    clients: Vec<(BufReader<TcpStream>, Exchange)>,
}

/// One message, as its sender writes it, as subscribers get it, and as the sender is answered.
struct Exchange {
    request: String,
    delivery: String,
    reply: &'static str,
}

impl Broker {
    /// Starts [`NATS`], or drywire on the runtime of this name.
    pub fn start(name: &str) -> Self {
        Self::start_with(name, 100)
    }

    /// The same, but nats-server collects its garbage less often, which takes memory and saves time.
    pub fn start_for_speed(name: &str) -> Self {
        Self::start_with(name, 800)
    }

    fn start_with(name: &str, gc_percent: u32) -> Self {
        let process = match name {
            NATS => Process::nats(gc_percent),
            runtime => {
                let serve = ["ssmp", "serve", "--listen=0", "--open", "--ping-after=3600"];
                Process::drywire(&[&serve[..], &["--runtime", runtime]].concat())
            }
        };
        Self { process, is_nats: name == NATS, clients: Vec::new() }
    }

    /// Deliveries per second of the server's CPU time, of messages that go to each topic in turn.
    ///
    /// If each has one subscriber, SSMP uses UCAST.
    pub fn throughput(&self, topics: usize, subscribers: usize, batches: usize) -> f64 {
        let verb = if subscribers == 1 { "UCAST" } else { "MCAST" };
        let each: Vec<_> =
            (0..topics).map(|n| self.exchange("p", verb, &format!("s{n}"))).collect();
        let request: String = each.iter().cycle().take(BATCH).map(|it| &*it.request).collect();
        let deliveries: Vec<_> = each.iter().map(|it| it.delivery.repeat(BATCH / topics)).collect();
        let reply = each[0].reply.repeat(BATCH);
        let mut publisher = self.connect("p", "p", 64 << 10);
        let subscribe = |n| self.connect(&format!("s{n}"), &format!("s{}", n % topics), 64 << 10);
        let mut readers: Vec<_> = (0..topics * subscribers).map(subscribe).collect();

        let start = self.process.cpu_seconds();
        for batch in 0..batches + WINDOW {
            if batch < batches {
                publisher.get_mut().write_all(request.as_bytes()).unwrap();
            }
            if batch >= WINDOW {
                for (reader, delivery) in readers.iter_mut().zip(deliveries.iter().cycle()) {
                    expect(reader, delivery.as_bytes());
                }
                expect(&mut publisher, reply.as_bytes());
            }
        }
        (subscribers * batches * BATCH) as f64 / (self.process.cpu_seconds() - start)
    }

    fn exchange(&self, from: &str, verb: &str, to: &str) -> Exchange {
        let payload = "x".repeat(PAYLOAD_BYTES);
        if self.is_nats {
            let request = format!("PUB {to} {PAYLOAD_BYTES}\r\n{payload}\r\n");
            let delivery = format!("MSG {to} 1 {PAYLOAD_BYTES}\r\n{payload}\r\n");
            return Exchange { request, delivery, reply: "" };
        }
        let request = format!("{verb} {to} {payload}\n");
        Exchange { delivery: format!("000 {from} {request}"), request, reply: "200\n" }
    }

    fn connect(&self, id: &str, topic: &str, buffer_bytes: usize) -> BufReader<TcpStream> {
        let greeting = match self.is_nats {
            true => format!("CONNECT {{\"verbose\":false}}\r\nSUB {topic} 1\r\nPING\r\n"),
            false => format!("LOGIN {id} open\nSUBSCRIBE {topic}\nPING\n"),
        };
        let mut client = connect(&self.process.address, buffer_bytes);
        client.get_mut().write_all(greeting.as_bytes()).unwrap();
        let mut lines = (&mut client).lines().map(Result::unwrap);
        lines.find(|line| line.ends_with("PONG")).expect("a PONG");
        client
    }
}

/// The clients form pairs, whose first sends to the second and then the other way round.
impl Crowd for Broker {
    fn server(&self) -> &Process {
        &self.process
    }

    fn grow_to(&mut self, count: usize) {
        for n in self.clients.len()..count {
            let (id, partner) = (format!("c{n}"), format!("c{}", n ^ 1));
            self.clients.push((self.connect(&id, &id, 256), self.exchange(&id, "MCAST", &partner)));
        }
    }

    fn round(&mut self) {
        for [sender, receiver] in [[0, 1], [1, 0]] {
            for pair in self.clients.chunks_mut(2) {
                let (client, exchange) = &mut pair[sender];
                client.get_mut().write_all(exchange.request.as_bytes()).unwrap();
            }
            for pair in self.clients.chunks_mut(2) {
                let [(from, exchange), (to, _)] =
                    pair.get_disjoint_mut([sender, receiver]).unwrap();
                expect(to, exchange.delivery.as_bytes());
                expect(from, exchange.reply.as_bytes());
            }
        }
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
