//! The SSE channel beside axum's `Sse` over a broadcast channel, each with 1,000 subscribers.

use drywire_benches::load::Crowd;
use drywire_benches::load::sse::{AXUM, Audience, DRYWIRE};
use drywire_benches::{Row, Target, take_turns};

const SUBSCRIBERS: usize = 1000;
const BURSTS: usize = 10;

fn main() {
    for (work, burst, target) in [
        ("Bursts of 100 events", 100, Some(Target::Lead(2.0))),
        ("Bursts of 10 events", 10, None),
        ("One event at a time", 1, None),
    ] {
        let mut audiences = [DRYWIRE, AXUM[0], AXUM[1]].map(|name| Audience::start(name, burst));
        audiences.iter_mut().for_each(|audience| audience.grow_to(SUBSCRIBERS));
        let deliveries = (SUBSCRIBERS * burst * BURSTS) as f64;
        let rates = take_turns(9, &mut audiences, |it| [deliveries / it.time(BURSTS) / 1e3]);
        Row::rate("SSE fan-out", work, "thousand deliveries per server CPU-second")
            .ours(DRYWIRE, rates[0][0])
            .peer(AXUM[0], rates[1][0])
            .peer(AXUM[1], rates[2][0])
            .target(target)
            .record();
    }
}
