//! `vectors/requirements.tsv` and the cases must agree.

use std::collections::{HashMap, HashSet};

use super::all_cases;
use crate::vector::Level;

const TABLE: &str = include_str!("../../vectors/requirements.tsv");

fn faults(table: &str, levels: &HashMap<&str, Level>) -> Vec<String> {
    let (mut faults, mut required) = (Vec::new(), HashSet::new());
    for row in table.lines().skip(1) {
        let Ok([_spec, _section, level, text, ids, untested]) =
            <[&str; 6]>::try_from(Vec::from_iter(row.split('\t')))
        else {
            faults.push(format!("this row does not have six columns: {row}"));
            continue;
        };
        let level: Level = serde_json::from_value(level.into()).unwrap();
        let mut is_tested = false;
        for id in ids.split_whitespace() {
            let Some(&own) = levels.get(id) else {
                faults.push(format!("there is no case {id}"));
                continue;
            };
            is_tested |= own <= level;
            required.extend((level <= own).then_some(id));
        }
        if !is_tested && untested == "-" {
            faults.push(format!("no case of its level, and no reason why: {text}"));
        }
    }
    let unfounded =
        levels.iter().filter(|(id, it)| **it != Level::Ruling && !required.contains(*id));
    faults.extend(unfounded.map(|(id, _)| format!("no requirement of its level names {id}")));
    faults
}

#[test]
fn each_requirement_has_a_case_and_each_required_case_a_requirement() {
    let cases = all_cases();
    let faults = faults(TABLE, &cases.iter().map(|case| (&case.id[..], case.level)).collect());
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_gap_on_either_side_is_a_fault() {
    let levels = HashMap::from([("a/must", Level::Must), ("a/ruling", Level::Ruling)]);
    let check = |rows: &[(&str, &str, &str)]| {
        let rows = rows.iter().map(|(level, ids, why)| format!("\nS\t1\t{level}\tT\t{ids}\t{why}"));
        faults(&rows.collect::<String>(), &levels).join("; ")
    };
    let sound = ("must", "a/must", "-");
    assert_eq!(check(&[sound, ("must", "", "not on the wire")]), "");
    assert!(check(&[sound, ("must", "", "-")]).contains("no case of its level"));
    assert!(check(&[sound, ("must", "a/ruling", "-")]).contains("no case of its level"));
    assert!(check(&[("must", "a/must a/typo", "-")]).contains("there is no case a/typo"));
    assert!(check(&[("should", "a/must", "-")]).contains("no requirement of its level"));
}
