"""The amqtt broker as a process of its own. Its arguments are a loopback port and the largest packet in bytes."""

import asyncio
import sys

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker


class _LimitedReader(StreamReaderAdapter):  # type: ignore[misc]
    """amqtt has no packet limit, but asks for a whole payload in one read."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, most_bytes: int) -> None:
        super().__init__(reader)
        self._transport, self._most_bytes = writer.transport, most_bytes

    async def read(self, n: int = -1) -> bytes:
        if n > self._most_bytes:
            self._transport.abort()  # the read then ends as it does for any client that has gone
        data: bytes = await super().read(n)
        return data


class _LimitedBroker(Broker):  # type: ignore[misc]
    def __init__(self, port: int, most_bytes: int) -> None:
        super().__init__(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        self._most_bytes = most_bytes

    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        limited = _LimitedReader(reader, writer, self._most_bytes)
        await self.external_connected(limited, StreamWriterAdapter(writer), listener_name)


async def _serve(port: int, most_bytes: int) -> None:
    await _LimitedBroker(port, most_bytes).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1]), int(sys.argv[2])))
