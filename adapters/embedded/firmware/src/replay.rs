//! One run of one case. Whatever is unknown or unexpected is a panic.

use core::cell::Cell;
use core::ops::Deref;
use core::time::Duration;

use crate::vector::{Field, Script, Value};

pub struct Replay {
    pub config: Arguments,
    script: &'static Script,
    chunk_size: usize,
}

impl Replay {
    pub fn new(script: &'static Script, chunk_size: usize) -> Self {
        Self { config: Arguments::new(script.config), script, chunk_size }
    }

    /// Calls `perform` with each step, and checks that it has observed all that was expected.
    pub fn each_step(self, mut perform: impl FnMut(&Step)) {
        self.config.check_all_read();
        for (fields, number) in self.script.steps.iter().zip(1..) {
            let arguments = Arguments::new(fields);
            let (action, expected) = (arguments.text("do"), arguments.list("expect").into());
            let step = Step { action, arguments, number, expected, chunk_size: self.chunk_size };
            perform(&step);
            step.check_all_read();
            let missing = step.expected.get();
            assert!(missing.is_empty(), "step {number} did not observe {missing:?}");
        }
    }
}

pub struct Step {
    pub action: &'static str,
    arguments: Arguments,
    number: usize,
    expected: Cell<&'static [Value<'static>]>,
    chunk_size: usize,
}

impl Step {
    pub fn chunks(&self) -> impl Iterator<Item = &'static [u8]> {
        required("bytes", self.bytes("bytes")).chunks(self.chunk_size)
    }

    pub fn observe(&self, fields: &[Field<'_>]) {
        let (number, actual) = (self.number, Value::Object(fields));
        match self.expected.get() {
            [expected, rest @ ..] if expected.matches(actual) => self.expected.set(rest),
            [expected, ..] => {
                panic!("step {number} expected {expected:?}, but observed {actual:?}")
            }
            [] => panic!("step {number} expected nothing more, but observed {actual:?}"),
        }
    }

    pub fn unknown(&self) -> ! {
        panic!("the firmware does not know the action `{}`", self.action)
    }
}

impl Deref for Step {
    type Target = Arguments;

    fn deref(&self) -> &Arguments {
        &self.arguments
    }
}

/// Named values. It notes which were read, so that none is ignored.
pub struct Arguments {
    fields: &'static [Field<'static>],
    read: Cell<u32>,
}

impl Arguments {
    fn new(fields: &'static [Field<'static>]) -> Self {
        Self { fields, read: Cell::new(0) }
    }

    fn get<T>(&self, key: &str, read: fn(Value<'static>) -> Option<T>) -> Option<T> {
        let at = self.fields.iter().position(|(name, _)| *name == key)?;
        self.read.set(self.read.get() | 1 << at);
        Some(read(self.fields[at].1).unwrap_or_else(|| panic!("`{key}` has the wrong type")))
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        self.get(key, |it| if let Value::Bool(flag) = it { Some(flag) } else { None })
    }

    pub fn optional_number<T: TryFrom<u64>>(&self, key: &str) -> Option<T> {
        self.get(key, |it| if let Value::Number(it) = it { it.try_into().ok() } else { None })
    }

    pub fn number<T: TryFrom<u64>>(&self, key: &str) -> T {
        required(key, self.optional_number(key))
    }

    pub fn optional_millis(&self, key: &str) -> Option<Duration> {
        self.optional_number(key).map(Duration::from_millis)
    }

    pub fn millis(&self, key: &str) -> Duration {
        required(key, self.optional_millis(key))
    }

    pub fn bytes(&self, key: &str) -> Option<&'static [u8]> {
        self.get(key, as_bytes)
    }

    pub fn optional_text(&self, key: &str) -> Option<&'static str> {
        self.get(key, |it| str::from_utf8(as_bytes(it)?).ok())
    }

    pub fn text(&self, key: &str) -> &'static str {
        required(key, self.optional_text(key))
    }

    /// An absent list is empty.
    pub fn list(&self, key: &str) -> &'static [Value<'static>] {
        let items = self.get(key, |it| if let Value::List(it) = it { Some(it) } else { None });
        items.unwrap_or_default()
    }

    pub fn object(&self, key: &str) -> Self {
        let fields = self.get(key, |it| if let Value::Object(it) = it { Some(it) } else { None });
        Self::new(required(key, fields))
    }

    pub fn check_all_read(&self) {
        if let Some((key, _)) = self.fields.get(self.read.get().trailing_ones() as usize) {
            panic!("the firmware does not know the key `{key}`");
        }
    }
}

pub fn as_bytes(value: Value<'_>) -> Option<&[u8]> {
    if let Value::Bytes(bytes) = value { Some(bytes) } else { None }
}

fn required<T>(key: &str, value: Option<T>) -> T {
    value.unwrap_or_else(|| panic!("`{key}` is missing"))
}

/// A builder, with each of the given settings that is `Some`.
macro_rules! configured {
    ($config:expr, $($setter:ident: $value:expr),* $(,)?) => {{
        let config = $config;
        $(let config = $value.map_or(config, |value| config.$setter(value));)*
        config
    }};
}
pub(crate) use configured;
