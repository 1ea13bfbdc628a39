//! The library calls that the command does not use.

use std::io;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use drywire_core::Bytes;
use drywire_core::http::{Headers, Request};
use drywire_core::sse::{ClientConfig, ClientEvent, OwnedEvent, ParserConfig, ReaderConfig};
use drywire_tokio::sse::{
    BodyError, Channel, ChannelConfig, ChannelEvent, Departure, Message, Resume,
};
use futures_util::{FutureExt, StreamExt, stream};

use crate::CLOSE_BLOCK;
use crate::mock::{Mock, STREAM_HEAD};

fn on_tokio<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async { tokio::spawn(work).await.unwrap() })
}

fn on_async_std<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> T {
    async_std::task::block_on(async_std::task::spawn(work))
}

#[derive(Debug, PartialEq, serde::Deserialize)]
struct Count {
    count: u32,
}

fn count<E: std::fmt::Debug>(event: Result<OwnedEvent, E>) -> Count {
    event.unwrap().json().unwrap()
}

fn refresh_token(notice: &ClientEvent<OwnedEvent>, headers: &mut Headers) {
    if let ClientEvent::Connecting { attempt, .. } = notice {
        headers.insert("Authorization", format!("token-{attempt}")).unwrap();
    }
}

/// `follow` gives its events, and waits to be told before it drops its source.
fn check_following(follow: fn(Request, ClientConfig, mpsc::Receiver<()>) -> Vec<Count>) {
    let (mock, (hung_up, may_drop)) = (Mock::new(), mpsc::channel());
    let (request, config) =
        (Request::get(&mock.url).unwrap(), ClientConfig::new().smcp(true).retry(Duration::ZERO));
    let client = thread::spawn(move || follow(request, config, may_drop));
    let accept = |token| mock.accept().expect("user-agent: mine").expect(token).send(STREAM_HEAD);
    accept("token-1").send("data: {\"count\":1}\n\n");
    accept("token-2").send("data: {\"count\":2}\n\n").send(CLOSE_BLOCK).expect_hang_up();
    hung_up.send(()).unwrap();
    assert_eq!(client.join().unwrap(), [Count { count: 1 }, Count { count: 2 }]);
}

#[test]
fn tokio_streams_typed_events_through_the_users_client() {
    check_following(|request, config, may_drop| {
        on_tokio(async move {
            let tls = drywire_tokio::Roots::system().client_config();
            let client =
                reqwest::Client::builder().tls_backend_preconfigured(tls).user_agent("mine");
            let source = drywire_tokio::sse::EventSource::new(request, config);
            let mut source = source.with_client(client.build().unwrap()).on_notice(refresh_token);
            let counts = source.by_ref().map(count).collect().await;
            tokio::task::spawn_blocking(move || may_drop.recv()).await.unwrap().unwrap();
            counts
        })
    });
}

#[test]
fn blocking_iterates_typed_events_through_the_users_client() {
    check_following(|request, config, may_drop| {
        let client = ureq::Agent::config_builder().user_agent("mine").build();
        let source = drywire_blocking::sse::EventSource::new(request, config);
        let mut source = source.with_client(client).on_notice(refresh_token);
        let counts = source.by_ref().map(count).collect();
        may_drop.recv().unwrap();
        counts
    });
}

#[test]
fn async_std_streams_typed_events() {
    check_following(|request, config, may_drop| {
        on_async_std(async move {
            let request = request.with_header("User-Agent", "mine").unwrap();
            let mut source =
                drywire_async_std::sse::EventSource::new(request, config).on_notice(refresh_token);
            let counts = source.by_ref().map(count).collect().await;
            may_drop.recv().unwrap();
            counts
        })
    });
}

