//! JSON-RPC on async-std and smol, beside the core's `rpc` module without its `Client`.

pub use drywire_driver::exports::rpc::*;

/// Makes calls by HTTP POST.
///
/// ```no_run
/// # async fn run() -> Result<(), Box<dyn std::error::Error>> {
/// let mut client = drywire_async_std::rpc::Client::post("https://example.com/rpc")?;
/// let sum: u32 = client.call("add", [2, 3]).await?.deserialize()?;
/// # Ok(()) }
/// ```
#[cfg(feature = "http-client")]
pub type Client = drywire_driver::rpc::Client<crate::AsyncStd>;
