"""Each protocol's load. It yields after each round of churn, and checks every promise as it goes."""

import asyncio
import base64
import itertools
import json
from collections.abc import AsyncGenerator
from contextlib import closing

from peer import Crowd, Peer, require

Rounds = AsyncGenerator[None, None]

TOKEN = "soak"
PADDING = "x" * 500
BURST = 5


async def sse(crowd: Crowd, stdin: asyncio.StreamWriter) -> Rounds:
    """Each line reaches a subscriber that stays, and one that breaks off and resumes."""

    async def subscribe(last_id: int) -> Peer:
        # HTTP/1.0 gets a body with no chunk framing.
        resume = f"Last-Event-ID: {last_id}\r\n" if last_id else ""
        peer = await crowd.connect(f"GET /events HTTP/1.0\r\n{resume}\r\n")
        require(await peer.status(), 200)
        return peer

    async def read(peer: Peer, ids: range) -> None:
        for number in ids:
            event = await peer.event()
            crowd.receive(
                (event["id"], event["data"]), (str(number), f"{number} {PADDING}")
            )

    with closing(await subscribe(0)) as steady:
        for first in itertools.count(1, BURST):
            ids = range(first, first + BURST)
            stdin.write("".join(f"{number} {PADDING}\n" for number in ids).encode())
            await read(steady, ids)
            resumed = await subscribe(first)
            await read(resumed, ids[1:])
            crowd.leave(resumed)
            crowd.stall(await subscribe(0))
            await crowd.misbehave(b"GET /events HTTP/1.1\r\nHost: a\r\n\r\n")
            yield


async def ssmp(crowd: Crowd, _stdin: asyncio.StreamWriter) -> Rounds:
    """A watcher gets each MCAST that had a 200, between its sender's arrival and departure."""

    async def join(name: str, *topics: str) -> Peer:
        requests = [f"LOGIN {name} open", *(f"SUBSCRIBE {topic}" for topic in topics)]
        peer = await crowd.connect("".join(f"{request}\n" for request in requests))
        await peer.expect(*["200"] * len(requests))
        return peer

    with closing(await join("watcher", "news PRESENCE")) as watcher:
        for number in itertools.count():
            name = f"peer{number}"
            sender = await join(name, "news", f"own{number}")
            messages = [f"MCAST news {index} {PADDING}" for index in range(BURST)]
            sender.send(
                "".join(f"{it}\n" for it in [*messages, f"MCAST noise {PADDING}"])
            )
            await sender.expect(*["200"] * (BURST + 1))
            match number % 4:
                case 0:
                    sender.send("CLOSE\n")
                    await sender.expect("200")
                case 1:
                    crowd.leave(await join(name))
                case 2:
                    sender.send("MCAST news unfinished")
            crowd.leave(sender)
            for event in ["SUBSCRIBE news", *messages, "UNSUBSCRIBE news"]:
                crowd.receive(await watcher.line(), f"000 {name} {event}")
            watcher.send("PING\n")
            await watcher.expect("000 . PONG")
            crowd.stall(await join(f"stalled{number}", "noise"))
            await crowd.misbehave(
                f"LOGIN rude{number} open\nSUBSCRIBE noise\n".encode()
            )
            yield


async def ipe(crowd: Crowd, _stdin: asyncio.StreamWriter) -> Rounds:
    """Each call gets its own decision, and a subscriber hears of each version of the policy."""
    opening = f"GET /control HTTP/1.1\r\nAuthorization: Bearer {TOKEN}\r\n\r\n"

    def block(number: int, method: str, **params: object) -> str:
        call = {"jsonrpc": "2.0", "id": number, "method": method, "params": params}
        return f"data: {json.dumps(call)}\n\n"

    async def connect(calls: str) -> Peer:
        peer = await crowd.connect(opening + calls)
        require((await peer.status(), (await peer.event())["event"]), (200, "hello"))
        return peer

    async def subscribe(*patterns: str) -> Peer:
        peer = await connect(block(0, "subscribe", policies=patterns))
        require("result" in json.loads((await peer.event())["data"]), True)
        return peer

    with closing(await subscribe("*")) as steady:
        for number in itertools.count():
            allowed = number % BURST
            policy = {"version": str(number), "source": f"request == {allowed}"}
            caller = await connect(block(0, "update-policy", path="p", **policy))
            require(
                json.loads((await caller.event())["data"])["result"]["status"],
                "applied",
            )
            push = json.loads((await steady.event())["data"])
            crowd.receive(push["params"]["version"], str(number))

            for index in range(BURST):
                caller.send(
                    block(index, "evaluate", policies=["p"], context={"request": index})
                )
            if number % 2:
                caller.writer.write_eof()
            replies = [json.loads((await caller.event())["data"]) for _ in range(BURST)]
            decisions = {reply["id"]: reply["result"]["decision"] for reply in replies}
            for index in range(BURST):
                crowd.receive(
                    decisions.get(index), "allow" if index == allowed else "deny"
                )
            crowd.leave(caller)
            crowd.stall(await subscribe("p", f"own{number}.*"))
            await crowd.misbehave(
                (opening + block(0, "subscribe", policies=["*"])).encode()
            )
            yield


async def loro(crowd: Crowd, _stdin: asyncio.StreamWriter) -> Rounds:
    """Each acknowledged update reaches a member that stays, and a stored one each later joiner.

    The store keeps all that it is given, so most updates go to a room that only relays.
    """
    live, stored, batch = b"%EPH\x01r", b"%YJS\x01r", b"12345678"
    join_request, join_ok, ack_ok = (
        b"\0\0\0",
        b"\x01\x05write\0\0",
        b"\x08" + batch + b"\0",
    )

    def request(key: str, frame: bytes) -> bytes:
        head = (
            f"POST /push?session={key} HTTP/1.0\r\nContent-Length: {len(frame)}\r\n\r\n"
        )
        return head.encode() + frame

    async def push(key: str, frame: bytes, answer: bytes) -> None:
        with closing(await crowd.connect(request(key, frame))) as peer:
            require(
                (await peer.status(), await peer.reader.read()),
                (200 if answer else 204, answer),
            )

    async def join(key: str, *rooms: bytes) -> Peer:
        stream = await crowd.connect(f"GET /events?session={key} HTTP/1.0\r\n\r\n")
        require(await stream.status(), 200)
        for room in rooms:
            await push(key, room + join_request, room + join_ok)
        return stream

    async def receive(stream: Peer, room: bytes, updates: list[bytes]) -> None:
        frame = base64.urlsafe_b64decode((await stream.event())["data"] + "==")
        crowd.receive(frame[: -len(batch)], carrying(room, updates))

    def carrying(room: bytes, updates: list[bytes]) -> bytes:
        return (
            room
            + bytes([3, len(updates)])
            + b"".join(bytes([len(it)]) + it for it in updates)
        )

    log: list[bytes] = []
    with closing(await join("the-steady-member", live, stored)) as steady:
        for number in itertools.count():
            key, update = f"{number:016}", b"%0100d" % number
            stream = await join(key, live, stored)
            if log:
                await receive(stream, stored, log)
            room = stored if number % 2 and len(log) < 20 else live
            await push(key, carrying(room, [update]) + batch, room + ack_ok)
            await receive(steady, room, [update])
            log += [update] * (room == stored)

            # A batch that is never finished.
            await push(key, live + b"\x05" + batch + b"\0\x64" + update, b"")
            crowd.dice.choice([crowd.leave, crowd.stall])(stream)
            await crowd.misbehave(request(key, live + b"\x07"))
            yield
