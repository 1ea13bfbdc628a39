//! Reading secrets, and keeping them out of reports.

use std::path::Path;

use serde_json::Value;

use super::probe::{Probe, show};
use crate::report::read_small_file;

/// The secret in a file, without the BOM and the line end that an editor may have added.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, String> {
    let mut secret = read_small_file(path)?;
    while secret.pop_if(|byte| matches!(byte, b'\r' | b'\n')).is_some() {}
    if secret.is_empty() { Err("it is empty".into()) } else { Ok(secret) }
}

/// Wrong secrets: an unrelated one, and those that a partial comparison would take for `secret`.
pub(super) fn near_misses(probe: &Probe, secret: &[u8]) -> Vec<Vec<u8>> {
    let mut misses = vec![probe.name("wrong").into_bytes()];
    if let Some((last, start)) = secret.trim_ascii_end().split_last() {
        let other = if last.eq_ignore_ascii_case(&b'x') { b"y" } else { b"x" };
        misses.extend([start.into(), [start, other].concat(), [secret, b"x"].concat()]);
    }
    // The user's other token may be this close.
    misses.retain(|miss| !miss.is_empty() && !probe.target.hidden.contains(miss));
    probe.hide(&misses);
    misses
}

/// Replaces each secret in `text`, in every spelling that a transcript can give it.
pub(super) fn hide(text: &str, secrets: &[Vec<u8>]) -> String {
    let mut spellings: Vec<_> = secrets.iter().flat_map(|secret| spell(secret)).collect();
    // One secret may hold another.
    spellings.sort_by_key(|spelling| std::cmp::Reverse(spelling.len()));
    // No transcript holds a NUL, and so no secret is found within the mark of another.
    let marked = spellings.iter().fold(text.to_owned(), |text, it| text.replace(it, "\0"));
    marked.replace('\0', "<hidden>")
}

fn spell(secret: &[u8]) -> [String; 5] {
    let unquote = |quoted: String| quoted[1..quoted.len() - 1].to_owned();
    let text = String::from_utf8_lossy(secret);
    let json = unquote(Value::from(&*text).to_string());
    [show(secret), show(json.as_bytes()), json, unquote(format!("{text:?}")), text.into()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_hidden_as_bytes_as_json_and_inside_another() {
        let secrets = ["d".into(), "d\"é\t".into()];
        let json = Value::from("d\"é\t").to_string();
        let text = format!("{} {json} {}", show(&Vec::from("d\"é\t")), show(json.as_bytes()));
        assert_eq!(hide(&text, &secrets), r#"<hidden> "<hidden>" "<hidden>""#);
    }
}
