//! Two SSE servers that differ only in their channel. Each line of a POST to `/publish` is an event.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::Router;
use axum::response::sse::{Event, Sse};
use axum::routing::{get, post};
use drywire_benches::load::sse::{AXUM, DRYWIRE};
use drywire_tokio::sse::{Channel, ChannelConfig};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::broadcast;
use tokio_stream::wrappers::BroadcastStream;

pub fn serve(name: &str) -> io::Result<()> {
    let router = if name == DRYWIRE { over_drywire() } else { over_broadcast() };
    let mut http = http1::Builder::new();
    // A vectored write of hyper's takes 16 events at most. Copied into one buffer, they all fit.
    http.writev(name != AXUM[1]);
    // One thread spends no CPU time on handing work over.
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        println!("listening on {}", listener.local_addr()?);
        loop {
            let (socket, _) = listener.accept().await?;
            socket.set_nodelay(true)?;
            let service = TowerToHyperService::new(router.clone());
            tokio::spawn(http.serve_connection(TokioIo::new(socket), service));
        }
    })
}

fn over_drywire() -> Router {
    let channel = Channel::new(ChannelConfig::new());
    let events = channel.route();
    let publish = async move |lines: String| {
        lines.lines().for_each(|line| _ = channel.publish(line).unwrap());
    };
    Router::new().route("/events", events).route("/publish", post(publish)).with_state(())
}

/// Each event is formatted once. It keeps no history and sends no keep-alives, which would cost more.
fn over_broadcast() -> Router {
    let (sender, last_id) = (broadcast::Sender::<Event>::new(1024), Arc::new(AtomicU64::new(0)));
    let source = sender.clone();
    let events = async move || Sse::new(BroadcastStream::new(source.subscribe()));
    let publish = async move |lines: String| {
        for line in lines.lines() {
            let id = last_id.fetch_add(1, Ordering::Relaxed) + 1;
            sender.send(Event::default().id(id.to_string()).data(line)).unwrap();
        }
    };
    Router::new().route("/events", get(events)).route("/publish", post(publish)).with_state(())
}
