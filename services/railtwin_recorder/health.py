"""Writes the services' health to InfluxDB. It keeps to the wall, since a silent service also stops the ticks."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from railtwin.errors import JobError
from railtwin.messages.models import Health, Run
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus
from railtwin.runtime.process import Stop
from railtwin.scenario.model import Scenario
from railtwin_recorder.influx import InfluxSettings, InfluxWriter
from railtwin_recorder.line_protocol import point

_PERIOD_S = 1.0
_POLL_S = 0.1


class Roll:
    """Who should be heard from, and when each last was."""

    def __init__(self) -> None:
        self._run: Run | None = None
        self._heard_s: dict[str, float] = {}
        self._health: dict[str, Health] = {}

    def hear(self, message: Run | Health, wall_s: float) -> None:
        if isinstance(message, Run):
            self._run = message
            for name in (*message.members, *message.external, *message.waiting):
                self._heard_s.setdefault(name, wall_s)
        else:
            self._health[message.sender] = message
            if message.state != "gone":
                self._heard_s[message.sender] = wall_s

    def points(self, wall_s: float, stamp_ns: int) -> Iterator[str]:
        """A sender that has no part in the run is left out."""
        if not (run := self._run):
            return
        for name in dict.fromkeys(("clock", *run.members, *run.external, *run.waiting)):
            heard_s = self._heard_s.setdefault(name, wall_s)
            health = self._health.get(name)
            fields: dict[str, float | str] = {
                "silent_s": round(wall_s - heard_s, 1),
                "state": health.state if health else "absent",
                "external": name in run.external,
                "dropped": health.dropped if health else 0,
            }
            if health and health.state == "running":
                fields["twin_s"] = health.time_s
            yield point("health", {"run": run.run, "service": name}, fields, stamp_ns)


@contextmanager
def health_kept(settings: InfluxSettings | None, address: Address, scenario: Scenario, stop: Stop) -> Iterator[None]:
    """For as long as the block lasts, if there is a database."""
    if settings is None:
        yield
        return
    writer, over = InfluxWriter(settings, "health"), threading.Event()

    def keep() -> None:
        try:
            with Bus(address, "recorder", scenario, hardy=True).connect(stop) as bus:
                _listen(bus, writer, over)
        except JobError as error:
            logging.getLogger(__name__).warning("the services' health is no longer kept: %s", error)

    thread = threading.Thread(target=keep, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join(_PERIOD_S)
        writer.close()


def _listen(bus: Bus, writer: InfluxWriter, over: threading.Event) -> None:
    bus.subscribe(Run)
    bus.subscribe(Health)
    roll, due_s = Roll(), 0.0
    while not over.is_set():
        if isinstance(message := bus.receive(_POLL_S), Run | Health):
            roll.hear(message, time.monotonic())
        if (wall_s := time.monotonic()) >= due_s:
            due_s = wall_s + _PERIOD_S
            writer.write(roll.points(wall_s, time.time_ns()))
