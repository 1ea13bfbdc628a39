//! Whether a case's observations are right, by either reading that `vectors/README.md` defines.

use std::collections::VecDeque;

use serde_json::Value;

use crate::pattern::{all_match, each_item, matches};
use crate::vector::Case;

/// Only observations that agree in all of these have an order that a specification can require.
const LANE_KEYS: [&str; 7] = ["type", "peer", "connection", "request", "call", "room", "sender"];

/// The step at which a case failed, counted from 0.
pub(crate) struct Mismatch {
    pub(crate) step: usize,
    pub(crate) expected: Vec<Value>,
    pub(crate) actual: Vec<Value>,
}

/// Holds an implementation to all that drywire does, in its order.
pub(crate) fn exact(case: &Case, results: &[Vec<Value>]) -> Result<(), Mismatch> {
    for (step, (script, actual)) in case.steps.iter().zip(results).enumerate() {
        if !all_match(script.exact(), actual) {
            return Err(Mismatch { step, expected: script.exact().into(), actual: actual.clone() });
        }
    }
    Ok(())
}

/// Accepts whatever the specification does.
pub(crate) fn portable(case: &Case, results: &[Vec<Value>]) -> Result<(), Mismatch> {
    let mut first = 0;
    for step in (0..case.steps.len()).filter(|step| !case.steps[*step].defer) {
        let expected = || case.steps[first..=step].iter().flat_map(|script| &script.expect);
        let actual = || results[first..=step].iter().flatten();
        if !fits(expected(), actual().collect(), &case.allow) {
            let (expected, actual) = (expected().cloned().collect(), actual().cloned().collect());
            return Err(Mismatch { step, expected, actual });
        }
        first = step + 1;
    }
    Ok(())
}

fn fits<'a>(
    expected: impl Iterator<Item = &'a Value>,
    mut left: VecDeque<&Value>,
    allow: &[Value],
) -> bool {
    let is_allowed = |seen: &Value| allow.iter().any(|pattern| matches(pattern, seen));
    let all_found = each_item(expected).all(|pattern| {
        let Some(at) = left.iter().position(|seen| matches(pattern, seen)) else { return false };
        let shares_lane = |seen: &Value| LANE_KEYS.iter().all(|key| seen[key] == left[at][key]);
        let is_in_order = left.range(..at).all(|seen| !shares_lane(seen) || is_allowed(seen));
        left.remove(at);
        is_in_order
    });
    all_found && left.into_iter().all(is_allowed)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Whether the results pass by the portable reading, and by the exact one.
    fn judge(steps: Value, results: Value) -> (bool, bool) {
        let case = json!({
            "id": "a-b/c", "clause": "c", "level": "must", "catches": "b",
            "allow": [{"type": "cancel"}], "steps": steps,
        });
        let case = serde_json::from_value(case).unwrap();
        let results: Vec<Vec<Value>> = serde_json::from_value(results).unwrap();
        (portable(&case, &results).is_ok(), exact(&case, &results).is_ok())
    }

    #[test]
    fn order_counts_only_within_a_lane() {
        let [a1, a2, b] = [("a", 1), ("a", 2), ("b", 1)]
            .map(|(peer, data)| json!({"type": "event", "peer": peer, "data": data}));
        let steps = || json!([{"do": "x", "expect": [a1, a2, b]}]);
        assert_eq!(judge(steps(), json!([[a1, a2, b]])), (true, true));
        assert_eq!(judge(steps(), json!([[a1, b, a2]])), (true, false));
        assert_eq!(judge(steps(), json!([[a2, a1, b]])), (false, false));
        assert_eq!(judge(steps(), json!([[a1, a2]])), (false, false));
        assert_eq!(judge(steps(), json!([[a1, a2, b, b]])), (false, false));
    }

    #[test]
    fn what_is_allowed_may_be_there_and_is_still_needed_where_expected() {
        let cancel = json!({"type": "cancel"});
        assert_eq!(judge(json!([{"do": "x"}]), json!([[cancel, cancel]])), (true, false));
        assert_eq!(judge(json!([{"do": "x", "expect": [cancel]}]), json!([[]])), (false, false));
    }

    #[test]
    fn a_ruling_binds_only_the_exact_reading() {
        let steps = || json!([{"do": "x", "expect": [{"a": 1}], "ruling": [{"a": 1, "b": 2}]}]);
        assert_eq!(judge(steps(), json!([[{"a": 1, "b": 2}]])), (true, true));
        assert_eq!(judge(steps(), json!([[{"a": 1, "b": 3}]])), (true, false));
    }

    #[test]
    fn a_deferred_step_is_judged_with_the_next_and_no_later() {
        let seen = json!({"type": "failed"});
        let steps =
            || json!([{"do": "x", "defer": true}, {"do": "y", "expect": [seen]}, {"do": "z"}]);
        assert_eq!(judge(steps(), json!([[], [seen], []])), (true, true));
        assert_eq!(judge(steps(), json!([[seen], [], []])), (true, false));
        assert_eq!(judge(steps(), json!([[], [], [seen]])), (false, false));
    }
}
