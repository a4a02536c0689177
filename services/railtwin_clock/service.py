"""Puts the clock on the broker."""

import contextlib
import logging
import math
import time

from railtwin.errors import JobError
from railtwin.messages.models import Ack, Control, Emergency, Health, Message, Run
from railtwin.messages.wire import RefusedPayloadError
from railtwin.runtime.address import Address
from railtwin.runtime.bus import PATIENCE_S, Bus
from railtwin.runtime.local import new_id
from railtwin.runtime.membership import fingerprint
from railtwin.runtime.message_filter import MessageFilter
from railtwin.runtime.process import Stop, show_alive
from railtwin.runtime.roster import Roster
from railtwin_clock.core import Clock

_POLL_S = 0.2


def serve_clock(roster: Roster, address: Address, speed: float | None, paced: bool, stop: Stop) -> None:
    health = Health(time_s=0, instance=new_id(), state="gone")
    bus = Bus(address, "clock", roster.scenario, health, hardy=True)
    bus.subscribe_all((model, None) for model in (Run, Health, Ack, Control, Emergency))
    with bus.connect(stop):
        clock = Clock(roster, fingerprint(roster), new_id(), (speed, paced), time.monotonic(), PATIENCE_S)
        _Keeper(clock, bus, MessageFilter(roster, "gateway"), health).keep_time(stop)
        bus.publish(ending := clock.end("stopped"))
    if ending.state == "failed":
        raise JobError(f"the run failed: {ending.cause}")


class _Keeper:
    def __init__(self, clock: Clock, bus: Bus, message_filter: MessageFilter, health: Health) -> None:
        self._clock, self._bus, self._message_filter, self._health = clock, bus, message_filter, health
        self._waiting: tuple[str, ...] = ()

    def keep_time(self, stop: Stop) -> None:
        clock, bus, beat_s, reconnections = self._clock, self._bus, 0.0, 0
        while not (clock.ending or stop.asked):
            wall_s, bus.run = time.monotonic(), clock.run
            if wall_s > beat_s:
                beat_s = wall_s + 1
                bus.publish(
                    self._health.model_copy(update={"state": "running", "time_s": clock.now_s, "dropped": bus.dropped})
                )
                show_alive()
            if bus.reconnections != reconnections:
                reconnections = bus.reconnections
                clock.reconnected(wall_s)
            if bus.connected and (message := clock.poll(wall_s)):
                bus.publish(message)
                self._tell(message)
            if (heard := bus.receive(min(clock.due_s() - wall_s, _POLL_S))) and not stop.asked and self._counts(heard):
                clock.hear(heard, time.monotonic())

    def _counts(self, message: Message) -> bool:
        """An emergency is judged as the trains judge it."""
        if not isinstance(message, Emergency) or message.run != self._clock.run:
            return True
        self._message_filter.now_s = self._clock.now_s
        with contextlib.suppress(RefusedPayloadError):
            return self._message_filter.admit(message) is not None
        return False

    def _tell(self, message: Message) -> None:
        if not isinstance(message, Run):
            return
        self._message_filter.speed, log = message.speed or math.inf, logging.getLogger(__name__)
        if come := [name for name in self._waiting if name not in message.waiting and name in message.external]:
            log.warning("%s has spoken", ", ".join(come))
        if set(message.waiting) - set(self._waiting) or (message.waiting and come):
            log.warning("waiting for %s", ", ".join(message.waiting))
        self._waiting = message.waiting
