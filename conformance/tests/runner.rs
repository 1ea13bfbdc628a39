//! The command, against its own testee and against testees that misbehave.

#![cfg(unix)]

use std::fs;
use std::process::Command;

const PROGRAM: &str = env!("CARGO_BIN_EXE_drywire-conformance");
const HELLO: &str = r#"echo '{"protocol":1,"suites":["sse-parser"]}'"#;
const REQUIRED: &str = "sse-parser/one-event";
const RULING: &str = "sse-parser/cr-dispatches-at-once";
/// Passes with no observation.
const QUIET: &str = "sse-parser/comment-only-block";

/// The exit code, and all that was printed, with standard output last.
fn run(args: &[&str]) -> (i32, String) {
    let output = Command::new(PROGRAM).args(args).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stderr, output.stdout].concat()).unwrap(),
    )
}

/// Runs a testee that gives every question the same answer.
fn run_answering(answer: &str, flags: &[&str]) -> (i32, String) {
    let script = format!(r#"{HELLO}; while read -r _; do printf '%s\n' "$0"; done"#);
    run(&[&["run", "--case", QUIET], flags, &["--", "sh", "-c", &script, answer]].concat())
}

fn run_silent(flags: &[&str]) -> (i32, String) {
    run_answering(r#"{"results":[[]]}"#, flags)
}

#[track_caller]
fn expect((code, printed): (i32, String), expected: i32, parts: &[&str]) {
    assert!(
        code == expected && parts.iter().all(|part| printed.contains(part)),
        "exit {code}:\n{printed}"
    );
}

#[test]
fn drywire_passes_every_level_as_a_testee() {
    expect(
        run(&["run", "--level", "ruling", "--", PROGRAM, "testee"]),
        0,
        &[" passed, 0 failed, 0 skipped\n"],
    );
}

#[test]
fn a_failure_shows_all_that_is_needed_to_mend_it() {
    let parts = [
        r#"data: a\n\n"#,
        "expected",
        "actual  []",
        "WHATWG 9.2.6",
        "run --case sse-parser/one-event -- sh -c",
    ];
    expect(
        run_silent(&["--case", REQUIRED]),
        1,
        &[&parts[..], &["1 passed, 1 failed, 0 skipped"]].concat(),
    );
}

#[test]
fn only_a_requirement_fails_a_run_by_default() {
    expect(run_silent(&["--case", RULING]), 0, &["1 advisory", "1 passed, 0 failed"]);
    expect(run_silent(&["--case", RULING, "--level", "ruling"]), 1, &["1 passed, 1 failed"]);
}

#[test]
fn drywires_own_order_and_notices_are_asked_for_only_at_the_level_ruling() {
    let run_client = |level| {
        let answer = r#"{"results":[[{"type":"request","request":1}],[{"type":"open"}],
            [{"type":"cancel"}],[],[],[]]}"#
            .replace('\n', "");
        let script =
            r#"echo '{"protocol":1,"suites":["sse"]}'; while read -r _; do echo "$0"; done"#;
        let case = "sse-client/close-stops-events";
        run(&["run", "--case", case, "--level", level, "--", "sh", "-c", script, &answer])
    };
    expect(run_client("should"), 0, &["1 passed, 0 failed"]);
    expect(run_client("ruling"), 1, &["(ruling)", r#""reason":"client""#, "0 passed, 1 failed"]);
}

#[test]
fn a_testees_hex_is_shown_as_text() {
    expect(run_answering(r#"{"results":[[{"data":{"$hex":"6869"}}]]}"#, &[]), 1, &[r#""hi""#]);
}

#[test]
fn a_run_in_which_nothing_passes_fails() {
    expect(run_answering(r#"{"skip":"not yet"}"#, &[]), 1, &["0 passed, 0 failed, 1 skipped"]);
    expect(run(&["run", "--suite", "smcp", "--", "sh", "-c", HELLO]), 1, &["no case passed"]);
    expect(run(&["run", "--suite", "see", "--", "true"]), 2, &["no suite `see`", "sse-parser"]);
}

#[test]
fn a_known_failure_is_excused_until_it_passes() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let run_with = |list: &str| {
        fs::write(&file, list).unwrap();
        run_silent(&["--case", REQUIRED, "--known-failures", file.path().to_str().unwrap()])
    };
    expect(run_with(&format!("\u{feff}# why\r\n\r\n  {REQUIRED}  # because\r\n")), 0, &["1 known"]);
    expect(run_with(&format!("{REQUIRED}\n{QUIET}")), 1, &["it passes now"]);
    expect(run_with("\nsse-parser/typo"), 2, &["line 2: there is no case `sse-parser/typo`"]);
}

#[test]
fn a_testee_that_misbehaves_fails_the_run_by_name() {
    for (script, cause) in [
        ("exit 3".into(), "exited (exit status: 3), before its first line"),
        (format!("{HELLO}; read -r _"), "exited (exit status: 0), in sse-parser/"),
        ("echo hello".into(), "nonsense: `hello`"),
        (r#"echo '{"protocol":2,"suites":[]}'"#.into(), "protocol 2"),
        (format!("{HELLO}; exec yes '{{\"results\":[]}}'"), "nonsense: 0 results"),
        ("exec cat /dev/zero".into(), "nonsense: a line of 128 MiB"),
        (format!("{HELLO}; exec sleep 600"), "silent for 10 s"),
    ] {
        let args = ["run", "--case", "sse-parser/many-tiny-events", "--", "sh", "-c", &script];
        expect(run(&args), 1, &[cause, "0 passed, 1 failed, 0 skipped"]);
    }
    expect(run(&["run", "--", "./no-such-testee"]), 1, &["cannot start ./no-such-testee"]);
}

#[test]
fn a_testees_text_stays_text_in_every_report() {
    let folder = tempfile::tempdir().unwrap();
    let [html, junit] =
        ["r.html", "r.xml"].map(|name| folder.path().join(name).display().to_string());
    let answer = r#"{"error":"</dd><script>\"&\u001b[2J\u0000"}"#;
    let (code, printed) = run_answering(answer, &["--html", &html, "--junit", &junit]);
    assert!(code == 1 && !printed.contains('\x1b'), "{printed}");
    for report in [html, junit].map(|path| fs::read_to_string(path).unwrap()) {
        assert!(
            report.contains(r"&lt;/dd&gt;&lt;script&gt;&quot;&amp;\u001b[2J\u0000")
                && !report.contains("<script")
        );
    }
}

#[test]
fn export_writes_the_vectors_and_their_schema() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("new");
    expect(run(&["export", target.to_str().unwrap()]), 0, &[]);
    for name in ["sse-parser.json", "vectors.schema.json", "requirements.tsv"] {
        assert_eq!(
            fs::read(target.join(name)).unwrap(),
            fs::read(format!("vectors/{name}")).unwrap()
        );
    }
}
