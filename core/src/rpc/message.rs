use alloc::borrow::Cow;

use super::{ErrorObject, Id, Invalid, InvalidKind, Json};

/// One JSON-RPC message. It displays as its JSON, on one line.
///
/// This enum is exhaustive on purpose: the specification has these three.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message<'a> {
    /// A call that wants a reply.
    Request(Request<'a>),
    /// A call that gets none.
    Notification(Notification<'a>),
    /// A reply.
    Response(Response<'a>),
}

impl Message<'_> {
    /// The owned form.
    pub fn into_owned(self) -> Message<'static> {
        match self {
            Self::Request(request) => request.into_owned().into(),
            Self::Notification(notification) => notification.into_owned().into(),
            Self::Response(response) => response.into_owned().into(),
        }
    }
}

/// A call with no id, which gets no reply.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notification<'a> {
    method: Cow<'a, str>,
    params: Option<Json<'a>>,
}

impl<'a> Notification<'a> {
    /// A notification with no params.
    pub fn new(method: impl Into<Cow<'a, str>>) -> Self {
        Self { method: method.into(), params: None }
    }

    /// Sets the params, which must be an array or an object. `null` stands for none.
    pub fn with_params(mut self, params: Json<'a>) -> Result<Self, Invalid<'static>> {
        self.params = match params.as_str().as_bytes() {
            [b'[' | b'{', ..] => Some(params),
            b"null" => None,
            _ => return Err(Invalid::new(InvalidKind::Params, 0)),
        };
        Ok(self)
    }

    /// The method's name.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The params: an array or an object.
    pub const fn params(&self) -> Option<&Json<'a>> {
        self.params.as_ref()
    }

    /// The owned form.
    pub fn into_owned(self) -> Notification<'static> {
        let method = self.method.into_owned().into();
        Notification { method, params: self.params.map(Json::into_owned) }
    }
}

/// A call with an id, which its reply repeats.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request<'a> {
    pub(crate) id: Id<'a>,
    pub(crate) call: Notification<'a>,
}

impl<'a> Request<'a> {
    /// A request with no params.
    pub fn new(id: impl Into<Id<'a>>, method: impl Into<Cow<'a, str>>) -> Self {
        Self { id: id.into(), call: Notification::new(method) }
    }

    /// Sets the params, which must be an array or an object. `null` stands for none.
    pub fn with_params(self, params: Json<'a>) -> Result<Self, Invalid<'static>> {
        Ok(Self { id: self.id, call: self.call.with_params(params)? })
    }

    /// The id.
    pub const fn id(&self) -> &Id<'a> {
        &self.id
    }

    /// The method's name.
    pub fn method(&self) -> &str {
        self.call.method()
    }

    /// The params: an array or an object.
    pub const fn params(&self) -> Option<&Json<'a>> {
        self.call.params()
    }

    /// The owned form.
    pub fn into_owned(self) -> Request<'static> {
        Request { id: self.id.into_owned(), call: self.call.into_owned() }
    }
}

/// The reply to a request: a result or an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Response<'a> {
    pub(crate) id: Option<Id<'a>>,
    pub(crate) result: Result<Json<'a>, ErrorObject<'a>>,
}

impl<'a> Response<'a> {
    /// The reply to the request with this id.
    pub fn new(id: impl Into<Id<'a>>, result: Result<Json<'a>, ErrorObject<'a>>) -> Self {
        Self { id: Some(id.into()), result }
    }

    /// The request's id. It is `null` if the peer could not tell which request it answers.
    pub fn id(&self) -> &Id<'a> {
        self.id.as_ref().unwrap_or(&Id::NULL)
    }

    /// The result or the error.
    pub const fn result(&self) -> Result<&Json<'a>, &ErrorObject<'a>> {
        self.result.as_ref()
    }

    /// The result or the error, without a copy.
    pub fn into_result(self) -> Result<Json<'a>, ErrorObject<'a>> {
        self.result
    }

    /// The owned form.
    pub fn into_owned(self) -> Response<'static> {
        let result = self.result.map(Json::into_owned).map_err(ErrorObject::into_owned);
        Response { id: self.id.map(Id::into_owned), result }
    }
}

impl<'a> From<Request<'a>> for Message<'a> {
    fn from(request: Request<'a>) -> Self {
        Self::Request(request)
    }
}

impl<'a> From<Notification<'a>> for Message<'a> {
    fn from(notification: Notification<'a>) -> Self {
        Self::Notification(notification)
    }
}

impl<'a> From<Response<'a>> for Message<'a> {
    fn from(response: Response<'a>) -> Self {
        Self::Response(response)
    }
}
