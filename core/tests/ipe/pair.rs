//! A client and a service, joined in memory.

use drywire_core::ipe::{
    Call, ClientConfig, ClientEvent, ClientSession, Decision, Error, Peer, Plane, Service,
    ServiceConfig, ServiceEvent,
};
use drywire_core::prelude::*;
use drywire_core::{ConnectionId, Input, Instant};

pub(crate) const NOW: Instant = Instant::ZERO;

pub(crate) struct Pair {
    pub(crate) service: Service,
    pub(crate) client: ClientSession,
    pub(crate) connection: ConnectionId,
    /// What the client has reported, but for the replies that `call` took.
    pub(crate) events: Vec<ClientEvent<'static>>,
}

/// Accepts everything, and allows if the context says `"ok":true`.
pub(crate) fn obliging(event: ServiceEvent<'_>) {
    match event {
        ServiceEvent::Evaluate(request, reply) => {
            let is_ok = request.context().get("ok").is_some_and(|ok| ok.as_str() == "true");
            reply.send(Ok(Decision::new(is_ok).with_reason("as \"asked\"")));
        }
        ServiceEvent::UpdatePolicy(_, reply) | ServiceEvent::UpdateData(_, reply) => {
            reply.send(Ok(()));
        }
        _ => {}
    }
}

impl Pair {
    pub(crate) fn new(service: ServiceConfig, client: ClientConfig) -> Self {
        let (mut service, client) =
            (Service::new(service), ClientSession::new(NOW, client).unwrap());
        service.insert_policy(NOW, "p", "v0", "").unwrap();
        let connection = service.accept(NOW, Peer::remote()).unwrap();
        Self { service, client, connection, events: Vec::new() }
    }

    pub(crate) fn on_control_plane(client: ClientConfig) -> Self {
        let client = client.plane(Plane::Control).token("t");
        let mut pair = Self::new(ServiceConfig::new().control_token("t"), client);
        pair.exchange(obliging);
        assert!(matches!(pair.events.pop(), Some(ClientEvent::Open(_))));
        pair
    }

    /// Carries bytes both ways until neither end has any.
    pub(crate) fn exchange(&mut self, mut host: impl FnMut(ServiceEvent<'_>)) {
        loop {
            let mut input = Input::new(self.connection, self.client.output());
            while let Some(event) = self.service.next_event(NOW, &mut input) {
                host(event);
            }
            let unread = input.rest().len();
            self.client.consume_output(self.client.output().len() - unread);
            let mut output = self.service.output(self.connection);
            if output.is_empty() {
                return;
            }
            while let Some(event) = self.client.next_event(NOW, &mut output) {
                self.events.push(event.into_owned());
            }
            self.service.consume_output(self.connection, usize::MAX);
        }
    }

    pub(crate) fn call<T>(&mut self, call: Call<T>) -> Result<T, Error> {
        let id = self.client.call(NOW, &call)?;
        self.exchange(obliging);
        let at = self
            .events
            .iter()
            .position(|it| matches!(it, ClientEvent::Reply { call, .. } if *call == id));
        let ClientEvent::Reply { result, .. } = self.events.remove(at.unwrap()) else {
            unreachable!()
        };
        call.read(result?)
    }
}
