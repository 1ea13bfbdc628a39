//! The protocols import each other only as `docs/architecture.md` shows.

use std::fs;
use std::path::Path;

const MAY_USE: [(&str, &[&str]); 6] = [
    ("sse", &[]),
    ("smcp", &["sse"]),
    ("rpc", &["sse"]),
    ("ipe", &["rpc", "sse"]),
    ("ssmp", &[]),
    ("loro", &["sse"]),
];

#[test]
fn no_protocol_imports_one_that_is_not_below_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut paths, mut allowed_imports) = (vec![source.clone()], 0);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let owner = path.strip_prefix(&source).unwrap().iter().next().unwrap();
        let may_use = MAY_USE.iter().find(|it| it.0 == owner).map_or(&[][..], |it| it.1);
        let text = fs::read_to_string(&path).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        let words = code
            .flat_map(|line| line.split(|it: char| !it.is_alphanumeric() && !"_:".contains(it)));
        for word in words.filter(|word| word.contains("::")) {
            let first = word.split("::").find(|part| !["crate", "super"].contains(part)).unwrap();
            if first != owner && MAY_USE.iter().any(|it| it.0 == first) {
                assert!(may_use.contains(&first), "{} uses {word}", path.display());
                allowed_imports += 1;
            }
        }
    }
    assert!(allowed_imports > 0, "no import was recognised");
}
