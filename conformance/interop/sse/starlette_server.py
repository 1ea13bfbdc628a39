"""An sse-starlette server for drywire's client to read."""

import asyncio
import socket
from collections.abc import AsyncIterator

import uvicorn
from sse_starlette import EventSourceResponse, ServerSentEvent
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route


async def resumable(request: Request) -> Response:
    """Sends one event on each connection, then 204 once the client has had three."""
    number = int(request.headers.get("last-event-id", "0")) + 1

    async def events() -> AsyncIterator[ServerSentEvent]:
        yield ServerSentEvent(comment="hello", retry=20)
        yield ServerSentEvent(f" line {number}\n你", event="tick", id=str(number))

    return EventSourceResponse(events()) if number <= 3 else Response(status_code=204)


async def chat(request: Request) -> Response:
    """Echoes the body word by word, with pings between, and never ends by itself."""
    words = (await request.body()).decode().split()

    async def events() -> AsyncIterator[str]:
        for word in [*words, "[DONE]"]:
            await asyncio.sleep(0.05)
            yield word
        await asyncio.Event().wait()

    return EventSourceResponse(events(), ping=0.02)


async def moved(_: Request) -> Response:
    return RedirectResponse("/chat", status_code=307)


def main() -> None:
    routes = [
        Route("/resumable", resumable),
        Route("/chat", chat, methods=["POST"]),
        Route("/moved", moved, methods=["POST"]),
    ]
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"listening on 127.0.0.1:{listener.getsockname()[1]}", flush=True)
    config = uvicorn.Config(Starlette(routes=routes), log_level="warning")
    uvicorn.Server(config).run(sockets=[listener])


if __name__ == "__main__":
    main()
