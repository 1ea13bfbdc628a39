//! Counts down to the first subscriber from axum, then tells all not to reconnect: `sse_server ADDR`.

use std::time::Duration;

use drywire_tokio::sse::{Channel, ChannelConfig, Message};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let address = std::env::args().nth(1).ok_or("usage: sse_server ADDR")?;
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("listening on {}", listener.local_addr()?);

    let (channel, mut events) = Channel::with_events(ChannelConfig::new().smcp(true));
    let app = axum::Router::new().route("/events", channel.route());
    let closing = channel.clone();
    let server = axum::serve(listener, app);
    let server = server.with_graceful_shutdown(async move { closing.closed().await });
    let server = tokio::spawn(server.into_future());

    events.next().await;
    for count in (1..=3).rev() {
        channel.publish(Message::display(&count).name("count"))?;
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    channel.close();
    Ok(server.await??)
}
