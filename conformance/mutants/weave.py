"""Puts many mutants into one build, each behind a switch, since a build for each takes an hour."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# With no mutant chosen, it prints the number of each that the run reaches.
SWITCH = """
#[allow(dead_code)]
fn is_mutant(number: usize) -> bool {
    extern crate std;
    static CHOSEN: std::sync::LazyLock<Option<usize>> =
        std::sync::LazyLock::new(|| std::env::var("MUTANT").ok()?.parse().ok());
    use std::sync::atomic::{AtomicBool, Ordering};
    static REACHED: [AtomicBool; 1 << 16] = [const { AtomicBool::new(false) }; 1 << 16];
    match *CHOSEN {
        Some(chosen) => return chosen == number,
        None if REACHED[number].swap(true, Ordering::Relaxed) => {}
        None => std::println!("{number}"),
    }
    false
}
"""


@dataclass(frozen=True)
class Mutant:
    name: str  # Without a line number, so that it outlives edits elsewhere.
    file: str
    function: str
    line: int
    start: int
    end: int
    replacement: str
    body: (
        tuple[int, int] | None
    )  # Inside the function's braces, if it can hold a switch.

    def apply(self, source: str, start: int = 0, end: int | None = None) -> str:
        return source[start : self.start] + self.replacement + source[self.end : end]

    def alone_in(self, sources: dict[str, str]) -> dict[str, str]:
        return sources | {self.file: self.apply(sources[self.file])}


def shuffled(
    listing: list[dict[str, Any]], sources: dict[str, str], seed: int
) -> list[Mutant]:
    """The output of `cargo mutants --list --json`, in an order that the seed and names decide."""
    seen: Counter[str] = Counter()
    mutants = []
    for entry in listing:
        source, name = (
            sources[entry["file"]],
            re.sub(r":\d+:\d+:", ":", entry["name"], count=1),
        )
        seen[name] += 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        start, end = offsets(source, entry["span"])
        function, body = "", None
        if entry["function"]:
            function = entry["function"]["function_name"].split("::")[-1]
            body = body_of(source, *offsets(source, entry["function"]["span"]))
        place = entry["file"], function, entry["span"]["start"]["line"], start, end
        mutants.append(Mutant(name, *place, entry["replacement"], body))
    return sorted(
        mutants, key=lambda it: hashlib.sha256(f"{seed} {it.name}".encode()).digest()
    )


def offsets(source: str, span: dict[str, dict[str, int]]) -> tuple[int, int]:
    lines = source.split("\n")
    start, end = (
        sum(map(len, lines[: at["line"] - 1])) + at["line"] + at["column"] - 2
        for at in (span["start"], span["end"])
    )
    return start, end


def body_of(source: str, start: int, end: int) -> tuple[int, int] | None:
    signature = re.search(r"^[^/\n]*\bfn [^{]*\{", source[start:end], re.MULTILINE)
    # An `impl Trait` cannot be two types.
    if not signature or re.search(r"\)\s*-> [^)]*\bimpl ", signature[0]):
        return None
    return start + signature.end(), end - 1


def weave(source: str, mutants: dict[int, Mutant]) -> tuple[str, dict[int, range]]:
    """One file with all its mutants, and the lines that each takes up."""
    woven, copied, lines = "", 0, {}
    for (start, end), number in sorted(
        (it.body, key) for key, it in mutants.items() if it.body
    ):
        # A `const fn` cannot read the switch.
        woven += re.sub(r"\bconst (fn [^{]*\{)\Z", r"\1", source[copied:start]) + "\n"
        copied, first = start, woven.count("\n") + 1
        body = mutants[number].apply(source, start, end)
        woven += f"if crate::is_mutant({number}) {{ return {{ {body} }}; }}\n"
        lines[number] = range(first, woven.count("\n") + 1)
    return woven + source[copied:], lines


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
