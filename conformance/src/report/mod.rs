//! Judging each case's result, and telling of them: on the terminal, as JUnit XML and as a page.

mod html;
mod junit;
mod known;

use std::collections::HashSet;
use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use crate::command::Stop;
use crate::vector::{Case, Level};
pub(crate) use known::read_small_file;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Only the case with this id; repeatable
    #[arg(long = "case", value_name = "ID")]
    cases: Vec<String>,
    /// The weakest level whose cases fail the run
    #[arg(long, value_enum, default_value = "must")]
    level: Level,
    /// Ids that are expected to fail, one on each line; one that passes fails the run
    #[arg(long, value_name = "F")]
    known_failures: Option<PathBuf>,
    /// Write JUnit XML
    #[arg(long, value_name = "F")]
    junit: Option<PathBuf>,
    /// Write a self-contained page
    #[arg(long, value_name = "F")]
    html: Option<PathBuf>,
}

/// What a case is, whether it is a vector or a test of a live server.
pub(crate) struct About {
    pub(crate) id: String,
    pub(crate) clause: String,
    pub(crate) level: Level,
    pub(crate) catches: String,
}

impl From<&Case> for About {
    fn from(case: &Case) -> Self {
        let Case { id, clause, level, catches, .. } = case;
        Self { id: id.clone(), clause: clause.clone(), level: *level, catches: catches.clone() }
    }
}

/// Labelled lines, such as the input and what was expected.
pub(crate) type Details = Vec<(&'static str, String)>;

pub(crate) enum Verdict {
    Passed,
    Failed(Details),
    Skipped(String),
}

/// What a verdict means for the run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    Failed,
    /// It differs, but is below the required level.
    Advisory,
    KnownFailure,
    Passed,
    Skipped,
}

impl Standing {
    const ALL: [Self; 5] =
        [Self::Failed, Self::Advisory, Self::KnownFailure, Self::Passed, Self::Skipped];

    fn name(self) -> &'static str {
        match self {
            Self::Failed => "failed",
            Self::Advisory => "advisory",
            Self::KnownFailure => "known",
            Self::Passed => "passed",
            Self::Skipped => "skipped",
        }
    }
}

struct Entry {
    id: String,
    standing: Standing,
    /// One line on why it stands so.
    reason: String,
    details: Details,
}

impl Entry {
    fn suite(&self) -> &str {
        self.id.split('/').next().unwrap_or_default()
    }

    fn describe(&self) -> String {
        self.details
            .iter()
            .map(|(label, text)| format!("  {label:>8}  {}\n", printable(text)))
            .collect()
    }
}

pub(crate) struct Report {
    options: Options,
    known: HashSet<String>,
    /// The command that repeats a case, before and after its `--case`.
    repeat: (String, String),
    entries: Vec<Entry>,
}

impl Report {
    /// `ids` are all the cases that there are. `command` is this program's arguments without the
    /// report's, and `testee` those after `--`.
    pub(crate) fn new(
        options: Options,
        ids: &HashSet<&str>,
        command: &[impl AsRef<str>],
        testee: &[impl AsRef<str>],
    ) -> Result<Self, Stop> {
        if let Some(id) = options.cases.iter().find(|id| !ids.contains(&id[..])) {
            return Err(Stop::Usage(format!("there is no case `{id}`")));
        }
        let known =
            options.known_failures.as_deref().map(|path| known::read(path, ids)).transpose()?;
        let program = std::env::args_os().next().unwrap_or_default();
        let before =
            format!("{} {}", shell_words(&[program.to_string_lossy()]), shell_words(command));
        let after =
            if testee.is_empty() { String::new() } else { format!(" -- {}", shell_words(testee)) };
        Ok(Self {
            options,
            known: known.unwrap_or_default(),
            repeat: (before, after),
            entries: Vec::new(),
        })
    }

    /// The weakest level that fails the run.
    pub(crate) fn level(&self) -> Level {
        self.options.level
    }

    pub(crate) fn wants(&self, id: &str) -> bool {
        self.options.cases.is_empty() || self.options.cases.iter().any(|wanted| wanted == id)
    }

    /// Whether a failure at this level fails the run.
    pub(crate) fn requires(&self, level: Level) -> bool {
        level <= self.options.level
    }

