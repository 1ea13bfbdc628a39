use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use drywire_tokio::sse::{
    Channel, ChannelConfig, ChannelEvent, ChannelEvents, Departure, EncodeError, Resume,
};
use tokio::time::timeout;

use crate::capture::Capture;
use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};
use crate::runtime::on_tokio;
use crate::server::{self, HttpServer, LastWrite, SHUTDOWN_GRACE};

/// What a client takes in one event by default, less room for the id.
const MAX_LINE_BYTES: usize = (16 << 20) - 20;

/// The input waits while every subscriber is this far behind, unless none reads for `STALLED_AFTER`.
const PACE_BYTES: usize = 4 << 20;
const STALLED_AFTER: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(after_help = "At the end of its input it sends the SMCP close and exits.

Example:
  tail -f app.log | drywire sse serve --listen 127.0.0.1:8080")]
pub(crate) struct Args {
    /// HOST:PORT, or PORT on 127.0.0.1; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = server::listen_address)]
    listen: SocketAddr,
    /// How many events to keep for replay after Last-Event-ID
    #[arg(long, value_name = "N", default_value_t = 1024)]
    history: usize,
}

pub(crate) fn run(args: &Args) -> Outcome {
    on_tokio(async {
        let mut signal = pin!(server::catch_signals()?);
        let (channel, events) = Channel::with_events(
            ChannelConfig::new().close_timeout(Duration::MAX).smcp(true).history(args.history),
        );
        let app = Router::new().route("/events", channel.route());
        let server = HttpServer::start(server::listen(args.listen)?, app)?;
        tokio::spawn(report(events));

        let (publisher, last_write) = (channel.clone(), server.last_write.clone());
        let publishing =
            tokio::task::spawn_blocking(move || publish_lines(&publisher, &last_write));
        let mut finishing = pin!(async {
            let published = publishing.await?;
            channel.close();
            published
        });
        let mut draining = pin!(drain(server));
        let mut outcome = None;
        loop {
            tokio::select! {
                published = &mut finishing, if outcome.is_none() => outcome = Some(published),
                () = &mut draining, if outcome.is_some() => break,
                () = &mut signal => {
                    channel.close();
                    _ = timeout(SHUTDOWN_GRACE, draining).await;
                    break;
                }
            }
        }
        outcome.unwrap_or(Ok(()))
    })
}

/// Waits for the subscribers of a closing channel, as long as any of them reads. The sockets know
/// that better than the channel, which cannot see into the HTTP server's buffers.
async fn drain(server: HttpServer) {
    let last_write = server.last_write.clone();
    tokio::select! {
        () = server.finish() => {}
        () = last_write.silence(SHUTDOWN_GRACE) => diagnose("left a subscriber that had stalled"),
    }
}

fn publish_lines(channel: &Channel, last_write: &LastWrite) -> Outcome {
    let (mut line, mut number) = (Vec::new(), 1);
    Capture::TYPED.read(&mut Output::new(), |chunk, _| {
        while channel.least_queued_bytes() > PACE_BYTES && last_write.elapsed() < STALLED_AFTER {
            std::thread::sleep(Duration::from_millis(1));
        }
        for piece in chunk.split_inclusive(|byte| *byte == b'\n') {
            line.extend_from_slice(piece);
            if content(&line, number).len() > MAX_LINE_BYTES {
                let limit = "what a client takes by default (max_event_bytes, 16 MiB with the id)";
                return Err(Stop::failure(format_args!("line {number} exceeds {limit}")));
            }
            if piece.ends_with(b"\n") {
                publish(channel, content(&line, number))?;
                line.clear();
                number += 1;
            }
        }
        Ok(())
    })?;
    if line.is_empty() { Ok(()) } else { publish(channel, content(&line, number)) }
}

/// A line without its line end, and without the BOM that may start the input.
fn content(line: &[u8], number: u64) -> &[u8] {
    let line = line.strip_prefix(b"\xef\xbb\xbf").filter(|_| number == 1).unwrap_or(line);
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}

fn publish(channel: &Channel, line: &[u8]) -> Outcome {
    match channel.publish(&String::from_utf8_lossy(line)) {
        Err(EncodeError::Closed) => Err(Stop::Done),
        published => Ok(published.map(drop)?),
    }
}

async fn report(mut events: ChannelEvents) {
    while let Some(event) = events.next().await {
        match event {
            ChannelEvent::Connected { resume: Resume::Gap(gap), .. } => {
                if let Some(id) = gap.after() {
                    diagnose(format_args!(
                        "id `{id:.64}` is not in the history; that subscriber gets live events only"
                    ));
                }
            }
            ChannelEvent::Disconnected { reason: Departure::TooSlow, .. } => {
                diagnose("dropped a subscriber that was more than max_queue_bytes (64 MiB) behind");
            }
            _ => {}
        }
    }
}
