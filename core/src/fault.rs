/// Who is at fault for an error. Every error type here answers through its `fault` method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// The other end broke the protocol, refused, or could not be reached.
    Peer,
    /// The caller asked for something that the protocol or the present state forbids.
    Caller,
    /// A configured limit or a fixed buffer is too small for what came.
    Limit,
}
