"""Tells a device why its message was dropped or corrected."""

from collections import Counter
from collections.abc import Callable

from railtwin.messages.catalogue import BY_MODEL
from railtwin.messages.equipment import Rejection
from railtwin.messages.models import Health, Message
from railtwin.runtime.roster import Roster

_REPEAT_WALL_S = 1.0
_MOST_SENDERS = 1000
PASSED_OVER = "it is no newer than the last one; time_s or seq must rise"


def kind_of(message: Message) -> str:
    return BY_MODEL[type(message)].name


def strangeness(health: Health, roster: Roster) -> str:
    """Why its sender will get nothing, if it is no part of the run."""
    if health.sender in (*roster.processes, *roster.devices, "clock", "gateway") or health.state == "gone":
        return ""
    return f"'{health.sender}' has no part in this run, whose devices are {', '.join(roster.devices)}"


class Rejections:
    def __init__(self, send: Callable[[str, Message], None]) -> None:
        """`send` takes a device's name, and a message for it."""
        self._send = send
        self._counts = Counter[str]()
        self._told_s: dict[tuple[str, str], float] = {}

    def tell(self, device: str, kind: str, reason: str, run: str, now_s: float, wall_s: float) -> None:
        """At most once a second for each kind of message, so that a flood is not answered by one."""
        if len(self._told_s) >= _MOST_SENDERS:
            self._told_s.clear()
        if not device or (len(self._counts) >= _MOST_SENDERS and device not in self._counts):
            return
        self._counts[device] += 1
        if wall_s >= self._told_s.get((device, kind), 0.0):
            self._told_s[device, kind], count = wall_s + _REPEAT_WALL_S, self._counts[device]
            header = {"run": run, "sender": "gateway", "seq": count, "time_s": now_s}
            self._send(device, Rejection.model_validate(header | {"kind": kind, "reason": reason, "count": count}))
