//! The tables of `docs/limits.md`. A trial takes its figures from there, so they cannot drift.

const PAGE: &str = include_str!("../../../docs/limits.md");

#[derive(Debug, PartialEq)]
pub(crate) struct Row {
    section: &'static str,
    what: &'static str,
    default: &'static str,
}

pub(crate) fn rows() -> impl Iterator<Item = Row> {
    PAGE.split("\n## ").skip(1).flat_map(|text| {
        let section = text.split_whitespace().next().unwrap();
        let cells = text.lines().filter_map(|line| line.strip_prefix("| ")?.split_once(" | "));
        let cells = cells.filter(|(what, _)| !["What", "---"].contains(what));
        cells.map(move |(what, rest)| Row {
            section,
            what,
            default: rest.split('|').next().unwrap(),
        })
    })
}

/// `name` is the first word of a section, a colon, and the start of one row.
pub(crate) fn row(name: &str) -> Row {
    let (section, start) = name.split_once(": ").unwrap();
    let found: Vec<_> =
        rows().filter(|it| it.section == section && it.what.starts_with(start)).collect();
    let [row] = found.try_into().unwrap_or_else(|found| panic!("{name:?} names {found:?}"));
    row
}

/// The figures of a row's default: counts, bytes and seconds.
pub(crate) fn documented<const N: usize>(name: &str) -> [usize; N] {
    let default = row(name).default.replace([',', ';'], "");
    let words: Vec<_> = default.split_whitespace().chain([""]).collect();
    let figures = words.windows(2).filter_map(|pair| {
        let unit = match pair[1] {
            "KiB" => 1 << 10,
            "MiB" => 1 << 20,
            "GiB" => 1 << 30,
            "minutes" => 60,
            _ => 1,
        };
        Some(pair[0].parse::<usize>().ok()? * unit)
    });
    figures.collect::<Vec<_>>().try_into().unwrap_or_else(|_| panic!("{name:?} has {default:?}"))
}
