//! Tests of the vectors themselves.

mod distinct;
mod requirements;

use crate::catalog;
use crate::vector::Case;

fn all_cases() -> Vec<Case> {
    catalog::load().unwrap().into_iter().flat_map(|file| file.cases).collect()
}
