"""A process's messages to and from the broker."""

import contextlib
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Self
from urllib.parse import unquote

from railtwin.errors import JobError
from railtwin.messages.catalogue import BY_MODEL, stream
from railtwin.messages.models import Emergency, Message, Run, Tick
from railtwin.messages.senders import level, role_of
from railtwin.messages.wire import RefusedPayloadError, decode, encode, most_bytes
from railtwin.runtime.address import Address
from railtwin.runtime.connection import Connection, LostBrokerError, pump
from railtwin.runtime.process import Stop
from railtwin.scenario.model import Scenario

_log = logging.getLogger(__name__)

PATIENCE_S = 120.0
"""How long a service or the broker may be away, or take to start. A first start compiles its kernels."""
_RETRY_S = 0.1


class Bus:
    def __init__(
        self, address: Address, sender: str, scenario: Scenario, will: Message | None = None, hardy: bool = False
    ) -> None:
        """A `hardy` one outlasts the broker. It hears emergencies and the clock on a connection that no flood fills."""
        self._address, self._sender, self._scenario, self._hardy = address, sender, scenario, hardy
        self._most_bytes = most_bytes(scenario)
        self.run = ""
        self.sent = Counter[str]()
        self.first_seq = 0
        self.dropped = self.reconnections = 0
        self.cause = ""
        """Why the last one was dropped."""
        self.on_refusal: Callable[[str, str, str], None] | None = None
        """Told the kind and sender of each message that is dropped, and why."""
        self._will: tuple[str, bytes] | None = None
        if will:
            will.sender = sender
            self._will = BY_MODEL[type(will)].topic(address.twin, sender), encode(will)
        self._topics: list[list[tuple[str, int]]] = [[] for _ in range(1 + hardy)]
        self._connections: list[Connection] = []
        """The urgent one first. The last sends."""
        self._retained: dict[str, bytes] = {}
        self._lost_s = 0.0

    def connect(self, stop: Stop, patience_s: float = 30.0) -> Self:
        """A broker that is still starting gets `patience_s`."""
        give_up_s = time.monotonic() + patience_s
        while True:
            try:
                self._open()
                return self
            except LostBrokerError:
                if stop.asked or time.monotonic() >= give_up_s:
                    raise
                time.sleep(_RETRY_S)

    def _open(self) -> None:
        try:
            for topics in self._topics:
                will = self._will if topics is self._topics[-1] else None
                self._connections.append(Connection(self._address, role_of(self._sender), will))
                self._connections[-1].subscribe(topics)
            for topic, payload in self._retained.items():
                self._connections[-1].send(topic, payload, 1, retain=True)
        except JobError:
            self._drop()
            raise

    def _drop(self) -> None:
        while self._connections:
            self._connections.pop().drop()

    def _lose(self, error: LostBrokerError) -> None:
        if not self._hardy:
            raise error
        _log.warning("%s; trying again", error)
        self._drop()
        self._lost_s = time.monotonic()

    @property
    def connected(self) -> bool:
        return bool(self._connections)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Withdraw what was retained, so that nothing of this run greets the next."""
        with contextlib.suppress(JobError):
            for topic in self._retained if self._connections else ():
                self._connections[-1].send(topic, b"", 1, retain=True)
            while self._connections:
                self._connections.pop().close()
        self._drop()

    def subscribe(self, model: type[Message], channel: str | None = None) -> None:
        self.subscribe_all([(model, channel)])

    def subscribe_all(self, wanted: Iterable[tuple[type[Message], str | None]]) -> None:
        fresh: list[list[tuple[str, int]]] = [[] for _ in self._topics]
        for model, channel in wanted:
            kind = BY_MODEL[model]
            fresh[0 if model in (Emergency, Run, Tick) else -1].append(
                (kind.topic(self._address.twin, channel), kind.qos)
            )
        self._subscribe(fresh)

    def subscribe_to_senders(self, senders: Iterable[str]) -> None:
        """To all that they publish, even under a kind that does not exist."""
        topics = [(f"railtwin/{self._address.twin}/+/{level(sender)}", 1) for sender in senders]
        self._subscribe([*([] for _ in self._topics[1:]), topics])

    def _subscribe(self, fresh: list[list[tuple[str, int]]]) -> None:
        for known, topics in zip(self._topics, fresh, strict=True):
            known += topics
        try:
            for connection, topics in zip(self._connections, fresh, strict=False):
                connection.subscribe(topics)
        except LostBrokerError as error:
            self._lose(error)

    def publish(self, message: Message) -> None:
        message.run, message.sender = self.run, self._sender
        name = stream(message)
        message.seq = self.sent[name] = max(self.sent[name], self.first_seq) + 1
        self._send(BY_MODEL[type(message)].topic(self._address.twin, message.channel), message)

    def forward(self, device: str, message: Message) -> None:
        """To a device's own topics, as its sender wrote it."""
        self._send(BY_MODEL[type(message)].feed(self._address.twin, device), message)

    def _send(self, topic: str, message: Message) -> None:
        kind, payload = BY_MODEL[type(message)], encode(message)
        if kind.retained:
            self._retained[topic] = payload
        try:
            for connection in self._connections[-1:]:
                connection.send(topic, payload, kind.qos, kind.retained)
        except LostBrokerError as error:
            self._lose(error)

    def receive(self, timeout_s: float) -> Message | None:
        """The next valid message, if one comes in time."""
        if not self._connections:
            self._try_again()
            return None
        try:
            if not self._connections[0].packets:
                pump(self._connections, 0 if self._connections[-1].packets else timeout_s)
        except LostBrokerError as error:
            self._lose(error)
        packets = next((connection.packets for connection in self._connections if connection.packets), None)
        if not packets or not (packet := packets.popleft()).payload:
            return None  # an empty payload withdraws a retained message
        try:
            if len(packet.payload) > self._most_bytes:
                raise RefusedPayloadError(f"it is larger than {self._most_bytes:,} bytes")
            return decode(packet.topic, packet.payload, self._scenario, packet.retain)
        except RefusedPayloadError as error:
            self.refuse(packet.topic, error)
            return None

    def refuse(self, topic: str, error: RefusedPayloadError) -> None:
        """Count a message as dropped. It is logged ever more rarely."""
        self.dropped, self.cause = self.dropped + 1, " ".join(str(error)[:300].split())
        if self.dropped.bit_count() == 1:
            _log.warning("dropped a message on %r (%d so far): %s", topic[:200], self.dropped, self.cause)
        if self.on_refusal:
            *_, kind, sender = topic.split("/")
            self.on_refusal(kind, unquote(sender), self.cause)

    def _try_again(self) -> None:
        try:
            self._open()
            self.reconnections += 1
        except LostBrokerError:
            if time.monotonic() > self._lost_s + PATIENCE_S:
                raise JobError(f"the broker at {self._address} has been away for {PATIENCE_S:g} s") from None
            time.sleep(_RETRY_S)
