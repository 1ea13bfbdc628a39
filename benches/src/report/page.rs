//! The page's tables. Each stands between `<!-- table: NAME -->` and `<!-- end -->`.

use drywire_benches::{Figure, Row, Target};

use crate::{Entry, Outcome};

const START: &str = "<!-- table: ";
const END: &str = "<!-- end -->";

// Two tables gather rows from all the others.
const TARGETS: &str = "Targets";
const LOSSES: &str = "Losses";

/// Puts the results in the order of the page's tables.
pub fn sort(page: &str, entries: &mut [Entry]) -> Outcome<()> {
    let place = |entry: &Entry| page.find(&format!("{START}{} -->", entry.row.table));
    entries.sort_by_key(place);
    match entries.first().filter(|entry| place(entry).is_none()) {
        Some(entry) => Err(format!("the page lacks `{START}{} -->`", entry.row.table).into()),
        None => Ok(()),
    }
}

pub fn fill(page: &str, entries: &[Entry]) -> Outcome<String> {
    let mut sections = page.split(START);
    let mut filled = sections.next().unwrap_or_default().to_owned();
    for section in sections {
        let (name, rest) = section.split_once(" -->").ok_or("a table's name has no end")?;
        let (_, rest) = rest.split_once(END).ok_or_else(|| format!("{name} lacks `{END}`"))?;
        let rows = entries.iter().map(|entry| &entry.row).filter(|row| row.table == name);
        let table = match &rows.collect::<Vec<_>>()[..] {
            _ if name == TARGETS => targets(entries),
            _ if name == LOSSES => losses(entries),
            [] => return Err(format!("the table {name} has no results").into()),
            rows => figures(rows),
        };
        filled += &format!("{START}{name} -->\n\n{table}\n{END}{rest}");
    }
    Ok(filled)
}

fn targets(entries: &[Entry]) -> String {
    let mut table = line(["Benchmark", "Work", "Target", "Measured", "Holds"]) + &line(["---"; 5]);
    for Entry { row, .. } in entries {
        let Some((target, holds)) = row.target.zip(row.holds()) else { continue };
        let verdict = if holds { "yes" } else { "**no**" };
        table += &line([&*row.table, &row.work, &target.to_string(), &row.outcome(), verdict]);
    }
    let machines = distinct(entries.iter().map(|entry| &*entry.machine));
    table + &format!("\nMeasured on: {}.\n", machines.join("; "))
}

fn losses(entries: &[Entry]) -> String {
    let mut table = line(["Benchmark", "Work", "Best peer", "Lead"]) + &line(["---"; 4]);
    for Entry { row, .. } in entries {
        // Such a target compares with a part of the work, which the whole cannot beat.
        if !matches!(row.target, Some(Target::Within(_)))
            && let Some((lead @ ..1.0, (peer, _))) = row.lead().zip(row.best_peer())
        {
            let work = format!("{} ({})", row.work, row.unit);
            table += &line([&*row.table, &work, peer, &format!("{}×", Figure(lead))]);
        }
    }
    table
}

/// A column for each contender. The unit heads the table if all rows share it.
fn figures(rows: &[&Row]) -> String {
    let names = distinct(rows.iter().flat_map(|row| row.figures()).map(|(name, _)| name));
    let units = distinct(rows.iter().map(|row| &*row.unit));
    let has_lead = rows.iter().any(|row| row.lead().is_some());

    let mut heads = vec![if let [unit] = units[..] { unit } else { "Work" }];
    heads.extend(names.iter().copied().chain(has_lead.then_some("Lead")));
    let alignments = (0..heads.len()).map(|column| if column == 0 { "---" } else { "--:" });
    let mut table = line(heads) + &line(alignments);
    for row in rows {
        let mut cells = vec![row.work.clone()];
        if units.len() > 1 {
            cells[0] += &format!(" ({})", row.unit);
        }
        for name in &names {
            let figure = row.figures().find(|(other, _)| other == name);
            cells.push(figure.map_or(String::new(), |(_, value)| Figure(value).to_string()));
        }
        let lead = row.lead().map_or(String::new(), |lead| format!("{}×", Figure(lead)));
        cells.extend(has_lead.then_some(lead));
        table += &line(cells.iter().map(String::as_str));
    }
    table
}

fn line<'a>(cells: impl IntoIterator<Item = &'a str>) -> String {
    let cells: Vec<_> = cells.into_iter().map(|cell| cell.replace('|', "\\|")).collect();
    format!("| {} |\n", cells.join(" | "))
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = Vec::new();
    for name in names {
        if !seen.contains(&name) {
            seen.push(name);
        }
    }
    seen
}
