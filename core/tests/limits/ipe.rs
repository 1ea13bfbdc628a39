use drywire_core::End;
use drywire_core::ipe::*;
use drywire_core::prelude::*;

use crate::checks::*;
use crate::documented::documented;
use crate::rig::ipe::*;

fn host() -> Host {
    Host::new(ServiceConfig::new())
}

/// A call of `size` bytes.
pub(crate) fn call_of(size: usize) -> String {
    let call = message(1, "evaluate", "p", "{}");
    format!("{call}{}", " ".repeat(size - call.len()))
}

fn ask_once(block: &str) -> Verdict {
    let mut host = host();
    let id = host.connect("");
    host.ask(NOW, id, block)
}

#[test]
fn message_bytes() {
    trial("IPE: A message", 16 * MIB, |[limit]| {
        let (start, end) = (
            r#"{"id":0,"method":"evaluate","params":{"policies":["p"],"context":{"":""#,
            "\"}}}\n\n",
        );
        let (opening, framing) = (format!("data: {start}"), start.len() + end.len() - 2);
        check_flow(limit, "max_message_bytes", |size| {
            let mut host = host();
            let id = host.connect("");
            padded(&opening, size - framing, end).try_for_each(|piece| host.ask(NOW, id, piece))
        });
        check_flow(limit, "max_message_bytes", |size| {
            let (mut client, _) = greeted_client(&mut host());
            padded(&opening, size - framing, end)
                .try_for_each(|it| tell_client(&mut client, NOW, it))
        });
        check_size(limit, "max_message_bytes", |size| {
            let data = Encoding::Gzip.encode(&call_of(size)).unwrap().into_owned();
            ask_once(&format!("data-encoding: gzip\ndata: {data}\n\n"))
        });
    });
}

#[test]
fn labels() {
    trial("IPE: A block's name", 16 * MIB, |[limit]| {
        let [message_bytes] = documented("IPE: A message");
        let start = format!("data: {}\nevent: ", call_of(message_bytes));
        check_flow(limit, "max_message_bytes", |size| {
            let mut host = host();
            let id = host.connect("");
            padded(&start, size, "\n\n").try_for_each(|piece| host.ask(NOW, id, piece))
        });
    });
}

#[test]
fn head_bytes() {
    trial("IPE: An HTTP head", MIB, |[limit]| {
        let head = |start: &'static str, size| padded(start, size - start.len() - 4, "\r\n\r\n");
        check_flow(limit, "max_head_bytes", |size| {
            let mut host = host();
            let id = host.accept();
            head("GET /eval HTTP/1.1\r\nPad: ", size).try_for_each(|piece| host.ask(NOW, id, piece))
        });
        check_flow(limit, "max_head_bytes", |size| {
            let mut client = new_client();
            head("HTTP/1.1 101 \r\nPad: ", size)
                .try_for_each(|it| tell_client(&mut client, NOW, it))
        });
    });
}

#[test]
fn handshake() {
    trial("IPE: The handshake", MIB, |[time]| {
        for start in
            ["GET /eval HTTP/1.1\r\nPad: ", "POST /eval HTTP/1.1\r\nContent-Length: 999\r\n\r\n"]
        {
            let mut host = host();
            let id = host.accept();
            host.ask(NOW, id, start).unwrap();
            check_timer(0, time, "handshake_timeout", |now| host.ask(now, id, "x"));
        }
        let mut client = new_client();
        let interim = "HTTP/1.1 100 Continue\r\n\r\n";
        check_timer(0, time, "handshake_timeout", |now| tell_client(&mut client, now, interim));
    });
}

#[test]
fn calls_in_flight() {
    trial("IPE: Calls in flight", 4 * MIB, |[limit]| {
        let (mut host, call) = (Host::silent(), call());
        let (mut client, id) = greeted_client(&mut host);
        check_count(limit, "Paused", |number| host.send(NOW, id, evaluate(number)));
        check_count(limit, "max_calls", |_| verdict(client.call(NOW, &call)));
    });
}

/// Has pushes of `total` bytes in all made for subscribers that do not read.
fn pile_up(config: ServiceConfig, paths: &[&str], total: usize) -> Verdict {
    let mut host = Host::new(config);
    let ids: Vec<_> = paths.iter().map(|path| host.connect(&subscribe(path))).collect();
    host.service.insert_policy(NOW, paths[0], "", "").unwrap();
    let framing = host.read(ids[0]).len();
    shares(total, 30_000).zip(paths.iter().cycle()).try_for_each(|(size, path)| {
        let version = str::from_utf8(&FILLER[..size - framing]).unwrap();
        host.service.insert_policy(NOW, path, version, "").unwrap();
        host.send(NOW, ids[0], "")
    })
}

