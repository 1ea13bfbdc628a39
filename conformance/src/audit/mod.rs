//! Tests of the vectors themselves.

mod distinct;
mod requirements;

use crate::catalog;
use crate::vector::{Case, Level};

fn all_cases() -> Vec<Case> {
    catalog::load().unwrap().into_iter().flat_map(|file| file.cases).collect()
}

#[test]
fn no_requirement_asks_for_drywires_own_words() {
    let own_keys = ["cause", "kind", "wait_ms", "own_id", "offset", "new_id"];
    for case in all_cases().iter().filter(|case| case.level != Level::Ruling) {
        for expected in case.steps.iter().flat_map(|script| &script.expect) {
            let key = own_keys.iter().find(|key| expected.get(key).is_some());
            assert_eq!(key, None, "{} should have it under `ruling`", case.id);
        }
    }
}
