//! The few HTTP values that machines exchange with an HTTP library. HTTP itself is the library's job.

mod error;
mod headers;
#[cfg(feature = "sse")]
mod redirect;
mod refusal;
mod request;
mod response;
mod url;

pub use error::{InvalidRequest, RedirectError, TransportError, TransportErrorKind};
pub use headers::Headers;
pub use refusal::Refusal;
pub use request::Request;
pub use response::Response;
