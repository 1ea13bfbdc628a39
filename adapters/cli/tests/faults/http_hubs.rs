//! The hubs that mount in axum: responses that they drop, and requests that axum drops.

use std::time::Duration;

use axum::body::Body;
use axum::response::Response;
use drywire_tokio::sse::{Channel, ChannelConfig};
use drywire_tokio::{Dropped, loro};
use futures_util::{FutureExt, StreamExt, stream};

use crate::abandon::{at_every_point, up_to};
use crate::{TOKIO, patiently};

fn dropped(response: &Response) -> Dropped {
    response.extensions().get::<Dropped>().unwrap().clone()
}

#[tokio::test]
async fn only_the_subscriber_that_stalls_is_dropped() {
    let channel = Channel::new(ChannelConfig::new().max_queue_bytes(100));
    let subscribe = async || channel.subscribe(&Default::default()).await;
    let (stalled, reading, leaving) = (subscribe().await, subscribe().await, subscribe().await);
    let [mut of_stalled, of_reading, of_leaving] = [&stalled, &reading, &leaving].map(dropped);
    assert_eq!((&mut of_stalled).now_or_never(), None);
    drop(leaving);

    let mut body = reading.into_body().into_data_stream();
    for _ in 0..10 {
        body.next().await.unwrap().unwrap();
        channel.publish("an event").unwrap();
    }
    channel.close();
    assert!(body.all(async |piece| piece.is_ok()).await);
    assert_eq!(
        [of_stalled, of_reading, of_leaving].map(FutureExt::now_or_never),
        [Some(()), None, None]
    );
}

#[tokio::test]
async fn a_loro_stream_that_stalls_is_dropped() {
    let (server, mut events) = loro::Server::new(loro::ServerConfig::new().max_queue_bytes(100));
    let key = Some(&b"0123456789abcdef"[..]);
    let stream = server.serve(loro::Peer::stream(key), Body::empty()).await;
    let waiting = tokio::spawn(dropped(&stream));
    let admit = async {
        let Some(loro::ServerEvent::Join(join)) = events.next().await else { panic!() };
        server.admit(join, loro::Admission::new(loro::Permission::Read, ""));
    };
    tokio::join!(server.serve(loro::Peer::push(key), "%YJS\x01r\0\0\0".into()), admit);
    tokio::task::yield_now().await;
    assert!(!waiting.is_finished());

    (0..10).for_each(|_| server.publish(crate::http_servers::room(), loro::Updates::one(b"edit")));
    tokio::time::timeout(crate::support::PATIENCE, waiting).await.unwrap().unwrap();
}

#[test]
fn a_push_that_is_dropped_at_any_point_leaves_no_connection() {
    patiently(|| {
        at_every_point(|point| {
            let config = loro::ServerConfig::new().host_timeout(Duration::from_millis(5));
            let (server, _silent_host) = loro::Server::new(config.close_timeout(Duration::MAX));
            let pieces = stream::iter(["%YJS\x01r", "\0\0\0"]).then(async |piece| {
                tokio::task::yield_now().await;
                std::io::Result::Ok(piece)
            });
            let push = server
                .serve(loro::Peer::push(Some(b"0123456789abcdef")), Body::from_stream(pieces));
            let status = TOKIO.block_on(up_to(point, push)).map(|response| response.status());
            server.close();
            assert_eq!(server.closed().now_or_never(), Some(()));
            status.map(|status| assert_eq!(status, 200))
        });
    });
}
