//! JSON-RPC on tokio, beside all of the core's `rpc` module.

pub use drywire_core::rpc::*;

/// Makes calls by HTTP POST. This one talks to a Model Context Protocol server:
///
/// ```no_run
/// use drywire_tokio::rpc::{Client, ClientEvent};
/// use serde_json::json;
///
/// # async fn run() -> Result<(), Box<dyn std::error::Error>> {
/// let mut client = Client::new("https://example.com/mcp")?.on_notice(|notice, headers| {
///     if let ClientEvent::Head(head) = notice
///         && let Some(session) = head.headers().get("mcp-session-id")
///     {
///         headers.insert("Mcp-Session-Id", session).unwrap();
///     }
/// });
/// let me = json!({ "name": "example", "version": "1" });
/// let offer = json!({ "protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": me });
/// client.call("initialize", offer).await?;
/// client.headers_mut().insert("MCP-Protocol-Version", "2025-11-25")?;
/// client.notify("notifications/initialized", ()).await?;
/// println!("{}", client.call("tools/list", ()).await?);
/// # Ok(()) }
/// ```
#[cfg(feature = "http-client")]
pub type Client = drywire_driver::rpc::Client<crate::Tokio>;
