"""Puts the clock on the broker."""

import time
from collections.abc import Collection

from railtwin.errors import JobError
from railtwin.messages.models import Ack, Control, Health, Run
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus
from railtwin.runtime.local import new_id
from railtwin.runtime.process import Stop, show_alive
from railtwin.scenario.load import ScenarioFile
from railtwin_clock.core import Clock

_POLL_S = 0.2


def serve_clock(
    file: ScenarioFile, address: Address, speed: float | None, paced: bool, services: Collection[str], stop: Stop
) -> None:
    will = Run(time_s=0, run=new_id(), state="failed", cause="the clock service has gone")
    with Bus(address, "clock", file.scenario, will).connect(stop) as bus:
        bus.run = will.run
        for model in (Health, Ack, Control):
            bus.subscribe(model)
        clock = Clock(file.scenario, file.fingerprint, speed, paced, services, time.monotonic())
        try:
            _keep_time(clock, bus, stop)
        finally:
            bus.publish(ending := clock.end("stopped"))
    if ending.state == "failed":
        raise JobError(f"the run failed: {ending.cause}")


def _keep_time(clock: Clock, bus: Bus, stop: Stop) -> None:
    shown_s = 0.0
    while not (clock.ending or stop.asked):
        wall_s = time.monotonic()
        if wall_s > shown_s + 1:
            shown_s = wall_s
            show_alive()
        if message := clock.poll(wall_s):
            bus.publish(message)
        if (heard := bus.receive(min(clock.due_s() - wall_s, _POLL_S))) and not stop.asked:
            clock.hear(heard, time.monotonic(), heard.run == bus.run)
