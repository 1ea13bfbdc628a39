//! The correlator does what a plain list of calls would, under any order of calls and any clock.

#![no_main]

use std::collections::BTreeMap;
use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::rpc::{CallId, CallSlot, Correlator, CorrelatorConfig, Failure};
use drywire_core::{Fixed, Heap, Instant, Storage};
use drywire_fuzz_support::Script;

#[derive(Arbitrary, Debug)]
enum Step {
    Start { timeout_millis: u8 },
    Reply(u8),
    Cancel(u8),
    Expire { at_millis: u8 },
    SetClock(u8),
    Shrink,
    Close([u8; 2]),
}

libfuzzer_sys::fuzz_target!(|script: Script<Step>| {
    let Script(steps) = script;
    run(&steps, Heap::new(), 200);
    run(&steps, Fixed::<11, _>::new(), 11);
});

fn run(steps: &[Step], slots: impl Storage<CallSlot<u64>>, room: usize) {
    let mut calls = Correlator::with_storage(slots, CorrelatorConfig::new().max_calls(200));
    let (mut model, mut next_id) = (BTreeMap::new(), 0);
    let (mut now, mut closed) = (Instant::ZERO, false);
    for step in steps {
        let recent = |back: u8| u64::wrapping_sub(next_id, back.into());
        match *step {
            Step::Start { timeout_millis } => {
                let timeout = Duration::from_millis(timeout_millis.into());
                let started = calls.start_with_timeout(now, timeout, next_id).ok();
                assert_eq!(
                    started,
                    (!closed && model.len() < room).then_some(CallId::new(next_id))
                );
                if started.is_some() {
                    model.insert(next_id, now + timeout);
                    next_id += 1;
                }
            }
            Step::Reply(back) if closed => {
                assert_eq!(calls.handle_reply(CallId::new(recent(back))), None);
            }
            Step::Reply(back) | Step::Cancel(back) => {
                let end = if let Step::Reply(_) = step {
                    Correlator::handle_reply
                } else {
                    Correlator::cancel
                };
                let expected = model.remove_entry(&recent(back)).map(|(id, _)| id);
                assert_eq!(end(&mut calls, CallId::new(recent(back))), expected);
            }
            Step::Expire { at_millis } => {
                let at = Instant::from_millis(at_millis.into());
                let first = model.iter().map(|(id, due)| (*due, *id)).min();
                let id = first.filter(|(due, _)| closed || *due <= at).map(|(_, id)| id);
                let failure = if closed { Failure::Closed } else { Failure::Timeout };
                assert_eq!(calls.next_failure(at), id.map(|id| (CallId::new(id), id, failure)));
                model.retain(|other, _| Some(*other) != id);
            }
            Step::SetClock(millis) => now = Instant::from_millis(millis.into()),
            Step::Shrink => calls.shrink(),
            // Rare, since little can follow it.
            Step::Close([0, 0]) => (_, closed) = (calls.close(), true),
            Step::Close(_) => {}
        }
        let deadline = model.values().min().map(|due| if closed { Instant::ZERO } else { *due });
        assert_eq!((calls.len(), calls.deadline()), (model.len(), deadline));
    }
}
