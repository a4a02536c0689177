"""One process's connection to the broker."""

import asyncio
import logging
import socket
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

import aiomqtt

from railtwin.errors import JobError
from railtwin.messages.catalogue import BY_MODEL, stream
from railtwin.messages.models import Message
from railtwin.messages.wire import RefusedPayload, decode, encode
from railtwin.runtime.address import Address
from railtwin.scenario.model import Scenario

_log = logging.getLogger(__name__)
_QUIET = logging.getLogger(f"{__name__}.client")
_QUIET.setLevel(logging.CRITICAL)  # what goes wrong there comes back as an exception


class Bus:
    def __init__(self, client: aiomqtt.Client, address: Address, sender: str, scenario: Scenario) -> None:
        self._client, self._twin, self._sender, self._scenario = client, address.twin, sender, scenario
        self.run = ""
        self.sent = Counter[str]()
        self.dropped = 0
        self._retained: set[str] = set()

    async def subscribe(self, model: type[Message], channel: str = "+") -> None:
        kind = BY_MODEL[model]
        await self._client.subscribe(kind.topic(self._twin, channel), kind.qos)

    async def publish(self, message: Message) -> None:
        kind = BY_MODEL[type(message)]
        message.run, message.sender = self.run, self._sender
        self.sent[name := stream(message)] += 1
        message.seq = self.sent[name]
        topic = kind.topic(self._twin, message.channel)
        if kind.retained:
            self._retained.add(topic)
        await self._client.publish(topic, encode(message), kind.qos, kind.retained)

    async def receive(self) -> Message:
        """The next valid message. Others are counted, and logged ever more rarely."""
        while True:
            packet = await anext(self._client.messages)
            if not packet.payload:
                continue  # a retained message being withdrawn
            try:
                return decode(packet.topic.value, packet.payload, self._scenario)
            except RefusedPayload as error:
                self.dropped += 1
                if self.dropped.bit_count() == 1:
                    _log.warning("dropped a message on %r (%d so far): %s", packet.topic.value, self.dropped, error)

    async def withdraw_retained(self) -> None:
        for topic in self._retained:
            await self._client.publish(topic, None, 1, retain=True)


@asynccontextmanager
async def connect(
    address: Address, sender: str, scenario: Scenario, will: Message | None = None, patience_s: float = 30.0
) -> AsyncIterator[Bus]:
    """The broker publishes `will` if this process dies. A broker that is still starting gets `patience_s`."""
    last_will = None
    if will:
        kind, will.sender = BY_MODEL[type(will)], sender
        last_will = aiomqtt.Will(kind.topic(address.twin, sender), encode(will), 1, kind.retained)
    give_up = time.monotonic() + patience_s
    try:
        async with AsyncExitStack() as stack:
            while True:
                client = aiomqtt.Client(
                    address.host,
                    address.port,
                    username=address.username,
                    password=address.password,
                    will=last_will,
                    logger=_QUIET,
                    # Without this, a tick and its acknowledgement each wait for TCP's delayed ACK.
                    socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
                )
                try:
                    await stack.enter_async_context(client)
                    break
                except aiomqtt.MqttError as error:
                    if isinstance(error, aiomqtt.MqttCodeError) or time.monotonic() >= give_up:
                        raise JobError(f"cannot connect to the broker at {address}: {error}") from None
                    await asyncio.sleep(0.1)
            yield Bus(client, address, sender, scenario)
    except aiomqtt.MqttError:
        raise JobError(f"lost the broker at {address}") from None
