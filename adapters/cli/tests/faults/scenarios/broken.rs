//! A reset or a half-close at any point of a conversation. Each end notices at once, and lets go.

use std::time::Duration;

use super::adapter::{loro, rpc, sse};
use super::*;
use crate::http_servers::*;
use crate::patiently;
use crate::relay::cut_everywhere;
use crate::support::eventually;

#[test]
fn ssmp_delivers_whole_messages_in_order_or_fails() {
    patiently(|| {
        let (broker, address) = ssmp_server();
        cut_everywhere(address, 1, |relay| {
            let converse = || {
                let (client, mut events) = wait(ssmp::Client::connect(relay, LOGIN))?;
                for payload in ["one", "two"] {
                    wait(client.ucast("a", payload))?;
                    let event = wait(events.next()).unwrap()?;
                    assert_eq!(event.as_bytes(), format!("000 a UCAST a {payload}\n").as_bytes());
                }
                wait(client.close())
            };
            match converse() {
                Ok(()) | Err(ssmp::ClientError::Io(_)) => {}
                Err(ssmp::ClientError::Session(
                    ssmp::Error::ServerClosed | ssmp::Error::Broken,
                )) => {}
                Err(ssmp::ClientError::Session(ssmp::Error::Decode(cut))) => {
                    assert_eq!(cut.kind(), ssmp::DecodeErrorKind::Unfinished);
                }
                Err(other) => panic!("{other}"),
            }
            eventually(|| broker_connections(&broker) == 0);
        });
    });
}

#[test]
fn ipe_fails_the_call_and_replaces_the_connection() {
    patiently(|| {
        let (service, address) = ipe_server(ipe_config());
        cut_everywhere(address, 11, |relay| {
            let client = ipe::Client::pool(relay, ipe::ClientConfig::new(), 1);
            match wait(client.call("echo", [1])) {
                Ok(result) => assert_eq!(result.as_str(), "[1]"),
                Err(
                    ipe::Error::Disconnected | ipe::Error::Transport(_) | ipe::Error::Refused(_),
                ) => {
                    assert_eq!(wait(client.call("echo", [2])).unwrap().as_str(), "[2]");
                }
                Err(other) => panic!("{other}"),
            }
            drop(client);
            eventually(|| service_connections(&service) == 0);
        });
    });
}

#[test]
fn sse_resumes_with_each_event_once() {
    patiently(|| {
        let (channel, address) = sse_server(sse::ChannelConfig::new());
        cut_everywhere(address, 11, |relay| {
            let config = sse::ClientConfig::new().last_event_id("1").retry(Duration::ZERO);
            let mut source =
                sse::EventSource::new(request(relay), config).with_client(HTTP.clone());
            for data in EVENTS {
                assert_eq!(wait(source.next()).unwrap().unwrap().data(), data);
            }
            drop(source);
            eventually(|| channel.connection_count() == 0);
        });
    });
}

#[test]
fn rpc_fails_the_call_and_never_repeats_it() {
    patiently(|| {
        let ((served, address), mut numbers) = (rpc_server(), 1000..);
        cut_everywhere(address, 11, |relay| {
            let client = rpc::Client::new(request(relay), rpc::ClientConfig::new());
            let mut client = client.with_client(HTTP.clone());
            // A second call may yet go out on the connection that was cut.
            let answered =
                numbers.by_ref().take(3).any(|number| match wait(client.call("echo", [number])) {
                    Ok(result) => {
                        assert_eq!(result.as_str(), number.to_string());
                        true
                    }
                    Err(rpc::Error::Transport(_) | rpc::Error::NoReply(_)) => false,
                    Err(other) => panic!("{other}"),
                });
            assert!(answered);
        });
        let mut served: Vec<_> = served.try_iter().collect();
        served.sort_unstable();
        assert!(served.is_sorted_by(|one, next| one < next));
    });
}

#[test]
fn loro_rejoins_until_both_ends_have_everything() {
    patiently(|| {
        let (server, stored, address) = loro_server();
        cut_everywhere(address, 23, |relay| {
            let config = loro::ClientConfig::new().retry(Duration::ZERO);
            let mut client = loro::Client::new(endpoints(relay), config).with_client(HTTP.clone());
            let (handle, mut editor) = (client.handle(), Editor::default());
            client.join(room(), "");
            while !editor.handle(&handle, wait(client.next()).unwrap()) {}
            let stored: Vec<_> = stored.try_iter().collect();
            assert!(!stored.is_empty() && stored.iter().all(|it| it == Editor::EDIT), "{stored:?}");
        });
        // A push that outlived its stream has made a session, which waits for one.
        server.close();
        crate::TOKIO.block_on(server.closed());
    });
}
