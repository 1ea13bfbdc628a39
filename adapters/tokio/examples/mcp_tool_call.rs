//! Calls a tool of a Model Context Protocol server: `mcp_tool_call URL TOOL ARGUMENTS`.

use drywire_tokio::rpc::{Client, ClientEvent};
use serde_json::{Value, json};

const VERSION: &str = "2025-11-25";

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, url, tool, arguments] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: mcp_tool_call URL TOOL ARGUMENTS".into());
    };
    let mut client = Client::post(url)?.on_notice(|notice, headers| {
        if let ClientEvent::Head(head) = notice
            && let Some(session) = head.headers().get("mcp-session-id")
        {
            _ = headers.insert("Mcp-Session-Id", session);
        }
    });
    let me = json!({ "name": "example", "version": "1" });
    let offer = json!({ "protocolVersion": VERSION, "capabilities": {}, "clientInfo": me });
    client.call("initialize", offer).await?;
    client.headers_mut().insert("MCP-Protocol-Version", VERSION)?;
    client.notify("notifications/initialized", ()).await?;

    let call = json!({ "name": tool, "arguments": arguments.parse::<Value>()? });
    println!("{}", client.call("tools/call", call).await?);
    Ok(())
}
