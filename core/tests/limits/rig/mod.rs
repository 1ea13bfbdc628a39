//! Each machine with just enough of a driver and a host around it.

pub(crate) mod http;
pub(crate) mod ipe;
pub(crate) mod loro;
pub(crate) mod sse;
pub(crate) mod ssmp;
