//! No code in the manual goes unrun, and no link in it is dead.

use std::fs;
use std::path::{Path, PathBuf};

fn files(dir: &Path, extension: &str) -> Vec<(PathBuf, String)> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().is_some_and(|it| it == extension));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn pages() -> Vec<(PathBuf, String)> {
    ["", "docs", "conformance/vectors"]
        .iter()
        .flat_map(|dir| files(&root().join(dir), "md"))
        .collect()
}

#[test]
fn each_block_of_rust_is_a_doctest_or_a_part_of_a_tested_example() {
    let examples = ["adapters/tokio/examples", "adapters/blocking/examples", "core/examples"];
    let examples: Vec<_> = examples.iter().flat_map(|dir| files(&root().join(dir), "rs")).collect();
    let bare = |code: &str| code.split_whitespace().collect::<String>();
    let mut count = 0;
    for (path, page) in pages() {
        let name = path.file_name().unwrap().to_str().unwrap();
        for block in page.split("```").skip(1).step_by(2).filter(|it| it.starts_with("rust")) {
            count += 1;
            match block.split_once('\n').unwrap() {
                ("rust", _) => {
                    let is_listed = include_str!("../lib.rs").contains(&format!("/{name}\""));
                    assert!(is_listed, "add {name} to docs/check/lib.rs");
                }
                (_, code) => {
                    let is_tested = examples.iter().any(|it| bare(&it.1).contains(&bare(code)));
                    assert!(is_tested, "this code in {name} is in no example:\n{code}");
                }
            }
        }
    }
    assert!(count > 0, "no code was found");
}

#[test]
fn each_link_leads_to_a_file_and_its_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "")
    };
    let mut dead = Vec::new();
    for (path, page) in pages() {
        let prose: String = page.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target =
                if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            let has_heading = |text: String| {
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            if !target.exists()
                || !heading.is_empty() && !fs::read_to_string(target).is_ok_and(has_heading)
            {
                dead.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(dead.is_empty(), "{dead:#?}");
}
