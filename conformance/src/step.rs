//! A step or a config, as a subject reads it.

use std::cell::RefCell;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::chunking::Chunking;
use crate::pattern::expand_bytes;

/// A subject cannot do what a vector asks, which is a mistake in the vector.
pub(crate) type Malformed = Box<dyn std::error::Error>;

/// Named values. It notes which were read, so that a misspelt one fails the case.
pub(crate) struct Arguments<'a> {
    values: &'a Map<String, Value>,
    read: RefCell<Vec<&'a str>>,
}

impl<'a> Arguments<'a> {
    pub(crate) fn new(values: &'a Map<String, Value>) -> Self {
        Self { values, read: RefCell::default() }
    }

    fn value(&self, key: &str) -> Option<&'a Value> {
        let (key, value) = self.values.get_key_value(key)?;
        self.read.borrow_mut().push(key);
        Some(value)
    }

    pub(crate) fn optional<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>, Malformed> {
        let parsed = self.value(key).map(T::deserialize).transpose();
        parsed.map_err(|error| format!("`{key}`: {error}").into())
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, key: &str) -> Result<T, Malformed> {
        required(key, self.optional(key)?)
    }

    pub(crate) fn optional_bytes(&self, key: &str) -> Result<Option<Vec<u8>>, Malformed> {
        let expand =
            |value| expand_bytes(value).ok_or_else(|| format!("`{key}` is not bytes").into());
        self.value(key).map(expand).transpose()
    }

    pub(crate) fn bytes(&self, key: &str) -> Result<Vec<u8>, Malformed> {
        required(key, self.optional_bytes(key)?)
    }

    pub(crate) fn optional_text(&self, key: &str) -> Result<Option<String>, Malformed> {
        Ok(self.optional_bytes(key)?.map(String::from_utf8).transpose()?)
    }

    pub(crate) fn text(&self, key: &str) -> Result<String, Malformed> {
        required(key, self.optional_text(key)?)
    }

    pub(crate) fn optional_millis(&self, key: &str) -> Result<Option<Duration>, Malformed> {
        Ok(self.optional(key)?.map(Duration::from_millis))
    }

    pub(crate) fn millis(&self, key: &str) -> Result<Duration, Malformed> {
        required(key, self.optional_millis(key)?)
    }

    pub(crate) fn check_all_read(&self) -> Result<(), Malformed> {
        match self.values.keys().find(|key| !self.read.borrow().contains(&key.as_str())) {
            Some(key) => Err(format!("`{key}` means nothing here").into()),
            None => Ok(()),
        }
    }
}

fn required<T>(key: &str, value: Option<T>) -> Result<T, Malformed> {
    value.ok_or_else(|| format!("`{key}` is missing").into())
}

/// Applies an optional setting to a builder.
pub(crate) fn set<C, T>(config: C, value: Option<T>, setter: impl FnOnce(C, T) -> C) -> C {
    match value {
        Some(value) => setter(config, value),
        None => config,
    }
}

pub(crate) struct Step<'a> {
    pub(crate) action: &'a str,
    pub(crate) arguments: Arguments<'a>,
    pub(crate) chunking: Chunking<'a>,
}

impl Step<'_> {
    /// Calls `feed` with each chunk of the step's `bytes`.
    pub(crate) fn each_chunk(&self, feed: impl FnMut(&[u8])) -> Result<(), Malformed> {
        self.chunking.split(&self.bytes("bytes")?).into_iter().for_each(feed);
        Ok(())
    }

    pub(crate) fn unknown(&self) -> Malformed {
        format!("this suite has no action `{}`", self.action).into()
    }
}

impl<'a> std::ops::Deref for Step<'a> {
    type Target = Arguments<'a>;

    fn deref(&self) -> &Self::Target {
        &self.arguments
    }
}
