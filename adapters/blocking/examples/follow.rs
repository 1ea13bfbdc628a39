//! Prints the events of a stream: `follow URL`.

use drywire_blocking::sse::EventSource;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let url = std::env::args().nth(1).ok_or("usage: follow URL")?;
    for event in EventSource::get(&url)? {
        println!("{:?}", event?.data()); // It reconnects and resumes by itself.
    }
    Ok(())
}
