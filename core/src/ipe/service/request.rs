//! What the server asks of its host.

use alloc::borrow::Cow;
use core::fmt;

use crate::ConnectionId;
use crate::ipe::Plane;
use crate::rpc::Json;

/// Up to three texts of a request, and where it came from.
#[derive(Clone)]
pub(super) struct Texts<'a> {
    pub(super) connection: ConnectionId,
    pub(super) texts: [Cow<'a, str>; 3],
}

impl Texts<'_> {
    fn into_owned(self) -> Texts<'static> {
        Texts { connection: self.connection, texts: self.texts.map(|it| it.into_owned().into()) }
    }

    fn text(&self, index: usize) -> &str {
        &self.texts[index]
    }
}

macro_rules! request {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $name<'a>(pub(super) Texts<'a>);

        impl $name<'_> {
            /// The connection that it is for.
            pub const fn connection(&self) -> ConnectionId {
                self.0.connection
            }

            /// The owned form.
            pub fn into_owned(self) -> $name<'static> {
                $name(self.0.into_owned())
            }
        }

        // Tokens, contexts and data may all be secret.
        impl fmt::Debug for $name<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut fields = f.debug_struct(stringify!($name));
                fields.field("connection", &self.0.connection).finish_non_exhaustive()
            }
        }
    };
}

request! {
    /// Policies to evaluate, for a call or for a subscription.
    Evaluation
}

impl Evaluation<'_> {
    /// The paths of one or more policies, which are all in the tree.
    pub fn policies(&self) -> impl Iterator<Item = &str> {
        self.0.text(0).split_terminator('\n')
    }

    /// The context, which is an object.
    pub fn context(&self) -> Json<'_> {
        Json::from_valid(self.0.text(1))
    }
}

request! {
    /// A policy to compile. It enters the tree when the host accepts it.
    PolicyUpdate
}

impl PolicyUpdate<'_> {
    /// The policy's path, which the tree has room for.
    pub fn path(&self) -> &str {
        self.0.text(0)
    }

    /// The client's version, or the start of the source's digest if it gave none.
    pub fn version(&self) -> &str {
        self.0.text(1)
    }

    /// The source.
    pub fn source(&self) -> &str {
        self.0.text(2)
    }
}

request! {
    /// A value for the host to store. Subscriptions are evaluated again when the host accepts it.
    DataUpdate
}

impl DataUpdate<'_> {
    /// The key.
    pub fn key(&self) -> &str {
        self.0.text(0)
    }

    /// The value.
    pub fn value(&self) -> Json<'_> {
        Json::from_valid(self.0.text(1))
    }
}

request! {
    /// A call to a [method of the host's](super::ServiceConfig::method).
    HostCall
}

impl HostCall<'_> {
    /// The method's name.
    pub fn method(&self) -> &str {
        self.0.text(0)
    }

    /// The params: an array or an object.
    pub fn params(&self) -> Option<Json<'_>> {
        Some(self.0.text(1)).filter(|params| !params.is_empty()).map(Json::from_valid)
    }
}

request! {
    /// What a new connection shows, under [`host_auth`](super::ServiceConfig::host_auth).
    Credentials
}

impl Credentials<'_> {
    /// The plane that it asks for.
    pub fn plane(&self) -> Plane {
        if self.0.text(0) == Plane::Control.path() { Plane::Control } else { Plane::Data }
    }

    /// Its bearer token, if it sent one in UTF-8.
    pub fn token(&self) -> Option<&str> {
        Some(self.0.text(1)).filter(|token| !token.is_empty())
    }
}
