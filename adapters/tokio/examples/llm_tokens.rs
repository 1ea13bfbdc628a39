//! Streams an answer from an LLM-style endpoint: `llm_tokens URL PROMPT`, with the key in `API_KEY`.

use std::io::Write;

use drywire_tokio::http::Request;
use drywire_tokio::sse::{ClientConfig, EventSource};
use serde_json::json;

#[derive(serde::Deserialize)]
struct Token {
    text: String,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, url, prompt] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: llm_tokens URL PROMPT".into());
    };
    let key = std::env::var("API_KEY").map_err(|_| "set API_KEY")?;
    let request = Request::post(url, json!({ "prompt": prompt, "stream": true }).to_string())?
        .with_header("Content-Type", "application/json")?
        .with_header("Authorization", format!("Bearer {key}"))?;

    // A POST is not repeated, so a broken stream is an error and costs no second answer.
    let mut events = EventSource::new(request, ClientConfig::new());
    while let Some(event) = events.next().await {
        let event = event?;
        if event.data() == "[DONE]" {
            return Ok(());
        }
        let mut text = event.json::<Token>()?.text;
        text.retain(|it| it == '\n' || !it.is_control());
        print!("{text}");
        std::io::stdout().flush()?;
    }
    Err("the answer was cut short".into())
}
