use alloc::borrow::Cow;
use alloc::string::String;
use core::fmt;
use core::time::Duration;

use serde::Serialize;

use super::{Decision, Error, Flags, Node, SubscriptionId, TreeOptions};
use crate::rpc::encoder::prepare_call;
use crate::rpc::json::read_string;
use crate::rpc::{Json, Notification};

/// A method with its params, and the way to read its result as a `T`. It can be sent many times.
///
/// If the params cannot be serialized, sending it says so.
#[must_use]
pub struct Call<T> {
    pub(super) message: Result<Notification<'static>, String>,
    pub(super) timeout: Option<Duration>,
    expected: &'static str,
    read: fn(Json<'_>) -> Option<T>,
}

impl<T> Call<T> {
    /// Gives this call a timeout of its own.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Reads the result of this call.
    pub fn read(&self, result: Json<'_>) -> Result<T, Error> {
        (self.read)(result).ok_or(Error::UnexpectedResult(self.expected))
    }

    fn prepare(
        method: impl Into<Cow<'static, str>>,
        params: impl Serialize,
        expected: &'static str,
        read: fn(Json<'_>) -> Option<T>,
    ) -> Self {
        Self { message: prepare_call(method, &params), timeout: None, expected, read }
    }
}

impl Call<Json<'static>> {
    /// Any method. `params` must serialize as an array or an object, or be `()` for none.
    pub fn new(method: impl Into<String>, params: impl Serialize) -> Self {
        Self::prepare(method.into(), params, "JSON", |result| Some(result.into_owned()))
    }
}

#[derive(Serialize)]
struct Policies<'a, C> {
    policies: &'a [&'a str],
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<C>,
}

impl Call<Decision> {
    /// `evaluate`: whether all of `policies` allow `context`, which must serialize as an object.
    pub fn evaluate(policies: &[&str], context: impl Serialize) -> Self {
        let params = Policies { policies, context: Some(context) };
        Self::prepare("evaluate", params, "a decision", |result| Decision::decode(result.as_str()))
    }
}

impl Call<SubscriptionId> {
    /// `subscribe` to the updates of the policies that match `*`, `prefix.*` or a path.
    pub fn subscribe(patterns: &[&str]) -> Self {
        Self::subscription(Policies::<()> { policies: patterns, context: None })
    }

    /// `subscribe` to the decision of `policies` for `context`, now and after each change.
    pub fn subscribe_with_context(policies: &[&str], context: impl Serialize) -> Self {
        Self::subscription(Policies { policies, context: Some(context) })
    }

    fn subscription(params: impl Serialize) -> Self {
        Self::prepare("subscribe", params, "a subscription", |result| SubscriptionId::find(&result))
    }
}

impl Call<()> {
    /// `unsubscribe`, which is drywire's addition to the RFC.
    pub fn unsubscribe(subscription: &SubscriptionId) -> Self {
        #[derive(Serialize)]
        struct Params<'a> {
            subscription: &'a SubscriptionId,
        }
        Self::prepare("unsubscribe", Params { subscription }, "JSON", |_| Some(()))
    }

    /// `update-policy`, on the control plane.
    pub fn update_policy(path: &str, version: &str, source: &str) -> Self {
        #[derive(Serialize)]
        struct Params<'a> {
            path: &'a str,
            version: &'a str,
            source: &'a str,
        }
        Self::update("update-policy", Params { path, version, source })
    }

    /// `update-data`, on the control plane.
    pub fn update_data(key: &str, value: impl Serialize) -> Self {
        #[derive(Serialize)]
        struct Params<'a, V> {
            key: &'a str,
            value: V,
        }
        Self::update("update-data", Params { key, value })
    }

    fn update(method: &'static str, params: impl Serialize) -> Self {
        Self::prepare(method, params, "the status \"applied\"", |result| {
            (read_string(result.get("status")?.as_str())? == "applied").then_some(())
        })
    }
}

impl Call<Node> {
    /// `list-policies` under `prefix`, which is made of whole segments. An empty one lists all.
    pub fn list_policies(prefix: &str, options: TreeOptions) -> Self {
        #[derive(Serialize)]
        struct Params<'a> {
            prefix: &'a str,
            #[serde(flatten)]
            options: TreeOptions,
        }
        Self::tree("list-policies", Params { prefix, options })
    }

    /// `get-subtree` at `path`, which must exist.
    pub fn get_subtree(path: &str, options: TreeOptions) -> Self {
        #[derive(Serialize)]
        struct Params<'a> {
            path: &'a str,
            #[serde(flatten)]
            options: TreeOptions,
        }
        Self::tree("get-subtree", Params { path, options })
    }

    fn tree(method: &'static str, params: impl Serialize) -> Self {
        Self::prepare(method, params, "a policy tree", |result| result.deserialize().ok())
    }
}

impl Call<Flags> {
    /// `get-feature-flags`.
    pub fn get_feature_flags() -> Self {
        Self::prepare("get-feature-flags", (), "a map of flags", |result| {
            result.get("flags")?.deserialize().ok()
        })
    }
}

impl<T> Clone for Call<T> {
    fn clone(&self) -> Self {
        Self { message: self.message.clone(), ..*self }
    }
}

// Params may hold secrets, so `Debug` shows the method alone.
impl<T> fmt::Debug for Call<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Call").field(&self.message.as_ref().map(Notification::method)).finish()
    }
}
