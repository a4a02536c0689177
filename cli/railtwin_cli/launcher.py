"""Starts one process a service, and sees the run through."""

import os
import sys
import time
from typing import Protocol

from railtwin.errors import JobError
from railtwin.messages.models import Message, Run
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus
from railtwin.runtime.process import Stop
from railtwin.scenario.model import Scenario
from railtwin_cli.children import Children
from railtwin_cli.settings import Settings

_LOOK_S = 0.25


class Viewer(Protocol):
    reads: tuple[type[Message], ...]

    def hear(self, message: Message) -> None: ...
    def draw(self) -> None: ...


def launch(scenario: Scenario, settings: Settings, broker: str, stop: Stop, viewer: Viewer | None = None) -> bool:
    """Returns whether the run came to its end, and was not stopped."""
    # The address may hold a password, which other users could read in a command line.
    env = {key: value for key, value in os.environ.items() if key != "RAILTWIN_SPEED"} | {"RAILTWIN_BROKER": broker}
    bus = Bus(Address.parse(broker, settings.twin), "console", scenario)
    with bus.connect(stop, patience_s=2.0), Children() as children:
        bus.subscribe(Run)
        for model in viewer.reads if viewer else ():
            bus.subscribe(model)
        for name in ("clock", *settings.services):
            command = [sys.executable, "-P", "-m", "railtwin_cli", "service", name, *settings.options()]
            children.start(name, command, sys.stderr, env)
        finished, look_s, ended = False, 0.0, False
        while not stop.asked:
            if (message := bus.receive(_LOOK_S)) is None and ended:
                break
            if isinstance(message, Run):
                finished = message.state == "finished"
            if message and viewer:
                viewer.hear(message)
            if time.monotonic() >= look_s:
                look_s, ended = time.monotonic() + _LOOK_S, _all_ended(children)
                if viewer:
                    viewer.draw()
    return finished and ended


def _all_ended(children: Children) -> bool:
    statuses = children.statuses()
    if killed := [name for name, status in statuses.items() if status and status < 0]:
        raise JobError(f"the {killed[0]} service was killed")
    if any(statuses.values()):
        raise JobError("a service failed, for the reason above")
    return None not in statuses.values()
