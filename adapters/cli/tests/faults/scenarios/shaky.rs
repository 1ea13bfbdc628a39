//! Short reads, short writes and `Interrupted`.

use std::thread;

use drywire_core::ipe::{Call, ClientConfig, ClientEvent, ClientSession, CloseReason};
use drywire_core::{Machine, ssmp};

use super::adapter::net::StreamDriver;
use super::*;
use crate::abandon::up_to;
use crate::patiently;
use crate::shaky::Shaky;
use crate::support::eventually;

#[test]
fn ssmp_loses_nothing() {
    patiently(|| {
        let ((broker, _), [near, far]) = (ssmp_server(), shaky_sockets());
        broker.add(far);
        let (client, mut events) =
            wait(adapter::ssmp::Client::over(near, LOGIN, ssmp::ClientConfig::new())).unwrap();
        for number in 0..20 {
            wait(client.ucast("a", format!("message {number}"))).unwrap();
            let event = wait(events.next()).unwrap().unwrap();
            assert_eq!(event.as_bytes(), format!("000 a UCAST a message {number}\n").as_bytes());
        }
        wait(client.close()).unwrap();
        eventually(|| broker_connections(&broker) == 0);
    });
}

#[test]
fn ipe_loses_nothing_even_if_every_wait_is_dropped() {
    patiently(|| {
        let ((service, _), [near, far]) = (ipe_server(ipe_config()), shaky_sockets());
        service.add(far);
        let mut driver =
            StreamDriver::new(near, |now| ClientSession::new(now, ClientConfig::new()).unwrap());
        let (session, now) = driver.machine_mut();
        (0..10).for_each(|number| _ = session.call(now, &Call::new("echo", [number])).unwrap());

        let mut replies = 0;
        for point in [1, 2].into_iter().cycle() {
            match block_on(up_to(point, driver.next_event())).map(Option::unwrap) {
                Some(ClientEvent::Reply { result, .. }) => {
                    assert_eq!(result.unwrap().as_str(), format!("[{replies}]"));
                    replies += 1;
                }
                Some(ClientEvent::Closed(reason)) => {
                    assert_eq!(reason.unwrap(), CloseReason::Requested);
                    break;
                }
                _ => thread::yield_now(),
            }
            if let (10, (session, now)) = (replies, driver.machine_mut()) {
                session.close(now);
            }
        }
        drop(driver);
        eventually(|| service_connections(&service) == 0);
    });
}

#[test]
fn an_event_stream_from_a_reader_loses_nothing() {
    let text: String = (0..50).map(|number| format!("data: é{number}\r\n\r\n")).collect();
    let mut events = adapter::sse::from_reader(Shaky::new(text.as_bytes()));
    for number in 0..50 {
        assert_eq!(wait(events.next()).unwrap().unwrap().data(), format!("é{number}"));
    }
    assert!(wait(events.next()).is_none());
}
