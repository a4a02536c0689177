"""Holds a service's messages until the tick that they belong to.

MQTT keeps no order between senders. A lockstep tick therefore names the last message of each stream that comes before
it. Waiting for exactly those gives a core the same inbox as it would get in one process.
"""

from collections import defaultdict, deque

from railtwin.messages.catalogue import BY_MODEL, SERVICES, stream
from railtwin.messages.models import Message
from railtwin.runtime.core import Inbox


class Mailbox:
    def __init__(self, reads: tuple[type[Message], ...]) -> None:
        self._streams = [f"{BY_MODEL[model].name}/{name}" for model in reads for name in BY_MODEL[model].publishers]
        self._waiting: defaultdict[str, deque[Message]] = defaultdict(deque)
        self._in_step = {name for name in self._streams if name.partition("/")[2] in SERVICES}
        """A person's requests follow no tick. They are read when they have come, and need no sequence number."""
        self._latest: defaultdict[str, int] = defaultdict(int)

    def put(self, message: Message) -> None:
        """A message that is repeated, or overtaken by a later one, is ignored."""
        if (name := stream(message)) not in self._in_step or message.seq > self._latest[name]:
            self._latest[name] = message.seq
            self._waiting[name].append(message)

    def has(self, after: dict[str, int] | None) -> bool:
        return after is None or all(self._latest[name] >= after.get(name, 0) for name in self._streams)

    def take(self, after: dict[str, int] | None) -> Inbox:
        inbox = Inbox()
        for name in self._streams:
            waiting = self._waiting[name]
            while waiting and (after is None or name not in self._in_step or waiting[0].seq <= after.get(name, 0)):
                inbox.add(waiting.popleft())
        return inbox
