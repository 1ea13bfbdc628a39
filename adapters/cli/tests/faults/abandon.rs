//! Dropping a future at each of its await points.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

/// Runs `future` as far as a point. At 0 it is never polled, at 1 it has had to wait once, at 2 it
/// has been woken from that, and so on. It gives a value if it needs no more.
pub(crate) async fn up_to<T>(point: usize, future: impl Future<Output = T>) -> Option<T> {
    let (mut future, mut passed) = (pin!(future), 0);
    let stepping = poll_fn(|cx| {
        if passed == point {
            return Poll::Ready(None);
        }
        passed += 2;
        match future.as_mut().poll(cx) {
            Poll::Pending if passed > point => Poll::Ready(None),
            polled => polled.map(Some),
        }
    });
    stepping.await
}

/// Gives `attempt` each point in turn until it gives a value. As timing moves the points, that is
/// repeated.
pub(crate) fn at_every_point<T>(mut attempt: impl FnMut(usize) -> Option<T>) {
    let points = (0..1000).map(|_| (0..).take_while(|point| attempt(*point).is_none()).count());
    assert_eq!(points.filter(|count| *count > 1).take(5).count(), 5, "the future never waits");
}
