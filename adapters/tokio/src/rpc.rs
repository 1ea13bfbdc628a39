//! JSON-RPC on tokio, beside the core's `rpc` module without its `Client`.

pub use drywire_driver::exports::rpc::*;

/// Makes calls by HTTP POST. The example `mcp_tool_call` talks to a Model Context Protocol server.
#[cfg(feature = "http-client")]
pub type Client = drywire_driver::rpc::Client<crate::Tokio>;
