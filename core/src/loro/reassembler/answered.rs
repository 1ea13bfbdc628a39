//! The batches that have had their Ack, so that their late frames get no second one.

use core::hash::{Hash, Hasher};
use core::time::Duration;

use siphasher::sip::SipHasher13;

use super::BatchKey;
use crate::loro::BatchId;
use crate::{Instant, Storage};

const MAX_ANSWERED: usize = 256;
const MEMORY: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug)]
pub struct Answered {
    name: Name,
    until: Instant,
    timed_out: bool,
}

/// A [`BatchKey`] in a sixth of the space. Two rooms are confused only if their digests collide and
/// one sender uses one batch id in both, so no sender can harm another.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Name {
    sender: u64,
    batch: BatchId,
    room: u64,
}

impl Name {
    fn of(key: &BatchKey) -> Self {
        let mut hasher = SipHasher13::new();
        key.room.hash(&mut hasher);
        Self { sender: key.sender, batch: key.batch, room: hasher.finish() }
    }
}

pub(super) fn remember(
    answers: &mut impl Storage<Answered>,
    now: Instant,
    key: &BatchKey,
    timed_out: bool,
) {
    if answers.len() == answers.max_len().min(MAX_ANSWERED) && !answers.is_empty() {
        answers.copy_within(1.., 0);
        answers.truncate(answers.len() - 1);
    }
    // It is full only if it has no room at all.
    let _ = answers.try_push(Answered { name: Name::of(key), until: now + MEMORY, timed_out });
}

/// Whether a frame belongs to an answered batch. After a timeout, a header starts a new one.
pub(super) fn covers(
    answers: &mut impl Storage<Answered>,
    now: Instant,
    key: &BatchKey,
    is_header: bool,
) -> bool {
    let name = Name::of(key);
    retain(answers, |it| now < it.until && !(is_header && it.timed_out && it.name == name));
    answers.iter().any(|it| it.name == name)
}

pub(super) fn forget(answers: &mut impl Storage<Answered>, sender: u64) {
    retain(answers, |it| it.name.sender != sender);
}

fn retain(answers: &mut impl Storage<Answered>, keep: impl Fn(&Answered) -> bool) {
    let mut len = 0;
    for at in 0..answers.len() {
        if keep(&answers[at]) {
            answers[len] = answers[at];
            len += 1;
        }
    }
    answers.truncate(len);
}
