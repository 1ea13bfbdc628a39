//! Running the cases side by side, within the time that a run may take.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::channel;
use std::thread;
use std::time::Instant;

use super::case::{Case, Halt, Turn};
use super::probe::Probe;
use super::target::{DEFAULT_PATIENCE, Target};
use crate::report::{Report, Verdict};

/// Enough that timeouts overlap, and few enough for a small server.
const WORKERS: usize = 6;
/// When each turn must be over, in waits from the start: by default 45 s, 200 s, and 10 s more.
const QUICK_WAITS: u32 = 9;
const SLOW_WAITS: u32 = 40;
const LAST_WAITS: u32 = 2;
const OUT_OF_TIME: &str = "the run's time was up";

pub(super) fn run(target: &Target, cases: &[Case], slow: bool, report: &mut Report) {
    let (start, wait) = (Instant::now(), target.patience.max(DEFAULT_PATIENCE));
    let mut skips = BTreeMap::<String, usize>::new();
    let (mut obstacle, mut is_incomplete) = (None, false);
    for turn in cases.chunk_by(|one, next| one.turn == next.turn) {
        let wanted: Vec<_> = turn.iter().filter(|case| report.wants(&case.id)).collect();
        let (end, workers) = match turn[0].turn {
            Turn::First | Turn::Quick => (start + wait * QUICK_WAITS, WORKERS),
            Turn::Slow => (Instant::now() + wait * SLOW_WAITS, wanted.len()),
            Turn::Last => (Instant::now() + wait * LAST_WAITS, 1),
        };
        let reason = obstacle.clone().or_else(|| {
            (turn[0].turn == Turn::Slow && !slow).then(|| "it needs --slow".to_owned())
        });
        let judge = |case: &Case| match &reason {
            Some(reason) => Verdict::Skipped(reason.clone()),
            None => judge(case, target, end),
        };
        side_by_side(&wanted, workers, judge, |case, verdict| {
            match &verdict {
                Verdict::Skipped(reason) => {
                    is_incomplete |= reason == OUT_OF_TIME && report.requires(case.level);
                    *skips.entry(reason.clone()).or_default() += 1;
                }
                Verdict::Failed(_) if case.turn == Turn::First => {
                    obstacle = Some(format!("{} failed", case.id));
                }
                _ => {}
            }
            report.record(case.about(), verdict);
        });
    }
    for (reason, count) in skips {
        report.note(&format!("skipped {count}: {reason}"));
    }
    if is_incomplete {
        report.abort("the server was too slow for every required case to run");
    }
}

fn judge(case: &Case, target: &Target, end: Instant) -> Verdict {
    let probe = Probe::new(target, end);
    match (case.check)(&probe) {
        // A wait that was cut short proves nothing, not even a silence.
        _ if Instant::now() >= end && case.turn != Turn::Last => {
            Verdict::Skipped(OUT_OF_TIME.into())
        }
        Ok(()) => Verdict::Passed,
        Err(Halt::Skipped(reason)) => Verdict::Skipped(probe.conceal(&reason)),
        Err(Halt::Failed { expected, actual }) => {
            Verdict::Failed(probe.explain(&expected, &actual))
        }
    }
}

/// Gives the verdicts to `record` in the order of the cases, each as soon as it can.
fn side_by_side(
    cases: &[&Case],
    workers: usize,
    judge: impl Fn(&Case) -> Verdict + Sync,
    mut record: impl FnMut(&Case, Verdict),
) {
    let (taken, (sender, verdicts)) = (AtomicUsize::new(0), channel());
    thread::scope(|scope| {
        for sender in vec![sender; workers] {
            let (taken, judge) = (&taken, &judge);
            scope.spawn(move || {
                while let index = taken.fetch_add(1, Ordering::Relaxed)
                    && let Some(case) = cases.get(index)
                {
                    _ = sender.send((index, judge(case)));
                }
            });
        }
        let (mut early, mut next) = (BTreeMap::new(), 0);
        for (index, verdict) in verdicts {
            early.insert(index, verdict);
            while let Some(verdict) = early.remove(&next) {
                record(cases[next], verdict);
                next += 1;
            }
        }
    });
}
