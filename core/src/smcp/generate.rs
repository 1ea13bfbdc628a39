//! Events for fuzzers.

use arbitrary::{Arbitrary, Result, Unstructured};

use super::{HandlerEvent, Initiator};

/// An application's event or a close, and never a `ControlError`.
impl<'a, M: Arbitrary<'a>> Arbitrary<'a> for HandlerEvent<M> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Ok(match input.choose_index(8)? {
            0..6 => Self::Message(input.arbitrary()?),
            6 => Self::Closed(Initiator::Server),
            _ => Self::Closed(Initiator::Client),
        })
    }
}
