//! Messages that own their bytes. Each is one allocation: the message as it is encoded.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::parse::{FromEither, Grammar};
use super::{Event, Login, Message, Request, Response};

macro_rules! owned {
    ($owned:ident, $borrowed:ident, $as:ident, $pattern:pat => $value:expr) => {
        #[doc = concat!("[`", stringify!($borrowed), "`], owned: to keep, or to send to another thread.")]
        #[derive(Clone, PartialEq, Eq, Hash)]
        pub struct $owned(Box<[u8]>);

        impl $borrowed<'_> {
            /// Copies it.
            pub fn into_owned(self) -> $owned {
                let mut line = Vec::with_capacity(self.encoded_len());
                let _ = self.encode(&mut line); // The heap is never full.
                $owned(line.into())
            }
        }

        impl $owned {
            /// The borrowed form, to match on.
            pub fn $as(&self) -> $borrowed<'_> {
                match FromEither::reparse(&self.0) {
                    $pattern => $value,
                    #[allow(unreachable_patterns)]
                    _ => unreachable!("a message decodes as what it was encoded from"),
                }
            }

            /// The bytes on the wire, with the LF.
            pub fn as_bytes(&self) -> &[u8] {
                &self.0
            }
        }

        impl fmt::Debug for $owned {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.$as().fmt(f)
            }
        }
    };
}

owned!(OwnedMessage, Message, as_message, message => message);
owned!(OwnedRequest, Request, as_request, Message::Request(request) => request);
owned!(OwnedResponse, Response, as_response, Message::Response(response) => response);
owned!(OwnedEvent, Event, as_event, Message::Event(event) => event);

/// [`Login`], owned: for a host that decides later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct OwnedLogin(OwnedRequest);

impl Login<'_> {
    /// Copies it.
    pub fn into_owned(self) -> OwnedLogin {
        OwnedLogin(Request::Login(self).into_owned())
    }
}

impl OwnedLogin {
    /// The borrowed form.
    pub fn as_login(&self) -> Login<'_> {
        match self.0.as_request() {
            Request::Login(login) => login,
            _ => unreachable!("it was made from a login"),
        }
    }
}
