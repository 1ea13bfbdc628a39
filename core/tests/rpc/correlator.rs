use std::collections::BTreeSet;
use std::time::Duration;

use allocation_counter::measure;
use drywire_core::rpc::{CallId, CallSlot, Correlator, CorrelatorConfig, Failure, StartError};
use drywire_core::{Borrowed, Instant};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const NOW: Instant = Instant::ZERO;

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn each_call_ends_once_and_the_rest_time_out_in_order(
        steps in vec((0..20u64, proptest::option::of(0..40u64)), 0..200),
    ) {
        let (mut calls, mut expected) = (Correlator::new(), BTreeSet::new());
        for (millis, answer) in steps {
            let id = calls.start_with_timeout(NOW, Duration::from_millis(millis), millis).unwrap();
            expected.insert((millis, id));
            if let Some(answered) = answer.and_then(|back| id.get().checked_sub(back)) {
                let entry = expected.iter().copied().find(|(_, id)| id.get() == answered);
                prop_assert_eq!(calls.handle_reply(CallId::new(answered)), entry.map(|it| it.0));
                expected.retain(|other| Some(*other) != entry);
            }
        }
        for (millis, id) in expected {
            let at = Instant::from_millis(millis);
            prop_assert_eq!(calls.deadline(), Some(at));
            prop_assert_eq!(calls.next_failure(at), Some((id, millis, Failure::Timeout)));
        }
        prop_assert!(calls.is_empty() && calls.deadline().is_none());
    }
}

#[test]
fn borrowed_slots_bound_the_calls_and_need_no_heap() {
    let used = measure(|| {
        let mut slots = [CallSlot::EMPTY; 3];
        let mut calls =
            Correlator::with_storage(Borrowed::new(&mut slots), CorrelatorConfig::new());
        let [first, ..] = ['a', 'b', 'c'].map(|token| calls.start(NOW, token).unwrap());
        assert!(matches!(calls.start(NOW, 'd'), Err(StartError::TooManyCalls { limit: 3, .. })));
        assert_eq!(calls.handle_reply(first), Some('a'));
        assert_eq!(calls.start(NOW, 'd'), Ok(CallId::new(3)));
    });
    assert_eq!(used.count_total, 0);
}

#[test]
fn shrinking_frees_the_slots_and_keeps_ids_fresh() {
    let used = measure(|| {
        let mut calls = Correlator::new();
        let ids = [(); 100].map(|()| calls.start(NOW, ()).unwrap());
        ids.iter().for_each(|id| calls.cancel(*id).unwrap());
        calls.shrink();
        assert_eq!(calls.next_id(), CallId::new(100));
        std::mem::forget(calls);
    });
    assert_eq!(used.bytes_current, 0);
}
