//! The exchange driver's futures and clock. The blocking adapter exposes neither.

use std::time::Duration;

use drywire_core::{loro, rpc, sse};
use drywire_driver::loro::Client as LoroClient;
use drywire_driver::rpc::Client as RpcClient;
use drywire_driver::sse::EventSource;
use futures_util::FutureExt;
use futures_util::future::join;

use super::{Http, block_on};
use crate::abandon::{at_every_point, up_to};
use crate::clock::{DAY, Jumpy, TO_THE_END, jump, with_clock};
use crate::http_servers::*;
use crate::patiently;

#[test]
fn a_dropped_call_gives_up_its_place_and_its_reply() {
    patiently(|| {
        let (_, address) = rpc_server();
        let mut client =
            RpcClient::<Http>::new(request(address), rpc::ClientConfig::new().max_calls(1));
        at_every_point(|point| {
            let outcome = block_on(up_to(point, client.call("echo", [1])));
            assert_eq!(block_on(client.call("echo", [2])).unwrap().as_str(), "2");
            outcome.map(|result| assert_eq!(result.unwrap().as_str(), "1"))
        });
    });
}

#[test]
fn dropped_waits_lose_no_event_and_no_update() {
    patiently(|| {
        let (_channel, address) = sse_server(sse::ChannelConfig::new());
        let mut source =
            EventSource::<Http>::new(request(address), sse::ClientConfig::new().last_event_id("1"));
        let waits =
            [1, 2].into_iter().cycle().filter_map(|point| block_on(up_to(point, source.next())));
        assert_eq!(
            waits.take(3).map(|it| it.unwrap().unwrap().data().to_owned()).collect::<Vec<_>>(),
            EVENTS
        );

        let (_server, stored, address) = loro_server();
        let (mut client, mut editor) = (
            LoroClient::<Http>::new(endpoints(address), loro::ClientConfig::new()),
            Editor::default(),
        );
        client.join(room(), "");
        [1, 2].into_iter().cycle().find(|point| {
            block_on(up_to(*point, client.next()))
                .is_some_and(|it| editor.handle(&client, it.unwrap()))
        });
        assert_eq!(stored.try_iter().collect::<Vec<_>>(), [Editor::EDIT]);
    });
}

#[test]
fn a_call_outlasts_a_clock_that_is_set_back_and_not_one_that_jumps_ahead() {
    with_clock(|| {
        let ((_, address), (_listener, silent)) = (rpc_server(), deaf());
        let connect = |it| RpcClient::<Jumpy<Http>>::new(request(it), rpc::ClientConfig::new());
        let mut client = connect(address);
        for seconds in [DAY, -DAY] {
            jump(seconds);
            assert_eq!(block_on(client.call("echo", [1])).unwrap().as_str(), "1");
        }
        for seconds in [DAY, TO_THE_END] {
            let mut client = connect(silent);
            let (outcome, ()) = block_on(join(client.call("echo", [1]), async { jump(seconds) }));
            assert!(matches!(outcome, Err(rpc::Error::Timeout)), "{outcome:?}");
        }
    });
}

#[test]
fn streams_reconnect_after_a_lost_day_and_stop_at_the_end_of_time() {
    with_clock(|| {
        let (_listener, silent) = deaf();
        let config = sse::ClientConfig::new().idle_timeout(Duration::from_secs(600));
        let mut source = EventSource::<Jumpy<Http>>::new(request(silent), config);
        let mut client =
            LoroClient::<Jumpy<Http>>::new(endpoints(silent), loro::ClientConfig::new());
        let steps =
            [(0, "Connecting"), (DAY, "Reconnecting"), (DAY, "Connecting"), (TO_THE_END, "Closed")];
        for (seconds, expected) in steps {
            jump(seconds);
            let seen = block_on(async {
                let seen = [
                    format!("{:?}", source.next_event().await),
                    format!("{:?}", client.next().await),
                ];
                // This starts the requests.
                let _ =
                    (source.next_event().now_or_never().is_some(), client.next().now_or_never());
                seen
            });
            assert!(seen.iter().all(|it| it.starts_with(&format!("Some({expected}"))), "{seen:?}");
        }
    });
}
