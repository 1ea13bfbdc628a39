//! Reading what either end has written, with none of drywire's own decoders.

use std::collections::HashMap;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use crate::step::Malformed;
use crate::subjects::rpc::value_of;

/// An observation for each HTTP head and each block in `output`, which holds only whole ones.
pub(super) fn show_output(output: &[u8]) -> Result<Vec<Value>, Malformed> {
    let (mut rest, mut seen) = (str::from_utf8(output)?, Vec::new());
    while !rest.is_empty() {
        let piece;
        if rest.starts_with("HTTP/") || rest.starts_with("GET ") {
            (piece, rest) = rest.split_once("\r\n\r\n").ok_or("an unfinished head")?;
            let head = show_head(piece)?;
            let length = head["headers"]["content-length"].as_str().unwrap_or("0").parse()?;
            rest = rest.get(length..).ok_or("an unfinished body")?;
            seen.push(head);
        } else {
            (piece, rest) = rest.split_once("\n\n").ok_or("an unfinished block")?;
            seen.push(show_block(piece)?);
        }
    }
    Ok(seen)
}

fn fields<'a>(lines: impl Iterator<Item = &'a str>) -> Result<Map<String, Value>, Malformed> {
    let mut fields = Map::new();
    for line in lines {
        let (name, value) = line.split_once(": ").ok_or("a line with no field")?;
        if fields.insert(name.to_ascii_lowercase(), value.into()).is_some() {
            return Err(format!("`{name}` is repeated").into());
        }
    }
    Ok(fields)
}

fn show_head(head: &str) -> Result<Value, Malformed> {
    let mut lines = head.split("\r\n");
    let words: Vec<_> = lines.next().unwrap_or("").split(' ').collect();
    let headers = fields(lines)?;
    Ok(match words[..] {
        ["HTTP/1.1", status, ..] => {
            json!({ "type": "head", "status": status.parse::<u16>()?, "headers": headers })
        }
        [method, path, "HTTP/1.1"] => {
            json!({ "type": "head", "method": method, "path": path, "headers": headers })
        }
        _ => return Err("a malformed head".into()),
    })
}

fn show_block(block: &str) -> Result<Value, Malformed> {
    let fields = Value::from(fields(block.split(['\n', '\r']))?);
    let data = fields["data"].as_str().ok_or("a block with no data")?;
    let text = match fields["data-encoding"].as_str() {
        None => data.into(),
        Some("msgpack") => rmp_serde::from_slice::<Value>(&STANDARD.decode(data)?)?.to_string(),
        Some("gzip") => {
            let mut text = String::new();
            flate2::read::GzDecoder::new(&STANDARD.decode(data)?[..]).read_to_string(&mut text)?;
            text
        }
        Some(other) => return Err(format!("the encoding `{other}`").into()),
    };
    let mut shown = json!({
        "type": "block",
        "event": fields["event"],
        "id": fields["id"],
        "encoding": fields["data-encoding"],
        "json": value_of(&text),
    });
    let members = serde_json::from_str::<HashMap<&str, &RawValue>>(&text);
    for (key, value) in members.unwrap_or_default() {
        shown[format!("{key}_text")] = value.get().into();
    }
    Ok(shown)
}
