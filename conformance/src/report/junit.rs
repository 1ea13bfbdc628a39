//! JUnit XML. What does not count for the run is `skipped`, with its standing in the message.

use super::{Entry, Standing, by_suite, count, markup};

pub(super) fn render(entries: &[Entry]) -> String {
    let suites: String = by_suite(entries)
        .map(|(name, suite)| {
            let cases: String = suite.iter().map(case).collect();
            format!(
                "<testsuite name=\"{}\" {}>\n{cases}</testsuite>\n",
                markup(name),
                totals(suite)
            )
        })
        .collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {}>\n{suites}</testsuites>\n",
        totals(entries)
    )
}

fn totals(entries: &[Entry]) -> String {
    let [failed, advisory, known, _, skipped] = count(entries);
    format!(
        r#"tests="{}" failures="{failed}" errors="0" skipped="{}""#,
        entries.len(),
        advisory + known + skipped
    )
}

fn case(entry: &Entry) -> String {
    let (reason, details) = (markup(&entry.reason), markup(&entry.describe()));
    let outcome = match entry.standing {
        Standing::Passed => String::new(),
        Standing::Failed => format!(r#"<failure message="{reason}">{details}</failure>"#),
        standing => format!(r#"<skipped message="{}: {reason}"/>"#, standing.name()),
    };
    format!(
        "<testcase classname=\"{}\" name=\"{}\">{outcome}</testcase>\n",
        markup(entry.suite()),
        markup(&entry.id)
    )
}
