use alloc::string::String;
use core::fmt;

use serde::{Serialize, Serializer};

use super::Decision;
use crate::rpc::Json;
use crate::rpc::json::{pick, read_string};

/// The server's name for a subscription. It means something only on the connection that made it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SubscriptionId(Json<'static>);

impl SubscriptionId {
    /// The `subscription` of a result or of params.
    pub(super) fn find(object: &Json<'_>) -> Option<Self> {
        let id = object.get("subscription").filter(|id| *id != Json::NULL)?;
        Some(Self(id.into_owned()))
    }
}

impl Serialize for SubscriptionId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

/// Shows the JSON text.
impl fmt::Display for SubscriptionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What a server sends unasked, for a subscription.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Push {
    kind: PushKind,
    subscription: Option<SubscriptionId>,
    json: Json<'static>,
}

/// What a [`Push`] says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PushKind {
    /// A policy that the subscription matches has changed.
    #[non_exhaustive]
    PolicyUpdated {
        /// Its path.
        policy: String,
        /// Its new version, if the server keeps versions and the policy still exists.
        version: Option<String>,
    },
    /// The present decision for the subscription's context.
    Decision(Decision),
}

impl Push {
    /// What it says.
    pub const fn kind(&self) -> &PushKind {
        &self.kind
    }

    /// The subscription, if the server names it. drywire's does; the RFC's examples do not.
    pub const fn subscription(&self) -> Option<&SubscriptionId> {
        self.subscription.as_ref()
    }

    /// The params or the result that it came as.
    pub const fn json(&self) -> &Json<'static> {
        &self.json
    }

    pub(super) fn from_params(params: &Json<'_>) -> Option<Self> {
        let fields = pick(params.as_str(), ["policy", "version"]);
        let [policy, version] = fields.map(|field| field.and_then(read_string).map(String::from));
        Some(Self::new(PushKind::PolicyUpdated { policy: policy?, version }, params))
    }

    pub(super) fn from_result(result: &Json<'_>) -> Option<Self> {
        Some(Self::new(PushKind::Decision(Decision::decode(result.as_str())?), result))
    }

    fn new(kind: PushKind, json: &Json<'_>) -> Self {
        Self { kind, subscription: SubscriptionId::find(json), json: json.clone().into_owned() }
    }
}
