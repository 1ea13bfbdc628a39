use std::collections::HashSet;
use std::time::Duration;

use drywire_core::http::{Headers, InvalidRequest, Request, Response};
use drywire_core::prelude::*;
use drywire_core::sse::{Client, ClientConfig, ClientEvent, OwnedEvent};
use drywire_core::{Action, Input, Instant, RequestId};

const START: Instant = Instant::ZERO;

fn client(config: ClientConfig, seed: u64) -> Client {
    Client::new(Request::get("http://a.test/").unwrap(), config, seed)
}

fn events(
    client: &mut Client,
    now: Instant,
    mut input: Input<'_, RequestId>,
) -> Vec<ClientEvent<OwnedEvent>> {
    std::iter::from_fn(|| client.next_event(now, &mut input).map(ClientEvent::into_owned)).collect()
}

fn connect(client: &mut Client) -> RequestId {
    events(client, START, Input::none());
    let Some(Action::Send(id, _)) = client.next_action() else { panic!("no request") };
    id
}

fn response(status: u16, content_type: &str) -> Response {
    let mut headers = Headers::new();
    headers.append("Content-Type", content_type).unwrap();
    Response::new(status, headers)
}

#[test]
fn a_token_set_while_connecting_goes_out_and_its_delay_is_not_idleness() {
    let mut client = client(ClientConfig::new().idle_timeout(Duration::from_secs(1)), 0);
    assert!(client.next_action().is_none());
    assert!(matches!(
        events(&mut client, START, Input::none())[..],
        [ClientEvent::Connecting { attempt: 1, .. }]
    ));
    client.headers_mut().insert("Authorization", "Bearer fresh").unwrap();
    let Some(Action::Send(_, request)) = client.next_action() else { panic!("no request") };
    assert_eq!(request.headers().get_str("authorization"), Some("Bearer fresh"));

    assert!(events(&mut client, Instant::from_millis(5000), Input::none()).is_empty());
    assert_eq!(client.deadline(), Some(Instant::from_millis(6000)));
}

#[test]
fn bytes_that_come_with_a_late_call_beat_the_idle_timeout() {
    let mut client = client(ClientConfig::new().idle_timeout(Duration::from_secs(1)), 0);
    let id = connect(&mut client);
    client.handle_response(START, id, response(200, "text/event-stream"));
    let seen = events(&mut client, Instant::from_millis(9000), Input::new(id, b"data: a\n\n"));
    assert!(matches!(seen[..], [ClientEvent::Open(_), ClientEvent::Message(_)]), "{seen:?}");
}

#[test]
fn jitter_differs_between_seeds_and_only_lengthens_by_half() {
    let wait = |seed| {
        let mut client = client(ClientConfig::new(), seed);
        let id = connect(&mut client);
        client.handle_response(START, id, response(503, "text/plain"));
        events(&mut client, START, Input::none());
        client.deadline().unwrap().as_millis()
    };
    let waits: HashSet<_> = (0..200).map(wait).collect();
    assert!(
        waits.len() > 100 && waits.iter().all(|wait| (6000..=9000).contains(wait)),
        "{waits:?}"
    );
    assert_eq!(wait(7), wait(7));
}

#[test]
fn a_refusal_shows_the_peers_text_as_text() {
    let mut client = client(ClientConfig::new(), 0);
    let id = connect(&mut client);
    client.handle_response(START, id, response(403, "text/html"));
    events(&mut client, START, Input::new(id, b"\"no\"\n\x1b[2J"));
    client.handle_end(START, id, Ok(()));
    let [ClientEvent::Closed(Err(error))] = &events(&mut client, START, Input::none())[..] else {
        panic!()
    };
    let expected = r#"not an event stream: the server answered 403 with Content-Type `text/html`: `"no"\n\u{1b}[2J`"#;
    assert_eq!(error.to_string(), expected);
}

#[test]
fn debug_output_holds_no_secret() {
    let request = Request::post("https://a.test/hunter2?token=hunter2", "hunter2").unwrap();
    let mut client =
        Client::new(request.with_header("X-Key", "hunter2").unwrap(), ClientConfig::new(), 0);
    events(&mut client, START, Input::none());
    let shown = format!("{:?} {client:?}", client.next_action());
    assert!(
        shown.contains("a.test") && !shown.contains("hunter2") && !shown.contains("104, 117"),
        "{shown}"
    );
}

#[test]
fn urls_are_normalised_or_refused_by_cause() {
    let url = |text| Request::get(text).map(|request| request.url().to_owned());
    for (text, normal) in [
        ("HTTP://A.test:80", "http://a.test/"),
        (
            "https://[::1]:8443/a b?q[]=é|%41%#frag",
            "https://[::1]:8443/a%20b?q%5B%5D=%C3%A9%7C%41%25",
        ),
        ("http://a.test?x", "http://a.test/?x"),
        ("http://a.test/\r\nX: y", "http://a.test/%0D%0AX:%20y"),
    ] {
        assert_eq!(url(text).as_deref(), Ok(normal));
    }
    for (text, cause) in [
        ("a.test/events", InvalidRequest::UrlScheme),
        ("127.0.0.1:80/events", InvalidRequest::UrlScheme),
        ("ftp://a.test/", InvalidRequest::UrlScheme),
        ("http:///path", InvalidRequest::UrlHost),
        ("http://é.test/", InvalidRequest::UrlHost),
        ("http://a.test:65536/", InvalidRequest::UrlPort),
        ("http://a.test:x/", InvalidRequest::UrlSyntax),
        ("http://user:password@a.test/", InvalidRequest::UrlCredentials),
        ("http://a.test\\@b.test/", InvalidRequest::UrlCredentials),
    ] {
        assert_eq!(url(text), Err(cause), "{text}");
    }
}
