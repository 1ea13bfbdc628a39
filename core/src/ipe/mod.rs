//! IPE's RFC-002: policy evaluation as JSON-RPC in Server-Sent Events, in both directions of one
//! connection.
//!
//! [`ClientSession`] is a [stream machine](crate::StreamMachine). [`Service`] is a [hub](crate::HubMachine),
//! which keeps the policy tree and the subscriptions. Compiling and evaluating a policy is the host's
//! job, and reaches it as an event.
//!
//! ```
//! use drywire_core::ipe::{
//!     Call, ClientSession, ClientConfig, ClientEvent, Decision, Peer, Service, ServiceConfig, ServiceEvent,
//! };
//! use drywire_core::prelude::*;
//! use drywire_core::{Input, Instant};
//! use serde_json::json;
//!
//! let now = Instant::ZERO;
//! let mut server = Service::new(ServiceConfig::new());
//! server.insert_policy(now, "docs.read", "v1", "anyone may read")?;
//! let connection = server.accept(now, Peer::local())?;
//!
//! let mut client = ClientSession::new(now, ClientConfig::new())?;
//! let call = Call::evaluate(&["docs.read"], json!({ "action": "read" }));
//! client.call(now, &call)?;
//!
//! let mut decision = None;
//! while decision.is_none() {
//!     let bytes = client.output().to_vec();
//!     client.consume_output(bytes.len());
//!     let mut input = Input::new(connection, &bytes);
//!     while let Some(event) = server.next_event(now, &mut input) {
//!         if let ServiceEvent::Evaluate(request, reply) = event {
//!             let action = request.context().get("action");
//!             reply.send(Ok(Decision::new(action.is_some_and(|it| it.as_str() == r#""read""#))));
//!         }
//!     }
//!     let bytes = server.take_output(connection).unwrap();
//!     let mut input = &bytes[..];
//!     while let Some(event) = client.next_event(now, &mut input) {
//!         if let ClientEvent::Reply { result, .. } = event {
//!             decision = Some(call.read(result?)?);
//!         }
//!     }
//! }
//! assert!(decision.unwrap().is_allowed());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod call;
mod client;
mod decision;
mod error;
#[cfg(feature = "arbitrary")]
mod generate;
mod hello;
mod listing;
mod push;
mod service;
mod wire;

pub use call::Call;
pub use client::{ClientConfig, ClientEvent, ClientSession, CloseReason};
pub use decision::Decision;
pub use error::Error;
pub use hello::{Flags, Hello, Plane};
pub use listing::{Node, TreeOptions};
pub use push::{Push, PushKind, SubscriptionId};
pub use service::{
    Credentials, DataUpdate, Departure, Evaluation, HostCall, OwnedServiceEvent, Peer,
    PolicyUpdate, Reply, Service, ServiceConfig, ServiceEvent, Ticket,
};
pub use wire::Encoding;

/// The error codes that IPE adds to those of [`ErrorObject`](crate::rpc::ErrorObject).
pub mod code {
    /// A named policy or path does not exist.
    pub const POLICY_NOT_FOUND: i64 = -32000;
    /// A policy's source does not compile.
    pub const COMPILATION_FAILED: i64 = -32001;
    /// A policy gave no decision.
    pub const EVALUATION_FAILED: i64 = -32002;
    /// The method needs the control plane.
    pub const UNAUTHORIZED: i64 = -32003;
    /// The connection is over its rate limit, or has too many subscriptions. This one is drywire's.
    pub const LIMIT_EXCEEDED: i64 = -32004;
}
