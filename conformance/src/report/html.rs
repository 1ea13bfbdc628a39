//! A page with no script and no outside resource.

use super::{Entry, Standing, by_suite, count, markup};

const HEAD: &str = include_str!("head.html");

pub(super) fn render(entries: &[Entry]) -> String {
    let [failed, _, _, passed, skipped] = count(entries);
    let columns: String =
        Standing::ALL.iter().map(|it| format!("<th>{}</th>", it.name())).collect();
    let rows: String = by_suite(entries).map(|(name, suite)| row(name, suite)).collect();
    let sections: String =
        Standing::ALL.iter().map(|standing| section(*standing, entries)).collect();
    format!(
        "{HEAD}<h1>{passed} passed, {failed} failed, {skipped} skipped</h1>\n\
         <table><tr><th>suite</th>{columns}</tr>\n{rows}</table>\n{sections}</html>\n"
    )
}

fn row(name: &str, suite: &[Entry]) -> String {
    let cell = |(standing, count): (&Standing, usize)| match count {
        0 => "<td></td>".into(),
        _ => format!(r#"<td class="{}">{count}</td>"#, standing.name()),
    };
    let cells: String = Standing::ALL.iter().zip(count(suite)).map(cell).collect();
    format!("<tr><td>{}</td>{cells}</tr>\n", markup(name))
}

fn section(standing: Standing, entries: &[Entry]) -> String {
    let title = match standing {
        Standing::Failed => "Failed",
        Standing::Advisory => "Advisory: these differ, but are below the required level",
        Standing::KnownFailure => "Known failures",
        Standing::Passed => "Passed",
        Standing::Skipped => "Skipped",
    };
    let cases: Vec<_> =
        entries.iter().filter(|entry| entry.standing == standing).map(case).collect();
    if cases.is_empty() {
        return String::new();
    }
    let open = if matches!(standing, Standing::Passed | Standing::Skipped) { "" } else { " open" };
    let heading = format!(r#"<h2 class="{}">{title} ({})</h2>"#, standing.name(), cases.len());
    format!("<details{open}><summary>{heading}</summary>\n{}</details>\n", cases.concat())
}

fn case(entry: &Entry) -> String {
    let line =
        |(label, text): &(&str, String)| format!("<dt>{label}</dt><dd>{}</dd>", markup(text));
    let details: String = entry.details.iter().map(line).collect();
    let open = if entry.standing == Standing::Failed { " open" } else { "" };
    let (id, reason) = (markup(&entry.id), markup(&entry.reason));
    format!(
        "<details class=\"case\"{open}><summary><code>{id}</code> {reason}</summary><dl>{details}</dl></details>\n"
    )
}
