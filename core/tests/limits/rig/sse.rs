use drywire_core::prelude::*;
use drywire_core::sse::{Channel, ChannelEvent, Client, ClientConfig, ClientEvent, Peer};
use drywire_core::{ConnectionId, Input, Instant, RequestId};

use super::http::{endpoint, next_request};
use crate::checks::{NOW, Verdict, verdict};

/// A client, and its first request.
pub(crate) fn connect(config: ClientConfig) -> (Client, RequestId) {
    let mut client = Client::new(endpoint(), config, 0);
    follow(&mut client, NOW, Input::none()).unwrap();
    let request = next_request(&mut client).unwrap();
    (client, request)
}

/// Fails once the client does.
pub(crate) fn follow(
    client: &mut Client,
    now: Instant,
    mut input: Input<'_, RequestId>,
) -> Verdict {
    while let Some(event) = client.next_event(now, &mut input) {
        if let ClientEvent::Closed(reason) = event {
            return verdict(reason);
        }
    }
    Ok(())
}

/// A subscriber that has read its opening.
pub(crate) fn subscribe(channel: &mut Channel, last_event_id: Option<&[u8]>) -> ConnectionId {
    let id = channel.accept(NOW, Peer::new(last_event_id)).unwrap();
    assert_eq!(channel.take_output(id).unwrap(), ":open\n\n");
    id
}

/// Fails once a subscriber has gone.
pub(crate) fn tend(channel: &mut Channel, now: Instant) -> Verdict {
    while channel.next_ready().is_some() {}
    while let Some(event) = channel.next_event(now, &mut Input::none()) {
        if let ChannelEvent::Disconnected { reason, .. } = event {
            return Err(format!("{reason:?}"));
        }
    }
    Ok(())
}
