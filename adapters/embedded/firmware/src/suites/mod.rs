//! The machines, in fixed storage, each behind the actions and observations of its suite.

mod loro;
mod rpc;
mod sse;
mod ssmp;

use crate::replay::Replay;

type Subject = fn(Replay);

pub const ALL: &[(&str, Subject)] = &[
    ("sse-parser", sse::parser),
    ("smcp-handler", sse::smcp_handler),
    ("ssmp-client", ssmp::client),
    ("ssmp-server", ssmp::server),
    ("rpc-correlator", rpc::correlator),
    ("loro-reassembler", loro::reassembler),
    ("loro-frame", loro::frame),
];