#[test]
fn queue_bytes() {
    trial("IPE: Bytes queued for a connection", 5 * MIB, |[default]| {
        let limit = scaled(ServiceConfig::new(), "max_queue_bytes", default);
        let config = || ServiceConfig::new().max_queue_bytes(limit);
        check_flow(limit, "TooSlow", |total| pile_up(config(), &["a"], total));

        let mut host = Host::new(config());
        let id = host.connect("");
        host.send(NOW, id, evaluate(1)).unwrap();
        let reply_bytes = host.read(id).len();
        check_count(limit / 8 / reply_bytes + 1, "Paused", |_| host.send(NOW, id, evaluate(1)));
    });
}

#[test]
fn unwritten_calls() {
    trial("IPE: Bytes queued for a connection", 200 * MIB, |[limit]| {
        let (mut client, _) = greeted_client(&mut host());
        // Each is a little under a 128th of the limit.
        let call = Call::new("m", ["x".repeat(limit / 128 - 1000)]);
        (0..128).for_each(|_| _ = client.call(NOW, &call).unwrap());
        assert!(client.call(NOW, &call).unwrap_err().to_string().contains("max_queue_bytes"));
    });
}

#[test]
fn total_queue_bytes() {
    trial("IPE: Bytes queued for all", 24 * MIB, |[limit]| {
        let limit = scaled(ServiceConfig::new(), "max_total_queue_bytes", limit) / 8;
        let config = || ServiceConfig::new().max_total_queue_bytes(limit);
        check_flow(limit, "TooSlow", |total| pile_up(config(), &["a", "b", "c"], total));
    });
}

#[test]
fn connections() {
    trial("IPE: Connections", 96 * MIB, |[limit]| {
        let mut service = host().service;
        check_count(limit, "max_connections", |_| verdict(service.accept(NOW, Peer::local())));
    });
}

#[test]
fn rate() {
    trial("IPE: Messages a second", MIB, |[limit]| {
        let (mut host, call) = (host(), evaluate(1));
        let id = host.connect("");
        check_count(limit, "rate_limit", |_| host.ask(NOW, id, &call));
        assert_eq!(host.ask(seconds(1), id, &call), Ok(()));
    });
}

#[test]
fn subscriptions() {
    trial("IPE: Subscriptions", 16 * MIB, |[count, bytes]| {
        let mut host = host();
        let id = host.connect("");
        check_count(count, "max_subscriptions", |number| {
            host.ask(NOW, id, subscribe(&format!("p{number}")))
        });

        let mut subscribe_with = |context_bytes: usize| {
            let context = format!(r#"{{"":"{}"}}"#, "x".repeat(context_bytes));
            let (id, block) =
                (host.connect(""), format!("data: {}\n\n", message(1, "subscribe", "p", &context)));
            let taken = (0..16).try_for_each(|_| host.ask(NOW, id, &block));
            host.service.disconnect(NOW, id);
            host.send(NOW, id, "").unwrap_err();
            taken
        };
        assert_eq!(subscribe_with(bytes / 16 - 256), Ok(()));
        assert!(subscribe_with(bytes / 16).unwrap_err().contains("max_subscription_bytes"));
    });
}

#[test]
fn request_time() {
    trial("IPE: The host's answer", MIB, |[time]| {
        let mut host = Host::silent();
        let id = host.connect(&evaluate(1));
        check_timer(0, time, "host_timeout", |now| host.ask(now, id, ":\n"));

        host.send(seconds(time), id, subscribe("p")).unwrap();
        host.service.handle_end(seconds(time), id, End::Input);
        check_timer(time, time, "TooSlow", |now| {
            host.service.consume_output(id, usize::from(now < seconds(time + 1)));
            host.send(now, id, "")
        });
    });
}

#[test]
fn closing() {
    trial("IPE: Closing", MIB, |[time]| {
        let mut host = Host::silent();
        let id = host.connect(&evaluate(1));
        host.service.close(NOW);
        check_timer(0, time, "ServerClosed", |now| host.send(now, id, evaluate(2)));
    });
}

#[test]
fn batches_and_nesting() {
    trial("IPE: Batches", 4 * MIB, |[]| {
        let ([members], [depth]) =
            (documented("JSON-RPC: Members"), documented("JSON-RPC: Nesting"));
        check_size(members, "max_batch_messages", |count| {
            let calls: Vec<_> = (0..count).map(|id| message(id, "evaluate", "p", "{}")).collect();
            ask_once(&format!("data: [{}]\n\n", calls.join(",")))
        });
        check_size(depth, "max_depth", |depth| {
            let context = format!(r#"{{"":{}}}"#, nested(depth - 3));
            ask_once(&format!("data: {}\n\n", message(1, "evaluate", "p", &context)))
        });
    });
}

#[test]
fn paths() {
    trial("IPE: A policy's path", MIB, |[segments, bytes]| {
        let insert = |path: String| verdict(host().service.insert_policy(NOW, &path, "1", ""));
        check_size(segments, "path", |count| insert(vec!["s"; count].join(".")));
        check_size(bytes, "path", |size| insert("s".repeat(size)));
    });
}
