"""Plain sockets to a server, and the many ways to leave one."""

import asyncio
import random
import socket
import struct
from dataclasses import dataclass, field


class Failure(Exception):
    """The server broke a promise."""


def require(seen: object, wanted: object) -> None:
    if seen != wanted:
        raise Failure(f"wanted {wanted!r:.200}, got {seen!r:.200}")


@dataclass
class Peer:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    def send(self, data: bytes | str) -> None:
        self.writer.write(data.encode() if isinstance(data, str) else data)

    async def line(self) -> str:
        return (await self.reader.readuntil(b"\n")).decode().rstrip("\r\n")

    async def expect(self, *lines: str) -> None:
        for line in lines:
            require(await self.line(), line)

    async def status(self) -> int:
        """Reads an HTTP head."""
        return int((await self.reader.readuntil(b"\r\n\r\n")).split()[1])

    async def event(self) -> dict[str, str]:
        """The fields of the next event that has data."""
        fields: dict[str, str] = {}
        while (line := await self.line()) or "data" not in fields:
            name, _, value = line.partition(": ")
            fields[name] = value
        return fields

    def close(self) -> None:
        self.writer.close()

    def reset(self) -> None:
        linger = struct.pack("ii", 1, 0)
        tcp = self.writer.get_extra_info("socket")
        if tcp.fileno() >= 0:
            tcp.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
        self.writer.transport.abort()


@dataclass
class Crowd:
    """Makes a server's connections, and counts them and the promised messages that arrived."""

    port: int
    connections: int = 0
    messages: int = 0
    dice: random.Random = field(default_factory=lambda: random.Random(1))
    stalled: list[Peer] = field(default_factory=list)

    async def connect(self, opening: bytes | str) -> Peer:
        peer = Peer(*await asyncio.open_connection("127.0.0.1", self.port))
        peer.send(opening)
        self.connections += 1
        return peer

    def receive(self, seen: object, promised: object) -> None:
        require(seen, promised)
        self.messages += 1

    def leave(self, peer: Peer) -> None:
        self.dice.choice([peer.close, peer.reset])()

    def stall(self, peer: Peer) -> None:
        """Keeps a peer that reads nothing, in place of the one that has stalled longest."""
        peer.writer.transport.pause_reading()  # type: ignore[attr-defined]
        self.stalled.append(peer)
        if len(self.stalled) > 8:
            self.leave(self.stalled.pop(0))

    async def misbehave(self, opening: bytes) -> None:
        """Connects, sends a part of `opening` or garbage in place of its rest, and goes."""
        part = opening[: self.dice.randrange(len(opening))]
        garbage = self.dice.randbytes(self.dice.choice([0, 200]))
        self.leave(await self.connect(part + garbage))
