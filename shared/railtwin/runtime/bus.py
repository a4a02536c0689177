"""One process's connection to the broker, on a plain blocking loop."""

import contextlib
import logging
import select
import socket
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any, Self

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from railtwin.errors import JobError
from railtwin.messages.catalogue import BY_MODEL, stream
from railtwin.messages.models import Message
from railtwin.messages.wire import RefusedPayloadError, decode, encode
from railtwin.runtime.address import Address
from railtwin.runtime.process import Stop
from railtwin.scenario.model import Scenario

_log = logging.getLogger(__name__)

_ANSWER_S = 10.0
_KEEPALIVE_S = 120


class Bus:
    def __init__(self, address: Address, sender: str, scenario: Scenario, will: Message | None = None) -> None:
        """The broker publishes `will` if this process dies."""
        self._address, self._sender, self._scenario = address, sender, scenario
        self.run = ""
        self.sent = Counter[str]()
        self.dropped = 0
        self._packets: deque[mqtt.MQTTMessage] = deque()
        self._answers: list[ReasonCode] = []
        self._retained: set[str] = set()
        self._last_assured: mqtt.MQTTMessageInfo | None = None
        self._tended_s = 0.0
        self._client = client = mqtt.Client(CallbackAPIVersion.VERSION2, protocol=mqtt.MQTTv311)
        client.on_message = lambda _client, _data, packet: self._packets.append(packet)
        client.on_connect = lambda _client, _data, _flags, code, _properties: self._answers.append(code)
        client.on_subscribe = lambda _client, _data, _id, codes, _properties: self._answers.extend(codes)
        client.on_socket_open = _send_at_once
        if address.username:
            client.username_pw_set(address.username, address.password)
        if will:
            kind, will.sender = BY_MODEL[type(will)], sender
            client.will_set(kind.topic(address.twin, sender), encode(will), 1, kind.retained)

    def connect(self, stop: Stop, patience_s: float = 30.0) -> Self:
        """A broker that is still starting gets `patience_s`."""
        give_up_s = time.monotonic() + patience_s
        while True:
            try:
                self._client.connect(self._address.host, self._address.port, _KEEPALIVE_S)
                break
            except (OSError, UnicodeError) as error:
                if stop.asked or time.monotonic() >= give_up_s:
                    raise JobError(f"cannot connect to the broker at {self._address}: {error}") from None
                time.sleep(0.1)
        self._await_consent("the connection")
        return self

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Withdraw what was retained, so that nothing of this run greets the next, and leave without the will."""
        with contextlib.suppress(JobError):
            for topic in self._retained:
                self._send(topic, b"", 1, retain=True)
            last = self._last_assured
            self._pump_until(lambda: not self._client.want_write() and (last is None or last.is_published()))
        self._client.disconnect()

    def subscribe(self, model: type[Message], channel: str = "+") -> None:
        kind = BY_MODEL[model]
        self._client.subscribe(topic := kind.topic(self._address.twin, channel), kind.qos)
        self._await_consent(f"the subscription to {topic}")

    def publish(self, message: Message) -> None:
        kind = BY_MODEL[type(message)]
        message.run, message.sender = self.run, self._sender
        self.sent[name := stream(message)] += 1
        message.seq = self.sent[name]
        topic = kind.topic(self._address.twin, message.channel)
        if kind.retained:
            self._retained.add(topic)
        self._send(topic, encode(message), kind.qos, kind.retained)

    def receive(self, timeout_s: float) -> Message | None:
        """The next valid message, if one comes in time. Others are counted, and logged ever more rarely."""
        if not self._packets:
            self._pump(timeout_s)
        if not self._packets or not (packet := self._packets.popleft()).payload:
            return None  # an empty payload withdraws a retained message
        try:
            return decode(packet.topic, packet.payload, self._scenario)
        except RefusedPayloadError as error:
            self.dropped += 1
            if self.dropped.bit_count() == 1:
                _log.warning("dropped a message on %r (%d so far): %s", packet.topic, self.dropped, error)
            return None

    def _send(self, topic: str, payload: bytes, qos: int, retain: bool) -> None:
        receipt = self._client.publish(topic, payload, qos, retain)
        self._require(receipt.rc)
        if qos:
            self._last_assured = receipt

    def _pump(self, timeout_s: float) -> None:
        client = self._client
        if (link := client.socket()) is None:
            raise self._lost()
        readable, writable, _ = select.select([link], [link] if client.want_write() else [], [], max(timeout_s, 0))
        if writable:
            self._require(client.loop_write())
        if readable:
            self._require(client.loop_read())
        if (wall_s := time.monotonic()) > self._tended_s + 1:
            self._tended_s = wall_s
            self._require(client.loop_misc())

    def _pump_until(self, settled: Callable[[], object]) -> None:
        give_up_s = time.monotonic() + _ANSWER_S
        while not settled():
            if time.monotonic() > give_up_s:
                raise JobError(f"no answer from {self._address}; is it an MQTT broker?")
            self._pump(0.1)

    def _await_consent(self, request: str) -> None:
        try:
            self._pump_until(lambda: self._answers)
        except JobError:
            if not self._answers:  # a broker that refuses also hangs up
                raise
        if (answer := self._answers.pop()).is_failure:
            raise JobError(f"the broker at {self._address} refused {request}: {answer}")

    def _require(self, code: int) -> None:
        if code != mqtt.MQTT_ERR_SUCCESS:
            raise self._lost()

    def _lost(self) -> JobError:
        return JobError(f"lost the broker at {self._address}")


def _send_at_once(_client: mqtt.Client, _data: object, link: Any) -> None:
    # Without this, a tick and its acknowledgement each wait for TCP's delayed ACK.
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
