use std::time::Duration;

use drywire_core::ipe::{
    Call, ClientConfig, ClientEvent, Departure, Error, OwnedServiceEvent, Peer, Plane, PushKind,
    Service, ServiceConfig, ServiceEvent, TreeOptions,
};
use drywire_core::prelude::*;
use drywire_core::{AcceptError, End, Input, Status};
use serde_json::json;

use crate::pair::{NOW, Pair, obliging};

#[test]
fn the_host_can_judge_a_token_later() {
    for admits in [true, false] {
        let client = ClientConfig::new().plane(Plane::Control).token("from-a-database");
        let (mut pair, mut asked) = (Pair::new(ServiceConfig::new().host_auth(true), client), None);
        pair.exchange(|event| asked = Some(event.into_owned()));
        let Some(OwnedServiceEvent::Authorize(shown, ticket)) = asked else { panic!("{asked:?}") };
        assert_eq!((shown.plane(), shown.token()), (Plane::Control, Some("from-a-database")));
        assert_eq!(pair.service.status(pair.connection), Status::Paused);

        let reply = pair.service.reply(NOW, ticket);
        assert!(if admits { reply.send(Ok(())) } else { reply.fail("expired") });
        pair.exchange(obliging);
        match &pair.events[..] {
            [ClientEvent::Open(_)] => assert!(admits),
            [ClientEvent::Closed(Err(Error::Refused(it)))] => {
                assert!(!admits && it.status() == 401)
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn removing_a_policy_denies_its_subscribers_and_prunes_the_tree() {
    let mut pair = Pair::on_control_plane(ClientConfig::new());
    pair.service.insert_policy(NOW, "a.b.c", "1", "").unwrap();
    pair.call(Call::subscribe_with_context(&["a.b.c"], json!({ "ok": true }))).unwrap();
    pair.service.data_changed();
    pair.exchange(obliging);
    assert!(!pair.service.remove_policy(NOW, "a.b") && pair.service.remove_policy(NOW, "a.b.c"));
    pair.exchange(obliging);

    let decisions = pair.events.iter().map(|event| match event {
        ClientEvent::Push(push) if let PushKind::Decision(it) = push.kind() => {
            Some(it.is_allowed())
        }
        _ => None,
    });
    assert_eq!(decisions.collect::<Vec<_>>(), [Some(true), Some(true), None, Some(false)]);
    assert_eq!(pair.call(Call::list_policies("", TreeOptions::new())).unwrap().children().len(), 1);
    assert!(pair.service.insert_policy(NOW, "a", "1", "").is_ok());
}

fn departures(service: &mut Service, after: Duration) -> Vec<Departure> {
    let mut reasons = Vec::new();
    while let Some(event) = service.next_event(NOW + after, &mut Input::none()) {
        if let ServiceEvent::Disconnected { reason, .. } = event {
            reasons.push(reason);
        }
    }
    reasons
}

#[test]
fn the_connection_furthest_behind_is_dropped_at_the_total_limit() {
    let mut service = Service::new(ServiceConfig::new().max_total_queue_bytes(3000));
    let [behind, other] = [12, 6].map(|calls| {
        let id = service.accept(NOW, Peer::local()).unwrap();
        let bytes = format!(
            "GET /eval HTTP/1.1\n\n{}",
            "data: {\"method\":\"get-feature-flags\"}\n\n".repeat(calls)
        );
        let mut input = Input::new(id, bytes.as_bytes());
        while service.next_event(NOW, &mut input).is_some() {}
        id
    });
    assert_eq!([behind, other].map(|id| service.status(id)), [Status::Closed, Status::Open]);
}

#[test]
fn a_client_that_leaves_its_last_replies_unread_is_dropped() {
    let mut pair = Pair::on_control_plane(ClientConfig::new());
    let mut input = Input::new(pair.connection, b"data: x\n\n");
    assert!(pair.service.next_event(NOW, &mut input).is_none());
    pair.service.handle_end(NOW, pair.connection, End::Input);
    assert_eq!(departures(&mut pair.service, Duration::from_secs(29)), []);
    assert_eq!(departures(&mut pair.service, Duration::from_secs(30)), [Departure::TooSlow]);
}

#[test]
fn contexts_count_against_a_connections_subscription_memory() {
    let config = ServiceConfig::new().no_auth(true).max_subscription_bytes(2000);
    let mut pair = Pair::new(config, ClientConfig::new());
    let call = Call::subscribe_with_context(&["p"], json!({ "pad": "x".repeat(1000) }));
    let first = pair.call(call.clone()).unwrap();
    assert!(
        pair.call(call.clone()).unwrap_err().to_string().contains("max_subscription_bytes (2000)")
    );
    pair.call(Call::unsubscribe(&first)).unwrap();
    assert!(pair.call(call).is_ok());
}

#[test]
fn a_closed_service_has_let_everyone_go() {
    let mut pair = Pair::on_control_plane(ClientConfig::new());
    pair.service.close(NOW);
    assert_eq!(pair.service.accept(NOW, Peer::local()), Err(AcceptError::Closed));
    assert_eq!(pair.service.status(pair.connection), Status::Finishing);
    pair.service.handle_end(NOW, pair.connection, End::Output);
    pair.service.handle_end(NOW, pair.connection, End::Input);
    assert_eq!(departures(&mut pair.service, Duration::ZERO), [Departure::ServerClosed]);
    assert!(pair.service.is_closed());
}
