//! Reading a call's params, with errors that name the field.

use alloc::borrow::Cow;
use alloc::format;

use crate::ipe::{TreeOptions, code};
use crate::rpc::json::{has_lone_surrogate, items, pick, read_string, write_string, written};
use crate::rpc::{ErrorObject, Json, Notification};

pub(super) type Checked<T> = Result<T, ErrorObject<'static>>;

/// One member of the params.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    name: &'static str,
    json: Option<&'a str>,
}

pub(super) fn fields<'a, const N: usize>(
    call: &'a Notification<'_>,
    names: [&'static str; N],
) -> Checked<[Field<'a>; N]> {
    let params = call.params().map_or("{}", Json::as_str);
    if !params.starts_with('{') && items(params).next().is_some() {
        return Err(invalid_params("params", "must be an object"));
    }
    let values = pick(params, names);
    let fields = core::array::from_fn(|index| Field { name: names[index], json: values[index] });
    // Text cannot hold one, and with U+FFFD in its place different names would be equal.
    match fields.iter().find(|field| field.json.is_some_and(has_lone_surrogate)) {
        Some(field) => Err(field.invalid("holds a lone surrogate")),
        None => Ok(fields),
    }
}

impl<'a> Field<'a> {
    /// The field, unless it is absent or `null`.
    pub(super) fn optional(self) -> Option<Self> {
        self.json.is_some_and(|json| json != "null").then_some(self)
    }

    pub(super) fn value(self) -> Checked<&'a str> {
        self.json.ok_or_else(|| self.invalid("is missing"))
    }

    pub(super) fn string(self) -> Checked<Cow<'a, str>> {
        read_string(self.value()?).ok_or_else(|| self.invalid("must be a string"))
    }

    pub(super) fn object(self) -> Checked<&'a str> {
        let object = Some(self.value()?).filter(|json| json.starts_with('{'));
        object.ok_or_else(|| self.invalid("must be an object"))
    }

    /// Shows each of one or more strings.
    pub(super) fn each_string(self, mut visit: impl FnMut(&str) -> Checked<()>) -> Checked<()> {
        let invalid = || self.invalid("must be an array of one or more strings");
        let mut count = 0;
        for item in items(self.value()?) {
            visit(&read_string(item).ok_or_else(invalid)?)?;
            count += 1;
        }
        if count > 0 { Ok(()) } else { Err(invalid()) }
    }

    pub(super) fn parse<T: core::str::FromStr>(self, complaint: &str) -> Checked<T> {
        self.value()?.parse().map_err(|_| self.invalid(complaint))
    }

    pub(super) fn invalid(self, complaint: &str) -> ErrorObject<'static> {
        invalid_params(&format!("params.{}", self.name), complaint)
    }
}

pub(super) fn tree_options(depth: Field<'_>, metadata: Field<'_>) -> Checked<TreeOptions> {
    let depth = depth.optional().map(|it| it.parse("must be a whole number")).transpose()?;
    let metadata = metadata.optional().map(|it| it.parse("must be true or false")).transpose()?;
    Ok(TreeOptions { depth, include_metadata: metadata.unwrap_or(false) })
}

pub(super) fn invalid_params(field: &str, complaint: &str) -> ErrorObject<'static> {
    let error = ErrorObject::new(ErrorObject::INVALID_PARAMS, format!("{field} {complaint}"));
    error.with_data(one_member("field", field))
}

pub(super) fn not_found(path: &str) -> ErrorObject<'static> {
    ErrorObject::new(code::POLICY_NOT_FOUND, "policy not found")
        .with_data(one_member("policy", path))
}

fn one_member(key: &str, value: &str) -> Json<'static> {
    let text = written(|out| {
        out.push(b'{');
        write_string(out, key);
        out.push(b':');
        write_string(out, value);
        out.push(b'}');
    });
    Json(text.into())
}
