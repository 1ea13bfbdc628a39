#!/usr/bin/env python3
"""Tests a seeded sample of cargo-mutants' mutants of the core, with the vectors as the only tests.

A survivor counts as a miss unless harmless.tsv says why no peer could tell it from the original.
"""

import argparse
import json
import math
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from weave import SWITCH, Mutant, shuffled, weave, write_if_changed

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target/mutants"
TREE = WORK / "tree"
VECTORS = TREE / "conformance/vectors"
VERSION = "27.1.0"
GOAL = 0.9
PROFILE = """
[profile.mutants]
inherits = "dev"
debug = false
package."*".opt-level = 1
package.drywire-conformance.opt-level = 0
"""
MEMORY_KIB = 2 << 20


def output(*command: str) -> str:
    return subprocess.run(
        command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def list_mutants(sources: dict[str, str], seed: int) -> list[Mutant]:
    tool = ["cargo", "mutants"]
    found = subprocess.run([*tool, "--version"], check=False, capture_output=True)
    if VERSION.encode() not in found.stdout:
        output(
            "cargo", "install", "--locked", f"--root={WORK}", f"cargo-mutants@{VERSION}"
        )
        tool[0] = str(WORK / "bin/cargo-mutants")
    # These make input for fuzzers, and speak no protocol.
    tool += ["--exclude=generate.rs", "--exclude=draw.rs"]
    listing = output(*tool, "--list", "--json", "--package", "drywire-core")
    return shuffled(json.loads(listing), sources, seed)


def copy_tree() -> dict[str, str]:
    """Copies all but the core's source, and returns that."""
    for copy in [*TREE.glob("core/**/*"), *TREE.glob("conformance/**/*")]:
        if copy.is_file() and not (ROOT / copy.relative_to(TREE)).exists():
            copy.unlink()
    sources = {}
    names = output("git", "ls-files", "-z", "-co", "--exclude-standard")
    for name in names.split("\0"):
        if name.startswith("core/src/") and (ROOT / name).is_file():
            sources[name] = (ROOT / name).read_text("utf-8")
        elif (ROOT / name).is_file():
            profile = PROFILE.encode() if name == "Cargo.toml" else b""
            write_if_changed(TREE / name, (ROOT / name).read_bytes() + profile)
    judge = ROOT / "conformance/mutants/judge.rs"
    write_if_changed(TREE / "conformance/src/bin/judge.rs", judge.read_bytes())
    return sources


def build(sources: dict[str, str]) -> list[tuple[str, int, str]]:
    """Builds the judge on these sources, and returns each error's file, line and message."""
    for name, source in sources.items():
        switch = SWITCH if name == "core/src/lib.rs" else ""
        write_if_changed(TREE / name, (source + switch).encode())
    flags = "--quiet --profile=mutants --message-format=json --target-dir=target"
    command = f"cargo build {flags} --package=drywire-conformance --bin=judge"
    result = subprocess.run(
        command.split(), cwd=TREE, check=False, capture_output=True, text=True
    )
    errors = []
    for line in result.stdout.splitlines():
        message = json.loads(line).get("message", {})
        for span in message["spans"] if message.get("level") == "error" else []:
            is_primary = span["is_primary"]
            # An error inside a macro belongs to the macro's caller.
            while is_primary and span:
                errors.append(
                    (span["file_name"], span["line_start"], message["message"])
                )
                span = span["expansion"] and span["expansion"]["span"]
    if result.returncode != 0 and not errors:
        sys.exit(result.stderr)
    return errors


def build_together(
    sources: dict[str, str], mutants: dict[int, Mutant]
) -> tuple[set[int], set[int]]:
    """Builds one judge. Returns the mutants that are in it, and those that need their own."""
    left = {number for number, mutant in mutants.items() if mutant.body}
    apart = mutants.keys() - left
    while True:
        woven = {
            name: weave(
                source, {it: mutants[it] for it in left if mutants[it].file == name}
            )
            for name, source in sources.items()
        }
        errors = build({name: text for name, (text, _) in woven.items()})
        if not errors:
            return left, apart
        broken, constant = set(), set()
        for name, line, message in errors:
            lines = woven[name][1] if name in woven else {}
            broken |= {it for it in lines if line in lines[it]}
            if called := re.match(
                r"cannot call non-const .*?(\w+)(::<[^`]*>)?`", message
            ):
                constant |= {it for it in left if mutants[it].function == called[1]}
        if not broken | constant:
            sys.exit(f"{TREE} does not compile, and no mutant is to blame: {errors}")
        left -= broken | constant
        apart |= constant - broken


@dataclass
class Suite:
    """A vector file, as it runs with no mutant."""

    path: Path
    cpu_seconds: float
    reaches: set[int]


def measure(program: Path, path: Path) -> Suite:
    before = os.times()
    run = subprocess.run(
        [program, path], check=False, stdout=subprocess.PIPE, text=True
    )
    if run.returncode != 0:
        sys.exit(f"{path.name} fails with no mutant")
    after = os.times()
    seconds = sum(after[2:4]) - sum(before[2:4])
    return Suite(path, seconds, set(map(int, run.stdout.split())))


def judge(program: Path, number: int, suites: list[Suite]) -> str:
    """A mutant that panics, spins or eats memory is caught too."""
    environment = os.environ | {"MUTANT": str(number), "RUST_BACKTRACE": "0"}
    for suite in sorted(suites, key=lambda it: it.cpu_seconds):
        seconds = math.ceil(0.5 + 3 * suite.cpu_seconds)
        script = (
            f'ulimit -c 0; ulimit -t {seconds}; ulimit -v {MEMORY_KIB}; exec "$0" "$1"'
        )
        command = ["sh", "-c", script, str(program), str(suite.path)]
        if subprocess.call(command, env=environment, stderr=subprocess.DEVNULL) != 0:
            return "caught"
    return "survived"


def test(
    sources: dict[str, str], order: list[Mutant], count: int, known: dict[str, str]
) -> None:
    """Adds to `known` the outcomes of the first `count` mutants that compile."""
    # Fewer than half fail to compile.
    candidates = dict(enumerate(order[: 2 * count + 20]))
    unknown = {number: it for number, it in candidates.items() if it.name not in known}
    together, apart = build_together(sources, unknown)
    built, shared = TREE / "target/mutants/judge", WORK / "judge"
    shutil.copy(built, shared)
    suites = [measure(shared, path) for path in VECTORS.glob("*-*.json")]
    for number, mutant in candidates.items():
        if number in together:
            outcome = judge(
                shared, number, [it for it in suites if number in it.reaches]
            )
        elif number in apart and not build(mutant.alone_in(sources)):
            outcome = judge(built, number, suites)
        else:
            outcome = known.get(mutant.name, "unviable")
        known[mutant.name] = outcome
        print(f"{outcome:9}{mutant.name}, line {mutant.line}", file=sys.stderr)
        count -= outcome != "unviable"
        if count == 0:
            return
    sys.exit("too few mutants compile")


def report(outcomes: list[tuple[str, Mutant]]) -> bool:
    rows = (ROOT / "conformance/mutants/harmless.tsv").read_text("utf-8").splitlines()
    harmless = {row.split("\t")[0] for row in rows}
    counts: Counter[str] = Counter()
    for outcome, mutant in outcomes:
        if outcome == "survived":
            outcome = "harmless" if mutant.name in harmless else "missed"
        if outcome == "missed":
            print(f"missed {mutant.name}, line {mutant.line}")
        counts[outcome] += 1
    share = counts["caught"] / max(1, counts["caught"] + counts["missed"])
    print(
        *(f"{counts[it]} {it}," for it in ("caught", "missed", "harmless")),
        f"so {share:.1%}",
    )
    return share >= GOAL


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--count", type=int, default=300, help="how many mutants that compile"
    )
    parser.add_argument(
        "--again", action="store_true", help="retest only the last survivors"
    )
    options = parser.parse_args()
    if options.count < 1:
        parser.error("--count must be at least 1")
    sources = copy_tree()
    order = list_mutants(sources, options.seed)
    saved = WORK / f"seed-{options.seed}.json"
    last = json.loads(saved.read_text()) if options.again and saved.exists() else {}
    order = [it for it in order if it.name in last or not last]
    known = {name: outcome for name, outcome in last.items() if outcome != "survived"}
    # Some of the last sample may have left the core since.
    kept = sum(last[it.name] != "unviable" for it in order) if last else options.count
    test(sources, order, min(kept, options.count), known)
    saved.write_text(json.dumps(known, indent=0))
    viable = [
        (known[it.name], it)
        for it in order
        if known.get(it.name, "unviable") != "unviable"
    ]
    sys.exit(0 if report(viable[: options.count]) else 1)


if __name__ == "__main__":
    main()
