//! The futures of the socket drivers, dropped at every await point.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use drywire_driver::{ipe as ipe_driver, ssmp as ssmp_driver};

use super::*;
use crate::abandon::{at_every_point, up_to};
use crate::patiently;
use crate::support::eventually;

type SsmpClient = ssmp_driver::Client<Net>;
type IpeClient = ipe_driver::Client<Net>;

#[test]
fn a_dropped_connect_or_close_leaves_no_connection() {
    patiently(|| {
        let ((broker, ssmp_address), (service, ipe_address)) =
            (ssmp_server(), ipe_server(ipe_config()));
        at_every_point(|point| {
            block_on(up_to(point, async {
                drop(IpeClient::connect(&ipe_address).await.unwrap());
                // An abandoned login may come late, and must not take this one's id.
                let name = format!("a{}", drywire_driver::random_seed());
                let login = Login::open(Id::new(&name).unwrap());
                SsmpClient::connect(&ssmp_address, login).await.unwrap().0.close().await.unwrap();
            }))
        });
        eventually(|| broker_connections(&broker) + service_connections(&service) == 0);
    });
}

#[test]
fn a_dropped_ssmp_request_is_sent_whole_or_not_at_all_and_keeps_its_response() {
    patiently(|| {
        let (client, mut events) = block_on(SsmpClient::connect(ssmp_server().1, LOGIN)).unwrap();
        at_every_point(|point| {
            let sent = block_on(up_to(point, client.ucast("a", "dropped")));
            let refusal = block_on(client.ucast("nobody", "x")).unwrap_err();
            assert_eq!(refusal.code(), Some(ssmp::Code::NOT_FOUND));
            if point > 0 {
                assert_eq!(
                    block_on(events.next()).unwrap().unwrap().as_bytes(),
                    b"000 a UCAST a dropped\n"
                );
            }
            sent.map(Result::unwrap)
        });
        at_every_point(|point| {
            let request = ssmp::Request::Ucast {
                to: LOGIN.id(),
                payload: ssmp::Payload::new("kept").unwrap(),
            };
            block_on(client.send(request)).unwrap();
            let early = block_on(up_to(point, events.next()));
            let event = early.clone().unwrap_or_else(|| block_on(events.next()));
            assert_eq!(event.unwrap().unwrap().as_bytes(), b"000 a UCAST a kept\n");
            early.filter(|_| point > 1)
        });
    });
}

#[test]
fn a_dropped_ipe_call_keeps_its_reply_and_leaves_no_subscription() {
    patiently(|| {
        let (service, address) = ipe_server(ipe_config().max_subscriptions(1));
        let client =
            block_on(IpeClient::connect_with(address, ipe::ClientConfig::new().max_calls(2)))
                .unwrap();
        let echo = || assert_eq!(block_on(client.call("echo", [2])).unwrap().as_str(), "[2]");
        at_every_point(|point| {
            let outcome = block_on(up_to(point, client.call("echo", [1])));
            echo();
            outcome.map(|result| assert_eq!(result.unwrap().as_str(), "[1]"))
        });
        at_every_point(|point| {
            let subscribe = async { client.subscribe(&["*"]).await?.unsubscribe().await };
            let outcome = block_on(up_to(point, subscribe));
            // The first brings the subscription's id, and the second follows its end.
            (0..2).for_each(|_| echo());
            outcome.map(Result::unwrap)
        });
        let mut updates = block_on(client.subscribe(&["*"])).unwrap();
        at_every_point(|point| {
            service.act(|now, service| service.insert_policy(now, "p", "1", "").unwrap());
            let early = block_on(up_to(point, updates.next()));
            early.clone().unwrap_or_else(|| block_on(updates.next())).unwrap().unwrap();
            early.filter(|_| point > 1)
        });
    });
}

#[test]
fn a_subscription_that_is_dropped_while_the_connection_is_full_still_ends() {
    patiently(|| {
        let (_service, address) = ipe_server(ipe_config().max_subscriptions(1));
        let client =
            block_on(IpeClient::connect_with(address, ipe::ClientConfig::new().max_calls(1)))
                .unwrap();
        for point in [0, 1] {
            let updates = block_on(client.subscribe(&["*"])).unwrap();
            let slow = ipe::Call::new("ignore", ()).timeout(Duration::from_millis(200));
            let pending = block_on(client.start(slow)).unwrap();
            block_on(up_to(point, updates.unsubscribe()));
            block_on(pending).unwrap_err();
        }
        block_on(client.subscribe(&["*"])).unwrap();
    });
}

#[test]
fn a_dropped_server_lets_go_of_its_connections_and_its_callers() {
    patiently(|| {
        at_every_point(|point| {
            let (listener, address) = loopback();
            let server =
                ssmp_driver::Server::<Net>::new(BrokerConfig::new().open(true)).listen(listener);
            let (handle, mut peer) =
                (server.handle(), TcpStream::connect(address.to_string()).unwrap());
            let closer = handle.clone();
            let talking = thread::spawn(move || {
                let mut answer = [0; 4];
                let asked = peer.write_all(b"LOGIN a open\n");
                let answered = asked.and_then(|()| peer.read_exact(&mut answer));
                closer.close();
                assert!(answered.is_err() || &answer == b"200\n");
                assert!(!matches!(peer.read(&mut answer), Ok(1..)));
            });
            let outcome = block_on(up_to(point, server.run()));
            talking.join().unwrap();
            assert_eq!(block_on(handle.call(|_, _| ())), None);
            outcome.map(Result::unwrap)
        });
    });
}