#[test]
fn async_std_takes_any_client_as_a_function() {
    let echo = drywire_async_std::HttpClient::from_fn(async |request| {
        let chunks = stream::iter(
            [Bytes::from("data: "), request.into_body(), Bytes::from("\n\n")].map(io::Result::Ok),
        );
        http::Response::builder().header("content-type", "text/event-stream").body(chunks)
    });
    let request = Request::post("http://unused.test/", r#"{"count":7}"#).unwrap();
    let source =
        drywire_async_std::sse::EventSource::new(request, ClientConfig::new()).with_client(echo);
    assert_eq!(on_async_std(source.map(count).collect::<Vec<_>>()), [Count { count: 7 }]);
}

#[test]
fn a_wait_that_is_dropped_again_and_again_loses_nothing() {
    let mock = Mock::new();
    let mut source = drywire_tokio::sse::EventSource::get(&mock.url).unwrap();
    let server = thread::spawn(move || {
        let text = format!("{STREAM_HEAD}data: one\n\ndata: two\n\n");
        text.split("").fold(mock.accept(), |peer, piece| peer.send(piece)).expect_hang_up();
    });
    let seen = on_tokio(async move {
        let mut seen = Vec::new();
        while seen.len() < 2 {
            if let Some(Some(ClientEvent::Message(event))) = source.next_event().now_or_never() {
                seen.push(event.data().to_owned());
            }
            tokio::task::yield_now().await;
        }
        seen
    });
    assert_eq!(seen, ["one", "two"]);
    server.join().unwrap();
}

#[test]
fn a_caller_that_blocks_the_runtime_does_not_make_the_server_idle() {
    let (mock, (is_blocking, blocked), (has_sent, sent)) =
        (Mock::new(), mpsc::channel(), mpsc::channel());
    let config = ClientConfig::new().reconnect(false).idle_timeout(Duration::from_secs(1));
    let mut source = drywire_tokio::sse::EventSource::new(Request::get(&mock.url).unwrap(), config);
    thread::spawn(move || {
        let peer = mock.accept().send(STREAM_HEAD).send("data: one\n\n");
        blocked.recv().unwrap();
        has_sent.send(peer.send("data: two\n\n").head).unwrap();
    });
    on_tokio(async move {
        assert_eq!(source.next().await.unwrap().unwrap().data(), "one");
        is_blocking.send(()).unwrap();
        sent.recv().unwrap();
        thread::sleep(Duration::from_millis(1200));
        assert_eq!(source.next().await.unwrap().unwrap().data(), "two");
    });
}

#[test]
fn a_body_in_hand_gives_its_events_and_then_one_error() {
    let chunk = Bytes::from("data: a\n\ndata: b".to_owned());
    let body = stream::iter([Ok(chunk.clone()), Err("cut"), Ok("\n\n".into())]);
    let events: Vec<_> = on_tokio(drywire_tokio::sse::from_stream(body).collect());
    let [Ok(event), Err(BodyError::Read("cut"))] = &events[..] else { panic!("{events:?}") };
    assert_eq!(event.data().as_ptr(), chunk[6..].as_ptr());

    let limited = ReaderConfig::new().parser(ParserConfig::new().max_event_bytes(100_000));
    let endless = io::Read::chain(&b"data: a\n\ndata: "[..], io::repeat(b'x'));
    let events: Vec<_> = drywire_blocking::sse::from_reader(endless).with_config(limited).collect();
    assert!(matches!(events[..], [Ok(_), Err(BodyError::Parse(_))]), "{events:?}");
}

#[test]
fn a_body_in_hand_obeys_smcp_and_can_keep_its_last_event() {
    let (sender, errors) = mpsc::channel();
    let events = drywire_async_std::sse::from_reader(
        &b"event: __MAGIC_EVENT__\ndata: {}\n\ndata: {\"count\":1}"[..],
    )
    .with_config(ReaderConfig::new().smcp(true).keep_unfinished(true))
    .on_control_error(move |error| sender.send(error.kind().as_str()).unwrap());
    assert_eq!(on_async_std(events.map(count).collect::<Vec<_>>()), [Count { count: 1 }]);
    assert_eq!(errors.iter().collect::<Vec<_>>(), ["schema"]);
}

#[test]
fn a_mounted_channel_lets_the_host_replay_and_keeps_the_stream_alive() {
    on_tokio(async {
        let config = ChannelConfig::new()
            .host_replay(Duration::from_secs(60))
            .keep_alive(Some(Duration::from_millis(5)));
        let (channel, mut reports) = Channel::with_events(config);
        let headers =
            [(http::header::HeaderName::from_static("last-event-id"), "7".parse().unwrap())];
        let mut body =
            channel.subscribe(&headers.into_iter().collect()).await.into_body().into_data_stream();
        channel.publish(Message::new("live").id("9")).unwrap();

        let Some(ChannelEvent::Connected { connection, resume: Resume::Gap(gap), .. }) =
            reports.next().await
        else {
            panic!()
        };
        assert_eq!(gap.after(), Some("7"));
        channel.replay(connection, Message::new("stored").id("8")).unwrap();
        channel.finish_replay(connection);
        for expected in [
            ":open\n\nid: 8\ndata: stored\n\n",
            "id: 9\ndata: live\n\n",
            ":keepalive\n\n",
            ":keepalive\n\n",
        ] {
            assert_eq!(body.next().await.unwrap().unwrap(), expected);
        }

        drop(body);
        assert!(matches!(
            reports.next().await,
            Some(ChannelEvent::Disconnected { reason: Departure::Left, .. })
        ));
        channel.close();
        channel.closed().await;
        assert_eq!(reports.collect::<Vec<_>>().await, [ChannelEvent::Closed]);
        assert_eq!(channel.subscribe(&Default::default()).await.status(), 503);
    });
}
