"""A testee for the `sse-parser` suite, over httpx-sse."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import httpx
from httpx_sse import EventSource


def run(steps: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    results: list[list[dict[str, Any]]] = []

    # The library pulls its input, so an event belongs to the step whose chunk it last pulled.
    def body() -> Iterator[bytes]:
        for step in steps:
            results.append([])
            yield from map(bytes.fromhex, step["chunks"])
        raise httpx.ReadTimeout("the stream is still open")

    response = httpx.Response(
        200, headers={"content-type": "text/event-stream"}, content=body()
    )
    try:
        for sse in EventSource(response).iter_sse():
            results[-1].append(
                {"type": "event", "name": sse.event, "data": sse.data, "id": sse.id}
            )
    except httpx.ReadTimeout:
        pass
    return results


def answer(case: dict[str, Any]) -> dict[str, Any]:
    if case["config"] or any(step["do"] != "receive" for step in case["steps"]):
        return {"skip": "the library has no such setting or action"}
    return {"results": run(case["steps"])}


print(json.dumps({"protocol": 1, "suites": ["sse-parser"]}), flush=True)
for line in sys.stdin.buffer:
    print(json.dumps(answer(json.loads(line))), flush=True)