    pub(crate) fn record(&mut self, about: About, verdict: Verdict) {
        let About { id, clause, level, catches } = about;
        let mut details =
            vec![("clause", format!("{clause} ({})", level.name())), ("catches", catches.clone())];
        let (standing, reason) = match (verdict, self.known.contains(&id)) {
            (Verdict::Skipped(reason), _) => (Standing::Skipped, reason),
            (Verdict::Passed, false) => (Standing::Passed, String::new()),
            (Verdict::Passed, true) => {
                (Standing::Failed, "it passes now: take it off the known failures".into())
            }
            (Verdict::Failed(more), is_known) => {
                details.extend(more);
                details.push(("repeat", format!("{} --case {id}{}", self.repeat.0, self.repeat.1)));
                let unknown =
                    if self.requires(level) { Standing::Failed } else { Standing::Advisory };
                (if is_known { Standing::KnownFailure } else { unknown }, catches)
            }
        };
        self.push(Entry { id, standing, reason, details });
    }

    /// Fails the run for a cause that belongs to no case.
    pub(crate) fn abort(&mut self, cause: &str) {
        self.note(&format!("error: {cause}"));
        let (id, standing) = ("run/aborted".into(), Standing::Failed);
        self.entries.push(Entry { id, standing, reason: cause.into(), details: Vec::new() });
    }

    pub(crate) fn note(&self, message: &str) {
        _ = writeln!(io::stderr(), "drywire-conformance: {}", printable(message));
    }

    fn push(&mut self, entry: Entry) {
        let in_full = entry.standing == Standing::Failed || !self.options.cases.is_empty();
        if in_full || entry.standing == Standing::Advisory {
            let details = if in_full { entry.describe() } else { String::new() };
            let standing = entry.standing.name().to_uppercase();
            print(format_args!("{standing} {}  {}\n{details}", entry.id, printable(&entry.reason)));
        }
        self.entries.push(entry);
    }

    /// Writes the reports, and says whether the run succeeded.
    pub(crate) fn finish(self) -> Result<bool, Stop> {
        let [failed, advisory, known, passed, skipped] = count(&self.entries);
        if advisory + known > 0 {
            print(format_args!(
                "Not counted below: {known} known failures, {advisory} advisory differences.\n"
            ));
        }
        if passed + failed == 0 {
            self.note("error: no case passed");
        }
        print(format_args!("{passed} passed, {failed} failed, {skipped} skipped\n"));
        let renderers = [
            (&self.options.junit, junit::render as fn(&[Entry]) -> String),
            (&self.options.html, html::render),
        ];
        for (path, render) in renderers {
            let Some(path) = path else { continue };
            let unwritable =
                |error| Stop::Failure(format!("cannot write {}: {error}", path.display()));
            fs::write(path, render(&self.entries)).map_err(unwritable)?;
        }
        Ok(passed > 0 && failed == 0)
    }
}

/// How many entries have each standing, in the order of `Standing::ALL`.
fn count(entries: &[Entry]) -> [usize; 5] {
    Standing::ALL.map(|standing| entries.iter().filter(|entry| entry.standing == standing).count())
}

fn by_suite(entries: &[Entry]) -> impl Iterator<Item = (&str, &[Entry])> {
    entries.chunk_by(|one, next| one.suite() == next.suite()).map(|suite| (suite[0].suite(), suite))
}

/// A reader that has gone does not change the verdict, so the run goes on.
fn print(text: impl Display) {
    _ = write!(io::stdout(), "{text}");
}

/// The start of a value, short enough to read.
pub(crate) fn excerpt(value: impl Display) -> String {
    let text = value.to_string();
    match text.char_indices().nth(1500) {
        Some((end, _)) => format!("{}… ({} bytes in all)", &text[..end], text.len()),
        None => text,
    }
}

/// Text with each character that a terminal would obey, or that cannot be seen, as an escape.
pub(crate) fn printable(text: &str) -> String {
    let is_hidden = |it: char| {
        it.is_control()
            || matches!(it, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars()
        .map(|it| if is_hidden(it) { format!("\\u{:04x}", u32::from(it)) } else { it.into() })
        .collect()
}

/// Text that is safe in an element or a quoted attribute, of HTML or XML.
fn markup(text: &str) -> String {
    let escape = |line| {
        printable(line)
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;")
            .replace('"', "&quot;")
    };
    text.split('\n').map(escape).collect::<Vec<_>>().join("\n")
}

fn shell_words(words: &[impl AsRef<str>]) -> String {
    let quoter = shlex::Quoter::new().allow_nul(true);
    quoter.join(words.iter().map(AsRef::as_ref)).unwrap_or_default()
}
