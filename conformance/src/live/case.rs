//! What a live case is, and how it ends.

use std::fmt::Display;

use super::probe::Probe;
use crate::report::About;
use crate::vector::Level;

pub(super) type Outcome<T = ()> = Result<T, Halt>;

/// Why a case ends without passing.
pub(super) enum Halt {
    Failed { expected: String, actual: String },
    Skipped(String),
}

pub(super) fn fail<T>(expected: impl Display, actual: impl Display) -> Outcome<T> {
    Err(Halt::Failed { expected: expected.to_string(), actual: actual.to_string() })
}

pub(super) fn ensure(holds: bool, expected: impl Display, actual: impl Display) -> Outcome {
    if holds { Ok(()) } else { fail(expected, actual) }
}

pub(super) fn skip<T>(reason: impl Display) -> Outcome<T> {
    Err(Halt::Skipped(reason.to_string()))
}

pub(super) trait Expecting<T> {
    /// Fails the case with the error as what happened instead.
    fn expecting(self, expected: impl Display) -> Outcome<T>;
}

impl<T, E: Display> Expecting<T> for Result<T, E> {
    fn expecting(self, expected: impl Display) -> Outcome<T> {
        self.or_else(|actual| fail(expected, actual))
    }
}

pub(super) trait Check: Fn(&Probe) -> Outcome + Sync + 'static {}

impl<F: Fn(&Probe) -> Outcome + Sync + 'static> Check for F {}

/// When a case runs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Turn {
    /// Alone. If it fails, no other can tell anything.
    First,
    Quick,
    /// It waits for one of the server's timers.
    Slow,
    Last,
}

pub(super) struct Case {
    pub(super) id: String,
    pub(super) level: Level,
    pub(super) turn: Turn,
    pub(super) check: Box<dyn Check>,
    clause: &'static str,
    catches: &'static str,
}

impl Case {
    pub(super) fn about(&self) -> About {
        let (clause, catches) = (self.clause.into(), self.catches.into());
        About { id: self.id.clone(), clause, level: self.level, catches }
    }
}

/// One protocol's cases, as they are being listed.
pub(super) struct Suite {
    name: &'static str,
    rulings: &'static str,
    /// The clause of the `must` and `should` cases that follow.
    pub(super) clause: &'static str,
    /// The turn of the cases that follow.
    pub(super) turn: Turn,
    cases: Vec<Case>,
}

impl Suite {
    /// `contact` is the least that any server does. It opens the run and closes it.
    pub(super) fn new(
        name: &'static str,
        rulings: &'static str,
        clause: &'static str,
        contact: fn(&Probe) -> Outcome,
    ) -> Self {
        let mut suite = Self { name, rulings, clause, turn: Turn::First, cases: Vec::new() };
        suite.must("contact", "the server cannot be reached, or does not let us in", contact);
        suite.turn = Turn::Last;
        suite.must("still-serving", "an earlier case brought the server down", contact);
        suite.turn = Turn::Quick;
        suite
    }

    pub(super) fn must(&mut self, name: &str, catches: &'static str, check: impl Check) {
        self.add(Level::Must, name, catches, check);
    }

    pub(super) fn should(&mut self, name: &str, catches: &'static str, check: impl Check) {
        self.add(Level::Should, name, catches, check);
    }

    pub(super) fn ruling(&mut self, name: &str, catches: &'static str, check: impl Check) {
        self.add(Level::Ruling, name, catches, check);
    }

    pub(super) fn add(&mut self, level: Level, name: &str, catches: &'static str, it: impl Check) {
        let clause = if level == Level::Ruling { self.rulings } else { self.clause };
        let (id, check) = (format!("{}/{name}", self.name), Box::new(it));
        self.cases.push(Case { id, level, turn: self.turn, check, clause, catches });
    }

    /// Requirements come first, so that rulings which time out cannot use up their time.
    pub(super) fn into_cases(mut self) -> Vec<Case> {
        self.cases.sort_by_key(|case| (case.turn, case.level));
        self.cases
    }
}
