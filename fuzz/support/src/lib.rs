//! What several fuzz targets share.

pub mod loro;
mod script;

pub use script::{Script, rest, rest_as_text};

/// The nesting of valid JSON. serde_json's own limit is one lower than ours.
pub fn json_depth(json: &str) -> i32 {
    let unescaped = json.replace("\\\\", "").replace("\\\"", "");
    let outside_strings = unescaped.split('"').step_by(2).flat_map(str::chars);
    let steps = outside_strings.map(|c| i32::from("[{".contains(c)) - i32::from("]}".contains(c)));
    steps.fold((0, 0), |(depth, deepest), step| (depth + step, deepest.max(depth + step))).1
}

/// `bytes` in pieces of `size`, and then an empty one, which gives the timers their turn.
pub fn chunks(bytes: &[u8], size: usize) -> impl Iterator<Item = &[u8]> {
    bytes.chunks(size).chain([&[][..]])
}

/// Runs a script on whole input and on input in small pieces, which must come to the same.
pub fn check_chunking<T: PartialEq + std::fmt::Debug>(knob: u8, run: impl Fn(usize) -> T) {
    assert_eq!(run(usize::MAX), run(usize::from(knob % 16) + 1), "chunking made a difference");
}
