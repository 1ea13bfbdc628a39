//! The vector files' format.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::pattern::expand_bytes;

const FORMAT: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct File {
    format: u32,
    pub(crate) suite: String,
    #[serde(default)]
    allow: Vec<Value>,
    pub(crate) cases: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Case {
    pub(crate) id: String,
    pub(crate) clause: String,
    pub(crate) level: Level,
    pub(crate) catches: String,
    #[serde(default)]
    pub(crate) config: Map<String, Value>,
    /// What may be observed without being expected. It includes the file's.
    #[serde(default)]
    pub(crate) allow: Vec<Value>,
    pub(crate) steps: Vec<Script>,
}

/// From the strongest claim to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Must,
    Should,
    Ruling,
}

/// One step as it is written: an action, its arguments and all that must come of it.
#[derive(Deserialize)]
pub(crate) struct Script {
    #[serde(rename = "do")]
    pub(crate) action: String,
    #[serde(default)]
    pub(crate) expect: Vec<Value>,
    ruling: Option<Vec<Value>>,
    #[serde(default)]
    pub(crate) defer: bool,
    #[serde(flatten)]
    pub(crate) arguments: Map<String, Value>,
}

impl Level {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Must => "must",
            Self::Should => "should",
            Self::Ruling => "ruling",
        }
    }
}

impl Script {
    /// All that drywire observes in this step.
    pub(crate) fn exact(&self) -> &[Value] {
        self.ruling.as_ref().unwrap_or(&self.expect)
    }
}

impl Case {
    /// Otherwise whatever passes the exact reading passes the portable one.
    pub(crate) fn has_two_readings(&self) -> bool {
        self.steps.iter().any(|script| script.ruling.is_some() || script.defer)
    }

    /// The most bytes that one step has to cut into chunks.
    pub(crate) fn longest_receive(&self) -> usize {
        let received = self.steps.iter().filter(|script| script.action == "receive");
        let bytes = received.filter_map(|script| expand_bytes(script.arguments.get("bytes")?));
        bytes.map(|bytes| bytes.len()).max().unwrap_or(0)
    }
}

impl File {
    pub(crate) fn parse(json: &str) -> Result<Self, String> {
        let mut file: Self = serde_json::from_str(json).map_err(|error| error.to_string())?;
        if file.format != FORMAT {
            return Err(format!("format {} is not the supported {FORMAT}", file.format));
        }
        for case in &mut file.cases {
            case.allow.extend_from_slice(&file.allow);
            if !case.id.starts_with(&format!("{}/", file.suite)) {
                return Err(format!("{}: an id starts with its suite and a slash", case.id));
            }
            if case.clause.is_empty() || case.catches.is_empty() || case.steps.is_empty() {
                return Err(format!("{}: a case needs a clause, a bug and steps", case.id));
            }
            if case.steps.last().is_some_and(|script| script.defer) {
                return Err(format!("{}: the last step has none to defer to", case.id));
            }
        }
        Ok(file)
    }
}
