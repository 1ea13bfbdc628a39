"""Runs the servers under churn, and fails unless they stay flat and keep their promises."""

import argparse
import asyncio
import os
import statistics
import sys
import tempfile
import time
from asyncio.subprocess import PIPE, Process
from collections.abc import Awaitable, Callable
from contextlib import aclosing, closing
from pathlib import Path

import loads
from peer import Crowd, Failure, require

Load = Callable[[Crowd, asyncio.StreamWriter], loads.Rounds]

ROUND_SECONDS = 0.1
# These rounds let buffers reach their size. They are neither paced nor measured.
WARM_UP_ROUNDS = 60
# Only a hang takes this long.
PATIENCE_SECONDS = 60
# The allocator's own scatter reaches about a third of this.
MAX_GROWTH_KIB = 512
MAX_GROWTH_DESCRIPTORS = 8


def servers(token_file: str) -> dict[str, tuple[Load, list[str]]]:
    table: dict[str, tuple[Load, list[str]]] = {
        "sse": (loads.sse, ["--history", "64"]),
        "loro": (loads.loro, []),
    }
    for runtime in ["tokio", "async-std", "blocking"]:
        table[f"ssmp-{runtime}"] = loads.ssmp, ["--runtime", runtime, "--open"]
        flags = ["--runtime", runtime, "--no-auth", "--control-token-file", token_file]
        table[f"ipe-{runtime}"] = loads.ipe, flags
    return table


def descriptors(pid: int) -> int:
    return len(os.listdir(f"/proc/{pid}/fd"))


def memory_kib(pid: int) -> int:
    """Heap and stacks. Pages of the binary come and go at the kernel's pleasure."""
    fields = dict(
        line.split(":") for line in Path(f"/proc/{pid}/status").read_text().splitlines()
    )
    return sum(int(fields[name].split()[0]) for name in ["RssAnon", "VmSwap"])


def require_flat(what: str, samples: list[int], allowance: int) -> str:
    """Compares the first tenth of the run with the last."""
    tenth = max(1, len(samples) // 10)
    early, late = (
        statistics.median_low(part) for part in [samples[:tenth], samples[-tenth:]]
    )
    if late > early + allowance:
        raise Failure(f"{what} grew from {early} to {late}")
    return f"{what} {early} -> {late}"


async def patiently(what: str, work: Awaitable[object]) -> None:
    try:
        await asyncio.wait_for(work, PATIENCE_SECONDS)
    except TimeoutError:
        raise Failure(f"{what} did not come within {PATIENCE_SECONDS} s") from None


async def require_idle(pid: int, idle: int) -> None:
    """Waits until the server has let go of every connection."""
    give_up = time.monotonic() + PATIENCE_SECONDS
    while (held := descriptors(pid)) > idle:
        if time.monotonic() > give_up:
            raise Failure(
                f"{held} descriptors are open with no peer left, and {idle} were before"
            )
        await asyncio.sleep(ROUND_SECONDS)


async def churn(server: Process, load: Load, seconds: float) -> str:
    assert server.stdin and server.stdout
    crowd = Crowd(int((await server.stdout.readline()).rpartition(b":")[2]))
    # Some runtimes open descriptors of their own at the first connection.
    with closing(await crowd.connect("?\n\n")) as first:
        await first.reader.read()
        idle = descriptors(server.pid)
    memory, open_files = [], []
    async with aclosing(load(crowd, server.stdin)) as rounds:
        for _ in range(WARM_UP_ROUNDS):
            await patiently("a promised message", anext(rounds))
        end = time.monotonic() + seconds
        while (now := time.monotonic()) < end:
            await patiently("a promised message", anext(rounds))
            await asyncio.sleep(now + ROUND_SECONDS - time.monotonic())
            memory.append(memory_kib(server.pid))
            open_files.append(descriptors(server.pid))
    for peer in crowd.stalled:
        crowd.leave(peer)
    await require_idle(server.pid, idle)

    server.terminate()
    await patiently("the exit", server.wait())
    require(server.returncode, 0)
    figures = [
        f"{crowd.connections} connections",
        f"{crowd.messages} promised messages",
        require_flat("KiB", memory, MAX_GROWTH_KIB),
        require_flat("descriptors", open_files, MAX_GROWTH_DESCRIPTORS),
    ]
    return ", ".join(figures)


async def soak(
    binary: str, name: str, load: Load, flags: list[str], seconds: float
) -> bool:
    command = [binary, load.__name__, "serve", "--listen", "0", *flags]
    with tempfile.TemporaryFile("w+") as log:
        server = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, stderr=log
        )
        try:
            print(f"{name}: ok: {await churn(server, load, seconds)}", flush=True)
        except (Failure, OSError, EOFError, LookupError, ValueError) as error:
            log.seek(0)
            print(
                f"{name}: FAILED: {error!r}\n{''.join(log.readlines()[-5:])}",
                flush=True,
            )
            return False
        finally:
            if server.returncode is None:
                server.kill()
                await server.wait()
    return True


async def main(token_file: str) -> bool:
    table = servers(token_file)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", required=True)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument(
        "server", nargs="*", help=f"of {', '.join(table)}; all by default"
    )
    args = parser.parse_args()
    if unknown := set(args.server) - set(table):
        parser.error(f"no such server: {', '.join(unknown)}")
    if not args.seconds > 0:
        parser.error("--seconds must be above 0")
    runs = (
        soak(args.binary, name, *table[name], args.seconds)
        for name in args.server or table
    )
    return all(await asyncio.gather(*runs))


if __name__ == "__main__":
    with tempfile.NamedTemporaryFile("w") as token:
        print(loads.TOKEN, file=token, flush=True)
        sys.exit(0 if asyncio.run(main(token.name)) else 1)
