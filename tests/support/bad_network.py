"""Stands between a client and a broker, both on loopback, and mistreats the messages that MQTT does not assure."""

import random
import socket
import threading
from collections import Counter
from contextlib import suppress

_PUBLISH_AT_MOST_ONCE = 0x30


def _packets(link):
    with link.makefile("rb") as stream:
        while head := stream.read(1):
            size = shift = 0
            while byte := stream.read(1):
                head, size, shift = head + byte, size | (byte[0] & 127) << shift, shift + 7
                if byte[0] < 128:
                    break
            yield head + stream.read(size)


class BadNetwork:
    def __init__(self, broker_port, chance):
        self._broker_port, self._chance = broker_port, chance
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.faults = Counter()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                links = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._broker_port))
                for seed, ends in enumerate((links, links[::-1])):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=(*ends, random.Random(seed)), daemon=True).start()

    def _carry(self, source, sink, rng):
        held = []
        with suppress(OSError), sink:
            for packet in _packets(source):
                unlucky = packet[0] == _PUBLISH_AT_MOST_ONCE and rng.random() < self._chance
                fault = rng.choice(["lost", "doubled", "overtaken", "late"]) if unlucky else None
                self.faults[fault] += 1
                held = [(wait - 1, earlier) for wait, earlier in held if wait > 0]
                held += [({"overtaken": 1, "late": 40}[fault], packet)] if fault in ("overtaken", "late") else []
                sink.sendall(packet * {None: 1, "doubled": 2}.get(fault, 0) + b"".join(p for w, p in held if w == 0))
            sink.shutdown(socket.SHUT_RDWR)
