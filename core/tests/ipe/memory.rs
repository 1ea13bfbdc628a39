use allocation_counter::measure;
use drywire_core::ipe::{Call, ClientConfig, ClientEvent, Peer, Service, ServiceConfig};
use drywire_core::prelude::*;
use drywire_core::{ConnectionId, Input};
use serde_json::json;

use crate::pair::{NOW, Pair, obliging};

fn feed(service: &mut Service, id: ConnectionId, bytes: &[u8]) {
    let mut input = Input::new(id, bytes);
    while let Some(event) = service.next_event(NOW, &mut input) {
        obliging(event);
    }
    while service.next_ready().is_some() {}
}

#[test]
fn warm_machines_do_not_allocate_for_a_call() {
    let mut pair = Pair::on_control_plane(ClientConfig::new());
    let call = Call::evaluate(&["p"], json!({ "ok": true }));
    let mut round = || {
        (0..10).for_each(|_| _ = pair.client.call(NOW, &call).unwrap());
        feed(&mut pair.service, pair.connection, pair.client.output());
        pair.client.consume_output(usize::MAX);
        let mut output = pair.service.output(pair.connection);
        while let Some(event) = pair.client.next_event(NOW, &mut output) {
            assert!(matches!(event, ClientEvent::Reply { result: Ok(_), .. }));
        }
        pair.service.consume_output(pair.connection, usize::MAX);
        assert_eq!(pair.client.calls_in_flight(), 0);
    };
    (0..20).for_each(|_| round());
    assert_eq!(measure(round).count_total, 0);
}

#[test]
fn an_idle_connection_holds_under_a_kilobyte_whatever_it_did_before() {
    const COUNT: i64 = 64;
    let params = json!({ "policies": ["p"], "context": { "pad": "x".repeat(20_000) } });
    let call = json!({ "id": 1, "method": "evaluate", "params": params });
    let bytes = format!("GET /eval HTTP/1.1\n\ndata: {call}\n\ndata: [{call}]\n\n");
    let mut service = Service::new(ServiceConfig::new());
    service.insert_policy(NOW, "p", "1", "").unwrap();
    let used = measure(|| {
        for _ in 0..COUNT {
            let id = service.accept(NOW, Peer::local()).unwrap();
            bytes.as_bytes().chunks(1460).for_each(|chunk| feed(&mut service, id, chunk));
            assert_eq!(str::from_utf8(service.output(id)).unwrap().matches("deny").count(), 2);
            service.consume_output(id, usize::MAX);
        }
        service.shrink();
    });
    assert!(used.bytes_current / COUNT < 1000, "{} bytes each", used.bytes_current / COUNT);
}

#[test]
fn a_connection_keeps_no_output_buffer_even_if_the_service_is_never_idle() {
    let calls = "data: {\"id\":1,\"method\":\"get-feature-flags\"}\n\n".repeat(100);
    let mut service = Service::new(ServiceConfig::new());
    let mut connect_and_call = || {
        let id = service.accept(NOW, Peer::local()).unwrap();
        for bytes in ["GET /eval HTTP/1.1\n\n", &calls] {
            feed(&mut service, id, bytes.as_bytes());
            assert!(service.output(id).len() > bytes.len());
            service.consume_output(id, usize::MAX);
        }
    };
    connect_and_call();
    let bytes_each = measure(|| (1..64).for_each(|_| connect_and_call())).bytes_current / 63;
    assert!(bytes_each < 1000, "{bytes_each}");
}
