//! The ways to try a limit: just below it, just above it, and with no end.

use std::fmt::{Debug, Display};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{iter, thread};

use allocation_counter::measure;
use drywire_core::Instant;

use crate::documented::documented;

pub(crate) const NOW: Instant = Instant::ZERO;
pub(crate) const MIB: usize = 1 << 20;
pub(crate) static FILLER: [u8; 1 << 16] = [b'A'; 1 << 16];

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(180);

/// Taken, or refused with these words.
pub(crate) type Verdict = Result<(), String>;

pub(crate) fn verdict<T>(result: Result<T, impl Display>) -> Verdict {
    result.map(drop).map_err(|error| error.to_string())
}

pub(crate) fn seconds(count: usize) -> Instant {
    NOW + Duration::from_secs(count as u64)
}

/// Runs `work` under a cap on memory and time. A buffer that grows counts with its old copy.
pub(crate) fn capped(max_bytes: usize, work: impl FnOnce() + Send + 'static) {
    let (sender, outcome) = mpsc::channel();
    thread::spawn(move || sender.send(measure(work).bytes_max));
    match outcome.recv_timeout(PATIENCE) {
        Ok(peak) => assert!(peak <= max_bytes as u64, "it held {peak} bytes"),
        Err(RecvTimeoutError::Timeout) => panic!("it hangs"),
        Err(RecvTimeoutError::Disconnected) => panic!("it failed, as shown above"),
    }
}

/// Gives `work` the documented figures of a limit.
pub(crate) fn trial<const N: usize>(name: &str, max_bytes: usize, work: fn([usize; N])) {
    let figures = documented(name);
    capped(max_bytes, move || work(figures));
}

/// A limit of very many bytes is tried at a 64th of its default, which this confirms.
#[track_caller]
pub(crate) fn scaled(defaults: impl Debug, setting: &str, limit: usize) -> usize {
    let shown = format!("{defaults:#?}");
    assert!(shown.contains(&format!(" {setting}: {limit},")), "{setting} is not {limit}: {shown}");
    limit / 64
}

#[track_caller]
fn assert_refused(verdict: Verdict, name: &str, size: usize) {
    assert!(
        matches!(&verdict, Err(it) if it.contains(name)),
        "{size} gave {verdict:?}, not {name}"
    );
}

/// For an input that is made whole, and so has an end.
#[track_caller]
pub(crate) fn check_size(limit: usize, name: &str, mut attempt: impl FnMut(usize) -> Verdict) {
    for size in [limit - 1, limit] {
        assert_eq!(attempt(size), Ok(()), "at {size}");
    }
    for size in [limit + 1, 4 * limit] {
        assert_refused(attempt(size), name, size);
    }
}

/// For an input that is made as it is taken. To keep all of the last would exceed the cap.
#[track_caller]
pub(crate) fn check_flow(limit: usize, name: &str, mut attempt: impl FnMut(usize) -> Verdict) {
    check_size(limit, name, &mut attempt);
    let endless = 16 * limit + 16 * MIB;
    assert_refused(attempt(endless), name, endless);
}

/// `limit` things are taken. The next are all refused, and leave nothing behind.
#[track_caller]
pub(crate) fn check_count(limit: usize, name: &str, mut add: impl FnMut(usize) -> Verdict) {
    for number in 1..=limit {
        assert_eq!(add(number), Ok(()), "at {number}");
    }
    let mut refuse = |number| assert_refused(add(number), name, number);
    (limit + 1..limit + 10).for_each(&mut refuse);
    let kept = measure(|| (limit + 10..limit + 2000).for_each(refuse)).bytes_current;
    assert!(kept < 2000, "refusals left {kept} bytes behind");
}

/// A timer that started at `start` fires after `limit` seconds, and not a microsecond sooner.
///
/// `tick` is called a hundred times before that, so it can keep input coming.
#[track_caller]
pub(crate) fn check_timer(
    start: usize,
    limit: usize,
    name: &str,
    mut tick: impl FnMut(Instant) -> Verdict,
) {
    let (start, end) = (seconds(start).as_micros(), seconds(start + limit).as_micros());
    for at in (0..100).map(|step| start + (end - start) * step / 100).chain([end - 1]) {
        assert_eq!(tick(Instant::from_micros(at)), Ok(()), "at {at} µs");
    }
    assert_refused(tick(Instant::from_micros(end)), name, limit);
}

/// `start`, then `count` capital letters, then `end`.
pub(crate) fn padded<'a>(
    start: &'a str,
    count: usize,
    end: &'a str,
) -> impl Iterator<Item = &'a [u8]> {
    let whole = iter::repeat_n(&FILLER[..], count / FILLER.len());
    iter::once(start.as_bytes())
        .chain(whole)
        .chain([&FILLER[..count % FILLER.len()], end.as_bytes()])
}

/// Sizes from `least` to twice that, which add up to `total`.
pub(crate) fn shares(total: usize, least: usize) -> impl Iterator<Item = usize> {
    iter::repeat_n(least, total / least - 1).chain([least + total % least])
}

/// An array that is nested `depth` deep.
pub(crate) fn nested(depth: usize) -> String {
    "[".repeat(depth) + &"]".repeat(depth)
}
